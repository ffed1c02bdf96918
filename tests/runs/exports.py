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
    return [
        Line(order % 40, order, date(2026, 1, 1) + timedelta(order % 200), item, rng.choice([1, 1, 2, 3]), not place)
        for order in range(first, first + count)
        for place, item in enumerate(rng.sample(list(PRICES), rng.choice([1, 1, 2, 3])))
    ]


SOLD, VOID = _orders(1, 1000, 70), _orders(2, 2000, 12)
MARKED = [(line, True) for line in SOLD] + [(line, False) for line in VOID]
OWNED = {
    who: [item for item in PRICES if any((it.customer, it.item) == (who, item) for it in SOLD)] for who in range(40)
}
BUYERS = {item: sum(item in items for items in OWNED.values()) for item in PRICES}
UNOWNED = [line for line in VOID if line.item not in OWNED[line.customer]]


def table(header, rows, delimiter=",", encoding="utf-8", above=()):
    top = [*above, header.split("|")] if header else above
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([*top, *rows])
    return text.getvalue().encode(encoding)


def euros(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def web_shop():
    rows = (
        [
            it.order,
            "wc-completed" if good else "wc-cancelled",
            it.day,
            it.email,
            "NL",
            it.item,
            NAMES[it.item],
            it.count,
            it.price,
        ]
        for it, good in MARKED
    )
    return table(
        "Order Number|Order Status|Order Date|Email (Billing)|Country Code (Billing)|SKU|Item Name|Quantity|Item Cost",
        rows,
    )


def first_lines_only():
    rows = (
        [*([f"#{it.order}", it.email, "paid" if good else "refunded", 99] if it.first else [""] * 4), it.item, it.price]
        for it, good in MARKED
    )
    return table("Receipt|Shopper|Payment status|Order total|Article|Price each", rows)


def german_ledger():
    rows = (
        [
            f"RE-{it.order}",
            f"{it.day:%d.%m.%Y}",
            10000 + it.customer,
            it.firm,
            it.item,
            NAMES[it.item],
            it.count,
            euros(it.price),
            euros(it.amount),
            "bezahlt" if good else "storniert",
        ]
        for it, good in MARKED
    )
    header = (
        "Belegnr.|Belegdatum|Kundennummer|Kundenname|Artikelnummer|Bezeichnung|Menge|Einzelpreis €|Gesamtpreis|Status"
    )
    return table(header, rows, ";", "cp1252", above=[["Rechnungsausgang"], ["Zeitraum:", "2026"], []])


def french_workbook():
    rows = [[it.day, it.firm, it.item, it.count, it.amount, "Payée" if good else "Annulée"] for it, good in MARKED]
    header = ["Date de facture", "Société", "Réf. produit", "Qté", "Montant HT", "Statut"]
    return workbook(Résumé=[["Ventes", 12]], Lignes=[["Export"], [], header, *rows])


def spanish_returns():
    returns = [
        [it.order, it.firm, it.item, sign * it.count, f"{euros(it.price)} €"] for it in UNOWNED for sign in (1, -1)
    ]
    rows = [[it.order, it.firm, it.item, it.count, f"{euros(it.price)} €"] for it in SOLD]
    return table("Nº pedido|Cliente|Código de artículo|Cantidad|Precio unitario", rows + returns, "\t", "utf-16")


def japanese_orders():
    rows = (
        [it.order, f"{it.day:%Y/%m/%d}", f"K{it.customer}", it.item, NAMES[it.item], it.count, it.price] for it in SOLD
    )
    return table("注文番号|注文日|顧客コード|商品コード|商品名|数量|単価", rows)


def unknown_words():
    rows = (
        [
            it.order,
            it.day,
            500 + it.customer,
            ["Pest", "Buda"][it.customer % 2],
            it.item,
            NAMES[it.item],
            it.count,
            it.price,
            it.amount,
        ]
        for it in SOLD
    )
    return table("Bizonylat|Kelt|Vevő|Település|Cikkszám|Megnevezés|Mennyiség|Egységár|Érték", rows)


def cryptic_codes():
    rows = ([it.item, it.price, f"D{it.customer:04}", "X"] for it in random.Random(3).sample(SOLD, len(SOLD)))
    return table("MATNR|NETPR|ZZPARTNER|FLAG", rows, "|")


def no_header():
    return table("", ([it.day, it.email, it.item, it.count, it.price] for it in SOLD))


def credit_notes():
    rows = [[it.firm, "Invoice", it.item, it.count, it.price] for it in SOLD + UNOWNED]
    rows += [[it.firm, "Credit Note", it.item, it.count, it.price] for it in UNOWNED]
    return table("Bill-to|Document Type|Part No|Units|Rate", rows)


def nested_events():
    events = (
        {
            "id": f"e{place}",
            "created": 1767225600 + 9999 * place,
            "livemode": good,
            "customer": {"id": f"cus_{it.customer}"},
            "price": {"id": it.item, "unit_amount": round(it.price * 100)},
            "currency": "usd",
        }
        for place, (it, good) in enumerate(MARKED)
    )
    return "\n".join(map(json.dumps, events)).encode()


def subscriptions():
    rows = [[f"sub{place}", it.customer + 700, it.item, it.price, it.day, ""] for place, it in enumerate(SOLD)]
    rows += [
        [f"old{place}", it.customer + 700, it.item, it.price, "2025-01-01", "2025-06-30"]
        for place, it in enumerate(VOID)
    ]
    return table("Subscription ID|Tenant|Plan|MRR|Started at|Ended at", rows)


def typed_columns():
    rows = [(it.customer + 7, it.item, it.price, it.day, not good) for it, good in MARKED]
    frame = pl.DataFrame(rows, ["userId", "featureKey", "listPrice", "purchasedOn", "isTest"], orient="row")
    frame.write_parquet(content := io.BytesIO())
    return content.getvalue()


def zipped_report():
    rows = ([it.email, it.item, "Charged", f"${it.amount:,.2f}", it.count] for it in SOLD)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("report.csv", table("buyer-email|asin|state|line-total|quantity-purchased", rows))
    return content.getvalue()


def grouped_by_product():
    rows = []
    for item in PRICES:
        lines = [["", it.day, it.firm, it.count, it.price] for it in SOLD if it.item == item]
        rows += [[item, "", "", "", ""], *lines, [f"Total for {item}", "", "", len(lines), ""]]
    return table("|Date|Customer|Qty|Sales Price", rows, above=[["Sales by Product Detail"]])


def marketplace():
    """Its price is that of the whole line, and a customer's plan is not what was sold."""
    rows = ([it.email, ["Free", "Pro"][it.customer % 2], it.item, it.count, it.amount] for it in SOLD)
    return table("buyer-email|plan|feature|quantity|item-price", rows, "\t")


def spending():
    rows = ([f"A{who}", *(PRICES[item] if item in items else "" for item in PRICES)] for who, items in OWNED.items())
    return table("Customer|" + "|".join(PRICES), rows)


def matrix():
    rows = ([f"A-{who}", "DE", *("yes" if item in items else "no" for item in PRICES)] for who, items in OWNED.items())
    return table("Konto|Land|" + "|".join(PRICES), rows, ";")


def survey_options():
    rows = ([who + 9000, *(item * (item in items) for item in PRICES)] for who, items in OWNED.items())
    return table("|" + "|".join(PRICES), rows, above=[["Respondent ID", "Which do you use?"]])


def survey_choices():
    top = [["StartDate", "Finished", "ResponseId", *(f"Q1_{place}" for place in range(5))]]
    top += [["Start Date", "Finished", "Response ID", *(f"Which do you use? - {item}" for item in PRICES)]]
    rows = (["2026-05-01", 1, f"R_{who}", *("1" * (item in items) for item in PRICES)] for who, items in OWNED.items())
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
