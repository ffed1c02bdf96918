"""Times off sale, demand while on sale, and mining within orders."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from dars_tasks.domain.orders import NO_DAY, Orders
from dars_tasks.domain.purchases import Packages, Purchases
from dars_tasks.mining.dated_sales import DatedSales
from dars_tasks.mining.habits import design_effects
from dars_tasks.mining.pipeline import mine
from dars_tasks.mining.seasons import season_starts
from dars_tasks.settings.mining import DemandSettings, DependencySettings, ResamplingSettings
from tests.mining.shops import FIRST_DAY, NEW_PROJECT, ON_SALE, DatedShop, simulate_shop
from tests.mining.tables import findings_by_check, mined, needing, shoppers, strengths

ALIKE = DemandSettings(on_sale=True)


def steady_shop():
    """Ten customers a day for 100 days, each with one order. All take i0, and two a day each of the others, but i1 is
    launched on day 60, i2 is out from day 30 to 49, and i3 is withdrawn after day 79."""
    day = np.repeat(np.arange(100), 10)
    two_a_day = np.arange(1000) % 10 < 2
    on_sale = np.column_stack([day >= 60, (day < 30) | (day >= 50), day < 80, day >= 0])
    return DatedShop(np.column_stack([day >= 0, on_sale & two_a_day[:, None]]), np.arange(1000), day)


def gaps(shop, **stated):
    dated = DatedSales.of(shop.catalog(**stated), shop.purchases())
    return [(gap.requirement, gap.event, gap.first_day - FIRST_DAY, gap.last_day - FIRST_DAY) for gap in dated.off_sale]


def test_launches_outages_and_withdrawals_are_inferred_from_the_gaps():
    assert gaps(steady_shop()) == [(1, "launch", 0, 59), (2, "outage", 30, 49), (3, "withdrawal", 80, 99)]


def test_a_closed_shop_is_no_outage():
    shop = steady_shop()
    is_open = (shop.day < 30) | (shop.day >= 50)
    closed = DatedShop(shop.baskets[is_open], shop.customer[is_open], shop.day[is_open])
    assert [gap[0] for gap in gaps(closed)] == [1, 3]


def test_chance_seldom_makes_a_gap():
    random = np.random.default_rng(5)
    baskets = random.random((6000, 300)) < np.geomspace(0.001, 0.1, 300)
    assert len(gaps(DatedShop(baskets, np.arange(6000), np.arange(6000) // 20))) <= 0.03 * 300


def test_stated_periods_replace_the_inferred_ones():
    stated = {1: ((NO_DAY, -NO_DAY),), 4: ((FIRST_DAY + 20, FIRST_DAY + 40), (FIRST_DAY + 10, FIRST_DAY + 69))}
    assert gaps(steady_shop(), on_sale=stated)[2:] == [(4, "launch", 0, 9), (4, "withdrawal", 70, 99)]


def test_demand_is_the_share_while_on_sale():
    shop = steady_shop()
    assert shop.mined(DemandSettings(), switching=False).probability == pytest.approx([1, 0.08, 0.16, 0.16, 0.2])
    model = shop.mined(ALIKE, switching=False)
    assert model.probability == pytest.approx([1, 0.2, 0.2, 0.2, 0.2])
    assert model.problem().baseline_expected_value == pytest.approx([1, 0.2, 0.2, 0.2, 0.2])
    assert "i3" in findings_by_check(model)["off_sale_now"].message


def test_recent_sales_weigh_more_and_a_mistyped_year_does_not_age_them():
    day = np.repeat([0, 10, 40_000], [1000, 1000, 1])
    takes = np.arange(2001) % 1000 < np.where(day == 0, 100, 400)
    takes[-1] = False
    shop = DatedShop(np.column_stack([day >= 0, takes]), np.arange(2001), day)
    model = shop.mined(DemandSettings(on_sale=True, half_life_days=10), switching=False)
    assert model.probability[1] == pytest.approx((0.1 / 2 + 0.4) / 1.5, abs=0.002)


def test_reordering_keeps_a_probability_a_share_of_the_customers():
    rows = shoppers(500, 8)
    monthly = DatedShop(np.tile(rows, (6, 1)), np.tile(np.arange(500), 6), np.repeat(np.arange(6) * 30, 500))
    assert monthly.mined(ON_SALE, switching=False).probability == pytest.approx(rows.mean(axis=0))


@pytest.mark.parametrize("customers", [1_500, 1_000_000])
@pytest.mark.parametrize("settings", [{}, {"within": "customers"}, {"within": "customers", "measure": "eells"}])
def test_what_is_launched_together_is_not_thereby_linked(customers, settings):
    shop = simulate_shop("none", 3, orders=4_000, customers=customers, items=14, pairs=0)
    shop.baskets[:, :2] = (np.random.default_rng(0).random((len(shop.day), 2)) < 0.4) & (shop.day[:, None] > 250)
    assert strengths(shop.mined(DemandSettings(), **settings | {"within": "customers"}))[0, 1] > 0.1
    assert not {(0, 1), (1, 0)} & set(strengths(shop.mined(**settings)))


@pytest.mark.parametrize("within", ["orders", "customers"])
def test_a_real_link_is_found_although_both_were_launched_together(within):
    shop = simulate_shop("links", 3, customers=20_000, items=14, pairs=1)
    shop.baskets[shop.day < 200, :2] = False
    assert strengths(shop.mined(within=within))[1, 0] > 0.1


def test_a_steady_shop_has_one_season_and_a_launch_starts_another():
    shop = simulate_shop("none", 0, pairs=0)
    assert not len(season_starts(DatedSales.of(shop.catalog(), shop.purchases()).timeline))
    shop.baskets[shop.day < 123, :2] = False
    assert list(season_starts(DatedSales.of(shop.catalog(), shop.purchases()).timeline)) == [FIRST_DAY + 123]


def test_one_customers_habit_is_no_dependency():
    shop = simulate_shop("none", 1, orders=4_000, pairs=0)
    shop.baskets[::40] = np.arange(24) < 2
    assert (0, 1) in strengths(shop.mined())
    shop.customer[::40] = 0
    assert (0, 1) not in strengths(shop.mined())


def test_design_effects_agree_with_their_definition():
    random = np.random.default_rng(0)
    customer = random.integers(30, size=600)
    baskets = random.random((600, 4)) < random.random((30, 4))[customer]
    effects = design_effects(csr_array(baskets), customer, ~np.eye(4, dtype=bool))
    for own, other in ((0, 1), (3, 2), (1, 3)):
        both = baskets[:, own] & baskets[:, other]
        assert effects[own, other] == pytest.approx(
            np.sum(np.bincount(customer, both - both.mean()) ** 2) / 600 / both.var()
        )


def test_colours_of_one_cup_share_the_credit_and_a_lone_link_keeps_its_own():
    random = np.random.default_rng(0)
    rows = needing(shoppers(8000, 40), 39, 0)
    wants_a_cup = random.random((8000, 1)) < 0.3
    rows[:, 30:36] = random.random((8000, 6)) < np.where(wants_a_cup, 0.7, 0.05)
    plain, own = (strengths(mined(rows, measure="lost_buyers", own_part=on, placebo=False)) for on in (False, True))
    assert own[39, 0] == pytest.approx(plain[39, 0], rel=0.1)
    credits = [sum(found.get((30, colour), 0) for colour in range(31, 36)) for found in (plain, own)]
    assert credits[0] > 1 > credits[1] > 0.3


def test_the_placebo_shuffles_the_orders_and_stays_empty():
    shop = simulate_shop("links", 2)
    model = shop.mined(placebo=True)
    assert (model.within, model.placebo.customers, model.placebo.shuffled) == ("orders", len(shop.day), 0)
    assert model.placebo.found >= 8


def test_packages_keep_their_protection_whatever_is_on():
    shop = simulate_shop("none", 0, pairs=0)
    gift_set = np.random.default_rng(0).random(len(shop.day)) < 0.1
    owned = DatedShop(np.column_stack([shop.baskets, gift_set]), shop.customer, shop.day).purchases().matrix
    shop.baskets[gift_set, :2] = True
    grants = csr_array(np.vstack([np.eye(24, dtype=bool), np.arange(24) < 2]))
    purchases = replace(shop.purchases(), packages=Packages(owned, grants))
    model = mine(shop.catalog(), purchases, ResamplingSettings(), DependencySettings(**NEW_PROJECT), demand=ON_SALE)
    assert (0, 1) in strengths(shop.mined())
    assert (0, 1) not in strengths(model)
    assert "packaging" in findings_by_check(model)["setting_unused"].message


def test_the_past_knows_no_later_refund_and_a_drawn_customer_keeps_their_orders():
    quantities = csr_array(np.array([[2.0, 0], [0, 1], [-2, 1]]))
    orders = Orders(quantities, customer=np.array([0, 1, 0]), day=np.array([1, 5, 9]))
    purchases = Purchases(csr_array(np.array([[0, 1], [0, 1]], dtype=bool)), orders=orders)
    assert purchases.baskets.toarray().tolist() == [[0, 0], [0, 1], [0, 1]]
    assert purchases.between(last_day=4).matrix.toarray().tolist() == [[1, 0]]
    drawn = purchases.take(np.array([1, 0, 0])).orders
    assert sorted(zip(drawn.customer, drawn.day, strict=True)) == [(0, 5), (1, 1), (1, 9), (2, 1), (2, 9)]
