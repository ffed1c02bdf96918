"""The track record vouches for real links, and for nothing else."""

import numpy as np
import polars as pl
import pytest

from dars_tasks.mining.dated_sales import DatedSales
from dars_tasks.mining.events import find_events
from dars_tasks.mining.packaging import Credible
from dars_tasks.mining.verdict import calibration_slope, judge, skill
from dars_tasks.settings.mining import DemandSettings
from tests.mining.shops import KINDS, DatedShop, simulate_shop
from tests.mining.tables import findings_by_check

SEEDS = range(500, 503)
PER_CUSTOMER = {"within": "customers", "own_part": False, "demand": DemandSettings()}


def records(kind, **settings):
    return pl.concat(simulate_shop(kind, seed).mined(**settings).track_record.summary for seed in SEEDS)


def test_real_links_come_true_at_about_their_size():
    found = records("links")
    assert set(found["verdict"]) == {"came true"}
    assert (found["slope_low"] < 1).all() and (found["slope_high"] > 1).all() and (found["skill"] > 0).all()


@pytest.mark.parametrize("settings", [{}, PER_CUSTOMER], ids=["new project", "per customer"])
@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"links"}))
def test_nothing_else_is_vouched_for(kind, settings):
    assert "came true" not in records(kind, **settings)["verdict"]


@pytest.mark.parametrize(
    ("outages", "seen", "seen_beside", "within_orders", "verdict"),
    [
        (8, 800, 1000, True, "came true"),
        (4, 800, 1000, True, "too little evidence"),
        (8, 1000, 1000, True, "did not come true"),
        (8, 950, 1000, True, "did not come true"),
        (8, 800, 800, True, "unclear"),
        (8, 800, 1000, False, "unclear"),
        (8, 100, 1000, True, "unclear"),
    ],
)
def test_the_verdict_where_800_orders_of_1000_were_foretold(outages, seen, seen_beside, within_orders, verdict):
    rows = pl.DataFrame({"requirement": range(outages), "first_day": range(0, 10 * outages, 10)}).with_columns(
        depends_on=9, strength=0.2, loss=0.2, expected=1000.0, seen=seen, odds=0.5
    )
    rows = rows.with_columns(flank_expected=1000.0, flank_seen=seen_beside, flank_odds=1.0)
    slope = calibration_slope(rows, 0.95)
    linked = np.full((10, 10), within_orders)
    assert slope.value == pytest.approx((1000 - seen) / 200)
    assert judge(rows, slope, 0.95, lambda: Credible(linked, linked)) == verdict


def test_a_shared_taste_gets_a_warning_that_points_to_sbk():
    model = simulate_shop("taste", 500, orders=30_000).mined()
    assert model.track_record.summary["verdict"][0] == "did not come true"
    assert "sbk" in findings_by_check(model)["track_record"].message


def test_no_strength_is_mined_from_the_event_that_tests_it():
    shop = simulate_shop("links", 500)
    shop.baskets[shop.day < 60, 0] = False
    shop.baskets[shop.day < 60, 1] &= np.random.default_rng(0).random(np.sum(shop.day < 60)) < 0.4
    record = shop.mined().track_record
    launches, others = record.events.filter(event="launch"), record.events.remove(event="launch")
    assert len(others) > 8 and (others["mined_until"] < others["first_day"]).all()
    assert record.summary["tested_launches"][0] == 1 and (launches["mined_from"] > launches["last_day"]).all()
    (launch,) = launches.filter(requirement=1).to_dicts()
    assert launch["seen"] < launch["expected"] > launch["foretold"] and record.summary["launch_slope"][0] > 0


def test_a_loss_is_counted_against_the_trend_of_the_others():
    """Of ten orders a day all hold i0, four i1 and six i2. For ten days twice as many come, i1 is out, and i2 stays
    at six a day: it has 60 orders where 120 were to be expected, and a strength of 0.25 foretold 90."""
    day = np.sort(np.append(np.repeat(np.arange(100), 10), np.repeat(np.arange(50, 60), 10)))
    place = np.arange(len(day)) - np.searchsorted(day, day)
    is_out = (day >= 50) & (day < 60)
    shop = DatedShop(np.column_stack([day >= 0, (place < 4) & ~is_out, place < 6]), np.arange(len(day)), day)
    dated = DatedSales.of(shop.catalog(), shop.purchases())
    (event,) = find_events(dated)
    strength = np.array([0, 0, 0.25])
    compared = event.compare(dated, strength, strength)
    assert compared.select("requirement", "depends_on", "expected", "foretold", "seen").rows() == [(2, 1, 120, 90, 60)]
    assert calibration_slope(compared, 0.95) == (pytest.approx(2), None, None)

    def log_likelihood(odds):  # of 60 orders in the gap and 300 in its flanks
        return 60 * np.log(odds / (1 + odds)) + 300 * np.log(1 / (1 + odds))

    assert skill(compared) == pytest.approx(log_likelihood(0.3) - log_likelihood(0.4))
