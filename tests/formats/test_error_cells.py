"""Error cells in every kind of workbook, and the formulas of files that LibreOffice wrote.

The files in libreoffice/ are one workbook as LibreOffice 7.4 saves it; formulas-strict.ods is plain OpenDocument 1.2.
Its sheets have the columns id, value, cost and name:

- Zeros: the only formulas are two costs that come to 0.
- Blanks: the only formulas are two names that come to "".
- Results: formulas that come to numbers, a text and a truth value.
- Errors: nine costs that are errors, from =1/0 to a circular reference.
"""

import io
import struct
import zipfile
from pathlib import Path

import pytest
import xlwt

from dars_tasks.formats.header import TableSpec
from dars_tasks.formats.source import Source
from dars_tasks.formats.table import open_table
from dars_tasks.settings.reading import TableSettings
from tests.shop import baskets, places, workbook

LIBREOFFICE = Path(__file__).parent / "libreoffice"
every_file = pytest.mark.parametrize("name", ["formulas.xls", "formulas.xlsx", "formulas.ods", "formulas-strict.ods"])
ZERO = 'office:value-type="float" office:value="0"'
FORMULA = 'table:formula="of:=1/0"'


def cell(shown, attributes='office:value-type="string"', tag="table-cell"):
    return f"<table:{tag} {attributes}><text:p>{shown}</text:p></table:{tag}>"


def row(*cells, repeats=1):
    written = "".join(text if text.startswith("<") else cell(text) for text in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{written}</table:table-row>'


def ods(**sheets):
    spaces = [
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    ]
    spaces.append('xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"')
    body = "".join(f'<table:table table:name="{name}">{"".join(rows)}</table:table>' for name, rows in sheets.items())
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f"<office:document-content {' '.join(spaces)}>{body}</office:document-content>")
    return content.getvalue()


def xlsx_with(second_cost):
    content = workbook(Data=[["id", "cost"], ["a", 7], ["b", 8]])
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).decode().replace('<c r="B2"><v>7</v></c>', second_cost))
    return copy.getvalue()


def read(content, *columns, **settings):
    table = open_table(Source("file", content, 2**28), TableSettings(**settings), TableSpec("t", columns))
    return [cells for batch in table.batches() for cells in batch.select("line", *columns).rows()]


def asking_to_recalculate(content):
    """Set "recalculate on load" on each formula of an xls file whose result is 0 or ""."""
    marked = bytearray(content)
    for at in range(len(content) - 20):
        kind, length, result = struct.unpack_from("<HH6x8s", content, at)
        if kind == 6 and 22 < length < 100 and result in (bytes(8), b"\x03\0\0\0\0\0\xff\xff"):
            marked[at + 18] |= 2
    assert marked != content
    return bytes(marked)


ERROR = cell("#DIV/0!", f"{FORMULA} {ZERO}")


@pytest.mark.parametrize(
    ("shown", "attributes", "expected"),
    [
        ("#DIV/0!", f"{FORMULA} {ZERO}", "#DIV/0!"),
        ("#N/A", ZERO, "#N/A"),
        ("Err:502", f"{FORMULA} {ZERO}", "Err:502"),
        ("#REF!", f'{FORMULA} office:value-type="currency" office:value="7"', "#REF!"),
        ("#NUM!", f'{FORMULA} office:value-type="percentage" office:value="NaN"', "#NUM!"),
        ("#NAME?", f'{FORMULA} office:value-type="date" office:date-value="1899-12-30"', "#NAME?"),
        ("#N/A", f'{FORMULA} office:value-type="time" office:time-value="PT00H00M00S"', "#N/A"),
        ("#N/A", f'{FORMULA} office:value-type="boolean" office:boolean-value="false"', "#N/A"),
        ("", 'office:value-type="error" office:string-value="#NULL!"', "#NULL!"),
        ("", 'office:value-type="error"', "#VALUE!"),
        ("#WERT!", f'{ZERO} calcext:value-type="error"', "#VALUE!"),
        ("#BEZUG!", f'{FORMULA} office:value-type="string" office:string-value=""', "#VALUE!"),
        *((shown, ZERO, "#VALUE!") for shown in ("#NV", "#¡DIV/0!", "#VALEUR !", "#ДЕЛ/0!", "#名前?", "Fehler:522")),
        # These only look like errors.
        ("###", 'office:value-type="float" office:value="123456"', "123456"),
        ("#0", ZERO, "0"),
        ("-", f"{FORMULA} {ZERO}", "0"),
        ("#INV-17", 'office:value-type="float" office:value="17"', "17"),
        ("No: 502", 'office:value-type="float" office:value="502"', "502"),
        ("#general", 'office:value-type="string"', "#general"),
        ("#general", f'{FORMULA} office:value-type="string" office:string-value="#general"', "#general"),
    ],
)
def test_the_ways_in_which_an_ods_holds_an_error(shown, attributes, expected):
    content = ods(Data=[row("id", "cost"), row("a", cell(shown, attributes))])

    assert read(content, "id", "cost") == [(2, "a", expected)]


def test_errors_in_repeated_and_covered_cells_of_a_second_sheet():
    twice = cell("#N/A", f'{ZERO} table:number-columns-repeated="2"')
    covered = cell("Err:503", ZERO, "covered-table-cell")
    rows = [row("id", "value", "cost"), row("", repeats=3), row("a", twice, repeats=2), row("b", covered, "4")]

    assert read(ods(Notes=[row(ERROR, repeats=9)], Data=rows), "id", "value", "cost") == [
        (5, "a", "#N/A", "#N/A"),
        (6, "a", "#N/A", "#N/A"),
        (7, "b", "Err:503", "4"),
    ]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ('<c r="B2" t="e"><f>1/0</f><v>#DIV/0!</v></c>', "#DIV/0!"),
        ('<c t="e" r="B2" vm="1"><f t="shared" si="0"/><v>#SPILL!</v></c>', "#SPILL!"),
        ('<c r="B2" t="e"><v>#WERT!</v></c>', "#VALUE!"),
        ('<c r="B2" t="e"><v>7</v></c>', "#VALUE!"),
        ('<c r="B2" t="e"><v/></c>', "#VALUE!"),
        ('<c r="B2" t="e"/>', "#VALUE!"),
    ],
)
def test_the_ways_in_which_an_xlsx_holds_an_error(written, expected):
    assert read(xlsx_with(written), "id", "cost") == [(2, "a", expected), (3, "b", "8")]


def test_an_xlsx_error_formula_with_no_result_was_never_computed(shop):
    content = xlsx_with('<c r="B2" t="e"><f>1/0</f><v></v></c>')

    assert places(shop.errors(read, content, "id", "cost")) == [("uncomputed_formula", 2)]


def test_an_error_in_an_xls_that_is_no_formula():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "cost")
    sheet.row(1).set_cell_error(0, "#DIV/0!")
    book.save(content := io.BytesIO())

    assert read(content.getvalue(), "cost") == [(2, "#DIV/0!")]


@pytest.mark.parametrize(
    ("table", "rows", "check"),
    [
        ("requirements", [row("id", "value", "cost"), row("a", "20", ERROR)], "bad_cost"),
        ("requirements", [row("id", "value"), row("a", ERROR)], "bad_value"),
        ("requirements", [row("id", "value", "probability"), row("a", "20", ERROR)], "bad_probability"),
        ("dependencies", [row("requirement", "depends_on", "strength"), row("a", "b", ERROR)], "bad_strength"),
        ("bundles", [row("requirements", "value"), row("a|b", ERROR)], "bad_value"),
        ("rules", [row("rule", "requirement"), row("always", ERROR)], "unknown_requirement"),
        ("items", [row("item", "requirement"), row("pro", ERROR)], "unknown_requirement"),
        ("today", [row("tier", "requirement"), row("t", ERROR)], "unknown_requirement"),
    ],
)
def test_an_error_stops_the_run_in_any_table(shop, table, rows, check):
    shop.write("table.ods", ods(Data=rows))
    shop.write("sales.csv", "customer,requirement\n1,a\n")
    (error,) = shop.errors(tiers=[{"name": "t", "price": 9}], **{table: {"path": "table.ods"}})

    assert (error.check_name, error.file, error.line) == (check, "table.ods", 2)
    assert "'#DIV/0!'" in error.message


def test_an_error_sets_a_sales_row_aside(shop):
    rows = [row("customer", "requirement", "quantity"), row("1", "a", "1"), row("2", "b", ERROR)]
    rows += [row(cell(shown, ZERO), "c", "1") for shown in ("#N/A", "Err:502", "#NV")]

    assert baskets(shop.sell(ods(Data=rows), max_rejected=1)) == ["a"]
    assert sorted(shop.set_aside()) == [3, 4, 5, 6]


@every_file
def test_the_errors_that_libreoffice_writes_are_refused(shop, name):
    shop.write(name, (LIBREOFFICE / name).read_bytes())
    shop.write("sales.csv", "customer,requirement\n1,a\n")
    errors = shop.errors(requirements={"path": name, "sheet": "Errors"})

    assert places(errors) == [("bad_cost", line) for line in range(2, 11)]
    assert errors[0].message.startswith("The cost is '#DIV/0!'. Write a finite number")


@every_file
def test_the_results_that_libreoffice_writes_are_read(name):
    content = (LIBREOFFICE / name).read_bytes()

    assert read(content, "id", "cost", sheet="Zeros") == [(2, "a", "0"), (3, "b", "0")]
    assert read(content, "id", "name", sheet="Blanks") == [(2, "a", ""), (3, "b", "")]
    assert read(content, "value", "cost", sheet="Results") == [(2, "12", "0"), (3, "20", "2")]


def test_libreoffices_request_to_recalculate_does_not_make_a_formula_uncomputed(shop):
    content = asking_to_recalculate((LIBREOFFICE / "formulas.xls").read_bytes())
    by_another_program = content.replace(b"Calc  ", b"Other ")

    assert read(content, "id", "cost", sheet="Zeros") == [(2, "a", "0"), (3, "b", "0")]
    assert read(content, "id", "name", sheet="Blanks") == [(2, "a", ""), (3, "b", "")]
    assert places(shop.errors(read, by_another_program, "id", "cost", sheet="Zeros")) == [("uncomputed_formula", 2)]


def test_a_chart_sheet_does_not_shift_the_formulas_of_an_xls(shop):
    book = xlwt.Workbook()
    book.add_sheet("Plot").write(5, 5, xlwt.Formula("1"))
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "cost")
    sheet.write(1, 0, xlwt.Formula("6*2"))
    book.save(content := io.BytesIO())
    with_chart = content.getvalue().replace(b"\0\x04\0Plot", b"\x02\x04\0Plot")  # the kind of sheet precedes its name

    assert with_chart != content.getvalue()
    assert places(shop.errors(read, with_chart, "cost")) == [("uncomputed_formula", 2)]
