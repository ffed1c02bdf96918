"""The same synthetic purchases, exported in the styles of many systems and languages."""

import csv
import io
import json
import random
import zipfile
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from tests.shop import workbook

PRICES = {"api": 19.5, "sso": 8.25, "audit": 6.0, "chat": 12.0, "vault": 1240.0}
NAMES = {"api": "API access", "sso": "Single sign-on", "audit": "Audit log", "chat": "Live chat", "vault": "Key vault"}


@dataclass(frozen=True)
class Line:
    """One line of an order."""

    customer: int
    order: int
    day: date
    item: str
    count: int
    first: bool  # of its order

    @property
    def price(self):
        return PRICES[self.item] * (0.8 if self.order % 9 == 0 else 1)

    @property
    def amount(self):
        return round(self.price * self.count, 2)

    @property
    def email(self):
        return f"person{self.customer}@example.com"

    @property
    def firm(self):
        trees = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Oak"]
        return f"{trees[self.customer % 8]} {['Labs', 'Works', 'Trading', 'Foods', 'Media'][self.customer // 8]}"


def _orders(seed, first, count):
    rng = random.Random(seed)
    lines = []
    for order in range(first, first + count):
        day = date(2026, 1, 1) + timedelta(order % 200)
        for place, item in enumerate(rng.sample(list(PRICES), rng.choice([1, 1, 2, 3]))):
            lines.append(Line(order % 40, order, day, item, rng.choice([1, 1, 2, 3]), first=place == 0))
    return lines


SOLD = _orders(1, 1000, 70)
VOID = _orders(2, 2000, 12)
MARKED = [(line, True) for line in SOLD] + [(line, False) for line in VOID]
OWNED = {
    who: [item for item in PRICES if any((line.customer, line.item) == (who, item) for line in SOLD)]
    for who in range(40)
}
BUYERS = {item: sum(item in items for items in OWNED.values()) for item in PRICES}
UNOWNED = [line for line in VOID if line.item not in OWNED[line.customer]]


def table(header, rows, delimiter=",", encoding="utf-8", above=()):
    """Write a delimited file. The header's cells are parted by bars, and `above` has the rows before it."""
    top = [*above, header.split("|")] if header else above
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([*top, *rows])
    return text.getvalue().encode(encoding)


def euros(number):
    """Write a number with a decimal comma."""
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def web_shop():
    rows = (
        [
            line.order,
            "wc-completed" if good else "wc-cancelled",
            line.day,
            line.email,
            "NL",
            line.item,
            NAMES[line.item],
            line.count,
            line.price,
        ]
        for line, good in MARKED
    )
    return table(
        "Order Number|Order Status|Order Date|Email (Billing)|Country Code (Billing)|SKU|Item Name|Quantity|Item Cost",
        rows,
    )


def first_lines_only():
    rows = (
        [
            *([f"#{line.order}", line.email, "paid" if good else "refunded", 99] if line.first else [""] * 4),
            line.item,
            line.price,
        ]
        for line, good in MARKED
    )
    return table("Receipt|Shopper|Payment status|Order total|Article|Price each", rows)


def german_ledger():
    rows = (
        [
            f"RE-{line.order}",
            f"{line.day:%d.%m.%Y}",
            10000 + line.customer,
            line.firm,
            line.item,
            NAMES[line.item],
            line.count,
            euros(line.price),
            euros(line.amount),
            "bezahlt" if good else "storniert",
        ]
        for line, good in MARKED
    )
    header = (
        "Belegnr.|Belegdatum|Kundennummer|Kundenname|Artikelnummer|Bezeichnung|Menge|Einzelpreis €|Gesamtpreis|Status"
    )
    return table(header, rows, ";", "cp1252", above=[["Rechnungsausgang"], ["Zeitraum:", "2026"], []])


def french_workbook():
    rows = [
        [line.day, line.firm, line.item, line.count, line.amount, "Payée" if good else "Annulée"]
        for line, good in MARKED
    ]
    header = ["Date de facture", "Société", "Réf. produit", "Qté", "Montant HT", "Statut"]
    return workbook(Résumé=[["Ventes", 12]], Lignes=[["Export"], [], header, *rows])


def spanish_returns():
    returns = [
        [line.order, line.firm, line.item, sign * line.count, f"{euros(line.price)} €"]
        for line in UNOWNED
        for sign in (1, -1)
    ]
    rows = [[line.order, line.firm, line.item, line.count, f"{euros(line.price)} €"] for line in SOLD]
    return table("Nº pedido|Cliente|Código de artículo|Cantidad|Precio unitario", rows + returns, "\t", "utf-16")


def japanese_orders():
    rows = (
        [line.order, f"{line.day:%Y/%m/%d}", f"K{line.customer}", line.item, NAMES[line.item], line.count, line.price]
        for line in SOLD
    )
    return table("注文番号|注文日|顧客コード|商品コード|商品名|数量|単価", rows)


def unknown_words():
    rows = (
        [
            line.order,
            line.day,
            500 + line.customer,
            ["Pest", "Buda"][line.customer % 2],
            line.item,
            NAMES[line.item],
            line.count,
            line.price,
            line.amount,
        ]
        for line in SOLD
    )
    return table("Bizonylat|Kelt|Vevő|Település|Cikkszám|Megnevezés|Mennyiség|Egységár|Érték", rows)


def cryptic_codes():
    rows = ([line.item, line.price, f"D{line.customer:04}", "X"] for line in random.Random(3).sample(SOLD, len(SOLD)))
    return table("MATNR|NETPR|ZZPARTNER|FLAG", rows, "|")


def no_header():
    return table("", ([line.day, line.email, line.item, line.count, line.price] for line in SOLD))


def credit_notes():
    rows = [[line.firm, "Invoice", line.item, line.count, line.price] for line in SOLD + UNOWNED]
    rows += [[line.firm, "Credit Note", line.item, line.count, line.price] for line in UNOWNED]
    return table("Bill-to|Document Type|Part No|Units|Rate", rows)


def nested_events():
    events = (
        {
            "id": f"e{place}",
            "created": 1767225600 + 9999 * place,
            "livemode": good,
            "customer": {"id": f"cus_{line.customer}"},
            "price": {"id": line.item, "unit_amount": round(line.price * 100)},
            "currency": "usd",
        }
        for place, (line, good) in enumerate(MARKED)
    )
    return "\n".join(map(json.dumps, events)).encode()


def subscriptions():
    rows = [
        [f"sub{place}", line.customer + 700, line.item, line.price, line.day, ""] for place, line in enumerate(SOLD)
    ]
    rows += [
        [f"old{place}", line.customer + 700, line.item, line.price, "2025-01-01", "2025-06-30"]
        for place, line in enumerate(VOID)
    ]
    return table("Subscription ID|Tenant|Plan|MRR|Started at|Ended at", rows)


def typed_columns():
    rows = [(line.customer + 7, line.item, line.price, line.day, not good) for line, good in MARKED]
    frame = pl.DataFrame(rows, ["userId", "featureKey", "listPrice", "purchasedOn", "isTest"], orient="row")
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


def zipped_report():
    rows = ([line.email, line.item, "Charged", f"${line.amount:,.2f}", line.count] for line in SOLD)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("report.csv", table("buyer-email|asin|state|line-total|quantity-purchased", rows))
    return content.getvalue()


def grouped_by_product():
    rows = []
    for item in PRICES:
        lines = [["", line.day, line.firm, line.count, line.price] for line in SOLD if line.item == item]
        rows += [[item, "", "", "", ""], *lines, [f"Total for {item}", "", "", len(lines), ""]]
    return table("|Date|Customer|Qty|Sales Price", rows, above=[["Sales by Product Detail"]])


def marketplace():
    """Its price is that of the whole line, and a customer's plan is not what was sold."""
    rows = ([line.email, ["Free", "Pro"][line.customer % 2], line.item, line.count, line.amount] for line in SOLD)
    return table("buyer-email|plan|feature|quantity|item-price", rows, "\t")


def spending():
    rows = ([f"A{who}", *(PRICES[item] if item in items else "" for item in PRICES)] for who, items in OWNED.items())
    return table("Customer|" + "|".join(PRICES), rows)


def matrix():
    rows = ([f"A-{who}", "DE", *("yes" if item in items else "no" for item in PRICES)] for who, items in OWNED.items())
    return table("Konto|Land|" + "|".join(PRICES), rows, ";")


def survey_options():
    rows = ([who + 9000, *(item if item in items else "" for item in PRICES)] for who, items in OWNED.items())
    return table("|" + "|".join(PRICES), rows, above=[["Respondent ID", "Which do you use?"]])


def survey_choices():
    top = [["StartDate", "Finished", "ResponseId", *(f"Q1_{place}" for place in range(5))]]
    top += [["Start Date", "Finished", "Response ID", *(f"Which do you use? - {item}" for item in PRICES)]]
    rows = (
        ["2026-05-01", 1, f"R_{who}", *("1" if item in items else "" for item in PRICES)]
        for who, items in OWNED.items()
    )
    return table("", rows, above=[*top, ['{"ImportId":"x"}'] * 8])


def lists():
    return table("Mandant|Gebucht", ([f"M{who}", " | ".join(items)] for who, items in OWNED.items()))


def owners_and_baskets():
    return table("who|item 1|item 2|item 3|item 4|item 5", ([f"c{who}", *items] for who, items in OWNED.items()))


PRICED = [
    web_shop, first_lines_only, german_ledger, french_workbook, spanish_returns, japanese_orders, unknown_words,
    cryptic_codes, no_header, credit_notes, nested_events, subscriptions, typed_columns, zipped_report,
    grouped_by_product, marketplace,
]  # fmt: skip
UNPRICED = [spending, matrix, survey_options, survey_choices, lists, owners_and_baskets]
