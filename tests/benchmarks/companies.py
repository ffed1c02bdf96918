"""What DARS finds in simulated software companies, against their known truth."""

import numpy as np

from tests.revenue.companies import RandomCompany, Shape, planted_and_false

from .measuring import row

_SEEDS = range(1000, 1020)  # nothing was tuned on these
_MINED_SHAPES = {
    "24 features, 450 accounts": Shape(24, 600),
    "40 features, 450 accounts": Shape(40, 600),
    "24 features, 1,875 accounts": Shape(24, 2500),
    "40 features, 1,875 accounts": Shape(40, 2500),
    "four tiers and three add-ons": Shape(40, 2500, tier_shares=(0.4, 0.3, 0.2, 0.1), add_ons=3),
    "a free tier": Shape(24, 2500, buying=1),
    "a second trait behind the wants": Shape(24, 2500, market={"taste": 0.3}),
    "15,000 accounts": Shape(40, 20_000),
}


def packaging(_data):
    """Yield how many planted and false pairs are mined, and how far the probabilities of gated features are off."""
    for name, shape in _MINED_SHAPES.items():
        companies = [RandomCompany(shape, seed) for seed in _SEEDS]
        results = []
        for measure in ("lost_buyers", "eells"):
            found, false = np.mean([planted_and_false(company, measure) for company in companies], axis=0)
            results.append(f"{measure} finds {found:.0%} and {false:.2f} false")
        low, high, midpoint = 100 * np.mean([_demand_errors(company) for company in companies], axis=0)
        results.append(f"demand is off by {midpoint:.0f} points, and its bounds by {low:.0f} and {high:.0f}")
        yield row(f"Mining: {name}", "the truth", None, None, "; ".join(results))


def _demand_errors(company):
    purchases = company.purchases()
    wanted = company.wants[company.choose(company.today)[0] >= 0].mean(axis=0)
    gated = purchases.entitled < purchases.customers
    estimates = (
        purchases.buyers / purchases.customers,
        purchases.buyers / np.maximum(purchases.entitled, 1),
        company.catalog().probability(purchases.buyers, purchases.customers, purchases.entitled),
    )
    return [np.abs(estimate - wanted)[gated].mean() for estimate in estimates]
