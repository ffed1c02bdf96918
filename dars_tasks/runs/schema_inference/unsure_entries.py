"""The `[[unsure]]` entries that end a new dars.toml. runs/unsure_guesses.py warns of them."""

import tomllib
from collections.abc import Mapping, Sequence

import polars as pl

from ...settings.loading import parse_settings
from ...settings.project import Settings
from ..unsure_guesses import NOT_SET, is_setting, setting_at
from .guesses import Guess
from .writing import TOPICS_OF_REQUIREMENTS, entry

_MOST_CELLS = 30  # that one entry watches, so that it can still be read
_EXPLANATION = """\
# Every run warns of each guess below. If a guess is right, delete its three lines.
# If it is wrong, correct the setting or table that it names, and leave `assumes` as it is: the warning then ends.
"""


def with_unsure_entries(
    text: str,
    guesses: Mapping[str, Sequence[Guess]],
    requirements: pl.DataFrame | None = None,
    items: Mapping[str, list[str]] | None = None,
) -> str:
    """Add an entry to the text of dars.toml for each unsure guess. The guesses come by the name of their section.

    `requirements` and `items` are the tables that are written beside it, if any are.
    """
    unsure = [(section, guess) for section, made in guesses.items() for guess in made if not guess.sure]
    if not unsure:
        return text
    settings = parse_settings(tomllib.loads(text))
    cells: dict[str, object] = {f"item {name}": grants for name, grants in (items or {}).items()}
    if requirements is not None:
        cells |= {f"value of {id_}": value for id_, value in requirements.select("id", "value").iter_rows()}
    entries = []
    for section, guess in unsure:
        assumes: dict[str, object] = {}
        for key in _decided_by(guess, section, settings, list(cells))[:_MOST_CELLS]:
            if is_setting(key):
                assumes[key] = setting_at(settings, key)
            else:
                assumes[key] = cells.get(key, NOT_SET)
        wording = str(guess)
        if section == "accounts":
            wording = f"accounts.{wording}"
        entries.append(f"[[unsure]]\n{entry('guess', wording)}{entry('assumes', assumes)}")
    return f"{text}\n{_EXPLANATION}" + "\n".join(entries)


def _decided_by(guess: Guess, section: str, settings: Settings, cells: list[str]) -> list[str]:
    """Return the keys of `assumes` for a guess. Unless it names them, its topic is a setting, a role or the values."""
    known = type(getattr(settings, section)).model_fields
    about = list(guess.about)
    if not about and section != "accounts" and guess.topic in TOPICS_OF_REQUIREMENTS:
        about = [key for key in cells if key.startswith("value of ")]
    if not about and guess.topic in known:
        about = [guess.topic]
    elif not about:
        about = [f"columns.{guess.topic}"]
        if guess.topic == "requirement" and settings.sales.layout == "list":
            about = ["columns.requirements"]
    keys = []
    for key in about:
        if key.partition(".")[0] in known:
            keys.append(f"{section}.{key}")
        else:
            keys.append(key)
    return keys
