"""From a pricing page, usage and billing to a project."""

import json
from collections import Counter
from statistics import median

import pytest

from dars_tasks import InputError
from dars_tasks.backlog.pricing_page import read_pricing_page
from dars_tasks.runs.dry_run import check_project
from dars_tasks.runs.schema_inference.feature_names import FeatureNames
from dars_tasks.runs.schema_inference.from_export import infer_project
from dars_tasks.runs.schema_inference.from_pricing_page import infer_from_page
from dars_tasks.settings.loading import load_project
from tests.projects import backdated, dars
from tests.runs import exports
from tests.runs import software_company as company
from tests.sales.conftest import quick_gate  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_gate")


class Company:
    """The files of a synthetic company, and the project that is inferred from them."""

    def __init__(self, folder, usage=company.events, billing=company.stripe, page=company.PAGE):
        self.folder = folder
        (folder / "page.csv").write_text(page)
        self.page = read_pricing_page(folder / "page.csv")
        self.accounts = company.accounts_of(self.page)
        self.running = [account for account in self.accounts if account.runs]
        (folder / "usage.csv").write_text(usage(self.accounts, [row.name for row in self.page.features]))
        (folder / "billing.csv").write_text(billing(self.accounts))

    def infer(self, export="usage.csv", billing="billing.csv", stated=None, ask=None):
        folder = backdated(self.folder)
        paths = folder / export, folder / "page.csv", billing and folder / billing
        self.inferred = infer_from_page(*paths, folder / "project", stated or {}, ask)
        self.text = (folder / "project" / "dars.toml").read_text()
        project = load_project(folder / "project")
        self.settings = project.settings
        checked = check_project(project, None, False)
        self.catalog, self.purchases = checked.inputs.catalog, checked.inputs.purchases
        self.warnings = {finding.check_name for finding in checked.findings if finding.severity == "warning"}
        self.values = dict(zip(self.catalog.ids, self.catalog.value.tolist(), strict=True))
        self.buyers = +Counter(dict(zip(self.catalog.ids, self.purchases.buyers.tolist(), strict=True)))
        return self

    @property
    def tiers(self):
        return [self.purchases.accounts.tiers[tier] for tier in self.purchases.accounts.tier]

    def assert_is_read_rightly(self):
        assert self.tiers == [account.tier for account in self.running], self.text
        assert self.buyers == users(self.running), self.text
        pays = [account.unit_amount * account.seats / (12 if account.yearly else 1) for account in self.running]
        assert self.purchases.accounts.pays.tolist() == pytest.approx(pays, abs=0.01), self.text
        assert self.warnings <= {"usage_without_account", "never_bought", "unsure_guess", "always_bought"}, self.text


def users(accounts):
    return Counter(name for account in accounts for name in account.uses)


@pytest.mark.parametrize(("usage", "billing"), list(zip(company.USAGE, company.BILLING, strict=True)))
def test_each_style_of_usage_and_billing_gives_the_same_accounts(tmp_path, usage, billing):
    found = Company(tmp_path, usage, billing).infer()

    found.assert_is_read_rightly()
    assert "cus_" not in found.text.lower()


def test_the_tiers_and_values_come_from_the_page(tmp_path):
    """Team's 12 go to 3 features, Business's further 18 to 2, and Enterprise, at twice 30, adds one.

    The free features get the least of these shares, and the one that is only an add-on their median.
    """
    found = Company(tmp_path).infer()

    assert list(found.values.values()) == [4, 4, 4, 4, 4, 9, 9, 30, 6.5]
    assert [(tier.name, tier.price, tier.max_changes) for tier in found.settings.tiers] == [
        (name, None, 2) for name in ("Free", "Team", "Business", "Enterprise")
    ]
    assert found.settings.selection.nested
    assert "placeholders" in found.inferred.advice[0]
    items = (tmp_path / "project" / "items.csv").read_text().splitlines()
    assert {"time_and_billing,Time & billing", "login,"} <= set(items)


def test_the_project_plans_for_revenue_and_a_tier_on_request_costs_what_its_accounts_pay(tmp_path):
    found = Company(tmp_path).infer()
    enterprise = [account for account in found.running if account.tier == "Enterprise"]
    usual = median(account.unit_amount / (12 if account.yearly else 1) for account in enterprise)

    assert found.settings.selection.main_method == "revenue"
    assert [tier.list_price for tier in found.settings.tiers] == [None, None, None, pytest.approx(usual, abs=0.01)]
    assert f"UNSURE: tiers: a list price of {usual:g} for Enterprise" in found.text


@pytest.mark.parametrize(
    ("page", "tiers", "nested"),
    [
        ("Feature,Pro,Lite\nPrice,9,5\nchat,✓,✓\nsso,✓,\n", ["Lite", "Pro"], True),
        ("Feature,Pro,Lite\nPrice,9,5\nchat,,✓\nsso,✓,\n", ["Pro", "Lite"], False),
    ],
)
def test_tiers_are_nested_only_if_the_page_is(tmp_path, page, tiers, nested):
    settings = Company(tmp_path, page=page).infer().settings

    assert ([tier.name for tier in settings.tiers], settings.selection.nested) == (tiers, nested)


def test_price_ids_get_their_tiers_from_the_list_prices(tmp_path):
    found = Company(tmp_path, billing=company.price_ids).infer()

    assert found.tiers == [account.tier for account in found.running], found.text
    assert found.settings.accounts.pays_in_cents
    assert "UNSURE: tiers" in found.text


@pytest.mark.parametrize("prices", ["$0,$120/year,$300/year", "0,120,300"])
def test_amounts_are_brought_to_the_period_of_the_list_prices(tmp_path, prices):
    found = Company(tmp_path, page=company.PAGE.replace("0,12,30", prices))
    (tmp_path / "billing.csv").write_text("account,plan,MRR\ncus_0001,Team,10\ncus_0002,Business,25\n")

    assert found.infer().purchases.accounts.pays.tolist() == [120, 300]


def test_an_unknown_plan_is_left_to_fill_in_or_asked(tmp_path):
    def billing(accounts):
        return company.by_hand(accounts).replace("cus_0001,Team", "cus_0001,Pioneer")

    (tmp_path / "asked").mkdir()
    left = Company(tmp_path, billing=billing).infer()
    asked = Company(tmp_path / "asked", billing=billing).infer(ask=lambda _, answers: answers.index("Team"))

    assert '# Pioneer = ""' in left.text
    assert left.purchases.customers == len(left.running) - 1
    asked.assert_is_read_rightly()


def test_ids_that_count_from_one_are_told_apart_by_their_headers(tmp_path):
    found = Company(tmp_path)
    (tmp_path / "usage.csv").write_text("user_id,account_id,feature\n1,2,comments\n2,2,comments\n3,1,task boards\n")
    (tmp_path / "billing.csv").write_text("id,account,plan\n1,3,Free\n2,1,Team\n3,2,Team\n")

    assert found.infer().buyers == {"Comments": 1, "Task boards": 1}
    assert found.tiers == ["Team", "Team", "Free"]


def test_a_stated_column_of_the_billing_is_taken(tmp_path):
    found = Company(tmp_path)
    (tmp_path / "billing.csv").write_text("account,plan,next\ncus_0001,Free,Team\ncus_0002,Free,Business\n")

    assert found.infer(stated={"accounts.tier": "next"}).tiers == ["Team", "Business"]


def test_usage_without_billing_is_counted_by_account(tmp_path):
    found = Company(tmp_path).infer(billing=None)

    assert (found.purchases.customers, found.buyers) == (60, users(found.accounts))
    assert "--accounts" in found.inferred.advice[0]


def test_sales_with_prices_keep_them_as_values(tmp_path):
    found = Company(tmp_path, page="Feature,Lite,Pro\nPrice,5,9\nLive chat,✓,✓\nSSO,,✓\n")
    (tmp_path / "usage.csv").write_text("customer,product,price\nann,live-chat,3\nbob,live-chat,3\nbob,sso,7\n")

    assert found.infer(billing=None).values == {"Live chat": 3, "SSO": 7}
    assert found.inferred.advice == []


def test_billing_with_a_page_grants_what_each_tier_holds(tmp_path):
    found = Company(tmp_path).infer("billing.csv", None)

    assert found.buyers["Audit log"] == sum(account.tier in ("Business", "Enterprise") for account in found.running)
    assert "--from USAGE --accounts" in found.inferred.advice[0]


@pytest.mark.parametrize(
    ("billing", "stated", "words"),
    [
        ("customer,plan\nx,Team\ny,Free\n", {}, "cannot be joined"),
        ("customer,country\ncus_0001,DE\ncus_0002,FR\n", {}, "--column accounts.tier="),
        ("customer,plan\ncus_0001,Team\n", {"accounts.plan": "plan"}, "no role 'accounts.plan'"),
    ],
)
def test_billing_that_does_not_fit_writes_nothing(tmp_path, billing, stated, words):
    with pytest.raises(InputError) as raised:
        Company(tmp_path, billing=lambda _: billing).infer(stated=stated)

    assert words in str(raised.value)
    assert not (tmp_path / "project").exists()


def test_a_name_that_could_be_two_features_is_neither():
    names = FeatureNames(["C++", "C#", "oAuthGoogle"])

    assert [names.find(text) for text in ("c", "c#", "feature_oauth_google_used")] == [None, "C#", "oAuthGoogle"]


def advice_for(folder, export):
    (folder / "export").write_bytes(export.encode() if isinstance(export, str) else export)
    return infer_project(folder / "export", folder / "project", {}).advice


@pytest.mark.parametrize("billing", [*company.BILLING, company.price_ids])
def test_billing_alone_is_told_what_else_it_needs(tmp_path, billing):
    (advice,) = advice_for(tmp_path, billing(Company(tmp_path).accounts))

    assert f"--from USAGE --accounts {tmp_path / 'export'} --today" in advice
    assert "# This looks like a billing export" in (tmp_path / "project" / "dars.toml").read_text()


@pytest.mark.parametrize(
    "export",
    [
        exports.web_shop(),
        "customer,product,price\n" + "".join(f"c{n},{['Sofa', 'Bed', 'Desk Pro'][n % 3]},99\n" for n in range(30)),
        "customer,plan,interval\n" + "".join(f"c{n // 3},{'abcde'[n % 5]},month\n" for n in range(60)),
    ],
    ids=["baskets", "one thing each", "subscriptions to several features"],
)
def test_a_shop_gets_no_such_advice(tmp_path, export):
    assert advice_for(tmp_path, export) == []


@pytest.mark.slow
def test_the_command_gives_a_project_that_plans(tmp_path):
    Company(tmp_path)
    backdated(tmp_path)
    files = ["--from", "usage.csv", "--accounts", "billing.csv"]
    lacking = dars("init", "project", *files, cwd=tmp_path)
    started = dars("init", "project", *files, "--today", "page.csv", "--json", cwd=tmp_path)

    assert (lacking.returncode, "--today" in lacking.stderr) == (2, True)
    document = json.loads(started.stdout)
    assert (document["customers"], document["files"]) == (52, ["dars.toml", "requirements.csv", "items.csv"])
    assert "placeholders" in document["advice"][0]
    assert dars("plan", "project", cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_real_pricing_pages(tmp_path, public_data):
    """Every fourth page is enough to meet each style of usage with each style of billing."""
    for place, path in enumerate(sorted((public_data / "pricing-pages").glob("*.csv"))[::4]):
        (tmp_path / path.stem).mkdir()
        styles = company.USAGE[place % 3], company.BILLING[place // 3]

        Company(tmp_path / path.stem, *styles, path.read_text()).infer().assert_is_read_rightly()
