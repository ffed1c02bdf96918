"""These tests follow the measure and the placebo check through stored runs and `plan()`."""

import polars as pl
import pytest

from dars_tasks import plan
from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.pipelines import backtest_run, selection_run
from dars_tasks.settings.loading import load_project
from tests.mining.tables import needing, shoppers
from tests.projects import ask_json, backdated, night, query

LOST = "dependencies.measure=lost_buyers"
# r9 is worth the most and needs r3, which is worth little. A price of 21 buys r9 with r3, or with the dearer r0.
REQUIREMENTS = pl.DataFrame({"id": [f"r{number}" for number in range(16)], "value": [1.0] * 16}).with_columns(
    value=pl.col("id").replace_strict({"r9": 20.0, "r3": 0.5, "r0": 1.0}, default=30.0)
)
SALES = pl.DataFrame(
    [(f"c{row}", f"r{column}") for row, column in zip(*needing(shoppers(1000), 9, 3).nonzero(), strict=True)],
    ["customer", "requirement"],
    orient="row",
)


@pytest.fixture
def project(tmp_path):
    REQUIREMENTS.write_csv(tmp_path / "requirements.csv")
    SALES.write_csv(tmp_path / "sales.csv")
    (tmp_path / "dars.toml").write_text('[sales]\npath = "sales.csv"\n[[tiers]]\nname = "t"\nprice = 21\n')
    backdated(tmp_path)
    return tmp_path


def test_plan_takes_the_measure():
    result = plan(
        REQUIREMENTS, SALES, tiers=[{"name": "t", "price": 21}], settings={"dependencies": {"measure": "lost_buyers"}}
    )
    chosen = result.plan_items.filter("selected")
    assert chosen.filter(method="dars")["requirement"].to_list() == ["r3", "r9"]
    assert chosen.filter(method="sbk")["requirement"].to_list() == ["r0", "r9"]
    assert result.dependencies.select("requirement", "depends_on").rows() == [("r3", "r9"), ("r9", "r3")]


@pytest.mark.slow
def test_a_run_shows_the_placebos_warning_until_its_remedy_is_followed(project):
    night(project)
    assert 'measure = "lost_buyers"' in str(ask_json(project, "show")["findings"])
    assert "after a shuffle that destroys every true one" in (project / "out" / "report.html").read_text()
    night(project, LOST)
    assert query(project, "FROM latest_findings WHERE check_name = 'placebo'") == []


@pytest.mark.slow
def test_the_stored_model_keeps_the_measure_the_shares_and_the_placebo(project):
    night(project, LOST, "stability.replicates=2")
    selection_run(load_project(project), SERIAL)
    assert query(project, "SELECT measure, placebo_found, placebo_shuffled FROM runs") == [("lost_buyers", 2, 0)] * 2
    (shares,) = query(project, "SELECT lost_low, lost_share, lost_high FROM dependencies WHERE requirement = 'r9'")
    assert query(project, "SELECT selected_share FROM stability WHERE requirement = 'r3'") == [(1,)]
    night(project, LOST, 'tiers.t.exclude=["r3"]')
    (link,) = ask_json(project, "explain", "t", "r9")["chain"]
    assert (link["lost_low"], link["lost_share"], link["lost_high"]) == shares


@pytest.mark.slow
def test_a_backtest_plans_and_scores_with_the_measure(project):
    loaded = load_project(project, None, [LOST])
    backtest_run(loaded, loaded.settings, 1, None, SERIAL)
    held_out = dict(query(project, "SELECT method, held_out_value FROM latest_backtests"))
    assert held_out["dars"] > 1.3 * held_out["sbk"]
