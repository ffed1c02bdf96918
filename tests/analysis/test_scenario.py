import pytest

from dars_tasks import InputError
from tests.projects import PLANS, ask, ask_json, latest_selections, query


@pytest.mark.slow
def test_a_what_if_needs_no_input_file_and_leaves_the_latest_plans_alone(planned):
    for table in ("sales", "requirements"):
        (planned / f"{table}.csv").unlink()
    (change,) = ask_json(planned, "what-if", "basic", "--price", 12)["changes"]
    assert (change["entered"], change["left"]) == (["sync", "api"], ["themes", "export"])
    assert change["value_after"] == pytest.approx(6.8)
    assert latest_selections(planned) == PLANS
    assert query(planned, "SELECT kind, model_run_id FROM runs WHERE run_id = 2") == [("what-if", 1)]
    assert query(planned, "SELECT tier, price_limit FROM plans WHERE run_id = 2") == [("basic", 12)]


@pytest.mark.slow
def test_alternatives_are_the_next_best_plans(planned):
    # Within 15: sync and api 6.8; sync and themes 4.5; api, themes and export 0.8 / 3 + 3.3; themes and export 3.3.
    others = ask_json(planned, "what-if", "plus", "--alternatives", 3)["alternatives"]
    assert [other["overall_value"] for other in others] == pytest.approx([4.5, 0.8 / 3 + 3.3, 3.3])
    assert (others[0]["entered"], others[0]["left"]) == (["themes"], ["api"])
    assert others[0]["shortfall"] == pytest.approx(1 - 4.5 / 6.8)


@pytest.mark.slow
def test_an_impossible_what_if_says_why(planned):
    assert "least cap that would work is 15" in ask(
        planned, "what-if", "basic", "--include", "sync", "--include", "themes", status=3
    )
    for arguments, message in [
        (["--include", "api", "--exclude", "API"], "both included and excluded"),
        (["--price", "-1"], "0 or more"),
        (["--budget", "5"], "no cost is given"),
    ]:
        with pytest.raises(InputError, match=message):
            ask(planned, "what-if", "basic", *arguments)


def test_in_a_ladder_a_what_if_moves_the_other_tiers_too(small, flows):
    # Nested, the best sum is sync (2) under sync and api (6.8).
    flows.nightly_flow(str(small), overrides=["selection.nested=true"])
    assert latest_selections(small) == {"basic": ["sync"], "plus": ["sync", "api"]}
    basic, plus = ask_json(small, "what-if", "basic", "--include", "export")["changes"]
    assert (basic["entered"], plus["entered"], plus["left"]) == (["themes", "export"], ["themes", "export"], ["sync"])
