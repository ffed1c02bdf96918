"""Whether an export is one of subscriptions, and how they end."""

import re
from datetime import date

from ...sales.cells import as_toml
from . import header_words
from .column import ExportColumn
from .guesses import Guesses
from .proposal import Proposal
from .roles import Roles
from .terms import is_interval


def has_subscriptions(roles: Roles) -> bool:
    """Tell whether a header speaks of subscriptions, or a column gives the period of each line."""
    return any(header_words.SUBSCRIPTION.search(one.words) or is_interval(one) for one in roles.export.columns)


def propose_last_days(proposal: Proposal) -> None:
    """Map `until` if a column has the last day of each subscription."""
    guesses = proposal.guesses
    dates = proposal.roles.unassigned(lambda column: "until" in column.roles and column.is_date)
    ends = [column for column in dates if "cancel" not in column.words]
    if has_subscriptions(proposal.roles) and not ends:  # in other sales, a cancellation undoes the purchase
        ends = dates
    if not ends:
        return
    end = ends[0]
    some_still_run = (proposal.read().is_sale & ~end.is_filled).any() or (end.days["value"] > date.today()).any()
    if some_still_run:
        proposal.mapped["until"] = end
        guesses.note("until", str(end), "by its header; a line counts until that day")
        choose_date_format(end, guesses)
    else:
        guesses.note("until", "not mapped", f"every day under {end} has passed; map it, and give --as-of", sure=False)


def choose_date_format(column: ExportColumn, guesses: Guesses) -> None:
    """Set `date_format` if no date in the column shows whether the day or the month comes first."""
    example = re.match(r"\d\d?(?P<separator>\D)\d\d?\D(?P<year>\d+)", column.sample[0])
    if not example or not column.days["ambiguous"].any() or "date_format" in guesses.settings:
        return
    year = "%Y" if len(example["year"]) == 4 else "%y"
    formats = [example["separator"].join(parts) for parts in (["%d", "%m", year], ["%m", "%d", year])]
    question = f"Is {example[0]} written with the day first or the month?"
    chosen = guesses.choose("date_format", question, list(map(as_toml, formats)), "no date settles it")
    guesses.settings["date_format"] = formats[chosen]
