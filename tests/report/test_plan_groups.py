"""A tier and a roadmap get the same words for the same status."""

from dataclasses import replace

import polars as pl
import pytest

from dars_tasks.report.wording import certainty, moves, overview
from dars_tasks.warehouse.results import open_results
from tests.projects import backdated, night

SETTINGS = """
selection.methods = ["dars", "sbk"]
tiers = [{name = "basic", price = 9}]
releases = [{name = "May", budget = 4}]
"""


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    """A run with one tier and one release."""
    folder = tmp_path_factory.mktemp("both")
    (folder / "requirements.csv").write_text("id,value,cost,probability\nsearch,9,4,1\nexport,7,3,1\n")
    (folder / "dars.toml").write_text(SETTINGS)
    run_id = night(backdated(folder))
    with open_results(folder / "out") as results:
        return results.snapshot(run_id)


def with_status(snapshot, status):
    return replace(snapshot, plans=snapshot.plans.with_columns(status=pl.lit(status), gap=0.0125))


@pytest.mark.parametrize("subject", ["basic", "The roadmap"])
def test_running_out_of_time_is_said_alike_everywhere(snapshot, subject):
    timed_out = with_status(snapshot, "feasible")
    sentence = f"{subject} is not proven best: time ran out with a gap of 1.25%."
    assert sentence in overview.summary(timed_out)
    assert sentence.replace(subject, f"{subject} (sbk)") in overview.summary(timed_out)
    assert sentence in certainty.assessments(timed_out, None)[0].detail


@pytest.mark.parametrize("subject", ["basic", "The roadmap"])
def test_a_kept_plan_gives_its_gap(snapshot, subject):
    sentence = f"{subject} is kept from the run before, at most 1.25% below the best."
    assert sentence in overview.summary(with_status(snapshot, "kept"))


def test_a_move_says_that_time_ran_out():
    step = {"reason": "Sync loses less.", "status": "feasible"}
    assert moves.step_reason(step) == "Sync loses less. This is not proven best: time ran out."
    assert moves.step_reason(step | {"status": "optimal"}) == "Sync loses less."
