"""Which rows of an export are purchases, with their blanks filled and their refunds signed."""

import math

import polars as pl

from ...domain.findings import bad_input
from ...sales.filters import toml
from ...sales.layouts import NO
from ...sales.vocabulary import is_suspect
from ...settings.sales import SalesSettings
from .column import Column, members
from .roles import Roles

_SUM = r"(?i)^((sub|grand ?)?-?totals?|summe|gesamt)\b|\btotal$"


class Lines:
    """`counts` says which rows do so far, and `mapped` has the columns that [sales] will name."""

    def __init__(self, roles: Roles) -> None:
        export, guesses = roles.export, roles.guesses
        self.export, self.roles, self.guesses, self.found = export, roles, guesses, roles.found
        self.mapped = {role: it for role, it in roles.found.items() if role not in ("name", "price", "amount")}
        self._filled: dict[Column, pl.Series] = {}
        self.deciding: list[Column] = []  # the columns that say, or may say, which rows count
        self.counts = pl.repeat(True, export.height, eager=True)
        if roles.layout == "long":
            self._pass_over_sums()
            self._name_a_customer()
            self._why_blank = self._fill_down()
        self.amounts = self._numbers("quantity").fill_null(1.0)
        self._take_refunds_from_amounts()

    def settle(self) -> None:
        """Note the settings that depend on which rows count."""
        self._allow_for_faults()
        names = {column: column.key for column in self.deciding}
        names |= {column: role for role, column in self.mapped.items()}
        if filled := [names[column] for column in self._filled if column in names]:
            self.guesses.set("fill_down", filled, self._why_blank)
        if "customer" in self.mapped and self.mapped["customer"].is_email:
            self.guesses.set("ignore_customer_case", True, "the customers are e-mail addresses")

    def purchases(self) -> pl.DataFrame:
        """Each item of the lines that count: `customer` (blank for a guest), `item`, `name`, `quantity`, `price`."""
        found, quantity = self.found, self._numbers("quantity")
        price = self._numbers("price") if "price" in found else self._numbers("amount") / quantity.fill_null(1.0)
        price = price.set(~self._in_main_currency(), None)
        rows = pl.select(
            customer=self.cells(found["customer"]) if "customer" in found else pl.int_range(len(price)).cast(pl.String),
            item=self._items(),
            name=found["name"].cells if "name" in found else pl.lit(""),
            quantity=self.amounts,
            price=price,
        )
        rows = rows.filter(self.counts)
        if self.roles.layout != "long":
            # Only a row with one of one thing tells its price.
            cell = (
                found["requirement"].cells.filter(self.counts)
                if "requirement" in found
                else pl.col("item").list.first()
            )
            alone = (pl.col("item").list.len() == 1) & (pl.col("item").list.first() == cell)
            rows = rows.with_columns(price=pl.when(alone).then("price")).explode("item")
        return rows.filter(pl.col("item") != "")

    def _items(self) -> pl.Series:
        if self.roles.ticks:
            ticked = (pl.when(~it.cells.str.to_lowercase().is_in(NO)).then(pl.lit(it.title)) for it in self.roles.ticks)
            return pl.select(pl.concat_list(ticked).list.drop_nulls()).to_series()
        if "requirement" not in self.found:
            return (
                pl.select(pl.concat_list(it.cells for it in self.export.baskets))
                .to_series()
                .list.filter(pl.element() != "")
            )
        item = self.found["requirement"]
        if self.roles.layout == "long":
            return self.cells(item)
        lists = pl.Series([members(text, item.separator or "") for text in item.texts] + [[]], dtype=pl.List(pl.String))
        return lists.gather(item.cells.replace_strict(item.texts, range(item.distinct), default=item.distinct))

    def cells(self, column: Column) -> pl.Series:
        return self._filled.get(column, column.cells)

    def _numbers(self, role: str) -> pl.Series:
        column = self.found.get(role)
        return column.numbers if column else pl.repeat(None, self.export.height, dtype=pl.Float64, eager=True)

    def _pass_over_sums(self) -> None:
        item, customer = self.found["requirement"], self.found.get("customer")
        sale = item.has & customer.has if customer else item.has
        for column in filter(None, (self.export.columns[0], item, customer)):
            self.counts &= sale | ~column.cells.str.contains(_SUM)
        if headings := self.roles.headings:
            self.counts &= sale | ~headings.has

    def _name_a_customer(self) -> None:
        if "customer" in self.found:
            return
        if "order" not in self.found:
            message = "No column seems to say who bought, or in which order. Name one: --column customer=HEADER"
            raise bad_input("missing_column", message, self.export.name)
        self.found["customer"] = self.mapped["customer"] = self.found.pop("order")
        del self.mapped["order"]
        reason = "no column names the customer, so each order counts as one"
        self.guesses.note("customer", str(self.mapped["customer"]), reason, sure=False)

    def _fill_down(self) -> str:
        """Returns why there are blanks."""
        customer, order, headings = self.found["customer"], self.found.get("order"), self.roles.headings
        if headings and headings in self.mapped.values():
            self._filled[headings] = _forward(headings.cells)
            return "only the heading of a group has it"
        if order:
            lost = ~order.has & self.counts
            if lost.any() and not (lost & customer.has).any():
                self._filled[order] = _forward(order.cells)
            orders = self.cells(order)
            further = ((orders == orders.shift()) & (orders != "")).fill_null(False)
            flags = self.roles.free(lambda it: is_suspect(it.title) and not (further & it.has).any())
            for column in filter(None, [customer, self.found.get("date"), *flags]):
                if (further & ~column.has & column.has.shift()).any():
                    cells = pl.when(column.has | ~further).then(column.cells).forward_fill()
                    self._filled[column] = pl.select(cells).to_series()
            return "only the first line of an order has these"
        if customer.has[0] and customer.distinct == customer.filled < 0.8 * int(self.counts.sum()):
            question, answers = f"What does a blank under {customer} mean?", ["the one above", "a guest"]
            if not self.guesses.choose("blank customers", question, answers, "none is named twice"):
                self._filled[customer] = _forward(customer.cells)
        return "a customer is named only on their first row"

    def _take_refunds_from_amounts(self) -> None:
        money = self.found.get("amount") or self.found.get("price")
        if not money or self.roles.layout != "long" or ("quantity" in self.found and (self.amounts < 0).any()):
            return
        item = self.cells(self.found["requirement"])
        sold = item.filter(money.numbers > 0).unique().implode()
        if (self.counts & (money.numbers < 0) & item.is_in(sold)).any():
            self.mapped["quantity"], self.amounts = money, money.numbers.fill_null(1.0)
            self.guesses.note("refunds", f"negative under {money}", "no quantity is negative, so this is mapped as one")

    def _allow_for_faults(self) -> None:
        nameless = [role for role in ("customer", "requirement") if self.roles.layout == "long"]
        blank = pl.select(
            pl.any_horizontal(False, *(self.cells(self.found[role]) == "" for role in nameless))
        ).to_series()
        faulty = int((self.counts & blank).sum()) + self.export.faulty
        share = faulty / (self.export.faulty + int(self.counts.sum()) or 1)
        if share > 0.6 * SalesSettings().max_rejected:
            reason = f"{share:.0%} of the rows name no customer or no item, and are set aside"
            self.guesses.set("max_rejected", min(1.0, math.ceil(20 * share + 1) / 20), reason, sure=share < 0.5)

    def _in_main_currency(self) -> pl.Series:
        for column in self.roles.free(lambda it: "currency" in it.roles and it.distinct > 1)[:1]:
            main = column.cells.filter(column.has).mode().sort()[0]
            self.guesses.note("currency", toml(main), f"the commonest under {column}; only its prices give the values")
            return pl.select(pl.lit(_forward(column.cells)) == main).to_series()
        return pl.repeat(True, self.export.height, eager=True)


def _forward(cells: pl.Series) -> pl.Series:
    return cells.replace("", None).forward_fill().fill_null("")
