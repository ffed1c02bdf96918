"""Splitting delimited text, against Python's csv module and across the ends of blocks."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dars_tasks.formats.decoding import TextFile
from dars_tasks.formats.grid import OPEN_QUOTE, TOO_MANY_CELLS
from dars_tasks.formats.source import Source
from dars_tasks.formats.splitting import split_block, split_rows


def split(content, block_size=2**20):
    blocks = list(TextFile(Source("any", content), None).blocks(block_size))
    rows, rest, lines = [], b"", 1
    for number, block in enumerate(blocks, start=1):
        part = split_block(rest + block, ",", 3, last=number == len(blocks))
        rows += [(line + lines, flaw, [cell or "" for cell in cells]) for line, _, flaw, *cells in part.rows.rows()]
        rest, lines = part.rest, lines + part.lines
    return rows


@pytest.mark.slow
@given(
    st.lists(st.lists(st.text('aé ,"\n', max_size=5), min_size=3, max_size=3), min_size=1, max_size=8),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-16"]),
    st.integers(3, 200),
)
def test_cells_and_lines_are_those_written_wherever_a_block_ends(rows, line_end, encoding, block_size):
    written, expected = io.StringIO(), []
    for row in rows:
        expected.append((written.getvalue().count("\n") + 1, None, row))
        csv.writer(written, lineterminator="\n").writerow(row)

    assert split(written.getvalue().replace("\n", line_end).encode(encoding), block_size) == expected


@given(st.text('ab,"\n', max_size=30))
def test_the_fast_and_the_careful_splitter_agree_on_any_text(text):
    careful = [(line + 1, cells and (cells + [""] * 3)[:3]) for line, _, cells in split_rows(text + "\n", ",")]

    assert [
        (line, None if flaw == OPEN_QUOTE else cells) for line, flaw, cells in split(f"{text}\n".encode())
    ] == careful


@pytest.mark.parametrize("block_size", [4, 1000])
def test_an_open_quote_costs_only_its_own_line(block_size):
    assert split(b'1,"open,x\n2,b,c\n3,"b",5" pipe\n4,"b,c\n', block_size) == [
        (1, OPEN_QUOTE, ["", "", ""]),
        (2, None, ["2", "b", "c"]),
        (3, None, ["3", "b", '5" pipe']),
        (4, OPEN_QUOTE, ["", "", ""]),
    ]


def test_a_filled_cell_past_the_header_is_a_flaw_and_a_blank_one_is_not():
    assert [flaw for _, flaw, _ in split(b"1,2,3,4\n1,2,3,\n1,2\n")] == [TOO_MANY_CELLS, None, None]
