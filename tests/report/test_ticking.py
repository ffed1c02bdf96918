"""A reader's own ticks, in a real browser: the page's figures are Python's, and its commands run."""

import csv
import subprocess
from typing import get_args

import numpy as np
import pytest
from typer.testing import CliRunner

from dars_flows.cli.application import app
from dars_tasks.domain.catalog import RuleKind
from dars_tasks.report.blocks import amount, share
from dars_tasks.report.page.matrix import shell_word
from dars_tasks.revenue.exposure import ExposureCounter
from dars_tasks.revenue.pricing import Pricing
from dars_tasks.selection.rules import broken_rules
from dars_tasks.selection.scoring import score
from dars_tasks.warehouse.model_store import load_accounts, load_model
from dars_tasks.warehouse.results import open_results
from tests.projects import backdated, night, query

AWKWARD = ["it's", "two words", "$(echo x)", "--price", "*", 'say "hi"', "é;#", "back\\slash", "!!"]
IDS = [*AWKWARD, *(f"r{number}" for number in range(9))]
RULES = [
    ("requires", "r0", "r1|r2"),
    ("requires_any", "r1", "r3|r4"),
    ("conflicts", "r2", "r5|r6"),
    ("together", "r3", "r4"),
    ("exactly_one", "r5", "r6|r0"),
    ("at_least_one", "r1", "r6"),
    ("at_most_one", "r3", "r5"),
    ("always", "r7", ""),
    ("never", "r8", ""),
    ("consists_of", "r3", "r4"),
]
TIER = "-it's $HOME"
SETTINGS = f"""
rules.path = "rules.csv"
dependencies.path = "dependencies.csv"
selection.methods = ["dars"]
tiers = [{{name = "{TIER}", price = 4000, budget = 40}}]
"""

# Clicks each box that is not as wanted, and returns what the preview then says.
TICK = """wanted => {
    for (const row of document.querySelectorAll(".matrix tbody tr")) {
        const box = row.querySelector("input");
        if (box.checked !== wanted[row.dataset.position]) box.click();
    }
    const texts = selector => [...document.querySelectorAll(selector)].map(each => each.textContent);
    return {
        figures: texts("#preview-value, #preview-price, #preview-lost"),
        broken: texts("#preview-broken li"),
        losses: [...document.querySelectorAll("#preview-losses li")]
            .map(loss => [...loss.children].map(each => each.textContent)),
    };
}"""


@pytest.fixture(scope="module")
def tangled(tmp_path_factory):
    """Every kind of rule, chains of both signs, and ids that a shell would misread."""
    folder = tmp_path_factory.mktemp("tangled")
    random = np.random.default_rng(1)
    figures = random.uniform((1, 1, 0.1), (900, 9, 1), (len(IDS), 3)).round(3)
    pairs = [(IDS[i], IDS[j]) for i, j in np.argwhere(random.random((len(IDS),) * 2) < 0.07) if i != j]
    tables = {
        "requirements": [("id", "value", "cost", "probability"), *zip(IDS, *figures.T, strict=True)],
        "rules": [("rule", "requirement", "others"), *RULES],
        "dependencies": [
            ("requirement", "depends_on", "strength"),
            *((*pair, round(random.uniform(-0.6, 0.9), 3)) for pair in pairs),
        ],
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    (folder / "dars.toml").write_text(SETTINGS)
    night(backdated(folder))
    return folder


def problem_of(project):
    with open_results(project / "out") as results:
        return load_model(results, 1).problem()


def words_of(line):
    """Split a command line as a real shell does."""
    printed = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True).stdout
    return printed.decode().split("\0")[:-1]


def run_line(line, project):
    """Run a what-if's command line, and return the ids, value and price of the plan that it finds."""
    program, command, *arguments = words_of(line)
    assert (program, command) == ("dars", "what-if")
    result = CliRunner().invoke(app, [command, "--project", str(project), *arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    last = "run_id = (SELECT max(run_id) FROM runs) AND method = 'dars'"
    held = {id_ for (id_,) in query(project, f"SELECT requirement FROM plan_items WHERE selected AND {last}")}
    return held, *query(project, f"SELECT overall_value, accumulated_value FROM plans WHERE {last}")[0]


def test_a_hand_worked_tick(open_report, small_run):
    page = open_report(small_run)
    page.get_by_label("API in plus").uncheck()
    page.get_by_label("Themes in plus").check()
    preview = page.inner_text("#preview")
    for text in (
        "4.50 per customer",
        "-2.30 against the plan",
        "Values of 15.00, with a cap of 15.00",
        "Sync loses 67%",
    ):
        assert text in preview
    assert "4.00 is lost, because\nAPI is left out" in preview
    assert page.inner_text("#preview-command") == "dars what-if plus --exclude api --include themes"
    assert page.inner_text("#preview-broken") == ""
    page.get_by_label("Export in plus").check()
    assert page.inner_text("#preview-broken") == "The values are 4.00 over the cap."
    page.get_by_role("button", name="Back to the plan").click()
    assert page.inner_text("#preview-value") == "6.80"
    assert page.locator(".matrix .yours").count() == 0
    assert page.get_by_label("API in plus").is_checked()


def test_any_ticks_score_as_in_python(open_report, tangled):
    page = open_report(tangled)
    problem = problem_of(tangled)
    catalog = problem.catalog
    random = np.random.default_rng(2)
    kinds = set()
    for _ in range(80):
        selected = random.random(len(IDS)) < random.random()
        shown = page.evaluate(TICK, selected.tolist())
        scored = score(problem, selected)
        lost = selected * scored.penalty * problem.expected_value
        assert shown["figures"] == [
            amount(scored.overall_value),
            f"Values of {amount(scored.accumulated_value)}, with a cap of 4,000.00. "
            f"Cost {amount(scored.cost)} of at most 40.00.",
            f"{amount(lost.sum())} is lost, because" if lost.any() else "Nothing is lost to dependencies",
        ]
        broken = broken_rules(catalog.rules, selected)
        kinds |= {rule.kind for rule in broken}
        over = (("values are", scored.accumulated_value - 4000, "cap"), ("cost is", scored.cost - 40, "budget"))
        assert shown["broken"] == [
            *(f"The {what} {amount(excess)} over the {limit}." for what, excess, limit in over if excess > 0),
            *(f"Breaks a rule: {catalog.describe(rule)}." for rule in broken),
        ]
        assert bool(shown["losses"]) == lost.any()
        for why, total, names in shown["losses"][:3]:
            id_, state = why.split(" is ")
            affected = np.flatnonzero(lost * (scored.penalty_cause == IDS.index(id_)))
            assert (state == "selected", total) == (selected[IDS.index(id_)], amount(lost[affected].sum()))
            assert names.split(", ")[0] in [f"{IDS[each]} loses {share(scored.penalty[each])}" for each in affected]
    assert kinds == set(get_args(RuleKind))


def test_figures_round_as_in_python(open_report, tangled):
    values = [0, 0.125, 0.375, 2.675, 1.005, 0.005, 0.00123, 0.025, 0.995, 999.995, 1234567.625, -0.625, -1e-15]
    shown = open_report(tangled).evaluate("values => values.map(v => [amount(v, true), share(Math.abs(v))])", values)
    assert shown == [[amount(value, signed=True), share(abs(value))] for value in values]


def test_the_commands_survive_a_shell_and_prove_the_page(open_report, tangled):
    page = open_report(tangled)
    boxes = {id_: page.get_by_label(f"{id_} in {TIER}", exact=True) for id_ in IDS}
    for id_ in AWKWARD:
        boxes[id_].check()
    ticked = {id_ for id_, box in boxes.items() if box.is_checked()}
    assert "over the" in page.inner_text("#preview-broken")
    held, value, price = run_line(page.text_content("#preview-exact"), tangled)
    assert (held, amount(value)) == (ticked, page.inner_text("#preview-value"))
    assert page.inner_text("#preview-price").startswith(f"Values of {amount(price)},")

    page.get_by_role("button", name="Back to the plan").click()
    dropped = next(id_ for id_ in AWKWARD if boxes[id_].is_checked())
    added = next(id_ for id_ in AWKWARD if not boxes[id_].is_checked())
    boxes[dropped].uncheck()
    boxes[added].check()
    held, *_ = run_line(page.inner_text("#preview-command"), tangled)
    assert held & {added, dropped} == {added}


@pytest.mark.parametrize("text", ["line\nbreak", "\x1b[2J'7", "\u202eé", "tab\t$HOME"])
def test_what_cannot_be_seen_is_spelled_out_for_the_shell(text):
    assert shell_word(text).isprintable()
    assert words_of(shell_word(text)) == [text]


def test_a_sum_that_only_floats_put_over_the_limit_fits(open_report, small):
    (small / "requirements.csv").write_text("id,value\nsync,0.1\napi,0.2\nthemes,0.001\nexport,4\n")
    night(backdated(small), "tiers.basic.price=0.3")
    page = open_report(small)
    assert page.evaluate(TICK, [True, True, False, False])["broken"] == []
    assert page.evaluate(TICK, [True, True, True, False])["broken"] == ["The values are 0.001 over the cap."]


def test_ladders_settings_and_changes_from_today(open_report, from_today):
    limits = ("selection.nested=true", "tiers.basic.max_changes=1", 'tiers.basic.exclude=["export"]')
    night(from_today, *limits, 'tiers.plus.include=["api"]')
    page = open_report(from_today)
    page.get_by_role("button", name="Start from today").click()
    assert page.locator(".matrix .badge:visible").count() == 0
    assert page.inner_text("#preview-value") == "2.00"
    page.get_by_label("Sync in basic").uncheck()
    page.get_by_label("Export in basic").check()
    assert page.locator(".matrix .badge:visible").all_inner_texts() == ["drop", "add"]
    ladder = "Breaks the ladder: basic has Export, and plus does not."
    assert page.locator("#preview-broken li").all_inner_texts() == [
        "The tier's settings exclude Export.",
        "Changes from today: 2, and max_changes allows 1.",
        ladder,
    ]
    page.locator("#preview").get_by_role("button", name="plus").click()
    assert page.locator("#preview-broken li").all_inner_texts() == ["The tier's settings include API.", ladder]


def test_the_keyboard_is_enough(open_report, tangled):
    page = open_report(tangled)

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        return page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent")

    assert any(press("Tab") == "Search features" for _ in range(20))
    page.keyboard.type("r7")
    assert press(*["Tab"] * 5) == f"r7 in {TIER}"
    assert press("Space", "Enter", "Tab") == "Copy"
    assert page.inner_text("#preview-broken") == "Breaks a rule: always r7."
    assert press("Escape") == f"r7 in {TIER}"
    page.get_by_label("Search features").fill("")
    first, second = page.locator(".matrix input").all()[:2]
    first.focus()
    assert press("ArrowUp", "ArrowLeft", "ArrowDown") == second.get_attribute("aria-label")


def test_the_ticks_count_the_accounts_that_python_counts(open_report, saas):
    with open_results(saas / "out") as results:
        snapshot, model = results.snapshot(1), load_model(results, 1)
        purchases = load_accounts(results, 1, model.catalog)
    tiers = [snapshot.tier(name, model.catalog) for name in snapshot.tiers]
    counter = ExposureCounter(Pricing.of(model.problem(), purchases, tiers), [0, 1, 2])
    ticks = np.array([snapshot.selection(name) for name in snapshot.tiers])
    page = open_report(saas)
    assert page.title().startswith("Tier plan")
    assert "requirement" not in page.inner_text("body").partition("Severity")[0].lower()
    for row, id_ in ((0, "mobile-app"), (1, "phone-support"), (0, "sla-policies"), (2, "audit-log")):
        page.get_by_label(f"{snapshot.names[id_]} in {snapshot.tiers[row]}").click()
        ticks[row, model.catalog.find(id_)] ^= True
        losing, pay, saving, saved = (figures.sum() for figures in counter.count(ticks))
        shown = page.inner_text("#preview-accounts")
        assert f"{losing:,.0f} would lose a feature in use, and pay {amount(pay)} today." in shown
        assert not saving or f"{saving:,.0f} could now pay less, by {amount(saved)} in all." in shown
    assert saving
