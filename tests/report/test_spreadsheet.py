"""A workbook loses nothing silently to the limits of xlsx."""

import fastexcel
import pytest

from dars_tasks.report import spreadsheet


def read(content):
    book = fastexcel.read_excel(content)
    return {name: book.load_sheet(name).to_polars().rows() for name in book.sheet_names}


@pytest.mark.parametrize(("letter", "fitting"), [("x", 32_767), ("🙂", 16_383)])
def test_a_text_too_long_for_a_cell_is_marked_and_warned_of(letter, fitting):
    content, warnings = spreadsheet.workbook({"Items": [["name"], [letter * fitting], [letter * (fitting + 1)]]})
    (whole,), (cut,) = read(content)["Items"]
    assert whole == letter * fitting
    assert cut.endswith(f"{letter} [cut: a cell holds no more]")
    (warning,) = warnings
    assert f"Items!A3 has {fitting + 1:,} characters" in warning.message


def test_rows_that_a_sheet_cannot_hold_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(spreadsheet, "MAX_SHEET_ROWS", 3)
    content, _ = spreadsheet.workbook({"Items": [["name"], *"abc"], "Findings": [["message"]]})
    assert read(content) == {"Items": [("a",), ("b",)], "Items 2": [("c",)], "Findings": []}
