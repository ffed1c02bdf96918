"""The billing export and the usage, on cases that are worked by hand."""

import math
from datetime import date

import polars as pl
import pytest

from dars_tasks import InputError, plan
from dars_tasks.sales.plan_names import PlanNames, months_of, months_of_interval
from dars_tasks.warehouse.sales_store import SalesStore
from tests.shop import baskets, places, warnings

pytestmark = pytest.mark.usefixtures("quick_gate")

TODAY = "tier,requirement\nStarter,a\nTeam,a\nTeam,b\nBusiness,a\nBusiness,b\nBusiness,c\n"
JUNE = date(2026, 6, 15)


@pytest.fixture
def bill(shop):
    """Run on a billing export and a usage. Starter holds a, Team also b, and Business also c, the audit log."""
    shop.write("requirements.csv", "id,name,value\na,Boards,1\nb,Single sign-on,2\nc,Audit log,3\n")
    shop.write("today.csv", TODAY)
    shop.write("items.csv", "item,requirement\nSecurity pack,b|c\nboard.*,a\n")

    def run(accounts, usage="customer,requirement\nk1,a\n", sales=None, **settings):
        shop.write("accounts.csv", accounts)
        shop.write("sales.csv", usage)
        return shop.night(
            JUNE,
            accounts={"path": "accounts*"} | settings,
            sales={"path": "sales.csv"} | (sales or {}),
            today={"path": "today.csv"},
            items={"path": "items.csv"},
            tiers=[{"name": name} for name in ("Starter", "Team", "Business")],
        )

    return run


def held(inputs):
    """Return each account's tier and add-ons, such as "Starter+b"."""
    accounts = inputs.purchases.accounts
    add_ons = [
        "".join(f"+{id_}" for id_, has in zip("abc", row, strict=True) if has) for row in accounts.add_ons.toarray()
    ]
    return [accounts.tiers[tier] + more for tier, more in zip(accounts.tier, add_ons, strict=True)]


def pays(inputs):
    return [None if math.isnan(amount) else round(amount, 6) for amount in inputs.purchases.accounts.pays]


def counts(inputs):
    return {finding.check_name: finding.count for finding in inputs.findings}


def test_the_rows_are_the_accounts_with_the_usage_that_they_are_entitled_to(bill):
    accounts = "customer,tier\nkey3,Business\nkey1,Starter\nkey2,Team\nkey4,Team\nkey5,Gold\n"
    usage = "customer,requirement,quantity\nkey1,a,1\nkey1,b,9\nkey2,a,0\nkey2,b,2\nkey3,c,1\n"
    usage += "key5,a,1\nkey6,a,1\nkey7,a,0\n"
    inputs = bill(accounts, usage)
    assert held(inputs) == ["Starter", "Team", "Business", "Team"]
    assert baskets(inputs) == ["a", "b", "c", ""]
    assert pays(inputs) == [None] * 4
    assert inputs.purchases.accounts.entitled.tolist() == [4, 3, 1]
    found = warnings(inputs)
    assert (found["usage_without_account"].count, counts(inputs)["accounts_without_usage"]) == (2, 1)
    assert "b on Starter (1)" in found["usage_beyond_tier"].message
    assert 'tiers = { "Gold" = "..." } in [accounts]' in found["unknown_tier"].message
    assert found["always_bought"].message.startswith("Every account that could use c does")
    assert not any("key" in finding.message for finding in inputs.findings)
    assert counts(inputs)["gx.accounts.tier_present"] == 0


@pytest.mark.parametrize(
    ("plan_name", "tier"),
    [
        *((name, "Team") for name in ("Team monthly", "Team (annual)", "team_2023", "TeamAnnual", "Legacy Team v2")),
        ("3 \u00d7 Team (at $29.00 / month)", "Team"),
        ("Acme Team", "Team"),  # the product's name stands beside several tiers
        ("Pro Plus yearly", "Pro Plus"),
        ("Pro+", "Pro Plus"),
        ("Pro yearly", "Pro"),
        *((name, None) for name in ("Business Plus", "Business+", "Small Business", "Team trial", "Team Business")),
        *((name, None) for name in ("Teams", "Steam", "Team storage", "price_123", "Unused time on Team", "")),
    ],
)
def test_a_price_is_matched_to_its_tier_by_whole_words(plan_name, tier):
    tiers = ["Team", "Business", "Pro", "Pro Plus"]
    found = PlanNames(tiers, [plan_name, "Acme Business", "Team Plus", "Unused time on Pro"]).tier(plan_name)
    assert (None if found is None else tiers[found]) == tier


def test_periods():
    names = {"Team": None, "Team 10 monthly": 1, "team_2023_annual": 12, "$8/mo, billed yearly": 12, "Team 2-year": 24}
    names |= {"monthly or yearly": None, "Semi-annual": 6, "MRR": 1, "ARR (USD)": 12}
    assert {name: months_of(name) for name in names} == names
    cells = {"month": 1, "Yearly": 12, "3 month": 3, "every 6 months": 6, "P1Y": 12, "12": 12, "30 days": 1, "x": None}
    assert {cell: months_of_interval(cell) for cell in cells} == cells


def test_add_ons_in_a_list_and_in_rows_of_their_own(bill):
    inputs = bill(
        "customer,tier,pays,add_ons\n"
        'k1,Starter,10,"b, Audit log"\nk2,Team,30,b;c\nk3,Starter,10,none\nk3,Single sign-on,5,\n'
        "k4,Starter,10,\nk4,Security pack,7,\nk5,Starter,10,Fax\nk5,Audit log add-on (annual),24,\n"
        "k6,Starter,,\nk6,,4,c\nk7,b,5,\nk8,Team,30,\nk8,Setup fee,500,\n"
    )
    assert held(inputs) == ["Starter+b+c", "Team+c", "Starter+b", "Starter+b+c", "Starter+c", "Starter+c", "Team"]
    assert pays(inputs) == [10, 30, 15, 17, 12, None, 30]
    found = warnings(inputs)
    assert places(found[name] for name in ("unknown_add_on", "only_add_ons", "unknown_rows")) == [
        ("unknown_add_on", 8),
        ("only_add_ons", 12),
        ("unknown_rows", 14),
    ]


def test_stated_prices(shop, bill):
    accounts = "customer,tier\nk1,price_1\nk1,price_9\nk2,old_2019\nk3,\nk4,Team\nk5,internal\n"
    tiers = {"price_1": "team", "price_9": "Audit log", "old_*": "Business", "": "Starter", "*": ""}
    inputs = bill(accounts, tiers=tiers)
    assert held(inputs) == ["Team+c", "Business", "Starter", "Team"]
    assert "unknown_tier" not in warnings(inputs)
    assert "Did you mean 'Team'?" in shop.errors(bill, accounts, tiers=tiers | {"x": "Teem"})[0].message


def test_the_latest_running_row_gives_the_tier(bill):
    inputs = bill(
        "customer,tier,pays,date,until\n"
        "k1,Team,30,2026-03-01,\nk1,Starter,10,2026-01-01,\n"  # an upgrade
        "k2,Business,90,2026-01-01,\nk2,Team,30,2026-03-01,\n"  # a downgrade
        "k3,Team,30,2026-01-01,2026-05-01\n"  # gone
        "k4,Team,30,2026-01-01,2026-07-01\nk4,Business,90,2026-07-01,\n"  # an upgrade that is still ahead
        "k5,Team,30,2026-01-01,\nk5,Business Plus,200,2026-02-01,\nk6,Business Plus,200,2026-02-01,\n"
        "k7,Team,30,,\nk7,Starter,10,,\n"
        "k8,Starter,10,2026-01-01,\nk8,b,5,2026-01-01,2026-02-01\n"
    )
    assert (held(inputs), pays(inputs)) == (["Team"] * 4 + ["Starter"], [30, 30, 30, 30, 10])
    assert [counts(inputs)[name] for name in ("ended_accounts", "unknown_tier", "several_tiers")] == [1, 2, 1]


def test_invoice_lines_are_not_added_up(bill):
    lines = [f"k1,{item},2026-0{month}-01" for month in (3, 4, 5) for item in ("Team,30", "c,5")]
    lines += ["k2,Team,30,2026-04-01", "k2,Starter,10,2026-05-02", "k2,Team,-12,2026-05-02"]
    lines += ["k3,Team,30,2026-01-01", "k3,Team,30,2026-02-01"]
    export = "customer,tier,pays,date\n" + "\n".join(lines) + "\n"
    inputs = bill(export)
    assert (held(inputs), pays(inputs)) == (["Team+c", "Starter", "Team"], [35, 10, 30])
    assert "never_ending" in warnings(inputs)
    assert held(bill(export, window_days=60)) == ["Team+c", "Starter"]


def test_a_log_of_events_where_the_latest_decides(bill):
    log = (
        "customer,tier,date,Event\nk1,Starter,2026-01-01,start\nk1,Team,2026-02-01,start\nk1,Starter,2026-02-02,end\n"
        "k2,Starter,2026-01-01,start\nk2,Team,2026-02-01,start\nk2,Team,2026-03-01,end\n"
    )
    assert held(bill(log, ownership="latest", refund={"Event": "end"})) == ["Team"]


def test_a_status_is_pointed_out_and_filtered(shop, bill):
    export = "Account,Plan,Status\nk1,Team,active\nk2,Team,canceled\nk3,Starter,active\n"
    columns = {"customer": "Account", "tier": "Plan"}
    message = warnings(bill(export, columns=columns))["unused_flag"].message
    assert 'add to [accounts] drop = { "Status" = ["canceled"] }' in message
    assert held(bill(export, columns=columns, drop={"Status": "canceled"})) == ["Team", "Starter"]
    assert SalesStore(shop.db, "accounts").set_aside().select("file", "line").rows() == [("accounts.csv", 3)]


def test_a_cancellation_is_pointed_out_only_if_it_has_no_end(bill):
    export = "customer,tier,status,until\nk1,Team,active,\nk2,Team,canceled,{}\n"
    assert "unused_flag" not in warnings(bill(export.format("2026-01-31")))
    assert '["canceled"]' in warnings(bill(export.format("")))["unused_flag"].message


def test_a_trial_takes_no_account_off_its_tier(bill):
    export = "customer,tier,pays,date\nk1,Team,30,2026-01-01\nk1,Gold,0,2026-02-01\nk2,Gold,0,2026-02-01\n"
    assert held(bill(export)) == ["Team"]


def test_a_grouped_report(bill):
    report = "tier,customer,pays\nTeam,,\n,k1,30\n,k2,60\nTotal Team,,90\nStarter,,\n,k3,10\nTotal,,100\n"
    inputs = bill(report, fill_down=["tier"])
    assert (held(inputs), pays(inputs)) == (["Team", "Team", "Starter"], [30, 60, 10])


@pytest.mark.parametrize(
    ("export", "settings", "expected", "warning"),
    [
        ("pays,interval\nk1,Team,30,month\nk2,Team,300,year", {}, [30, 25], None),
        ("pays,interval\nk1,Team,30,month\nk2,Team,300,year", {"pays_per": "year"}, [360, 300], None),
        ("pays,interval,interval_count\nk1,Team,90,month,3\nk2,Team,600,year,2", {}, [30, 25], None),
        ("pays\nk1,Team monthly,3000\nk2,Team (annual),30000", {"pays_in_cents": True}, [30, 25], None),
        ("MRR\nk1,Team monthly,30\nk2,Team annual,25", {"columns": {"pays": "MRR"}}, [30, 25], None),
        ("ARR\nk1,Team monthly,360\nk2,Team annual,300", {"columns": {"pays": "ARR"}}, [30, 25], None),
        ("pays\nk1,Team monthly,30\nk2,Team annual,24", {"pays_normalized": True}, [30, 24], None),
        ("pays,quantity\nk1,Team,30,2\nk2,Team,30,", {"pays_per_unit": True}, [60, 30], None),
        ("pays\nk1,Team monthly,30\nk2,Team annual,24", {}, [30, 2], "mixed_periods"),
        ("pays\nk1,Team,30\nk2,Team annual,300", {}, [30, 25], "mixed_periods"),
        ("pays\nk1,Team,30\nk2,Team,300", {}, [30, 300], "mixed_periods"),
        ("pays,interval\nk1,Team,30,month\nk2,Team,300,custom", {}, [30, None], "unknown_interval"),
        ("pays\nk1,Team,$30\nk2,Team,ask us", {}, [30, None], "unreadable_pays"),
        ("pays,currency\nk1,Team,30,usd\nk2,Team,30,USD\nk3,Team,4000,jpy", {}, [30, 30, None], "mixed_currencies"),
        ("pays\nk1,Team,30\nk1,Team,30", {}, [60], "repeated_plan"),
        ("pays\nk1,Team monthly,30\nk1,Team annual,300", {}, [55], "repeated_plan"),
        ("pays\nk1,Team,35\nk1,c,35", {}, [70], "repeated_total"),
        ("pays,Billing Cycle\nk1,Team,300,year", {}, [300], "unused_column"),
        ("pays,Ended At (UTC)\nk1,Team,30,2020-01-31", {}, [30], "unused_column"),
    ],
)
def test_amounts_are_brought_to_one_period(bill, export, settings, expected, warning):
    inputs = bill(f"customer,tier,{export}\n", **settings)
    assert pays(inputs) == expected
    assert set(warnings(inputs)) - {"never_bought", "always_bought"} == {warning} - {None}


def test_amounts_far_above_the_list_price_are_taken_for_a_sign_of_cents(shop, bill):
    shop.write("today.csv", "Feature,Starter,Team,Business\nPrice,$10,$30,$90\na,yes,yes,yes\nb,no,yes,yes\n")
    assert "pays_in_cents" in warnings(bill("customer,tier,pays\nk1,Team,3000\nk2,Starter,900\n"))
    assert "pays_in_cents" not in warnings(bill("customer,tier,pays\nk1,Team,3000\nk2,Starter,10\n"))


def test_ids_match_however_they_are_spelt(shop, bill):
    assert baskets(bill("customer,tier\n1,Team\n2,Team\n", "customer,requirement\n2.0,b\n")) == ["", "b"]
    accounts, usage = "customer,tier\nO'Neil,Team\n", "customer,requirement\no\u2019neil,b\n"
    (error,) = shop.errors(bill, accounts, usage)
    assert (error.check_name, "ignore_customer_case" in error.message) == ("unmatched_accounts", True)
    assert baskets(bill(accounts, usage, ignore_customer_case=True)) == ["b"]


def test_the_threshold_is_on_the_sum_over_all_items(shop, bill):
    usage = "customer,requirement,quantity\nk1,board.open,2\nk1,board.edit,1\nk1,b,2\nk2,a,5\nk2,a,-3\nk2,b,3\n"
    assert baskets(bill("customer,tier\nk1,Team\nk2,Team\n", usage, sales={"min_quantity": 3})) == ["a", "b"]
    assert baskets(shop.sell("customer,requirement\n1,a\n1,a\n1,b\n2,b\n", min_quantity=2)) == ["a", ""]


@pytest.mark.parametrize(
    ("export", "check_name", "words"),
    [
        ("", "empty", "empty"),
        ("customer,tier\n", "empty", "no accounts"),
        ("customer,plan\nk1,Team\n", "missing_column", "in [accounts]"),
        ("customer,tier\nk1,Gold\nk2,Gold\n", "no_accounts", "'Gold' (2)"),
        ("tier,customer\nk1,Team\n", "no_accounts", "swapped"),
        ("customer,tier,until\nk1,Team,2026-01-01\n", "no_accounts", "has ended"),
        ("customer,tier\nk1,Team\nk2,\n", "max_rejected", "accounts.max_rejected"),
        ("customer;tier;pays\nk1;Team;1.200\n", "ambiguous_number", "in [accounts]"),
        ("customer,tier,date\nk1,Team,01/02/2026\n", "ambiguous_date", "in [accounts]"),
        ("customer,tier\nx1,Team\n", "unmatched_accounts", "same kind of id"),
    ],
)
def test_errors(shop, bill, export, check_name, words):
    error = shop.errors(bill, export)[-1]
    assert (error.check_name, words in error.message, "k1" in error.message) == (check_name, True, False)


def test_a_deal_that_bears_its_customers_id_is_not_quoted(bill):
    inputs = bill("customer,tier\nk1,Team\nacme,Deal for Acme\n")
    assert "acme" not in warnings(inputs)["unknown_tier"].message.lower()


def test_only_a_project_with_accounts_has_their_hash(shop, bill):
    assert bill("customer,tier\nk1,Team\n").hashes["accounts"]
    assert "accounts" not in shop.night().hashes
    (error,) = shop.errors(accounts={"path": "accounts.csv"})
    assert "[accounts] needs [today]" in error.message


def test_frames():
    requirements = pl.DataFrame({"id": ["a", "b", "c"], "value": [1, 2, 3]})
    usage = pl.DataFrame({"customer": [1, 1, 2, 2, 9], "requirement": list("acaba"), "quantity": [5, 5, 1, 5, 5]})
    accounts = pl.DataFrame(
        {"customer": [1.0, 2.0, 3.0], "tier": ["p1", "Starter", "Team"], "add_ons": [[], ["b"], None]}
    )
    arguments = {
        "accounts": accounts,
        "settings": {"sales": {"min_quantity": 2}, "accounts": {"tiers": {"p1": "Team"}}},
    }
    result = plan(requirements, usage, today=pl.read_csv(TODAY.encode()), **arguments)
    assert result.requirements["buyers"].to_list() == [1, 1, 0]
    assert result.findings.filter(check_name="accounts")["count"].to_list() == [3]
    with pytest.raises(InputError, match=r"needs \[today\]"):
        plan(requirements, usage, **arguments)
