"""Why a sales row is set aside."""

from enum import IntEnum, auto

from ..formats import grid

ACCEPTED = 0  # stands in an array of reasons for a record that has none


class Reason(IntEnum):
    """A reason to set a row aside. A row that has several gets the one that is listed last."""

    OVERLAP = auto()
    LINE_ID_CLASH = auto()
    BAD_DATE = auto()
    BAD_UNTIL = auto()
    BAD_QUANTITY = auto()
    BAD_REQUIREMENT = auto()
    NO_REQUIREMENT = auto()
    BAD_TIER = auto()
    NO_TIER = auto()
    BAD_CUSTOMER = auto()
    ROUNDED_ID = auto()
    NO_CUSTOMER = auto()
    OUTSIDE_WINDOW = auto()
    TOO_LATE = auto()
    FILTERED = auto()
    HEADING = auto()
    SUBTOTAL = auto()
    TOTAL_ROW = auto()
    NOTE = auto()
    COLUMNS_DISAGREE = auto()
    TOO_MANY_CELLS = auto()
    OPEN_QUOTE = auto()
    NOT_JSON = auto()
    REPEATED_HEADER = auto()


# Stored rows hold these texts in their field `flaw`, so raise READER_VERSION with a change to one that reading
# gives. Each completes "The row ...". None quotes a cell, since any cell may be a customer's id.
WORDING = {
    Reason.OVERLAP: "repeats a line_id that another row supplies",
    Reason.LINE_ID_CLASH: (
        "shares its line_id with another sale; if lines are numbered per order, map `order`; if per file, and the "
        'files do not overlap, map it to ""'
    ),
    Reason.BAD_DATE: "has no readable date, which the settings need; mend it or set `date_format`",
    Reason.BAD_UNTIL: "has an `until` that is no date; mend it or set `date_format`",
    Reason.BAD_QUANTITY: (
        'has a quantity that is not a finite number; mend it, set `decimal`, or map a column that is none to ""'
    ),
    Reason.BAD_REQUIREMENT: "has a requirement that is too long or holds a line break; check its quotes",
    Reason.NO_REQUIREMENT: "names no requirement",
    Reason.BAD_TIER: "has a tier that is too long, holds a line break or is a spreadsheet error",
    Reason.NO_TIER: (
        'names no tier; if that means a free one, set tiers = { "" = "Free" } in [accounts], and if it means none, '
        '{ "" = "" }'
    ),
    Reason.BAD_CUSTOMER: "has a customer id that is too long, holds a line break or is a spreadsheet error",
    Reason.ROUNDED_ID: "has an id that a spreadsheet rounded, like 1.23457E+11; export the column again as text",
    Reason.NO_CUSTOMER: (
        "names no customer; if only the first line of an order or group does, set `fill_down`, and map any `order`"
    ),
    Reason.OUTSIDE_WINDOW: "is dated outside the window",
    Reason.TOO_LATE: "is dated after the as-of date",
    Reason.FILTERED: "is removed by `keep` or `drop`",
    Reason.HEADING: "is the heading of a group",
    Reason.SUBTOTAL: "is the subtotal of a group",
    Reason.TOTAL_ROW: "is the total of the rows above",
    Reason.NOTE: "is no customer but a note, the units or an average; remove it, or give a real customer another id",
    Reason.COLUMNS_DISAGREE: grid.COLUMNS_DISAGREE,
    Reason.TOO_MANY_CELLS: grid.TOO_MANY_CELLS,
    Reason.OPEN_QUOTE: grid.OPEN_QUOTE,
    Reason.NOT_JSON: grid.NOT_JSON,
    Reason.REPEATED_HEADER: grid.REPEATED_HEADER,
}

# Sound exports have such rows too. A row with any other reason is *rejected*, and counts towards max_rejected.
EXPECTED = frozenset(
    {Reason.OVERLAP, Reason.OUTSIDE_WINDOW, Reason.TOO_LATE, Reason.FILTERED}
    | {Reason.HEADING, Reason.SUBTOTAL, Reason.TOTAL_ROW, Reason.NOTE, Reason.REPEATED_HEADER}
)
