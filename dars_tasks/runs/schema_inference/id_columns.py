"""Which columns say what was sold, to whom and in which order: by their headers if those are known, else by cells."""

from ...domain.findings import bad_input
from . import header_words
from .column import ALWAYS, ExportColumn
from .roles import BY_HEADER, Roles, fullest

_HEADS_GROUPS = "it heads each group of rows"
_CUSTOMERS_FILLED = 0.7  # of the fullest candidate; guests leave blanks
_IDS_FILLED = 0.4  # the same for any id, which may stand only on the first line of an order
_MOST_DISTINCT_PRICES = 0.7  # per filled cell, since prices recur


def items_by_header(roles: Roles) -> list[ExportColumn]:
    """Return the columns whose header says that they name what was sold, codes before names."""

    def fits(column: ExportColumn) -> bool:
        if not column.roles & {"requirement", "price"}:  # a price that is no number is a plan's id
            return False
        is_money = column.is_number and column.roles & {"price", "amount"}
        return not (is_money or column.is_date or column.is_ticks or column.is_email)

    def preference(column: ExportColumn) -> tuple[bool, bool]:
        return "requirement" in column.roles, bool(header_words.CODE.search(column.words))

    columns = roles.unassigned(fits)
    recurring = [column for column in columns if 1 < column.distinct < column.filled]  # others may number the lines
    return fullest(sorted(recurring or columns, key=preference, reverse=True))


def find_item(roles: Roles) -> None:
    """Find the column of long sales that says what was sold. It is an error if there is none."""
    customers = roles.unassigned(lambda column: "customer" in column.roles and column.distinct > 1)

    def describes_customer(item: ExportColumn) -> bool:
        """What a customer has only one of, such as their plan, says more of them than of the sale."""
        return any(customer.determines(item) > ALWAYS for customer in customers)

    roles.assign("requirement", sorted(items_by_header(roles), key=describes_customer), BY_HEADER)
    if roles.headings and roles.unassigned(lambda column: "customer" in column.roles and column is not roles.headings):
        roles.assign("requirement", [roles.headings], _HEADS_GROUPS)
    if roles.is_open("requirement") and (likely := _items_by_cells(roles)):
        roles.assign("requirement", likely + _any_texts(roles), "its texts recur as products do")
    if "requirement" not in roles.found:
        message = "No column seems to say what was sold. If one does, name it: --column requirement=HEADER"
        raise bad_input("missing_column", message, roles.export.name)


def find_order(roles: Roles) -> None:
    """Find the column of the orders by its header. A grouped report is taken to have none."""
    if roles.headings:
        return
    is_shopify = any(column.words.startswith("lineitem") for column in roles.export.columns)

    def fits(column: ExportColumn) -> bool:
        is_named = "order" in column.roles or (is_shopify and column.words == "name")
        return is_named and not column.is_date and column.distinct > 1

    roles.assign("order", fullest(roles.unassigned(fits))[:1], BY_HEADER)


def find_customer(roles: Roles) -> None:
    """Find the column that says who bought, if there is one."""

    def preference(column: ExportColumn) -> tuple[bool, bool, int]:
        is_id = column.is_email or bool(header_words.CODE.search(column.words))
        return bool(header_words.BUYER.search(column.words)), is_id, column.distinct

    named = roles.unassigned(lambda column: "customer" in column.roles and not (column.is_date or column.is_ticks))
    varied = [column for column in named if column.distinct > 1]
    ranked = sorted(varied or named, key=preference, reverse=True)
    roles.assign("customer", fullest(ranked, _CUSTOMERS_FILLED), BY_HEADER)
    roles.assign("customer", roles.unassigned(lambda column: column is roles.headings), _HEADS_GROUPS)
    emails = roles.unassigned(lambda column: column.is_email and column.distinct > 1)
    roles.assign("customer", emails, "it holds e-mail addresses")
    if roles.is_open("customer") and (likely := _customers_by_cells(roles)):
        candidates = likely + _any_texts(roles)
        roles.assign("customer", candidates, "its texts vary as customers do", or_none=roles.layout != "long")


def find_name(roles: Roles) -> None:
    """Find the column of long sales that gives each item a name, unless the items are names already."""
    item = roles.found["requirement"]
    if header_words.NAME.search(item.words):
        return

    def fits(column: ExportColumn) -> bool:
        has_fitting_header = "name" in column.roles or column.roles <= {"requirement"}
        is_text = not (column.is_number or column.is_date)
        return has_fitting_header and is_text and column.filled >= item.filled / 2 and column.is_equivalent(item)

    names = sorted(roles.unassigned(fits), key=lambda column: "name" in column.roles, reverse=True)
    roles.assign("name", names[:1], "it has one text for each item")


def _possible_ids(roles: Roles) -> list[ExportColumn]:
    """Return the columns that could name a customer, an order or an item, from the most varied to the least."""

    def fits(column: ExportColumn) -> bool:
        if column.is_date or column.is_ticks or column.distinct < 2 or column.is_attribute:
            return False
        return not column.is_number or (all(map(str.isdigit, column.sample)) and not column.is_count)

    return fullest(sorted(roles.unassigned(fits), key=lambda column: -column.distinct), _IDS_FILLED)


def _any_texts(roles: Roles) -> list[ExportColumn]:
    """Return all the columns that the user might pick as an id, however unlikely."""
    return roles.unassigned(
        lambda column: column.distinct > 1 and not column.is_date and (column.is_whole or not column.is_number)
    )


def _items_by_cells(roles: Roles) -> list[ExportColumn]:
    """Return the columns whose texts recur as items do, the likeliest first. An item determines its price."""
    ids = _possible_ids(roles)
    prices = [column for column in roles.export.columns if _may_be_price(column)]

    def fits(column: ExportColumn) -> bool:
        is_other_id = column.is_email or column.roles & {"customer", "order"} or column is roles.headings
        return not is_other_id and column.distinct < column.filled

    def preference(column: ExportColumn) -> tuple[float, bool, bool]:
        score = max((column.determines(price) for price in prices if price is not column), default=0)
        # What the customer or the order determines, such as a country, is no item; nor is the most varied column.
        finer = [other for other in ids if other.distinct > column.distinct and not other.is_equivalent(column)]
        if column is ids[0] or any(other.determines(column) > ALWAYS for other in finer):
            score -= 1
        is_code = not any(" " in text for text in column.sample)
        return round(score, 1), not column.is_number, is_code

    return sorted(filter(fits, ids), key=preference, reverse=True)


def _may_be_price(column: ExportColumn) -> bool:
    return column.is_number and 1 < column.distinct < _MOST_DISTINCT_PRICES * column.filled and not column.is_count


def _customers_by_cells(roles: Roles) -> list[ExportColumn]:
    """Return the columns whose texts vary as customers do, the likeliest first. This may also find the orders."""
    ids = _possible_ids(roles)
    if item := roles.found.get("requirement"):
        ids = [column for column in ids if not (item.is_equivalent(column) or item.determines(column) > ALWAYS)]
    if roles.layout != "long":  # where each row may well be another customer
        return [column for column in ids if column.distinct >= roles.export.height / 4]
    if len(ids) < 2 or ids[1].distinct < ids[0].distinct / 20:  # then only the first varies enough
        return ids
    most_varied, *others = ids
    if most_varied.distinct == most_varied.filled:  # it numbers the lines
        return [*others, most_varied]
    date = roles.found.get("date")
    if date and most_varied.determines(date) > ALWAYS and most_varied.determines(others[0]) > ALWAYS:
        roles.assign("order", [most_varied], "each of its texts has one date and one customer")
        return others
    return ids
