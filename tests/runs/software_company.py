"""A synthetic software company for any pricing page, and its usage and billing in the styles of several exporters."""

import csv
import io
import random
import re
from dataclasses import dataclass

PAGE = """\
Feature,Free,Team,Business,Enterprise
Price,0,12,30,Contact sales
Storage,1 GB,10 GB,100 GB,Unlimited
Task boards,✓,✓,✓,✓
Comments,✓,✓,✓,✓
API access,,✓,✓,✓
Gantt charts,,✓,✓,✓
Time & billing,,✓,✓,✓
Single sign-on,,Add-on,✓,✓
Audit log,,,✓,✓
Data residency,,,,✓
AI assistant,,Add-on,Add-on,Add-on
"""
OFF_THE_PAGE = ("$pageview", "login", "password_reset")
_YEAR_IN_MONTHLY_PRICES = 10


@dataclass
class Account:
    number: int
    tier: str
    price: float  # of a seat for a month
    seats: int
    yearly: bool
    add_ons: list[str]
    uses: list[str]
    runs: bool

    @property
    def id(self):
        return f"cus_{self.number:04}"

    @property
    def unit_amount(self):
        """What a seat costs for each period."""
        return round(self.price * (_YEAR_IN_MONTHLY_PRICES if self.yearly else 1), 2)


def accounts_of(page, count=60, seed=1):
    """Draw accounts for a `PricingPage`. Every seventh has ended."""
    draw = random.Random(seed)
    accounts = []
    for number in range(1, count + 1):
        tier = page.tiers[number % len(page.tiers)]
        add_ons = [row.name for row in page.features if tier in row.add_on_for and draw.random() < 0.3][:2]
        held = [row.name for row in page.features if tier in row.held_by]
        uses = [name for name in held if draw.random() < 0.5] + add_ons
        price = page.list_prices.get(tier, 2 * max(page.list_prices.values()))
        seats = draw.choice([1, 1, 2, 5, 20])
        accounts.append(Account(number, tier, price, seats, draw.random() < 0.3, add_ons, uses, number % 7 > 0))
    return accounts


def _table(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header.split("|"), *rows])
    return text.getvalue()


def _words(name):
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("&", "and")))


def _snake(name):
    return "_".join(_words(name)).lower()


def _camel(name):
    first, *others = _words(name)
    return first.lower() + "".join(word.title() for word in others)


def _title(name):
    return " ".join(_words(name)).title()


def events(accounts, _features):
    """A row per event, by one of an account's people, in snake_case and among events that are no features."""
    rows = []
    for account in accounts:
        for place, event in enumerate([*map(_snake, account.uses * 2), *OFF_THE_PAGE]):
            person = f"p{place % 3}@firm{account.number}.example"
            rows.append([len(rows) + 1, f"2026-03-{1 + place % 28:02}T10:00:00Z", person, account.id, event, "DE"])
    return _table("id|timestamp|user_email|group_id|event|country", rows)


def counts(accounts, features):
    """A row per account and feature, in camelCase, with 0 for no use and the account's tier beside it."""
    rows = [
        [account.id.upper(), account.tier, _camel(name), (name in account.uses) * (account.number + place)]
        for account in accounts
        for place, name in enumerate(features)
    ]
    return _table("Workspace|Plan|Feature|Events (30d)", rows)


def matrix(accounts, features):
    """A row per account and a column of counts per feature."""
    rows = [[account.id, account.seats, *(150 * (name in account.uses) for name in features)] for account in accounts]
    return _table("|".join(["org", "seats", *map(_title, features)]), rows)


def stripe(accounts):
    """Subscriptions with the price of a seat in cents, a price id beside the product, and rows for add-ons."""
    rows = []
    for account in accounts:
        status, notice, end = "active", "", ""
        if not account.runs:
            status, notice, end = [("canceled", "2026-02-01", "2026-02-13"), ("unpaid", "", "")][account.number % 2]
        elif account.number % 5 == 0:
            notice = "2026-02-20"  # it runs to the end of its period
        elif account.number % 11 == 0:
            status = "past_due"
        interval = "year" if account.yearly else "month"
        items = [(_title(account.tier), account.seats, round(100 * account.unit_amount))]
        for product, seats, cents in items + [(f"{_title(name)} add-on", 1, 0) for name in account.add_ons]:
            price_id = f"price_{random.Random(product + interval).getrandbits(40):x}"
            email = f"p0@firm{account.number}.example"
            row = [f"sub_{account.number}", account.id, email, price_id, product, seats, interval, cents, "usd", status]
            rows.append([*row, "2026-01-13 10:00", notice, end])
    header = "id|Customer ID|Customer Email|Plan|Product|Quantity|Interval|Amount|Currency|Status|Created (UTC)"
    return _table(f"{header}|Canceled At (UTC)|Ended At (UTC)", rows)


def price_ids(accounts):
    """The same, with nothing but a price id to tell the tier by."""
    rows = [row[:4] + row[5:] for row in csv.reader(io.StringIO(stripe(accounts))) if "add-on" not in row[4]]
    return _table("|".join(rows[0]), rows[1:])


def chargebee(accounts):
    """Subscription items whose price id names the plan, the currency and the period."""
    rows = []
    for account in accounts:
        status = ["cancelled", "in_trial"][account.number % 2]
        if account.runs:
            status = ["active", "non_renewing"][account.number % 5 == 0]
        period, unit = ("Yearly", "year") if account.yearly else ("Monthly", "month")
        items = [(account.tier, "plan", account.seats, account.unit_amount)]
        for name, kind, seats, price in items + [(name, "addon", 1, 0) for name in account.add_ons]:
            item = f"{_snake(name).replace('_', '-')}-USD-{period}"
            money = [f"{price:.2f}", f"{price * seats:.2f}"]
            rows.append([f"S{account.number}", account.id, status, item, kind, seats, *money, 1, unit, "13-Jan-2026"])
    header = "Subscription Id|Customer Id|Status|Item Price Id|Item Type|Item Quantity|Item Unit Price|Item Amount"
    return _table(f"{header}|Billing Period|Billing Period Unit|Started At", rows)


def by_hand(accounts):
    """A sheet with a row per account, its monthly revenue, a list of add-ons and a day on which it left."""
    rows = []
    for account in accounts:
        mrr = account.unit_amount * account.seats / (12 if account.yearly else 1)
        add_ons = "; ".join(map(_snake, account.add_ons))
        left = "" if account.runs else "2026-02-13"
        rows.append([f"Firm {account.number}", account.id, _title(account.tier), f"${mrr:,.2f}", add_ons, left, "DE"])
    return _table("Company|Ref|Tier|MRR|Add-ons|Churned on|Country", rows)


USAGE = (events, counts, matrix)
BILLING = (stripe, chargebee, by_hand)
