"""Which columns say what was sold, to whom and in which order: by their headers if those are known, else by cells."""

from ...domain.findings import bad_input
from . import vocabulary
from .column import Column
from .roles import BY_HEADER, Roles, fullest

_HEADS = "it heads each group of rows"
_ALWAYS = 0.95  # a share of rows, allowing for slips


def items_by_header(roles: Roles) -> list[Column]:
    def fits(column: Column) -> bool:
        is_money = column.is_number and column.roles & {"price", "amount"}
        worded = column.roles & {"requirement", "price"}  # a price that is no number is a plan's id
        return bool(worded) and not (is_money or column.is_date or column.is_ticks or column.is_email)

    items = roles.free(fits)
    items = [it for it in items if 1 < it.distinct < it.filled] or items  # or it numbers the lines
    return fullest(sorted(items, key=lambda it: ("requirement" not in it.roles, not vocabulary.CODE.search(it.words))))


def find_item(roles: Roles) -> None:
    """In long sales."""
    buyers = roles.free(lambda it: "customer" in it.roles and it.distinct > 1)
    # What a customer has only one of, such as their plan, says more of them than of the sale.
    named = sorted(items_by_header(roles), key=lambda item: any(it.decides(item) > _ALWAYS for it in buyers))
    roles.take("requirement", named, BY_HEADER)
    if roles.headings and roles.free(lambda it: "customer" in it.roles and it is not roles.headings):
        roles.take("requirement", [roles.headings], _HEADS)
    if roles.is_open("requirement") and (likely := _items_by_cells(roles)):
        roles.take("requirement", likely + _any_text(roles), "its texts recur as products do")
    if "requirement" not in roles.found:
        message = "No column seems to say what was sold. If one does, name it: --column requirement=HEADER"
        raise bad_input("missing_column", message, roles.export.name)


def find_customer(roles: Roles) -> None:
    lines = any(it.words.startswith("lineitem") for it in roles.export.columns)  # Shopify's Name is the order's
    if not roles.headings:
        orders = roles.free(lambda it: ("order" in it.roles or (lines and it.words == "name")) and not it.is_date)
        roles.take("order", fullest([it for it in orders if it.distinct > 1])[:1], BY_HEADER)

    def unlikeness(column: Column) -> tuple[bool, bool, int]:
        is_id = column.is_email or vocabulary.CODE.search(column.words)
        return not vocabulary.BUYER.search(column.words), not is_id, -column.distinct

    named = roles.free(lambda it: "customer" in it.roles and not (it.is_date or it.is_ticks))
    named = [it for it in named if it.distinct > 1] or named
    roles.take("customer", fullest(sorted(named, key=unlikeness), share=0.7), BY_HEADER)
    roles.take("customer", roles.free(lambda it: it is roles.headings), _HEADS)
    roles.take("customer", roles.free(lambda it: it.is_email and it.distinct > 1), "it holds e-mail addresses")
    if roles.is_open("customer") and (likely := _customers_by_cells(roles)):
        roles.take(
            "customer", likely + _any_text(roles), "its texts vary as customers do", or_none=roles.layout != "long"
        )


def find_name(roles: Roles) -> None:
    """In long sales."""
    item = roles.found["requirement"]

    def fits(column: Column) -> bool:
        worded = "name" in column.roles or column.roles <= {"requirement"}
        is_text = not (column.is_number or column.is_date)
        return worded and is_text and column.filled >= item.filled / 2 and column.mirrors(item)

    if not vocabulary.NAME.search(item.words):
        names = sorted(roles.free(fits), key=lambda it: "name" not in it.roles)
        roles.take("name", names[:1], "it has one text for each item")


def _ids(roles: Roles) -> list[Column]:
    """The columns that could name a customer, an order or an item, from the most varied to the least."""

    def fits(column: Column) -> bool:
        if column.is_date or column.is_ticks or column.distinct < 2 or column.describes:
            return False
        return not column.is_number or (all(map(str.isdigit, column.sample)) and not column.is_count)

    return fullest(sorted(roles.free(fits), key=lambda it: -it.distinct), share=0.4)


def _any_text(roles: Roles) -> list[Column]:
    return roles.free(lambda it: it.distinct > 1 and not it.is_date and (it.is_whole or not it.is_number))


def _items_by_cells(roles: Roles) -> list[Column]:
    ids = _ids(roles)
    prices = [
        it for it in roles.export.columns if it.is_number and 1 < it.distinct < 0.7 * it.filled and not it.is_count
    ]

    def likeness(column: Column) -> tuple[float, bool, bool]:
        priced = max((column.decides(price) for price in prices if price is not column), default=0)
        # What the customer or the order decides, such as a country, is no item; nor is the most varied column.
        above = [it for it in ids if it.distinct > column.distinct and not it.mirrors(column)]
        decided = max((it.decides(column) for it in above), default=column is ids[0]) > _ALWAYS
        return round(priced - decided, 1), not column.is_number, not any(" " in text for text in column.sample)

    others = [it for it in ids if it.is_email or it.roles & {"customer", "order"} or it is roles.headings]
    return sorted((it for it in ids if it not in others and it.distinct < it.filled), key=likeness, reverse=True)


def _customers_by_cells(roles: Roles) -> list[Column]:
    item, date = roles.found.get("requirement"), roles.found.get("date")
    ids = [it for it in _ids(roles) if not (item and (item.mirrors(it) or item.decides(it) > _ALWAYS))]
    if roles.layout != "long":  # where each row may well be another customer
        return [it for it in ids if it.distinct >= roles.export.height / 4]
    if len(ids) > 1 and ids[1].distinct >= ids[0].distinct / 20:
        if ids[0].distinct == ids[0].filled:  # it numbers the lines
            return [*ids[1:], ids[0]]
        if date and min(ids[0].decides(date), ids[0].decides(ids[1])) > _ALWAYS:
            roles.take("order", ids[:1], "each of its texts has one date and one customer")
            return ids[1:]
    return ids
