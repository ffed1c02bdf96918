"""Finding which of a table's first rows are its header: one, the two or three of a survey's export, or none."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from .header import Header, TableSpec, TopRow, loose_header_key, match_header

# These are spelled without case or spaces, as headers are compared loosely.
_SURVEYMONKEY_NO_OPTION = ("response", "openendedresponse")  # written below a question that has one column
_SURVEYMONKEY_FIRST_HEADER = "respondentid"
_QUALTRICS_HEADERS = {"startdate", "enddate", "ipaddress", "recordeddate", "responseid", "finished"}

_QUALTRICS_IMPORT_ID = ('{"ImportId"', "{'ImportId'")
_EMPTY_HEADER = Header(None, [], score=-1)


def find_header(rows: Sequence[TopRow], spec: TableSpec, height: int = 1) -> Header:
    """Return the first header among the rows that has every needed column, or else the one that comes nearest.

    `height` is 2 if the user says that the header has two rows. A survey's header is recognised without that.
    """
    rows = [row for row in rows if any(row.cells)]
    if spec.is_positional:
        rows = _without_headings(rows)
    best = _EMPTY_HEADER
    for header in _candidates(rows, spec, height):
        if _is_convincing(header, spec):
            return header
        if header_rank(header) > header_rank(best):
            best = header
    return best


def header_rank(header: Header) -> tuple[bool, int, bool]:
    """Return a sort key that is greater for a likelier header."""
    return header.complete, header.score, _count_filled(header.cells) > 1


def numbered_header(width: int, spec: TableSpec, skipped: int) -> Header:
    """Make up a header for a table that has none, below so many skipped lines.

    Unless its columns are mapped, a table with just the required columns has them in order. A list that is not mapped
    takes all the columns that are left.
    """
    if not width:
        return _EMPTY_HEADER
    columns = dict(spec.columns)
    list_column = unmapped_list_column(spec)
    if not columns and width == len(spec.required):
        columns = {name: position for position, name in enumerate(spec.required, start=1)}
    elif list_column:
        taken = {header for name in columns for header in spec.headers(name)}
        left = tuple(position for position in range(1, width + 1) if position not in taken)
        columns[list_column] = left or width + 1  # a position past the end is reported as missing
    cells = [f"column {position}" for position in range(1, width + 1)]
    return match_header(Header(None, cells, end=skipped, numbered=True), replace(spec, columns=columns))


def unmapped_list_column(spec: TableSpec) -> str | None:
    """Return the name of a required list column that the user has not mapped, if there is one."""
    for name in spec.required:
        if name in spec.lists and name not in spec.columns:
            return name
    return None


def choice_label(question: str) -> str:
    """Return the choice from a header that Qualtrics writes as "Question - Choice". Any other stays as it is."""
    for separator in (" - Selected Choice - ", " - "):
        _, _, label = question.partition(separator)
        if label:
            return label
    return question


def _count_filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell)


def _is_convincing(header: Header, spec: TableSpec) -> bool:
    """Tell whether a header is so clearly the right one that the rows below need no look.

    A complete one may not be: a heading can name an item or tier, or be the one word that a single column is called.
    """
    if spec.id_headers is not None and not header.found:
        return False
    return header.complete and header.score > 1


def _without_headings(rows: list[TopRow]) -> list[TopRow]:
    """Drop the rows above the first that is at least half as full as the fullest.

    A row with only its first cell filled looks like a heading, so it must be more than half as full.
    """
    fullest = max((_count_filled(row.cells) for row in rows), default=0)
    for start, row in enumerate(rows):
        filled = _count_filled(row.cells)
        like_heading = filled == 1 and row.cells[0] != ""
        if 2 * filled > fullest or (2 * filled == fullest and not like_heading):
            return rows[start:]
    return rows


def _candidates(rows: Sequence[TopRow], spec: TableSpec, height: int) -> Iterator[Header]:
    """Yield the header that would start at each row. The further rows of a survey's header start none."""
    start = 0
    while start < len(rows):
        row = rows[start]
        below = rows[start + 1 : start + 3]
        single = match_header(Header(row.line, row.cells, end=row.line, rows=(row.cells,)), spec)
        survey = None
        if below:
            survey = _qualtrics_header(row, below, spec) or _question_and_options_header(single, below[0], spec)
        if survey:
            yield survey
            start += len(survey.rows)
            continue
        if height != 2:
            yield single
        elif below:
            yield _two_row_header(row, below[0], spec)
        start += 1


def _qualtrics_header(top: TopRow, below: Sequence[TopRow], spec: TableSpec) -> Header | None:
    """Read these rows as the header of a Qualtrics export, or return None if they are not one.

    It has a row of short names, then the questions' texts and, except in workbooks, a row of ImportIds.
    """
    lower_rows = _qualtrics_lower_rows(top.cells, below)
    if not lower_rows:
        return None
    names = top.cells
    questions = lower_rows[0].cells
    if 2 * _count_filled(names) <= len(questions):  # the top row is a heading above the names
        return None
    questions = (questions + [""] * len(names))[: len(names)]
    rows = (names, *(row.cells for row in lower_rows))
    header = Header(top.line, names, end=lower_rows[-1].line, rows=rows, aliases=(questions,))
    if spec.id_headers is not None and not any(map(spec.is_id_header, names)):
        header = replace(header, cells=list(map(choice_label, questions)), aliases=(names, questions))
    return match_header(header, spec)


def _qualtrics_lower_rows(names: list[str], below: Sequence[TopRow]) -> Sequence[TopRow]:
    """Return the rows below the names that belong to a Qualtrics header. There are none if it is no such header."""
    for count, row in enumerate(below, start=1):
        if any(cell.startswith(_QUALTRICS_IMPORT_ID) for cell in row.cells):
            return below[:count]
    questions = below[0].cells
    spelled_out = set()  # as StartDate is by "Start Date"
    for name, question in zip(names, questions, strict=False):
        if " " in question and name != question and loose_header_key(name) == loose_header_key(question):
            spelled_out.add(loose_header_key(name))
    if len(spelled_out & _QUALTRICS_HEADERS) > 1 or (names[0], questions[0]) == ("V1", "ResponseID"):
        return below[:1]
    return []


def _question_and_options_header(upper: Header, below: TopRow, spec: TableSpec) -> Header | None:
    """Read two rows as questions, each over the first of its options, or return None if they are not that.

    SurveyMonkey writes such a header. Any other export must show it by needing the second row for its columns.
    """
    options = below.cells
    if not upper.cells[0] or options[0]:
        return None
    has_gaps = any(option and not question for question, option in zip_longest(upper.cells, options))
    if not has_gaps and not any(loose_header_key(option) in _SURVEYMONKEY_NO_OPTION for option in options):
        return None
    both = _two_row_header(TopRow(upper.end, upper.cells), below, spec)
    if loose_header_key(upper.cells[0]) == _SURVEYMONKEY_FIRST_HEADER:
        return both
    if not has_gaps or not both.complete:
        return None
    lengthens_a_list = any(both.found.get(name) != upper.found.get(name) for name in spec.lists)
    upper_suffices = upper.complete and not lengthens_a_list
    lower_suffices = match_header(Header(below.line, options), spec).complete
    if upper_suffices or lower_suffices:
        return None
    return both


def _two_row_header(upper: TopRow, lower: TopRow, spec: TableSpec) -> Header:
    """Make one header of two rows. A column goes by its lower cell, and also by the upper cell that spans it."""
    questions = []
    options = []
    cells = []
    aliases = []
    spanning_question = ""
    for question, option in zip_longest(upper.cells, lower.cells, fillvalue=""):
        questions.append(question)
        options.append(option)
        if question:
            spanning_question = question
        if option and loose_header_key(option) not in _SURVEYMONKEY_NO_OPTION:
            cells.append(option)
            aliases.append(spanning_question)
        else:
            cells.append(question)
            aliases.append(question)
    return match_header(Header(upper.line, cells, end=lower.line, rows=(questions, options), aliases=(aliases,)), spec)
