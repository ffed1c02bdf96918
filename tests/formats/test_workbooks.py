"""Formulas, stray cells and date systems."""

import io
import zipfile
from datetime import date

import pytest
import xlsxwriter

from tests.shop import baskets, places, workbook

BOOK, SHEET = "xl/workbook.xml", "xl/worksheets/sheet1.xml"
COMPUTED = (BOOK, ' fullCalcOnLoad="1"', "")
VALUES = [["id", "value", "probability"], ["a", "=6*2", 1], ["b", 0, 1]]
CELL = '<c r="B2"><f>6*2</f><v>0</v></c>'


def edited(content, *edits):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for before, after in (edit[1:] for edit in edits if edit[0] == name):
                assert before in text
                text = text.replace(before, after)
            new.writestr(name, text)
    return copy.getvalue()


def written(fill, **options):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"default_date_format": "dd/mm/yyyy"} | options) as book:
        fill(book.add_worksheet())
    return content.getvalue()


def values(shop, content):
    shop.write("requirements.csv", content)
    return list(shop.night(sales={}).catalog.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    "edits",
    [
        [],
        [COMPUTED, (SHEET, CELL, '<c r="B2"><f>6*2</f><v /></c>')],
        [COMPUTED, (SHEET, CELL, '<c t="str" r="B2"><f>6*2</f></c>')],
        [COMPUTED, (SHEET, CELL, '<c s="0">\n <f t="shared" si="0"/>\n</c>')],
        [
            COMPUTED,
            (SHEET, '<v>0</v></c><c r="C2', '<v>0.0</v></c><c r="C2'),
            ("docProps/app.xml", "Microsoft Excel", "Apache POI"),
        ],
        [(SHEET, CELL, '<c r="B2" t="str"><f>6*2</f><v></v></c>')],
        [(SHEET, CELL, '<x:c xmlns:x="x" r="B2"><x:f>6*2</x:f><x:v>0</x:v></x:c>')],
    ],
)
def test_a_formula_that_was_never_computed_is_refused(shop, edits):
    (error,) = shop.errors(values, shop, edited(workbook(Data=VALUES), *edits))

    assert (error.check_name, error.line) == ("uncomputed_formula", 2)
    assert all(word in error.message for word in ("B2", "'Data'", "formula", "recalculate"))


def test_computed_formulas_and_true_zeros_are_read(shop):
    content = workbook(Data=VALUES)

    assert values(shop, edited(content, (SHEET, CELL, CELL.replace(">0<", ">12<")))) == [12, 0]
    assert values(shop, edited(content, COMPUTED, (SHEET, "6*2", "6*0"))) == [0, 0]
    assert values(shop, edited(content, COMPUTED, (SHEET, CELL, '<c r="B2" t="str"><f>""</f><v></v></c>'))) == [0]


def test_an_array_formula_reaches_into_a_used_column(shop):
    def fill(sheet):
        sheet.write_row(0, 0, ["id", "note", "value"])
        sheet.write(1, 0, "a")
        sheet.write_array_formula("B2:C2", "{={1,2}}")

    assert "C2" in shop.errors(values, shop, written(fill))[0].message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "rows", "cell"),
    [
        ("long", [["customer", "requirement", "quantity"], [1, "a", 1], [2, "b", "=1"]], "C3"),
        ("long", [["customer", '="requirement"'], [1, "a"]], "B1"),
        ("long", [["customer", "requirement", '="quantity"'], [1, "a", -1]], "C1"),
        ("list", [["customer", "requirements"], ["=1", "a"]], "A2"),
        ("wide", [["a", "b"], [1, "=1"]], "B2"),
    ],
)
def test_formulas_in_sales(shop, layout, rows, cell):
    (error,) = shop.errors(shop.sell, workbook(Data=rows), layout=layout, max_rejected=1)

    assert f"cell {cell} " in error.message


def test_formulas_that_are_not_used_do_no_harm(shop):
    rows = [["=TODAY()"], ["a", "b", "sum", None, "=1"], [1, 0, "=A3+B3"], [0, 1, "=A4+B4"], [None, None, "=A5+B5"]]

    assert baskets(shop.sell(workbook(Notes=[["=1"]], Data=rows), layout="wide")) == ["a", "b"]


@pytest.mark.slow
def test_stray_cells_cost_no_memory_and_lines_stay_true(shop):
    def fill(sheet):
        for line, row in {1: ["customer", "requirement"], 2: [1, "a"], 500_000: [2, "b"], 900_000: [3]}.items():
            sheet.write_row(line - 1, 0, row)
        sheet.write("XFD1048576", "stray")

    assert baskets(shop.sell(written(fill), max_rejected=0.5)) == ["a", "b"]
    assert list(shop.set_aside()) == [900_000]


@pytest.mark.slow
def test_cells_scattered_over_a_whole_sheet_are_refused(shop):
    def fill(sheet):
        sheet.write_row(0, 0, ["customer", "requirement"])
        for place in range(2, 6000):
            sheet.write(place, place, 1)

    assert places(shop.errors(shop.sell, written(fill))) == [("limit", None)]


@pytest.mark.slow
@pytest.mark.parametrize("spelling", ["1", "true"])
def test_days_counted_from_1904(shop, spelling):
    def fill(sheet):
        days = [date(2026, 3, 4), 44623, 44623.5, 46085]  # the last is that day only when counted from 1900
        for line, row in enumerate([["customer", "requirement", "date"], *zip("1234", "abca", days, strict=True)]):
            sheet.write_row(line, 0, row)

    # Excel ends a workbook with a second element of the name that states the date system.
    ending = '<extLst><ext uri="x" xmlns:x15="x"><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst></workbook>'
    content = edited(
        written(fill, date_1904=True), (BOOK, '1904="1"', f'1904="{spelling}"'), (BOOK, "</workbook>", ending)
    )

    assert baskets(shop.sell(content, date(2026, 3, 4), window_days=1)) == ["a", "b", "c"]
