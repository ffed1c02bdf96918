"""From a sales export alone to a project."""

import json
import os
import pty
import shutil
import subprocess
from pathlib import Path

import polars as pl
import pytest

from dars_tasks import InputError
from dars_tasks.runs.dry_run import check_project
from dars_tasks.runs.schema_inference.from_export import infer_project
from dars_tasks.settings.loading import load_project
from tests.projects import backdated, dars, night, warm_dars
from tests.runs import exports
from tests.sales.conftest import quick_gate  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_gate")

MEANINGS = Path(__file__).parents[1] / "sales" / "meanings"
TWO_CUSTOMER_COLUMNS = "Company,Email,Product\nA,1@x.example,p\nA,2@x.example,p\nA,3@x.example,q\nB,4@y.example,q\n"
SURE = [exports.web_shop, exports.german_ledger, exports.japanese_orders, exports.credit_notes]


class Project:
    """The project that is inferred from an export, and what checking it finds."""

    def __init__(self, folder, export, ask=None, **stated):
        if not isinstance(export, Path):
            (folder / "export").write_bytes(export.encode() if isinstance(export, str) else export)
            export = backdated(folder) / "export"
        self.folder = folder / "project"
        inferred = infer_project(export, self.folder, stated, ask)
        self.guesses, self.examples = inferred.guesses, inferred.examples
        self.unsure = [guess.topic for guess in self.guesses if not guess.sure]
        self.text = (self.folder / "dars.toml").read_text()
        self.settings = load_project(self.folder).settings
        checked = check_project(load_project(self.folder), None, False)
        inputs = checked.inputs
        self.warnings = [finding for finding in checked.findings if finding.severity == "warning"]
        self.catalog, self.customers = inputs.catalog, inputs.purchases.customers
        self.values = dict(zip(self.catalog.ids, self.catalog.value.tolist(), strict=True))
        self.buyers = dict(zip(self.catalog.ids, inputs.purchases.buyers.tolist(), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("style", exports.PRICED + exports.UNPRICED, ids=lambda style: style.__name__)
def test_any_style_of_export_gives_the_same_purchases(tmp_path, style):
    project = Project(tmp_path, style())

    assert (project.customers, project.buyers) == (40, exports.BUYERS), project.text
    assert project.values == (exports.PRICES if style in exports.PRICED else dict.fromkeys(exports.PRICES, 1))
    assert "example.com" not in project.text
    if style in SURE:
        assert project.unsure == []


def test_void_lines_give_no_buyers_and_no_prices(tmp_path):
    """Without the void lines, ann has api (10), bob api and sso (18), and cy all three (24).

    With them, dee would be a customer, sso would have four buyers, and its commonest price would be 99.
    """
    export = """customer,product,price,status
ann,api,10,paid
ann,sso,99,void
bob,api,10,paid
bob,sso,8,paid
cy,api,10,paid
cy,sso,8,paid
cy,audit,6,paid
dee,sso,99,void
dee,sso,99,void
dee,chat,12,void
"""
    project = Project(tmp_path, export)

    assert project.settings.sales.drop == {"status": ("void",)}
    assert "these are no sales: 4 of the rows" in project.text
    assert (project.customers, project.buyers) == (3, {"api": 3, "sso": 2, "audit": 1})
    assert project.values == {"api": 10, "sso": 8, "audit": 6}
    assert len(exports.UNOWNED) > 3  # so counting the void lines would show in the styles above too


def test_the_tiers_go_by_what_a_run_finds_the_customers_to_have(tmp_path):
    """The customers have 1, 2, 3, 4, 5, 6 and 7. The ended subscriptions would add 100 to four of them."""
    owned = ["a", "b", "ab", "c", "ac", "bc", "abc"]
    prices = {"a": 1.0, "b": 2.0, "c": 4.0}
    rows = [[f"t{who}", item, prices[item], "2020-01-01", ""] for who, items in enumerate(owned) for item in items]
    rows += [[f"t{who}", "old", 100.0, "2020-01-01", "2020-06-30"] for who in range(4)]
    project = Project(tmp_path, exports.table("Tenant|Plan|MRR|Started at|Ended at", rows))

    assert project.buyers == {"a": 4, "b": 4, "c": 4, "old": 0}
    assert [tier.price for tier in project.settings.tiers] == [4, 6, 7]


def test_subscriptions_that_have_all_ended_still_make_a_project(tmp_path):
    export = "Subscription,customer,plan,amount,date\ns1,ann,pro,5,2026-01-01\ns1,ann,pro,-2,2026-02-01\n"

    assert Project(tmp_path, export).buyers == {"pro": 0}


def test_the_headings_of_an_unused_column_are_allowed_for(tmp_path):
    export = "Region,customer,product\nNorth,,\n,ann,api\n,bob,sso\nSouth,,\n,cy,api\n,ann,sso\n"

    assert Project(tmp_path, export).buyers == {"api": 2, "sso": 2}


def test_ticks_and_crosses_make_an_export_wide(tmp_path):
    project = Project(tmp_path, "customer,api,sso\nann,✓,✗\nbob,✓,✓\ncy,✗,✗\n")

    assert project.settings.sales.layout == "wide"
    assert (project.customers, project.buyers) == (3, {"api": 2, "sso": 1})


def test_a_total_is_no_requirement_unless_a_customer_bought_it(tmp_path):
    export = "customer,product,price\nann,Total,5\nbob,Total,5\nbob,api,3\n,Total sales,13\n"

    assert Project(tmp_path, export).buyers == {"Total": 2, "api": 1}


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(path.parent.name for path in MEANINGS.glob("*/expected.json")))
def test_the_settings_of_each_kind_of_export_are_found(tmp_path, case):
    expected = json.loads((MEANINGS / case / "expected.json").read_text())
    project = Project(tmp_path, MEANINGS / case / load_project(MEANINGS / case).settings.sales.path)
    if case == "plan-grants-features":  # no export says what a plan grants
        expected["buyers"] = {"pro": 2, "audit": 2, "enterprise": 1, "api": 1, "sso": 1}

    assert (project.customers, project.buyers) == (expected["customers"], expected["buyers"]), project.text
    if case.split("-")[0] in ("shopify", "xero", "stripe", "quickbooks", "zero"):
        assert project.values == {"api": 10, "sso": 8, "audit": 6}
        assert project.unsure == []
    else:
        assert project.unsure == ["values"]  # the export has no prices


def test_names_tiers_and_the_measure(tmp_path):
    project = Project(tmp_path, exports.german_ledger())
    spent = sorted(sum(exports.PRICES[item] for item in items) for items in exports.OWNED.values())

    assert dict(zip(project.catalog.ids, project.catalog.names, strict=True)) == exports.NAMES
    assert [tier.price for tier in project.settings.tiers] == [spent[20], spent[30], spent[38]]
    assert project.settings.dependencies.measure == "lost_buyers"


def test_an_unsure_guess_is_asked_or_marked_or_stated(tmp_path):
    export = TWO_CUSTOMER_COLUMNS
    for name in ("asked", "marked", "stated"):
        (tmp_path / name).mkdir()

    assert Project(tmp_path / "asked", export, lambda _, answers: answers.index("'Company'")).customers == 2
    marked = Project(tmp_path / "marked", export)
    assert (marked.customers, marked.unsure) == (4, ["customer", "values"])
    assert "# UNSURE: customer: 'Email'" in marked.text
    assert Project(tmp_path / "stated", export, customer="1").customers == 2


def test_an_unknown_status_is_asked_value_by_value(tmp_path):
    export = "customer,product,status\n1,a,Z1\n2,a,Z2\n3,b,Z1\n"

    assert Project(tmp_path, export, lambda question, _: int("Z2" in question)).buyers == {"a": 1, "b": 1}


def test_a_status_in_unknown_words_is_marked_unsure(tmp_path):
    rows = ([line.firm, line.item, line.price, "Kész" if good else "Törölt"] for line, good in exports.MARKED)

    assert Project(tmp_path, exports.table("Customer|Product|Price|Állapot", rows)).unsure == ["rows by 'Állapot'"]


def test_odd_texts_stay_text(tmp_path):
    project = Project(tmp_path, '"customer ""x""\n\\",product,price\n1,=1+1,5\n2,=1+1,5\n2,Postage,3\n2,"é, b",4\n')

    assert project.values == {"=1+1": 5, "é, b": 4}
    assert "\n =1+1," in (project.folder / "requirements.csv").read_text()
    assert pl.read_csv(project.folder / "left-out.csv")["id"].to_list() == ["Postage"]


def test_the_project_moves_with_an_export_beside_it(tmp_path):
    (tmp_path / "here").mkdir()
    Project(tmp_path / "here", exports.lists())
    shutil.move(tmp_path / "here", tmp_path / "there [1]")

    assert check_project(load_project(tmp_path / "there [1]" / "project"), None, False).inputs.purchases.customers == 40


@pytest.mark.parametrize(
    ("export", "stated", "words"),
    [
        ("", {}, "empty"),
        ("customer,product\n", {}, "no rows"),
        (bytes(range(256)), {}, "not a table"),
        ("Summary,Issue key\nSSO,P-1\n", {}, "backlog"),
        ("day,visits\n2026-01-01,17.5\n2026-01-02,12.5\n", {}, "--column requirement="),
        ("product,price\na,1.5\nb,2.5\na,1.5\n", {}, "--column customer="),
        ("customer,product\n1,a\n", {"customer": "custmer"}, "Did you mean 'customer'?"),
        ("customer,product\n1,a\n", {"buyer": "customer"}, "no role 'buyer'"),
    ],
)
def test_what_cannot_be_a_project_writes_nothing(tmp_path, export, stated, words):
    with pytest.raises(InputError) as raised:
        Project(tmp_path, export, **stated)

    assert words in str(raised.value)
    assert not (tmp_path / "project").exists()


def test_nothing_is_overwritten(tmp_path):
    text = Project(tmp_path, exports.lists()).text

    with pytest.raises(InputError, match="This exists"):
        Project(tmp_path, exports.matrix())
    assert (tmp_path / "project" / "dars.toml").read_text() == text


def on_a_terminal(*arguments, typed):
    leader, follower = pty.openpty()
    os.write(leader, typed)
    try:
        return subprocess.run(
            [warm_dars(), *arguments], stdin=follower, stderr=follower, stdout=subprocess.PIPE, timeout=600, check=False
        )
    finally:
        os.close(leader)
        os.close(follower)


@pytest.mark.slow
def test_the_command_asks_only_on_a_terminal(tmp_path):
    export = tmp_path / "export.csv"
    export.write_text(TWO_CUSTOMER_COLUMNS)
    backdated(tmp_path)
    piped = subprocess.run(
        [warm_dars(), "init", tmp_path / "piped", "--from", export, "--json"], input=b"2\n", capture_output=True
    )
    asked = on_a_terminal("init", tmp_path / "asked", "--from", export, typed=b"9\n2\n")

    document = json.loads(piped.stdout)
    assert (piped.returncode, document["customers"], document["files"]) == (0, 4, ["dars.toml", "requirements.csv"])
    assert [guess["topic"] for guess in document["guesses"] if not guess["sure"]] == ["customer", "values"]
    assert (asked.returncode, b"It has 2 customers" in asked.stdout) == (0, True)
    assert night(tmp_path / "piped") == 1
    assert dars("init", "--from", export, "--example", "saas", cwd=tmp_path).returncode == 2


def test_a_retailers_invoices(tmp_path, public_data):
    project = Project(tmp_path, public_data / "retail" / "invoices.csv.gz")
    known = dict(pl.read_csv(public_data / "retail" / "requirements.csv").select("id", "value").iter_rows())
    shared = known.keys() & project.values.keys()

    assert len(shared) > 170, project.text
    assert sum(project.values[id_] == known[id_] for id_ in shared) > 0.9 * len(shared)
    assert project.unsure == []


def test_a_shopify_export(tmp_path, public_data):
    project = Project(tmp_path, public_data / "exports" / "shopify-orders.csv")

    assert project.values["The Minimal Snowboard"] == 885.95
    assert project.settings.sales.columns["customer"] == "Email"
    assert (project.customers, project.buyers["Gift Card - $100"]) == (3 + 10, 3 + 1)  # ten orders are of guests
    assert project.unsure == []
