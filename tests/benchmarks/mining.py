"""The influence closure against Floyd-Warshall, and the pair statistics against mlxtend."""

import numpy as np
import pandas as pd
from mlxtend.frequent_patterns import apriori, association_rules

from dars_tasks.analysis.simulation import Case, generate
from dars_tasks.mining.counts import count_pairs
from dars_tasks.mining.influence import chained_influence
from dars_tasks.mining.significance import pair_statistics
from tests.mining.floyd_warshall import floyd_warshall

from .measuring import faster, read_project, row, timed


def closure(data):
    """Time the closure of 1,000 requirements against Floyd-Warshall, and that of 3,000 alone."""
    strength = generate(Case(size=1000, nvdl=0.3)).strength
    ours, influence = timed(chained_influence, strength, repeats=3)
    baseline, expected = timed(floyd_warshall, strength)
    assert np.array_equal([influence.positive, influence.negative], expected)
    yield faster("Closure, 1,000 requirements, VDL 0.15, NVDL 0.3", "Vectorised Floyd-Warshall", baseline, ours)
    ours, _ = timed(chained_influence, generate(Case(size=3000, nvdl=0.3)).strength)
    yield row("The same, 3,000 requirements", "", None, ours, "")


def pairs(data):
    """Time the pair statistics of `msweb` against mlxtend's association rules."""
    settings, inputs = read_project(data / "msweb")
    purchases = inputs.purchases
    ours, table = timed(lambda: pair_statistics(count_pairs(purchases), settings.dependencies), repeats=3)
    baskets = pd.DataFrame(purchases.matrix.toarray())

    def pair_rules():
        # mlxtend refuses a support of 0; half a customer keeps every pair that occurs.
        itemsets = apriori(baskets, min_support=0.5 / len(baskets), max_len=2, low_memory=True)
        return association_rules(itemsets, len(baskets), metric="support", min_threshold=0)

    baseline, rules = timed(pair_rules, repeats=3)
    assert len(rules) == (table["with_both"] > 0).sum()
    yield faster("`msweb`, pair statistics", "mlxtend's pair rules", baseline, ours)
