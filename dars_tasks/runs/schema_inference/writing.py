"""The text of a new project's files."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import polars as pl

from ...sales.filters import toml
from .guesses import Guess, Guesses
from .initial_catalog import Offer

REQUIREMENTS, OTHERS = "requirements.csv", "left-out.csv"
_WIDTH = 118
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


def settings_text(guesses: Guesses, offer: Offer) -> str:
    """Each guess stands as a comment by what it decided."""
    left = list(guesses.made)

    def taken(*topics: str) -> list[Guess]:
        guesses = [guess for guess in left if guess.topic in topics]
        left[:] = [guess for guess in left if guess not in guesses]
        return guesses

    def comments(*topics: str) -> str:
        return "".join(map(_comment, taken(*topics)))

    sales = tables = ""
    for key, value in guesses.settings.items():
        if key == "columns":
            entries = (_entry(role, column, taken(role.removesuffix("s"))) for role, column in value.items())
            tables = f"[sales.columns]\n{''.join(entries)}\n{tables}"
        elif isinstance(value, dict):
            tables += f"[sales.{key}]\n{comments(key)}{''.join(_entry(*entry) for entry in value.items())}\n"
        else:
            sales += _entry(key, value, taken(key))
    requirements = comments(
        "requirements", "name", "price", "amount", "values", "currency", "unit of money", "left out"
    )
    if offer.others.height:
        requirements += f"# To plan an item of {OTHERS} too, move its row here.\n"
    tiers = comments("tiers") + "# A tier's price is the most that the values of its requirements may sum to.\n"
    tiers += "\n".join(f"[[tiers]]\n{_entry('name', name)}{_entry(*limit)}" for name, limit in offer.tiers.items())
    sales += "".join(map(_comment, left))
    return _TEMPLATE.format(requirements=requirements, sales=sales, tables=tables, tiers=tiers)


def table_bytes(items: pl.DataFrame) -> bytes:
    """A space, which reading trims, keeps a spreadsheet from taking a text for a formula."""
    texts = pl.col("id", "name").str.replace(r"^[=+\-@]", " $0")
    text = items.with_columns(texts).write_csv(float_scientific=False)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # without the mark, Excel garbles accents


def _comment(guess: Guess) -> str:
    text = f"{'' if guess.sure else 'UNSURE: '}{guess.topic}: {guess.guess} ({guess.reason})"
    printable = "".join(character if character.isprintable() else " " for character in text)
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable, _WIDTH, subsequent_indent="  "))


def _entry(key: str, value: Any, guesses: Sequence[Guess] = ()) -> str:
    entry = f"{key if re.fullmatch(r'[A-Za-z_]+', key) else toml(key)} = {toml(value)}"
    entry = entry.replace("\x7f", r"\u007f")  # the one character that JSON allows and TOML does not
    if len(guesses) == 1 and guesses[0].sure and len(line := f"{entry}  # {guesses[0].reason}") <= _WIDTH:
        return f"{line}\n"
    return f"{''.join(map(_comment, guesses))}{entry}\n"
