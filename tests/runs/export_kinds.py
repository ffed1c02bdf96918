"""Synthetic exports of the kinds that are easy to misread, each with what it truly says.

A kind is a function of a `Market`. Its headers read "English|Hungarian", of which DARS knows no Hungarian word.
"""

import random
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from statistics import median

from tests.runs.exports import table

GOODS = {"Oak desk": 240, "Wool rug": 85, "Tin lamp": 32, "Clay mug": 9, "Silk throw": 58, "Pine shelf": 120}
SURNAMES = ["Abel", "Brandt", "Costa", "Dunn", "Eze", "Fox", "Gray", "Holm", "Ito", "Joshi", "Kral", "Lund", "Moss"]
TRADES = ["Bakery", "Dental", "Legal", "Motors", "Print", "Roofing", "Studio", "Tours"]
PLACES = ["", "East ", "West ", "North ", "South "]


@dataclass(frozen=True)
class Sale:
    """One line of an order."""

    who: int
    order: int
    day: date
    item: str
    count: int

    @property
    def price(self):
        return GOODS[self.item]

    @property
    def id(self):
        return f"CU{7300 + 13 * self.who}"

    @property
    def firm(self):
        return f"{PLACES[self.who // 104]}{SURNAMES[self.who % 13]} {TRADES[self.who // 13 % 8]}"

    @property
    def time(self):
        return f"{9 + self.order % 9}:{self.order * 7 % 60:02}"


class Market:
    """The orders of so many customers."""

    def __init__(self, seed, customers):
        self.rng = rng = random.Random(seed)
        buyers = [*range(customers), *rng.choices(range(customers), k=customers * 2 // 3)]
        rng.shuffle(buyers)
        self.sales = [
            Sale(who, 50_100 + place, date(2025, 1, 13) + timedelta(place * 300 // len(buyers)), item, count)
            for place, who in enumerate(buyers)
            for item in rng.sample(list(GOODS), rng.choice([1, 1, 2, 3]))
            for count in [rng.choice([1, 1, 1, 2, 4])]
        ]
        self.subscriptions = list({(sale.who, sale.item): sale for sale in self.sales}.values())

    def draw(self, key, options):
        """Choose an option that is always the same for this key."""
        return random.Random(f"{key} {options}").choice(options)


@dataclass(frozen=True)
class Sample:
    """An export, with the pairs of customer and item that it means, and each item's value if it has prices."""

    headers: list[str]
    rows: list[list]
    owned: set[tuple]
    values: dict | None
    customers: int | None = None  # unless it is all who own something

    def content(self):
        return table("|".join(self.headers), self.rows)

    def in_language(self, position):
        return replace(self, headers=[header.split("|")[position] for header in self.headers])

    def without_words(self):
        return replace(self, headers=[f"col{position}" for position in range(len(self.headers))])

    def with_columns(self, positions):
        rows = [[row[position] for position in positions] for row in self.rows]
        return replace(self, headers=[self.headers[position] for position in positions], rows=rows)

    def verdict(self, project):
        """Say whether a project is "right", is wrong but "doubted" in what is wrong, or is wrong in "silence"."""
        customers = self.customers or len({who for who, _ in self.owned})
        buyers = {item: count for item, count in project.buyers.items() if count}
        of_money = {"values", "unit price", "price", "period", "currency", "unit of money"}
        if (project.customers, buyers) != (customers, Counter(item for _, item in self.owned)):
            doubts = set(project.unsure) - of_money
        elif self.values and any(abs(project.values[item] - self.values[item]) > 0.011 for item in buyers):
            doubts = set(project.unsure) & of_money
        else:
            return "right"
        return "doubted" if doubts else "silence"


def sample(headers, rows, owned, values=GOODS, customers=None):
    return Sample(headers.split(";"), list(map(list, rows)), set(owned), values, customers)


def owned_by(sales):
    return ((sale.who, sale.item) for sale in sales)


def clean(market):
    rows = (
        [f"INV-{s.order}", s.day, s.time, s.id, s.firm, market.draw(s.who, ["Leeds", "York", "Hull"]), s.item, s.count,
         f"{s.price:.2f}", f"{s.price * s.count:.2f}"]
        for s in market.sales
    )  # fmt: skip
    headers = "Invoice|Számla;Issued|Kelt;Hour|Óra;Client ref|Vevőkód;Client|Vevő;Town|Város;"
    headers += "Goods|Áru;Qty|Db;Each|Ár;Sum|Érték"
    return sample(headers, rows, owned_by(market.sales))


def till_without_customers(market):
    rows = (
        [s.order, s.day, s.time, market.draw(s.order, SURNAMES[:4]), market.draw(s.order, ["T1", "T2"]), s.item,
         market.rng.choice(["red", "blue", "gift wrap", ""]), s.count, f"{s.price * s.count:.2f}"]
        for s in market.sales
    )  # fmt: skip
    headers = "Ticket|Nyugta;Day|Nap;Time|Idő;Cashier|Eladó;Till|Kassza;"
    headers += "Description|Áru;Modifiers|Opció;Qty|Db;Net sales|Érték"
    return sample(headers, rows, ((s.order, s.item) for s in market.sales))


def usage_events(market):
    sales = market.sales * 3
    rows = (
        [f"ev{place:x}z", f"{s.day}T{place % 24:02}:{place % 60:02}:00Z", f"u{s.who}-{place % 3}", f"w{s.who + 40}",
         s.item, market.draw(f"{s.who} {place % 3}", ["Chrome", "Safari", "Edge"])]
        for place, s in enumerate(sales)
    )  # fmt: skip
    headers = "insert_id|azon;ts|ido;user_id|szemely;workspace_id|fiok;event_type|esemeny;browser|bongeszo"
    return sample(headers, rows, owned_by(sales), None)


def _guests(market, stand_in):
    rows = (
        [s.day, f"R{s.order}", s.id if s.who % 3 else stand_in, s.item, s.count, f"{s.price:.2f}"] for s in market.sales
    )
    owned = ((s.who if s.who % 3 else s.order, s.item) for s in market.sales)
    return sample("Day|Nap;Receipt|Nyugta;Member no|Vevő;Product|Áru;Units|Db;Price|Ár", rows, owned)


def blank_guests(market):
    return _guests(market, "")


def guests_called_none(market):
    return _guests(market, "None")


def guests_in_unknown_words(market):
    return _guests(market, "Vendég")


def _pipeline(market, won, others):
    stages = {s.order: market.draw(s.order, [won] * 3 + others) for s in market.sales}
    rows = ([f"D-{s.order}", s.firm, stages[s.order], s.day, s.item, s.count, s.price] for s in market.sales)
    owned = owned_by(s for s in market.sales if stages[s.order] == won)
    return sample(
        "Deal|Ügylet;Company|Cég;Pipeline step|Szakasz;Closing|Zárás;Product|Áru;Qty|Db;Price|Ár", rows, owned
    )


def pipeline(market):
    return _pipeline(market, "6 - Won", ["1 - Lead", "3 - Demo", "4 - Contract sent", "7 - Lost"])


def pipeline_in_unknown_words(market):
    return _pipeline(market, "Megnyert", ["Ajánlat", "Tárgyalás", "Elveszett"])


def unknown_status_beside_known_ones(market):
    status = {s.order: market.draw(s.order, ["paid"] * 4 + ["void", "on hold"]) for s in market.sales}
    rows = ([s.order, s.id, status[s.order], s.item, f"{s.price:.2f}"] for s in market.sales)
    owned = owned_by(s for s in market.sales if status[s.order] == "paid")
    return sample("Order|Rendelés;Customer|Vevő;Status|Állapot;Item|Áru;Price|Ár", rows, owned)


def fee_and_tax_rows(market):
    parts = {"Principal": 1, "Levy": 0.2, "Marketplace cut": -0.15}
    rows = (
        [f"114-{s.order}", s.day, s.id, s.item, part, f"{s.price * share:.2f}"]
        for s in market.sales
        for part, share in parts.items()
    )
    headers = "order-id|Rendelés;posted|Kelt;buyer|Vevő;sku|Áru;amount-description|Jogcím;amount|Érték"
    return sample(headers, rows, owned_by(market.sales))


def fees_as_items(market):
    rows = [[s.order, s.id, s.item, s.count, f"{s.price:.2f}"] for s in market.sales]
    for s in {s.order: s for s in market.sales}.values():
        rows += [[s.order, s.id, "VAT 20%", 1, f"{s.price * s.count / 5:.2f}"], [s.order, s.id, "Card fee", 1, "0.30"]]
    headers = "Invoice no|Számla;Account|Vevő;Line description|Áru;Qty|Db;Unit price|Ár"
    return sample(headers, sorted(rows, key=lambda row: row[0]), owned_by(market.sales))


def _invoices(market, further_lines, ended=lambda s: False):
    rows = []
    for s in market.subscriptions:
        start = [f"sub_{s.who}", s.id, s.item]
        rows += [[*start, f"2025-0{month}-14", 5, f"{5 * s.price:.2f}"] for month in (1, 2, 3)]
        rows += [[*start, *line] for line in further_lines(s)]
    headers = "Subscription|Előfizetés;Account|Vevő;Plan|Áru;Billed on|Kelt;Seats|Db;Amount|Érték"
    owned = owned_by(s for s in market.subscriptions if not ended(s))
    return sample(headers, rows, owned, customers=len({s.who for s in market.sales}))


def unnamed_discounts(market):
    return _invoices(market, lambda s: [["2025-03-14", 5, f"{-s.price / 2:.2f}"]] * (s.order % 2))


def credits_for_seats(market):
    def credit(s):
        seats = [0, 1, 5][s.order % 3]
        return [["2025-03-29", seats, f"{-seats * s.price / 2:.2f}"]] * bool(seats)

    return _invoices(market, credit, lambda s: s.order % 3 == 2)


def retitled_products(market):
    endings = ["", ", handmade", " SALE"]
    ids = {item: str(1_480_211_907 + 7_919_003 * place) for place, item in enumerate(GOODS)}
    rows = (
        [s.day, s.order, s.firm, s.item + endings[(s.day.month - 1) // 4], ids[s.item], f"{s.price:.2f}"]
        for s in market.sales
    )  # fmt: skip
    owned = ((s.who, ids[s.item]) for s in market.sales)
    headers = "Sold on|Kelt;Order|Rendelés;Buyer|Vevő;Item title|Áru;Listing|Hirdetés;Price|Ár"
    return sample(headers, rows, owned, {ids[item]: price for item, price in GOODS.items()})


def _answers(market, yes, no, third):
    owned = set(owned_by(market.sales))
    rows = (
        [s.id, market.draw(s.who, ["Cable", "Fibre"]),
         *(yes if (s.who, item) in owned else [no, third][s.who % 2] for item in GOODS)]
        for s in {s.who: s for s in market.sales}.values()
    )  # fmt: skip
    return sample("Subscriber|Vevő;Service|Vonal;" + ";".join(f"{item}|{item}" for item in GOODS), rows, owned, None)


def third_answers(market):
    return _answers(market, "Yes", "No", "Not eligible")


def third_answers_in_unknown_words(market):
    return _answers(market, "Ja", "Nein", "entfällt")


def _periods(market, cell, factors, header):
    """The first subscription of each item is monthly, so that its monthly price can be known."""
    first = {s.item: s for s in reversed(market.subscriptions)}
    months = {s: 1 if first[s.item] is s else market.draw(s, [*factors, 12]) for s in market.subscriptions}
    rows = ([s.id, s.item, cell(months[s]), f"{s.price * factors[months[s]]:.2f}", s.day] for s in market.subscriptions)
    return sample(f"Customer|Vevő;Add-on|Áru;{header};Charge|Ár;Since|Kelt", rows, owned_by(market.sales))


def yearly_beside_monthly(market):
    return _periods(market, {1: "Monthly", 12: "Annual"}.get, {1: 1, 12: 10}, "Paid every|Ciklus")


def periods_in_unknown_words(market):
    return _periods(market, {1: "havi", 12: "éves"}.get, {1: 1, 12: 12}, "Cadence|Ciklus")


def periods_without_a_column(market):
    return _periods(market, lambda _: "web", {1: 1, 12: 12}, "Source|Forrás")


def terms(market):
    return _periods(market, str, {1: 1, 12: 12, 24: 24, 36: 36}, "Term (months)|Futamidő")


def _currencies(market, cells, header, values=GOODS):
    rates = {"USD": 1, "EUR": 0.9, "JPY": 150}
    first = {s.item: s for s in reversed(market.sales)}
    at_home = {s.who for s in first.values()}
    code = {s.who: "USD" if s.who in at_home or s.who % 3 else market.draw(s.who, ["EUR", "JPY"]) for s in market.sales}
    rows = ([s.day, s.id, s.item, *cells(code[s.who], s.price * rates[code[s.who]])] for s in market.sales)
    return sample(f"date|Kelt;customer|Vevő;product|Áru;{header}", rows, owned_by(market.sales), values)


def currencies_in_a_column(market):
    return _currencies(market, lambda code, price: [code, f"{price:.2f}"], "ccy|Pénznem;gross|Ár")


def currencies_by_their_signs(market):
    def cells(code, price):
        return [{"USD": f"${price:.2f}", "EUR": f"{price:.2f} €".replace(".", ","), "JPY": f"¥{price:,.0f}"}[code]]

    return _currencies(market, cells, "price|Ár")


def currencies_by_country(market):
    return _currencies(market, lambda code, price: [code[:2], f"{price:.2f}"], "storefront|Ország;price|Ár")


def cents_beside_yen(market):
    def cells(code, price):
        return [code.lower(), round(price * (1 if code == "JPY" else 100))]

    return _currencies(market, cells, "currency|penznem;amount|osszeg")


def yen_alone(market):
    rows = ([s.id, s.item, "jpy", s.price * 100] for s in market.sales)
    values = {item: 100 * price for item, price in GOODS.items()}
    return sample("customer|vevo;price_id|aru;currency|penznem;amount|osszeg", rows, owned_by(market.sales), values)


def totals_with_postage(market):
    postage = {s: market.draw(s, [2.9, 4.5, 4.5, 12]) for s in market.sales}
    rows = (
        [s.day, s.firm, s.item, s.count, f"{postage[s]:.2f}", f"{s.price * s.count + postage[s]:.2f}"]
        for s in market.sales
    )
    headers = "Sale date|Kelt;Buyer|Vevő;Item|Áru;Quantity|Db;Postage and packaging|Posta;Total price|Végösszeg"
    return sample(headers, rows, owned_by(market.sales))


def negotiated_prices(market):
    paid = {s: round(s.price * 37 * market.rng.uniform(0.7, 1.3), 2) for s in market.sales}
    values = {item: median([paid[s] for s in paid if s.item == item] or [0]) for item in GOODS}
    rows = ([market.draw(s.who, SURNAMES[:5]), s.item, s.firm, s.day, paid[s]] for s in market.sales)
    return sample(
        "agent|Ügynök;solution|Áru;client|Vevő;signed|Kelt;deal size|Érték", rows, owned_by(market.sales), values
    )


def shipping_lines(market):
    rows = [[s.order, s.id, "Line Item", s.item, f"{s.price:.2f}"] for s in market.sales]
    rows += [[s.order, s.id, "Shipping Line", market.draw(s.order, ["DHL", "UPS"]), "4.90"] for s in market.sales]
    headers = "Order|Rendelés;Customer|Vevő;Line: Type|Fajta;Line: Title|Áru;Line: Price|Ár"
    return sample(headers, sorted(rows, key=lambda row: row[0]), owned_by(market.sales))


def postage_without_a_column(market):
    first = {s.item: s for s in reversed(market.sales)}  # these were collected
    postage = {s: 0 if first[s.item] is s else market.draw(s, [0, 4.5, 4.5, 4.5, 9]) for s in market.sales}
    rows = ([s.firm, s.item, f"{s.price + postage[s]:.2f}"] for s in market.sales)
    return sample("Buyer|Vevő;Item|Áru;Amount|Érték", rows, owned_by(market.sales))


KINDS = [
    clean, till_without_customers, usage_events, blank_guests, guests_called_none, guests_in_unknown_words, pipeline,
    pipeline_in_unknown_words, unknown_status_beside_known_ones, fee_and_tax_rows, fees_as_items, unnamed_discounts,
    credits_for_seats, retitled_products, third_answers, third_answers_in_unknown_words, yearly_beside_monthly,
    periods_in_unknown_words, periods_without_a_column, terms, currencies_in_a_column, currencies_by_their_signs,
    currencies_by_country, cents_beside_yen, yen_alone, totals_with_postage, negotiated_prices, shipping_lines,
    postage_without_a_column,
]  # fmt: skip
