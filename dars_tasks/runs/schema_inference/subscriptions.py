"""Whether an export is one of subscriptions, and how they end."""

import re
from datetime import date

from ...sales.filters import toml
from . import vocabulary
from .column import Column
from .lines import Lines


def end_subscriptions(lines: Lines) -> None:
    guesses, headers = lines.guesses, " | ".join(column.words for column in lines.export.columns)
    recurring = bool(vocabulary.SUBSCRIPTION.search(headers))
    if recurring and "date" in lines.mapped and (lines.amounts < 0).any():
        guesses.set("ownership", "latest", "these are subscriptions, which a prorated credit ends")
        _settle_days(lines, lines.mapped["date"])
    ends = lines.roles.free(lambda it: "until" in it.roles and it.is_date and (recurring or "cancel" not in it.words))
    for end in sorted(ends, key=lambda it: "cancel" in it.words)[:1]:
        if (lines.counts & ~end.has).any() or (end.days["value"] > date.today()).any():
            lines.mapped["until"] = end
            guesses.note("until", str(end), "by its header; a line counts until that day")
            _settle_days(lines, end)
        else:
            guesses.note(
                "until", "not mapped", f"every day under {end} has passed; map it, and give --as-of", sure=False
            )


def _settle_days(lines: Lines, column: Column) -> None:
    shape = re.match(r"\d\d?(\D)\d\d?\D(\d+)", column.sample[0])
    if shape and column.days["ambiguous"].any() and "date_format" not in lines.guesses.settings:
        year = "%Y" if len(shape[2]) == 4 else "%y"
        formats = [shape[1].join([*first, year]) for first in (("%d", "%m"), ("%m", "%d"))]
        question = f"Is {shape[0]} written with the day first or the month?"
        chosen = lines.guesses.choose("date_format", question, list(map(toml, formats)), "no date settles it")
        lines.guesses.settings["date_format"] = formats[chosen]
