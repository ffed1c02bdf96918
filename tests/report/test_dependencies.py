"""What is said of a dependency is true for the measure that found it."""

import re

import numpy as np
import pytest

from dars_tasks.report.wording.dependencies import Claim, sentence
from tests.projects import ask, backdated, night, query

# 412 buyers, of whom 300 have the other; 100 of the 588 other customers have it too.
COUNTS = {"with_both": 300, "with_requirement_only": 112, "with_depends_on_only": 100, "with_neither": 488}
MINED = COUNTS | {"source": "mined", "strength": 0.31, "lost_share": None}


@pytest.mark.parametrize(
    ("dependency", "expected"),
    [
        (
            MINED | {"lost_share": 0.31, "lost_low": 0.25, "lost_high": 0.37},
            "Without API, about 31% of Sync's 412 buyers would go (25% to 37%).",
        ),
        (
            MINED | {"strength": -1, "lost_share": -0.11, "lost_low": -0.27, "lost_high": 0},
            "With API on offer, Sync loses about 11% of those who would buy it (0% to 27%).",
        ),
        (MINED, "75% of the customers with API have Sync, against 19% of the rest."),
        ({"source": "stated", "strength": -0.5}, "Sync is stated to suffer from API, with a strength of 0.50."),
        ({"source": "essential", "strength": 1}, "Every customer has API, so Sync is taken to need it."),
    ],
)
def test_the_sentence_follows_the_source(dependency, expected):
    assert sentence(dependency, "Sync", "API", Claim(as_loss=True)) == expected


def test_a_lost_share_is_an_association_without_a_track_record():
    need = MINED | {"lost_share": 0.31, "lost_low": 0.25, "lost_high": 0.37}
    rival = MINED | {"lost_share": -0.11, "lost_low": -0.27, "lost_high": 0}
    assert [sentence(need, "Sync", "API", Claim(of_orders=True)), sentence(rival, "Sync", "API", Claim())] == [
        "Sync is bought more with API: about 31% of its orders are tied to it (25% to 37%).",
        "Sync is bought less with API, as if it lost about 11% of its sales to it (0% to 27%).",
    ]


@pytest.fixture
def market(tmp_path):
    """Big customers buy more of everything. Of those who lack f1, nine in ten give up f0, which a tier must hold."""
    random = np.random.default_rng(0)
    has = random.logistic(size=(3000, 20)) + random.normal(size=(3000, 1)) > 0.5
    has[:, 0] &= has[:, 1] | (random.random(3000) < 0.1)
    (tmp_path / "requirements.csv").write_text("id,value\n" + "".join(f"f{number},5\n" for number in range(20)))
    (tmp_path / "sales.csv").write_text("customer,requirement\n" + "".join(f"c{c},f{f}\n" for c, f in np.argwhere(has)))
    tier = '{name = "basic", price = 20, include = ["f0"], exclude = ["f1"]}'
    (tmp_path / "dars.toml").write_text(f'sales.path = "sales.csv"\ntiers = [{tier}]\n')
    return backdated(tmp_path), has[:, 0].sum()


def everywhere(project):
    """Return the text of the page, of the memo and of `dars show`."""
    ask(project, "export", "--format", "md")
    files = [(project / "out" / name).read_text().replace("&#39;", "'") for name in ("report.html", "plans.md")]
    return [*files, ask(project, "show")]


@pytest.mark.slow
def test_lost_buyers_are_told_with_their_interval(market):
    project, buyers = market
    night(project, "dependencies.measure=lost_buyers")
    sql = (
        "SELECT lost_share, lost_low, lost_high FROM latest_dependencies WHERE (requirement, depends_on) = ('f0', 'f1')"
    )
    ((lost, low, high),) = query(project, sql)
    expected = f"with f1: about {lost:.0%} of its {buyers:,} buyers are tied to it ({low:.0%} to {high:.0%})."
    outputs = everywhere(project)
    page = outputs[0]
    answers = [ask(project, "explain", "basic", *subject) for subject in ([], ["f0"], ["f1"])]
    assert all(expected in text and "95% interval" in text for text in (page, *answers))
    assert not re.search("Bought with|Eells|resampled|purchase rates", page + answers[1])
    assert all("Passes the placebo check" in text for text in outputs)


@pytest.mark.slow
def test_the_eells_measure_claims_no_buyers_and_owns_up_to_the_placebo(market):
    project, _ = market
    night(project)
    ((found, shuffled),) = query(project, "SELECT placebo_found, placebo_shuffled FROM runs")
    for text in everywhere(project):
        assert "Fails the placebo check" in text
        assert f"{found} dependencies in the sales, and {shuffled} in a shuffle" in text
        assert "dependencies.measure" in text
        assert "buyers would go" not in text
    assert "buyers would go" not in ask(project, "explain", "basic", "f0")
