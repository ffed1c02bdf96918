import numpy as np
import polars as pl
import pytest

from tests.mining.markets import Mutual, OneWay, Shape, gains


@pytest.mark.parametrize("family", [OneWay, Mutual])
def test_the_sales_are_what_plans_are_scored_by(family):
    market = family(Shape(6, 10_000, 4, segments=2), 0)
    assert market.sales().buyers / 10_000 == pytest.approx(market.shares(list(range(6))), abs=0.02)


def test_withdrawing_what_a_feature_needs_costs_it_the_dependencys_share_of_buyers():
    market = OneWay(Shape(2, 0, 1, rivals=0, appetite=0), 0)
    needed, wanted = 1 / (1 + np.exp(-market.odds[0]))
    left = wanted * (1 - market.strength[1, 0])
    assert market.shares([1]) == pytest.approx([left], abs=0.01)
    assert market.shares([0, 1]) == pytest.approx([needed, needed * wanted + (1 - needed) * left], abs=0.01)
    assert market.revenue(np.array([False, True])) == market.shares([1])[0] * market.catalog.value[1]


@pytest.mark.slow
def test_plans_by_lost_buyers_earn_most_of_what_knowing_the_dependencies_would():
    rows = pl.DataFrame(
        found
        for family in (OneWay, Mutual)
        for shape in (Shape(14, 400, 6), Shape(16, 2000, 7, segments=3))
        for seed in range(6)
        for found in gains(family(shape, seed))
    )
    # So few markets scatter widely around the mean that the benchmark measures.
    assert rows["with switching"].sum() > 0.8 * rows["attainable"].sum()
    assert rows["with switching"].sum() > rows["lost_buyers"].sum() > rows["eells"].sum()
    assert rows["and own part"].sum() > 0.9 * rows["with switching"].sum()
    families = rows.group_by("family").agg(pl.mean("lost_buyers", "with switching"))
    assert families.drop("family").to_numpy().min() > -0.005
