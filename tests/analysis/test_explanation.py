import numpy as np
import pytest

from dars_tasks import InputError
from dars_tasks.analysis.chains import strongest_chain
from dars_tasks.domain.catalog import StatedDependency
from tests.mining.tables import mined
from tests.projects import ask, ask_json


def test_a_selected_requirement_shows_its_penalty_and_the_customers_behind_it(small, flows):
    flows.nightly_flow(str(small), overrides=['tiers.basic.include=["sync"]'])
    found = ask_json(small, "explain", "BASIC", "Sync")
    assert (found["selected"], found["decided_by_tier"], found["penalty_cause"]) == (True, True, "api")
    assert (found["overall_value"], found["penalty"]) == pytest.approx((2, 2 / 3))
    text = ask(small, "explain", "basic", "sync")
    assert "a penalty of 67%, because API is left out" in text
    assert "40 of 40 (100%)" in text
    assert "20 of 60 (33%)" in text
    assert "associations in past sales" in text
    assert "API is left out" in ask(small, "explain", "basic")


@pytest.mark.slow
def test_a_cheap_requirement_shows_what_it_protects(planned):
    assert ask_json(planned, "explain", "plus", "api")["effects"] == [{"requirement": "sync", "gain": pytest.approx(4)}]


@pytest.mark.slow
def test_one_left_out_shows_what_forcing_it_in_displaces_and_costs(planned):
    (change,) = ask_json(planned, "explain", "plus", "themes")["forced_in"]
    assert (change["entered"], change["left"]) == (["themes"], ["api"])  # sync keeps 2, and themes brings 2.5
    assert (change["value_before"], change["value_after"]) == pytest.approx((6.8, 4.5))


def test_one_that_a_rule_bars_names_the_rule(small, flows):
    (small / "rules.csv").write_text("rule,requirement,others\nrequires,api,export\nrequires,themes,sync\n")
    flows.nightly_flow(str(small), overrides=["rules.path=rules.csv", "tiers.plus.price=16"])
    barred = ask_json(small, "explain", "basic", "themes")["barred_by"]
    assert "themes requires sync" in barred
    assert "api requires export" not in barred
    assert ask_json(small, "explain", "plus", "export")["needed_by"] == ["api requires export"]


@pytest.mark.slow
@pytest.mark.parametrize(("arguments", "hint"), [(["startr"], "'starter'"), (["team", "live-chats"], "'live-chat'")])
def test_a_misspelling_gets_a_suggestion(saas, arguments, hint):
    with pytest.raises(InputError, match=f"Did you mean {hint}"):
        ask(saas, "explain", *arguments)


def test_the_chain_is_the_strongest_of_its_sign_even_through_a_cycle():
    dependencies = [(0, 2, -0.8), (1, 2, -0.2), (2, 0, 0.5), (1, 0, 0.1)]
    model = mined(np.zeros((0, 3)), stated=[StatedDependency(*dependency) for dependency in dependencies])

    def stops(positive):
        return [step.depends_on for step in strongest_chain(model, 1, 0, positive=positive)]

    assert stops(positive=False) == ["r2", "r0"]
    assert stops(positive=True) == ["r2", "r0", "r2", "r0"]  # 0.2, where the direct dependency has 0.1
    assert strongest_chain(model, 0, 1, positive=True) == []
