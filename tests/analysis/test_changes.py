import pytest

from dars_tasks import InputError
from tests.projects import ask, ask_json


def test_a_diff_names_what_moved_and_which_inputs_changed(planned, flows):
    with pytest.raises(InputError, match="Only run 1"):
        ask(planned, "diff")
    (planned / "sales.csv").rename(planned / "sales-renamed.csv")
    flows.nightly_flow(str(planned))
    assert "No input or setting changed" in ask(planned, "diff")

    requirements = planned / "requirements.csv"
    requirements.write_text(requirements.read_text().replace(",10\n", ",8\n"))
    (planned / "sales-more.csv").write_text("customer,requirement\nnewcomer,sync\n")
    flows.nightly_flow(str(planned), overrides=["tiers.plus.name=pro"])
    ask(planned, "what-if", "basic")
    found = ask_json(planned, "diff")
    assert (found["before"], found["after"]) == (2, 3)
    assert [(tier["tier"], tier["entered"], tier["left"]) for tier in found["tiers"]] == [
        ("basic", ["sync", "api"], ["themes", "export"]),
        ("pro", ["sync", "api", "themes"], []),
        ("plus", [], ["sync", "api"]),
    ]
    assert {(change["input"], change["change"]) for change in found["inputs"]} >= {
        ("requirements", "value of sync from 10 to 8"),
        ("sales", "from 100 to 101 customers"),
        ("settings", "tiers.plus.price from 15.0 to unset"),
    }
    assert ask_json(planned, "diff", 3, 1)["tiers"][0]["entered"] == ["themes", "export"]


def test_a_mining_setting_changes_with_the_run_that_mines(planned, flows):
    stricter = ["dependencies.ignore_below=0.9"]
    flows.selection_flow(str(planned), overrides=stricter)
    assert ask_json(planned, "diff")["inputs"] == []
    assert "[dependencies]: Changed since run 1" in str(ask_json(planned, "show")["findings"])
    flows.nightly_flow(str(planned), overrides=stricter)
    assert "dependencies.ignore_below from 0.0 to 0.9" in ask(planned, "diff")


@pytest.mark.slow
def test_what_ifs_on_different_tiers_share_none_and_leave_the_export_alone(planned):
    for tier in ("basic", "plus"):
        ask(planned, "what-if", tier)
    assert ask_json(planned, "diff", 2, 3)["tiers"] == []
    assert ask_json(planned, "export", "--run", 3)["file"].endswith("plans-3.csv")
