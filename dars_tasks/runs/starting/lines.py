"""Which rows of an export are purchases: what to fill down, what to drop, and how ownership ends."""

import math
import re
from datetime import date

import polars as pl

from ...domain.findings import bad_input
from ...formats.numbers import readings
from ...sales.filters import toml
from ...sales.flags import is_suspect, suspicion
from ...sales.layouts import NO
from ...settings.sales import SalesSettings, Value
from . import vocabulary
from .column import Column, members
from .export import Export
from .guesses import Guesses
from .roles import Roles

_SUM = r"(?i)^((sub|grand ?)?-?totals?|summe|gesamt)\b|\btotal$"


class Lines:
    """`mapped` has the columns that [sales] will name."""

    def __init__(self, export: Export, roles: Roles, guesses: Guesses) -> None:
        self._export, self._roles, self._guesses, self._found = export, roles, guesses, roles.found
        self.mapped = {role: it for role, it in roles.found.items() if role not in ("name", "price", "amount")}
        self._filled: dict[Column, pl.Series] = {}
        self._deciding: list[Column] = []  # the columns that say, or may say, which rows count
        self._counts = pl.repeat(True, export.height, eager=True)
        if roles.layout == "long":
            self._pass_over_sums()
            self._name_a_customer()
            why_blank = self._fill_down()
        self._amounts = self._numbers("quantity").fill_null(1.0)
        self._take_refunds_from_amounts()
        self._end_subscriptions()
        self._filter()
        self._drop_free_lines()
        self._allow_for_faults()
        names = {column: column.key for column in self._deciding}
        names |= {column: role for role, column in self.mapped.items()}
        if filled := [names[column] for column in self._filled if column in names]:
            guesses.set("fill_down", filled, why_blank)
        if "customer" in self.mapped and self.mapped["customer"].is_email:
            guesses.set("ignore_customer_case", True, "the customers are e-mail addresses")

    def purchases(self) -> pl.DataFrame:
        """Each item of the lines that count: `customer` (blank for a guest), `item`, `name`, `quantity`, `price`."""
        found, quantity = self._found, self._numbers("quantity")
        price = self._numbers("price") if "price" in found else self._numbers("amount") / quantity.fill_null(1.0)
        price = price.set(~self._in_main_currency(), None)
        rows = pl.select(
            customer=self._cells(found["customer"])
            if "customer" in found
            else pl.int_range(len(price)).cast(pl.String),
            item=self._items(),
            name=found["name"].cells if "name" in found else pl.lit(""),
            quantity=self._amounts,
            price=price,
        )
        rows = rows.filter(self._counts)
        if self._roles.layout != "long":
            rows = rows.with_columns(price=pl.when(pl.col("item").list.len() == 1).then("price")).explode("item")
        return rows.filter(pl.col("item") != "")

    def _items(self) -> pl.Series:
        if self._roles.ticks:
            ticked = (
                pl.when(~it.cells.str.to_lowercase().is_in(NO)).then(pl.lit(it.title)) for it in self._roles.ticks
            )
            return pl.select(pl.concat_list(ticked).list.drop_nulls()).to_series()
        if "requirement" not in self._found:
            return (
                pl.select(pl.concat_list(it.cells for it in self._export.baskets))
                .to_series()
                .list.filter(pl.element() != "")
            )
        item = self._found["requirement"]
        if self._roles.layout == "long":
            return self._cells(item)
        lists = pl.Series([members(text, item.separator or "") for text in item.texts] + [[]], dtype=pl.List(pl.String))
        return lists.gather(item.cells.replace_strict(item.texts, range(item.distinct), default=item.distinct))

    def _cells(self, column: Column) -> pl.Series:
        return self._filled.get(column, column.cells)

    def _numbers(self, role: str) -> pl.Series:
        column = self._found.get(role)
        return column.numbers if column else pl.repeat(None, self._export.height, dtype=pl.Float64, eager=True)

    def _pass_over_sums(self) -> None:
        item, customer = self._found["requirement"], self._found.get("customer")
        sale = item.has & customer.has if customer else item.has
        for column in filter(None, (self._export.columns[0], item, customer)):
            self._counts &= sale | ~column.cells.str.contains(_SUM)
        if headings := self._roles.headings:
            self._counts &= sale | ~headings.has

    def _name_a_customer(self) -> None:
        if "customer" in self._found:
            return
        if "order" not in self._found:
            message = "No column seems to say who bought, or in which order. Name one: --column customer=HEADER"
            raise bad_input("missing_column", message, self._export.name)
        self._found["customer"] = self.mapped["customer"] = self._found.pop("order")
        del self.mapped["order"]
        reason = "no column names the customer, so each order counts as one"
        self._guesses.note("customer", str(self.mapped["customer"]), reason, sure=False)

    def _fill_down(self) -> str:
        """Returns why there are blanks."""
        customer, order, headings = self._found["customer"], self._found.get("order"), self._roles.headings
        if headings and headings in self.mapped.values():
            self._filled[headings] = _forward(headings.cells)
            return "only the heading of a group has it"
        if order:
            lost = ~order.has & self._counts
            if lost.any() and not (lost & customer.has).any():
                self._filled[order] = _forward(order.cells)
            orders = self._cells(order)
            further = ((orders == orders.shift()) & (orders != "")).fill_null(False)
            flags = self._roles.free(lambda it: is_suspect(it.title) and not (further & it.has).any())
            for column in filter(None, [customer, self._found.get("date"), *flags]):
                if (further & ~column.has & column.has.shift()).any():
                    cells = pl.when(column.has | ~further).then(column.cells).forward_fill()
                    self._filled[column] = pl.select(cells).to_series()
            return "only the first line of an order has these"
        if customer.has[0] and customer.distinct == customer.filled < 0.8 * int(self._counts.sum()):
            question, answers = f"What does a blank under {customer} mean?", ["the one above", "a guest"]
            if not self._guesses.choose("blank customers", question, answers, "none is named twice"):
                self._filled[customer] = _forward(customer.cells)
        return "a customer is named only on their first row"

    def _take_refunds_from_amounts(self) -> None:
        money = self._found.get("amount") or self._found.get("price")
        if not money or self._roles.layout != "long" or ("quantity" in self._found and (self._amounts < 0).any()):
            return
        item = self._cells(self._found["requirement"])
        sold = item.filter(money.numbers > 0).unique().implode()
        if (self._counts & (money.numbers < 0) & item.is_in(sold)).any():
            self.mapped["quantity"], self._amounts = money, money.numbers.fill_null(1.0)
            self._guesses.note(
                "refunds", f"negative under {money}", "no quantity is negative, so this is mapped as one"
            )

    def _end_subscriptions(self) -> None:
        guesses, headers = self._guesses, " | ".join(column.words for column in self._export.columns)
        recurring = bool(vocabulary.SUBSCRIPTION.search(headers))
        if recurring and "date" in self.mapped and (self._amounts < 0).any():
            guesses.set("ownership", "latest", "these are subscriptions, which a prorated credit ends")
            self._settle_days(self.mapped["date"])
        ends = self._roles.free(
            lambda it: "until" in it.roles and it.is_date and (recurring or "cancel" not in it.words)
        )
        for end in sorted(ends, key=lambda it: "cancel" in it.words)[:1]:
            if (self._counts & ~end.has).any() or (end.days["value"] > date.today()).any():
                self.mapped["until"] = end
                guesses.note("until", str(end), "by its header; a line counts until that day")
                self._settle_days(end)
            else:
                guesses.note(
                    "until", "not mapped", f"every day under {end} has passed; map it, and give --as-of", sure=False
                )

    def _settle_days(self, column: Column) -> None:
        shape = re.match(r"\d\d?(\D)\d\d?\D(\d+)", column.sample[0])
        if shape and column.days["ambiguous"].any() and "date_format" not in self._guesses.settings:
            year = "%Y" if len(shape[2]) == 4 else "%y"
            formats = [shape[1].join([*first, year]) for first in (("%d", "%m"), ("%m", "%d"))]
            question = f"Is {shape[0]} written with the day first or the month?"
            chosen = self._guesses.choose("date_format", question, list(map(toml, formats)), "no date settles it")
            self._guesses.settings["date_format"] = formats[chosen]

    def _filter(self) -> None:
        """Statuses come before flags, since an amount that was refunded may be just a part."""
        suspects = self._roles.free(lambda it: it.named and is_suspect(it.title) and it not in self.mapped.values())
        for column in sorted(suspects, key=lambda it: it.is_number or it.is_date):
            cells = self._cells(column)
            counts = dict(
                cells.filter(self._counts & (self._amounts >= 0)).value_counts(sort=True, name="n").iter_rows()
            )
            if not (filters := suspicion(column.title, counts)):
                continue
            self._deciding.append(column)
            if filters == {"drop": []} or (
                "keep" in filters and column.is_number and self._guesses.settings.get("drop")
            ):
                filters = self._ask_which(column, counts)
            for kind, values in filters.items():
                self._apply(
                    kind,
                    column,
                    values,
                    "these are refunds"
                    if kind == "refund"
                    else "the others are no sales"
                    if kind == "keep"
                    else "these are no sales",
                )

    def _ask_which(self, column: Column, counts: dict[str, int]) -> dict[str, list[Value]]:
        ask = self._guesses.ask
        if not ask or len(counts) > 8:
            reason = "it looks like a status or a flag; list under `drop` any of its values that are no sales"
            self._guesses.note(f"rows by {column}", "all count", reason, sure=False)
            return {}
        question = "Are the {1:,} rows with {0} under {2} sales?"
        values = [
            value for value, rows in counts.items() if ask(question.format(toml(value), rows, column), ["yes", "no"])
        ]
        return {"drop": [*values]}

    def _apply(self, kind: str, column: Column, values: list[Value], reason: str) -> None:
        cells = self._cells(column).str.to_lowercase()
        wanted = [str(value).lower() for value in values]
        zeros = [text for text in cells.unique() if 0 in readings(text)] if 0 in values else []
        hit = self._counts & (cells.is_in(wanted + zeros) != (kind == "keep"))
        if values and int(hit.sum()) == int(self._counts.sum()):
            return
        self._guesses.settings.setdefault(kind, {})[str(column.key)] = values
        self._guesses.note(kind, f"{column} = {toml(values)}", f"{reason}: {int(hit.sum()):,} of the rows")
        if kind == "refund":
            self._amounts = (-self._amounts.abs()).zip_with(hit, self._amounts)
        else:
            self._counts &= ~hit

    def _drop_free_lines(self) -> None:
        money = self._found.get("amount") or self._found.get("price")
        if money and self._roles.layout == "long" and (self._counts & (money.numbers == 0)).any():
            self._deciding.append(money)
            self._apply("drop", money, [0], "a trial or a gift is no purchase")

    def _allow_for_faults(self) -> None:
        nameless = [role for role in ("customer", "requirement") if self._roles.layout == "long"]
        blank = pl.select(
            pl.any_horizontal(False, *(self._cells(self._found[role]) == "" for role in nameless))
        ).to_series()
        faulty = int((self._counts & blank).sum()) + self._export.faulty
        share = faulty / (self._export.faulty + int(self._counts.sum()) or 1)
        if share > 0.6 * SalesSettings().max_rejected:
            reason = f"{share:.0%} of the rows name no customer or no item, and are set aside"
            self._guesses.set("max_rejected", min(1.0, math.ceil(20 * share + 1) / 20), reason, sure=share < 0.5)

    def _in_main_currency(self) -> pl.Series:
        for column in self._roles.free(lambda it: "currency" in it.roles and it.distinct > 1)[:1]:
            main = column.cells.filter(column.has).mode().sort()[0]
            self._guesses.note("currency", toml(main), f"the commonest under {column}; only its prices give the values")
            return pl.select(pl.lit(_forward(column.cells)) == main).to_series()
        return pl.repeat(True, self._export.height, eager=True)


def _forward(cells: pl.Series) -> pl.Series:
    return cells.replace("", None).forward_fill().fill_null("")
