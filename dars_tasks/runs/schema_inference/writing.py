"""The text of a new project's files."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from ...sales.cells import as_toml
from .guesses import Guess, Guesses
from .initial_catalog import InitialCatalog

REQUIREMENTS_FILE = "requirements.csv"
LEFT_OUT_FILE = "left-out.csv"
_WIDTH = 118  # of a comment's text
TOPICS_OF_REQUIREMENTS = (
    "requirements", "name", "price", "amount", "unit price", "values", "period", "currency", "unit of money", "left out"
)  # fmt: skip
HEAD = """\
# Written by `dars init --from`. The comments give its guesses. Those marked UNSURE are also listed at the end.
# Paths are relative to this file. After a change, `dars check` shows what is understood.
"""
DEPENDENCIES_SECTION = """\
[dependencies]
measure = "lost_buyers"  # compares like customers; the default, "eells", takes big customers for dependencies
switching = true  # a feature wins back the buyers of a rival that is left out
"""
_FURTHER_TABLES = """\
# [items]  # if what is sold are plans that grant several features: a table of item and requirement
# path = "items.csv"

# [rules]  # what must or must not go together: a table of rule, requirement and others
# path = "rules.csv"
"""


def settings_text(guesses: Guesses, catalog: InitialCatalog, advice: Sequence[str], dated: str = "") -> str:
    """Write dars.toml. Each guess stands as a comment by what it decided, or else at the end of [sales].

    `dated` has the settings for dated sales, which continue [dependencies].
    """
    of_requirements = [guess for guess in guesses.made if guess.topic in TOPICS_OF_REQUIREMENTS]
    of_tiers = [guess for guess in guesses.made if guess.topic == "tiers"]
    of_sales = [guess for guess in guesses.made if guess not in of_requirements + of_tiers]
    requirements = f"[requirements]\n{comments(of_requirements)}"
    if catalog.left_out.height:
        requirements += f"# To plan an item of {LEFT_OUT_FILE} too, move its row here.\n"
    requirements += 'path = "requirements.csv"  # id, name, value; optional: cost, probability\n'
    sales = table_section("sales", guesses.settings, of_sales, "# window_days = 365  # use only the last year\n")
    tiers = comments(of_tiers) + "# A tier's price is the most that the values of its requirements may sum to.\n"
    tiers += "\n".join(f"[[tiers]]\n{entry('name', name)}{entry(*limit)}" for name, limit in catalog.tiers.items())
    head = HEAD + advice_comments(advice)
    return "\n".join([head, requirements, sales, _FURTHER_TABLES, DEPENDENCIES_SECTION + dated, tiers])


def table_section(section: str, settings: Mapping[str, Any], guesses: Sequence[Guess], hint: str = "") -> str:
    """Write the section of an input table. The guesses that decided no setting, and the hint, end its first part."""
    unplaced = list(guesses)

    def take(topic: str) -> list[Guess]:
        taken = [guess for guess in unplaced if guess.topic == topic]
        unplaced[:] = [guess for guess in unplaced if guess.topic != topic]
        return taken

    keys = ""
    tables: list[str] = []
    for key, value in settings.items():
        if key == "columns":
            # The column `requirements` of list sales was guessed as the role `requirement`.
            entries = [
                entry(name, column, take(name) or take(name.removesuffix("s"))) for name, column in value.items()
            ]
            tables.insert(0, f"[{section}.columns]\n{''.join(entries)}")
        elif isinstance(value, dict):
            entries = [entry(header, values) for header, values in value.items()]
            tables.append(f"[{section}.{key}]\n{comments(take(key))}{''.join(entries)}")
        else:
            keys += entry(key, value, take(key))
    return "\n".join([f"[{section}]\n{keys}{comments(unplaced)}{hint}", *tables])


def advice_comments(advice: Sequence[str]) -> str:
    """Write each piece of advice as a paragraph of comments. An indented line is a command, and stays whole."""
    lines = []
    for paragraph in advice:
        lines.append("")
        for line in map(_printable, paragraph.split("\n")):
            if line.startswith(" "):
                lines.append(line)
            else:
                lines += textwrap.wrap(line, _WIDTH)
    return "".join(f"# {line}".rstrip() + "\n" for line in lines)


def table_bytes(items: pl.DataFrame) -> bytes:
    """Write a table of items as CSV that is safe to open in a spreadsheet."""
    # A space, which reading trims, keeps a spreadsheet from taking a text for a formula.
    texts = pl.col(pl.String).str.replace(r"^[=+\-@]", " $0")
    text = items.with_columns(texts).write_csv(float_scientific=False)
    if text.isascii():
        return text.encode("ascii")
    return text.encode("utf-8-sig")  # without the byte order mark, Excel garbles accents


def comments(guesses: Sequence[Guess]) -> str:
    """Write guesses as lines of comment."""
    lines = []
    for guess in guesses:
        text = str(guess)
        if not guess.sure:
            text = f"UNSURE: {text}"
        lines += textwrap.wrap(_printable(text), _WIDTH, subsequent_indent="  ")
    return "".join(f"# {line}\n" for line in lines)


def entry(key: str, value: Any, guesses: Sequence[Guess] = ()) -> str:
    """Write one setting. The reason of a single sure guess follows on its line if it fits; other guesses go above."""
    if not re.fullmatch(r"[A-Za-z_]+", key):
        key = as_toml(key)
    setting = f"{key} = {_toml_value(value)}"
    setting = setting.replace("\x7f", r"\u007f")  # the one character that JSON allows and TOML does not
    if len(guesses) == 1 and guesses[0].sure:
        line = f"{setting}  # {guesses[0].reason}"
        if len(line) <= _WIDTH:
            return f"{line}\n"
    return f"{comments(guesses)}{setting}\n"


def _toml_value(value: Any) -> str:
    """Write a value as TOML, with any tables inline."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{as_toml(key)} = {_toml_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    return as_toml(value)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
