"""Which of a table's first rows are its header: one, the two or three of a survey, or none."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, zip_longest

from .header import Header, Layout, Row, match_header, word

_NO_OPTION = ("response", "openendedresponse")  # what SurveyMonkey writes below a question that has one column
_QUALTRICS = {"startdate", "enddate", "ipaddress", "recordeddate", "responseid", "finished"}
_NOTHING = Header(None, [], score=-1)


def find_header(rows: Sequence[Row], layout: Layout, height: int = 1) -> Header:
    """The first header that has every needed column, else the one that comes nearest. `height` is 2 for two rows."""
    best = _NOTHING
    rows = [row for row in rows if any(row[1])]
    for header in _candidates(_without_headings(rows) if layout.nameless else rows, layout, height):
        # A heading can name one of the things, or be the one word that a single column is called.
        if header.complete and header.score > 1 and (not layout.titles or header.found):
            return header
        if rank(header) > rank(best):
            best = header
    return best


def rank(header: Header) -> tuple[bool, int, bool]:
    return header.complete, header.score, sum(map(bool, header.cells)) > 1


def no_header(width: int, layout: Layout, skipped: int) -> Header:
    """Unless they are mapped, a table with just the needed columns has them in order, and a list takes what is left."""
    if not width:
        return _NOTHING
    columns = dict(layout.columns)
    if not columns and width == len(layout.required):
        columns = {name: position for position, name in enumerate(layout.required, start=1)}
    elif name := open_list(layout):
        taken = {header for name in columns for header in layout.headers(name)}
        columns[name] = tuple(position for position in range(1, width + 1) if position not in taken) or width + 1
    cells = [f"column {position}" for position in range(1, width + 1)]
    return match_header(Header(None, cells, end=skipped, numbered=True), replace(layout, columns=columns))


def open_list(layout: Layout) -> str | None:
    return next((name for name in layout.required if name in layout.lists and name not in layout.columns), None)


def choice(question: str) -> str:
    """Qualtrics calls the column of one choice "Question - Choice"."""
    return question.partition(" - Selected Choice - ")[2] or question.partition(" - ")[2] or question


def _without_headings(rows: Sequence[Row]) -> Sequence[Row]:
    filled = [sum(map(bool, cells)) for _, cells in rows]
    for start, ((_, cells), count) in enumerate(zip(rows, filled, strict=True)):
        if 2 * count >= max(filled) + bool(count == 1 and cells[0]):
            return rows[start:]
    return rows


def _candidates(rows: Sequence[Row], layout: Layout, height: int) -> Iterator[Header]:
    start = 0
    while start < len(rows):
        (line, cells), below = rows[start], rows[start + 1 : start + 3]
        single = match_header(Header(line, cells, end=line, rows=(cells,)), layout)
        tall = below and (_qualtrics(rows[start], below, layout) or _survey(single, below[0], layout))
        if not tall and height == 2:
            yield _stacked(rows[start], below[0], layout) if below else _NOTHING
        else:
            yield tall or single
        start += len(tall.rows) if tall else 1


def _qualtrics(top: Row, below: Sequence[Row], layout: Layout) -> Header | None:
    """Names, then the questions' texts and, but for workbooks, a row of ImportIds."""
    names, questions = top[1], below[0][1]
    marked = [any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in cells) for _, cells in below]
    spelled_out = {
        word(a) for a, b in zip(names, questions, strict=False) if a != b and word(a) == word(b) and " " in b
    }
    if True in marked:
        below = below[: marked.index(True) + 1]
    elif len(spelled_out & _QUALTRICS) > 1 or (names[0], questions[0]) == ("V1", "ResponseID"):
        below = below[:1]
    else:
        return None
    if 2 * sum(map(bool, names)) <= len(questions):  # a heading above them
        return None
    questions = (questions + [""] * len(names))[: len(names)]
    header = Header(top[0], names, end=below[-1][0], rows=(names, *(row for _, row in below)), aliases=(questions,))
    if (titles := layout.titles) and all(titles.find(name) is None for name in names):
        header = replace(header, cells=list(map(choice, questions)), aliases=(names, questions))
    return match_header(header, layout)


def _survey(upper: Header, below: Row, layout: Layout) -> Header | None:
    """Questions, each over the first of its options."""
    line, options = below
    has_gaps = any(option and not question for question, option in zip_longest(upper.cells, options))
    if not upper.cells[0] or options[0] or not (has_gaps or any(word(option) in _NO_OPTION for option in options)):
        return None
    stacked = _stacked((upper.end, upper.cells), below, layout)
    if word(upper.cells[0]) == "respondentid":
        return stacked
    lengthens = any(stacked.found.get(name) != upper.found.get(name) for name in layout.lists)
    needed = (lengthens or not upper.complete) and not match_header(Header(line, options), layout).complete
    return stacked if has_gaps and stacked.complete and needed else None


def _stacked(upper: Row, lower: Row, layout: Layout) -> Header:
    """A column goes by its lower cell, and also by the upper cell that spans it."""
    pairs = list(zip_longest(upper[1], lower[1], fillvalue=""))
    cells = [option if option and word(option) not in _NO_OPTION else question for question, option in pairs]
    rows = ([question for question, _ in pairs], [option for _, option in pairs])
    spanning: Iterator[str] = accumulate(rows[0], lambda left, question: question or left)
    questions = [question if cell else "" for question, cell in zip(spanning, cells, strict=True)]
    return match_header(Header(upper[0], cells, end=lower[0], rows=rows, aliases=(questions,)), layout)
