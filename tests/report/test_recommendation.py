"""The recommendation, in the memo, the terminal and the workbook, on the project that projects.py works by hand."""

import fastexcel
import pytest
from markdown_it import MarkdownIt

from tests.projects import PLANS, ask, ask_json, backdated, night, query

# basic goes from 2.00 to 3.30 by three changes, and plus from 4.50 to 6.80 by two.
RECOMMENDATION = "Make 5 changes to today's tiers, for 51% to 65% more value per customer."


def memo(project, file):
    """Export the memo to a file, and return its text."""
    ask(project, "export", "--to", file)
    return file.read_text()


@pytest.mark.slow
def test_every_output_gives_the_same_advice(from_today, tmp_path):
    text = memo(from_today, tmp_path / "memo.md")
    assert text.startswith(f"## Recommendation\n\n{RECOMMENDATION}")
    assert "## basic: +65%\n\n- Add: Themes, Export.\n- Drop: Sync.\n- 3.30 per customer, against 2.00 today." in text
    assert "2 features with values of 12.00 (15.00 today), under a cap of 15.00" in text
    assert "- Proven best." in text
    assert RECOMMENDATION in ask(from_today, "show")
    assert RECOMMENDATION.replace("'", "&#39;") in (from_today / "out" / "report.html").read_text()
    assert {"moves", "fit", "shifts"} <= set(ask_json(from_today, "show"))


@pytest.mark.slow
def test_without_today_the_gain_is_over_ignoring_dependencies(small_run, tmp_path):
    text = memo(small_run, tmp_path / "memo.md")
    assert "Offer these 2 tiers, for 51% to 65% more value per customer than plans that ignore dependencies." in text
    assert "- Holds: Sync, API." in text


@pytest.mark.slow
def test_no_gain_is_promised_where_mending_a_tier_costs_value(from_today, tmp_path):
    """Today's basic earns 6.80 at a price of 12, over its limit; gold is withdrawn, and plus is new."""
    (from_today / "today.csv").write_text("tier,requirement\nbasic,sync|api\ngold,sync\n")
    night(backdated(from_today))
    text = memo(from_today, tmp_path / "memo.md")
    assert "Make 4 changes to basic. Add the tier plus.\n" in text
    assert "## basic: -51%" in text
    assert "not among the tiers to plan: gold." in text
    assert "gold" in ask(from_today, "show")


@pytest.mark.slow
def test_a_tier_without_a_plan_is_not_passed_over(from_today, tmp_path):
    night(from_today, 'tiers.basic.include=["sync", "api"]')
    text = memo(from_today, tmp_path / "memo.md")
    assert "Make 2 changes to plus, for 51% more value per customer.\n\nbasic has no plan." in text


@pytest.mark.slow
def test_a_kept_plan_is_not_called_best(from_today, tmp_path):
    night(from_today, "tiers.basic.price=12", "selection.keep_within=0.6")
    text = memo(from_today, tmp_path / "memo.md")
    assert "Not proven best. basic is kept from the run before, with a gap of 51.47%" in text  # 3.3 of 6.8


def test_names_stay_text_in_the_memo(odd, tmp_path):
    html = MarkdownIt("commonmark").render(memo(odd, tmp_path / "memo.md"))
    assert not any(tag in html for tag in ("<b>", "<i>", "<img", "<a ", "<em>", "\x1b"))
    assert "Holds: =1+1, &lt;b&gt;x&lt;/b&gt;" in html


@pytest.mark.slow
def test_the_exported_matrix_is_read_back_as_today(from_today, tmp_path):
    ask(from_today, "export", "--to", from_today / "adopted.xlsx")
    assert {"Moves", "Fit", "Shifts"} <= set(fastexcel.read_excel(from_today / "adopted.xlsx").sheet_names)
    night(backdated(from_today), "today.path=adopted.xlsx")
    held = query(from_today, "SELECT tier, requirement FROM latest_plan_items WHERE selected AND method = 'today'")
    assert set(held) == {(tier, id_) for tier, ids in PLANS.items() for id_ in ids}
    assert "Keep today's tiers unchanged." in memo(from_today, tmp_path / "memo.md")


@pytest.mark.slow
def test_a_tier_named_like_a_column_and_an_empty_one_are_read_back(small):
    tiers = ("tiers.basic.price=0", "tiers.plus.name=Value")
    night(small, *tiers)
    ask(small, "export", "--to", small / "adopted.xlsx")
    night(backdated(small), *tiers, "today.path=adopted.xlsx")
    today = query(small, "SELECT tier, accumulated_value FROM latest_plans WHERE method = 'today'")
    assert dict(today) == {"basic": 0, "Value": 12}
