import pytest

from tests.projects import ask, query


def test_stability_tells_a_sure_choice_from_a_toss_up(small, flows):
    (small / "requirements.csv").write_text("id,value\nsure,5\nheads,5\ntails,5\nrare,5\n")
    bought = [["sure", ("heads", "tails")[number % 2]] for number in range(101)]
    for items in bought[:3]:
        items.append("rare")
    lines = [f"c{number},{item}\n" for number, items in enumerate(bought) for item in items]
    (small / "sales.csv").write_text("customer,requirement\n" + "".join(lines))
    flows.nightly_flow(str(small), overrides=["stability.replicates=30"])
    shares = dict(
        query(
            small, "SELECT requirement, selected_share FROM latest_stability WHERE tier = 'basic' AND replicates = 30"
        )
    )
    assert (shares["sure"], shares["rare"]) == (1, 0)
    assert 0.2 < shares["heads"] < 0.8
    assert shares["heads"] + shares["tails"] == pytest.approx(1)
    assert "yes (100%)" in ask(small, "show")
