"""Finding the rows of a pricing page that give prices, and reading a price from text such as "$12 / user / month"."""

import re
from collections.abc import Mapping, Sequence

from ..formats.numbers import CURRENCY, currency
from ..formats.spelling import loose_key, quote_cell
from ..formats.vocabulary import words
from .page_cells import cell_kind
from .small_table import Row, SmallTable

_PRICE_WORD = r"prices?|pricing|costs?|preise?|prix|tarif|precio|preco|prezzo|prijs"
_MONTH = r"month|monthly|mo|monat|monatlich|mois|mensuel|mes|mensual"
_YEAR = r"year|yearly|yr|annum|annual|annually|jahr|jahrlich|annuel|anual"
_BILLING_WORD = (
    rf"{_PRICE_WORD}|{_MONTH}|{_YEAR}|list|base|plan|subscription|fee|starting|starts|from|at|billed|billing|paid|pay"
    r"|if|when|per|pro|par|por|a|in|to|usd|eur|gbp|chf|cad|aud|us|excl|incl|vat"
)
_UNIT = r"user|seat|member|editor|agent|host|licen[cs]e|person|account|workspace|site|nutzer|utilisateur|usuario"
_FREE = re.compile(r"(?:always |forever )?(?:free|gratis|gratuit[eo]?|kostenlos|no (?:cost|charge))\b(?! trial)")
_ON_REQUEST = re.compile(
    r"\b(?:contact\w*|custom\w*|talk|sales|quot\w+|request|call|ask|touch|[ei]nquir\w+|tailored|bespoke|negotia\w+"
    r"|demo|poa|varies|variable|individu\w+|personali[sz]\w+|chat|speak|reach|enterprise|anfrage|devis|consultar)\b"
)
_DIGITS = r"\d(?:[\d.,']*\d)?(?: \d{3}(?!\d))*(?:[.,]\d+)?"
_SIGN = rf"(?<![a-z])(?:{CURRENCY})(?![a-z])"
_MONEY = re.compile(rf"{_SIGN} ?{_DIGITS}|{_DIGITS} ?{_SIGN}", re.I)
_BARE_NUMBER = re.compile(rf"(?:from |starting (?:at|from) |starts at |ab )?({_DIGITS})(?=$|[ /*+]|k\b)", re.I)
_RANGE_END = re.compile(rf" ?(?:-|to) ?(?:{_SIGN})? ?\d", re.I)
_THOUSAND = re.compile(r"k\b", re.I)


def is_price_label(label: str, cells: Sequence[str]) -> bool:
    """Tell whether a row's name says that it gives the tiers' prices, as "Price" and "Billed annually" do."""
    text = words(re.sub(r"\(.*\)", "", label))
    if not re.fullmatch(rf"(?:(?:{_BILLING_WORD}|{_UNIT})(?: |$))+", text):
        return False
    if _has_word(_PRICE_WORD, text):
        return True
    if not _has_word(f"{_MONTH}|{_YEAR}", text):
        return False
    # "Per user per month" gives prices, but "Seat per month" may not.
    return not re.match(_UNIT, text) or any(map(_MONEY.search, cells))


def looks_like_prices(label: str, cells: Sequence[str]) -> bool:
    """Tell whether a row gives prices though its name does not say so: it has none, or a tier is "Free" or "Custom"."""
    if not any(map(_MONEY.search, cells)) or not all(is_price_cell(cell) for cell in cells if cell):
        return False
    return not label or any(_FREE.match(words(cell)) or _ON_REQUEST.search(words(cell)) for cell in cells)


def is_price_cell(cell: str) -> bool:
    """Tell whether a cell states a price, or says to ask for one."""
    return _number_text(cell) is not None or _ON_REQUEST.search(words(cell)) is not None


def price_row_rank(label: str) -> int:
    """Rank the rows that give prices. The least gives the list prices: a plain one, else a monthly one."""
    text = words(label)
    if text == "list price":
        return 0
    if _has_word(_YEAR, text):
        return 3
    if _has_word(_MONTH, text):
        return 2
    return 1


def read_list_prices(table: SmallTable, row: Row, cells: Mapping[str, str]) -> dict[str, float]:
    """Return the price of each tier whose cell states one, and report the cells that are unclear."""
    prices = read_stated_prices(table, row, cells)
    for tier, cell in cells.items():
        if not is_price_cell(cell) and cell_kind(cell) not in ("no", "cross"):
            message = (
                f"The price {quote_cell(cell)} under {quote_cell(tier)} is unclear. Write one amount, 'Free' or "
                "'Contact sales'."
            )
            table.report(row, "unclear_cell", message)
    _warn_if_not_comparable(table, row, [cells[tier] for tier, price in prices.items() if price])
    return prices


def read_stated_prices(table: SmallTable, row: Row, cells: Mapping[str, str]) -> dict[str, float]:
    """Return the first amount of money in each cell that has one, by tier."""
    texts = {tier: text for tier, cell in cells.items() if (text := _number_text(cell))}
    numbers = table.read_prices(row, [text.removesuffix("k") for text in texts.values()])
    prices = {}
    for (tier, text), number in zip(texts.items(), numbers, strict=True):
        if number is not None and text.endswith("k"):
            prices[tier] = 1000 * number
        elif number is not None:
            prices[tier] = number
    return prices


def add_on_price_text(cell: str) -> str:
    """Return the part of an add-on's cell that states its price: "$10" of "Add-on ($10)". It may be empty."""
    text = loose_key(cell)
    if money := _MONEY.search(text):
        return text[money.start() :]
    if bare := re.search(rf"[(:] ?({_DIGITS}) ?(?:\)|$|/|per )", text):
        return bare[1]
    return ""


def _number_text(cell: str) -> str | None:
    """Return the number that a cell gives as its price, with any currency and any k for thousands."""
    text = loose_key(cell)
    if _FREE.match(words(text)):
        return "0"
    if match := _MONEY.search(text):
        number = match[0]
    elif match := _BARE_NUMBER.match(text):
        number = match[1]
    else:
        return None
    before, after = text[: match.start()], text[match.end() :]
    if "?" in text or _RANGE_END.match(after) or re.search(r"^-$|\d ?(?:-|to) ?$", before):
        return None
    if _THOUSAND.match(after):
        return f"{number}k"
    return number


def _warn_if_not_comparable(table: SmallTable, row: Row, cells: Sequence[str]) -> None:
    """Warn if the prices are in several currencies, or some are by the month and some by the year."""
    signs = {currency(money[0]) or "" for cell in cells if (money := _MONEY.search(cell.upper()))} - {""}
    if len(signs) > 1:
        message = f"The prices mix {' and '.join(sorted(signs))}. No currency is converted."
        table.report(row, "mixed_currencies", message, "warning")
    periods = [found[0] for cell in cells if (found := re.search(rf"\b(?:{_MONTH}|{_YEAR})\b", words(cell)))]
    if len({_has_word(_MONTH, period) for period in periods}) > 1:
        message = "Some prices are per month and some per year. None is converted, so set `list_price` in [[tiers]]."
        table.report(row, "mixed_periods", message, "warning")


def _has_word(pattern: str, text: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", text) is not None
