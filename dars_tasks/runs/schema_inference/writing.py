"""The text of a new project's files."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import polars as pl

from ...sales.cells import as_toml
from .guesses import Guess, Guesses
from .initial_catalog import InitialCatalog

REQUIREMENTS_FILE = "requirements.csv"
LEFT_OUT_FILE = "left-out.csv"
_WIDTH = 118  # of a comment's text
_TOPICS_OF_REQUIREMENTS = ("requirements", "name", "price", "amount", "values", "currency", "unit of money", "left out")
_TEMPLATE = """\
# Written by `dars init --from`. The comments give its guesses; those marked UNSURE need a look.
# Paths are relative to this file. After a change, `dars check` shows what is understood.

[requirements]
{requirements}path = "requirements.csv"  # id, name, value; optional: cost, probability

[sales]
{sales}# window_days = 365  # use only the last year

{tables}# [items]  # if what is sold are plans that grant several features: a table of item and requirement
# path = "items.csv"

# [rules]  # what must or must not go together: a table of rule, requirement and others
# path = "rules.csv"

[dependencies]
measure = "lost_buyers"  # compares like customers; the default, "eells", takes big customers for dependencies
switching = true  # a feature wins back the buyers of a rival that is left out

{tiers}"""


def settings_text(guesses: Guesses, catalog: InitialCatalog) -> str:
    """Write dars.toml. Each guess stands as a comment by what it decided, or else at the end of [sales]."""
    unplaced = list(guesses.made)

    def take(*topics: str) -> list[Guess]:
        taken = [guess for guess in unplaced if guess.topic in topics]
        unplaced[:] = [guess for guess in unplaced if guess.topic not in topics]
        return taken

    sales = ""
    tables = ""
    for key, value in guesses.settings.items():
        if key == "columns":
            # The column `requirements` of list sales was guessed as the role `requirement`.
            entries = [_entry(name, column, take(name.removesuffix("s"))) for name, column in value.items()]
            tables = f"[sales.columns]\n{''.join(entries)}\n{tables}"
        elif isinstance(value, dict):
            entries = [_entry(header, values) for header, values in value.items()]
            tables += f"[sales.{key}]\n{_comments(take(key))}{''.join(entries)}\n"
        else:
            sales += _entry(key, value, take(key))
    requirements = _comments(take(*_TOPICS_OF_REQUIREMENTS))
    if catalog.left_out.height:
        requirements += f"# To plan an item of {LEFT_OUT_FILE} too, move its row here.\n"
    tiers = _comments(take("tiers")) + "# A tier's price is the most that the values of its requirements may sum to.\n"
    tiers += "\n".join(f"[[tiers]]\n{_entry('name', name)}{_entry(*limit)}" for name, limit in catalog.tiers.items())
    sales += _comments(unplaced)
    return _TEMPLATE.format(requirements=requirements, sales=sales, tables=tables, tiers=tiers)


def table_bytes(items: pl.DataFrame) -> bytes:
    """Write a table of items as CSV that is safe to open in a spreadsheet."""
    # A space, which reading trims, keeps a spreadsheet from taking a text for a formula.
    texts = pl.col("id", "name").str.replace(r"^[=+\-@]", " $0")
    text = items.with_columns(texts).write_csv(float_scientific=False)
    if text.isascii():
        return text.encode("ascii")
    return text.encode("utf-8-sig")  # without the byte order mark, Excel garbles accents


def _comments(guesses: Sequence[Guess]) -> str:
    lines = []
    for guess in guesses:
        text = f"{guess.topic}: {guess.guess} ({guess.reason})"
        if not guess.sure:
            text = f"UNSURE: {text}"
        printable = "".join(character if character.isprintable() else " " for character in text)
        lines += textwrap.wrap(printable, _WIDTH, subsequent_indent="  ")
    return "".join(f"# {line}\n" for line in lines)


def _entry(key: str, value: Any, guesses: Sequence[Guess] = ()) -> str:
    """Write one setting. The reason of a single sure guess follows on its line if it fits; other guesses go above."""
    if not re.fullmatch(r"[A-Za-z_]+", key):
        key = as_toml(key)
    entry = f"{key} = {as_toml(value)}"
    entry = entry.replace("\x7f", r"\u007f")  # the one character that JSON allows and TOML does not
    if len(guesses) == 1 and guesses[0].sure:
        line = f"{entry}  # {guesses[0].reason}"
        if len(line) <= _WIDTH:
            return f"{line}\n"
    return f"{_comments(guesses)}{entry}\n"
