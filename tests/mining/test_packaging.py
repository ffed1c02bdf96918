"""Packaging is never a dependency, whether it comes from the accounts' tiers or from the items table."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.sparse import csr_array

from dars_tasks import plan
from dars_tasks.analysis import result_rows
from dars_tasks.domain.purchases import Accounts, Purchases
from dars_tasks.mining.shuffle import shuffle
from dars_tasks.mining.tier_bounds import bounded_sales_warnings
from dars_tasks.report.wording.demand import describe_demand
from dars_tasks.sales.packages import find_packages
from tests.mining.tables import mined, needing, shoppers, strengths, two_by_two
from tests.revenue.companies import RandomCompany, Shape, planted_and_false

MEASURES = ["eells", "lost_buyers"]


def with_accounts(rows, tier, holds):
    rows = np.asarray(rows, dtype=bool)
    names = tuple(f"t{number}" for number in range(len(holds)))
    no_add_ons = csr_array(rows.shape, dtype=bool)
    accounts = Accounts(names, np.array(holds, dtype=bool), np.array(tier), no_add_ons, np.full(len(rows), np.nan))
    return Purchases(csr_array(rows), accounts=accounts)


def through_items(owned, grants):
    owned, grants = csr_array(np.asarray(owned, dtype=bool)), csr_array(np.asarray(grants, dtype=bool))
    return Purchases(owned @ grants, packages=find_packages(owned, grants))


@pytest.mark.parametrize("measure", MEASURES)
def test_the_planted_pairs_of_simulated_companies_are_found_and_few_others(measure):
    shapes = [Shape(features=24), Shape(features=40, add_ons=2), Shape(features=24, buying=1), Shape(features=40)]
    found, false = np.mean(
        [planted_and_false(RandomCompany(shape, 500 + seed), measure) for seed, shape in enumerate(shapes)], axis=0
    )
    assert found >= 0.75
    assert false <= 1.5


def test_a_pair_is_counted_among_the_accounts_that_could_use_both():
    """In the upper tier r1 is used by 300 of the 400 with r0, and by 60 of the 600 without: 0.75 - 0.1."""
    others = shoppers(2000, 10)
    pair = np.vstack([two_by_two(300, 100, 60, 540), two_by_two(0, 900, 0, 100)])
    holds = np.ones((2, 12))
    holds[0, 1] = 0
    model = mined(with_accounts(np.hstack([pair, others]), [1] * 1000 + [0] * 1000, holds))
    row = model.dependencies.filter(requirement=1, depends_on=0).row(0, named=True)
    cells = ("with_both", "with_requirement_only", "with_depends_on_only", "with_neither")
    assert [row[cell] for cell in cells] == [300, 60, 100, 540]
    assert row["strength"] == pytest.approx(0.65)


def test_a_shuffle_of_accounts_keeps_each_tier_to_itself():
    purchases = RandomCompany(Shape(add_ons=2), 1).purchases()
    before = purchases.matrix.toarray()
    after = shuffle(purchases, np.random.default_rng(0)).matrix.toarray()
    accounts = purchases.accounts
    assert not (after & ~(accounts.holds[accounts.tier] | accounts.add_ons.toarray())).any()
    assert (before != after).any(axis=1).mean() > 0.9
    for tier in range(3):
        assert before[accounts.tier == tier].sum(axis=0).tolist() == after[accounts.tier == tier].sum(axis=0).tolist()


def test_the_demand_for_a_gated_feature_lies_between_two_shares():
    """Of 100 accounts, 15 could use r1 and 12 do. Nobody could use r2."""
    rows = np.column_stack([np.arange(100) % 2, np.arange(100) < 12, np.zeros(100)])
    model = mined(with_accounts(rows, [1] * 15 + [0] * 85, [[1, 0, 0], [1, 1, 0]]))
    assert model.probability.tolist() == pytest.approx([0.5, (0.12 + 0.8) / 2, 0])
    requirements = result_rows.requirements(model.catalog, model.counts.buyers, 100, entitled=model.counts.entitled)
    assert requirements.select("entitled", "demand_low", "demand_high").rows() == [
        (100, 0.5, 0.5),
        (15, 0.12, 0.8),
        (0, 0, 1),
    ]
    table, _ = describe_demand(requirements)
    assert table.rows == [("r0", "100", "50", "50%"), ("r1", "15", "12", "12% to 80%"), ("r2", "0", "0", "unknown")]


@pytest.mark.parametrize("measure", MEASURES)
def test_plans_that_contain_each_other_are_no_evidence_but_their_add_ons_are(measure):
    """Three nested plans grant r0 to r8. Of the ten add-ons r9 to r18, r10 needs r9."""
    plans = np.eye(3, dtype=bool)[np.random.default_rng(77).choice(3, 4000, p=[0.5, 0.3, 0.2])]
    add_ons = needing(shoppers(4000, 10, appetite=0), 1, 0)
    grants = np.zeros((13, 19))
    grants[:3, :9] = np.arange(9) < [[3], [6], [9]]
    grants[3:, 9:] = np.eye(10)
    model = mined(through_items(np.hstack([plans, add_ons]), grants), measure=measure)
    assert set(strengths(model)) == {(9, 10), (10, 9)}
    assert model.placebo.shuffled == 0


@pytest.mark.parametrize("measure", MEASURES)
def test_a_gift_box_leaves_the_links_of_what_is_also_sold_singly(measure):
    singles = needing(shoppers(), 1, 0)
    box = np.arange(len(singles)) % 10 == 0  # holds r0, r1, r8 and r9
    grants = np.vstack([np.eye(16), np.isin(np.arange(16), [0, 1, 8, 9])])
    boxed = through_items(np.column_stack([singles, box]), grants)
    before = strengths(mined(replace(boxed, packages=None), measure=measure))
    after = strengths(mined(boxed, measure=measure))
    assert after[1, 0] == before[1, 0]
    assert all(after[pair] == before[pair] for pair in before if not {0, 1, 8, 9} & set(pair))
    if measure == "lost_buyers":
        assert (9, 8) in before
        assert (9, 8) not in after


def test_usage_without_its_accounts_looks_bounded_and_free_choice_does_not():
    company = RandomCompany(Shape(), 3)
    catalog, purchases = company.catalog(), company.purchases()
    (warning,) = bounded_sales_warnings(catalog, replace(purchases, accounts=None))
    assert "[accounts]" in warning.message
    assert bounded_sales_warnings(catalog, Purchases(csr_array(company.today[purchases.accounts.tier])))
    assert not bounded_sales_warnings(catalog, purchases)
    assert not bounded_sales_warnings(catalog, Purchases(csr_array(company.wants)))


def test_an_event_that_counts_for_two_features_does_not_link_them():
    """The event `both` is the only way to use the second, and is also a use of the first."""
    frames = RandomCompany(Shape(links=0, disorder=0), 2).frames()
    first, second = frames["today"].filter(basic="✓")["Feature"].head(2)
    frames["sales"] = frames["sales"].with_columns(pl.col("requirement").replace(second, "both"))
    items = pl.DataFrame({"item": ["both"], "requirement": [f"{first}|{second}"]})
    assert plan(**frames, items=items).dependencies.is_empty()
