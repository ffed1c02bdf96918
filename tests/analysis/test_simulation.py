import csv
import json

import numpy as np
import pytest

from dars_tasks.analysis.simulation import VARIED, Case, experiments, generate, run_case
from dars_tasks.domain.plan import Problem
from dars_tasks.settings.selection import SelectionSettings
from tests.mining.floyd_warshall import floyd_warshall
from tests.projects import dars
from tests.selection.brute_force import worth


def pairs(catalog, kind):
    """List the ordered pairs that the rules of one kind join."""
    return [(rule.requirement, other) for rule in catalog.rules if rule.kind == kind for other in rule.others]


def test_the_generator_meets_the_stated_levels():
    # 25 requirements make 600 ordered pairs.
    catalog, _, strength, tier = generate(Case(size=25, budget_percent=40, vdl=0.5, nvdl=0.2, pdl=0.1, npdl=0.25))
    assert ((strength != 0).sum(), (strength < 0).sum(), strength.diagonal().any()) == (300, 60, False)
    assert (len(pairs(catalog, "requires")), len(pairs(catalog, "conflicts"))) == (45, 15)
    assert tier.budget == pytest.approx(0.4 * catalog.cost.sum())


def test_acyclic_rules_point_one_way():
    required = pairs(generate(Case(size=25, pdl=0.1, acyclic=True)).catalog, "requires")
    assert len(required) == 60
    assert all(later > earlier for later, earlier in required)


def test_the_seed_decides_the_problem():
    first, again, other = (generate(Case(size=20, seed=seed)).strength for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_trial_finds_the_optimum():
    case = Case(size=10, vdl=0.3, nvdl=0.3, pdl=0.05, npdl=0.5)
    catalog, probability, strength, tier = generate(case)
    best = worth(Problem(catalog, probability, np.subtract(*floyd_warshall(strength))), tier, "dars").max()
    trial = run_case(case, SelectionSettings())
    assert (trial.status, trial.overall_value) == ("optimal", pytest.approx(best))


def test_the_six_experiments_come_as_stated_and_acyclic():
    cases = experiments()
    assert {(case.experiment, case.acyclic) for case in cases} == {(n, kind) for n in VARIED for kind in (False, True)}
    assert max(case.size for case in cases) == 3000


@pytest.mark.slow
def test_the_command_stores_and_plots_its_trials(tmp_path):
    done = dars("simulate", "--quick", "--experiment", 2, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "(6 of 6)" in done.stderr
    stored = list(csv.DictReader((tmp_path / "out" / "simulation.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["budget_percent"]) for row in stored] == [10, 50, 90] * 2
    assert [int(row["selected"]) for row in stored] == [row["selected"] for row in json.loads(done.stdout)["trials"]]
    assert (tmp_path / "out" / "simulation.html").read_text().count('<figure class="chart"') == 3
