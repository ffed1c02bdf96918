from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from dars_tasks import InputError
from dars_tasks.analysis.backtest import backtest_splits
from dars_tasks.analysis.backtest_summary import backtest_conclusions
from dars_tasks.analysis.planning_setup import PlanningSetup
from dars_tasks.domain.plan import Tier
from dars_tasks.report.wording.backtests import describe_backtest
from dars_tasks.settings.loading import settings_from_overrides
from tests.mining.tables import mined, purchases
from tests.projects import PLANS, latest_selections, query


def one_tier(rows, price, *overrides):
    """Set up planning of one tier with this price, on customers given as rows of 0 and 1."""
    settings = settings_from_overrides(["resampling.mode=never", *overrides])
    return PlanningSetup.of(mined(rows).catalog, purchases(rows), [Tier("only", price)], settings)


def test_the_halves_share_no_customer():
    # 3 of 10 customers have the one requirement, so the two halves' shares of 5 sum to 3 / 5.
    whole = one_tier([[1]] * 3 + [[0]] * 7, 1)
    rows = pl.concat(split.run() for split in backtest_splits(whole, whole, 8)).filter(pl.col("fitted_value") > 0)
    assert (rows["fitted_value"] + rows["held_out_value"]).to_list() == pytest.approx([0.6] * len(rows))
    assert rows["fitted_value"].n_unique() > 1


def test_dependencies_fitted_to_noise_do_not_help():
    rows = np.random.default_rng(0).random((400, 14)) < np.linspace(0.15, 0.9, 14)
    strict = one_tier(rows, 7)
    credulous = replace(
        strict,
        dependencies=one_tier(rows, 7, "dependencies.correction=none", "dependencies.confidence=0.8").dependencies,
    )
    found = pl.concat(split.run() for split in backtest_splits(credulous, strict, 4))
    assert backtest_conclusions(found)[0].dependencies == "do not help"
    assert "Dependencies do not help on this data" in str(describe_backtest(found.with_columns(run_id=1)))


@pytest.mark.parametrize(
    ("dars", "conclusion"),
    [
        ([11, 12], "help"),
        ([13, 9], "unclear"),
        ([12], "unclear"),
        ([10.05, 10.05], "do not help"),
        ([9, 10], "do not help"),
    ],
)
def test_whether_dependencies_help(dars, conclusion):
    rows = [
        (split, "t", method, value) for split, own in enumerate(dars) for method, value in (("dars", own), ("sbk", 10))
    ]
    frame = pl.DataFrame(rows, {"split": int, "tier": str, "method": str, "held_out_value": float}, orient="row")
    (found,) = backtest_conclusions(frame)
    assert (found.dependencies, found.gain) == (conclusion, pytest.approx(np.mean(dars) / 10 - 1))


def test_a_backtest_is_stored_beside_the_plans(planned, flows):
    run_id = flows.backtest_flow(str(planned), splits=3, overrides=['selection.methods=["dars"]'])
    assert query(planned, "SELECT run_id, count(*), count(DISTINCT split) FROM latest_backtests GROUP BY 1") == [
        (run_id, 12, 3)
    ]
    assert latest_selections(planned) == PLANS
    assert "plus: Dependencies help" in (planned / "out" / "report.html").read_text()


@pytest.mark.parametrize("override", ["sales.window_days=9", "dependencies.path=x.csv", "tiers.basic.price=1"])
def test_planning_overrides_cannot_change_the_scoring(small, flows, override):
    with pytest.raises(InputError, match="would change the scoring too"):
        flows.backtest_flow(str(small), plan_with=[override])
