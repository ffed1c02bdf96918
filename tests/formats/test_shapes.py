"""Tables with no header or a tall one, columns by position, archives, and workbooks of every format."""

import csv
import gzip
import io
import zipfile
from datetime import datetime

import polars as pl
import pytest
import xlwt

from dars_tasks.backlog.small_table import SmallTable
from dars_tasks.domain.findings import InputError
from dars_tasks.formats.dates import seconds_of_day
from dars_tasks.formats.header import TableSpec
from dars_tasks.formats.numbers import EXACT
from dars_tasks.formats.source import Source
from dars_tasks.formats.spelling import IdIndex
from dars_tasks.formats.table import open_table
from dars_tasks.settings.reading import TableSettings
from tests.shop import workbook

PAIRS = TableSpec("t", ("who", "what"), ("date",), private=True)
LISTS = TableSpec("t", ("what",), ("who",), lists=("what",), separator=";")
TICKS = TableSpec("t", (), ("who",), id_headers=IdIndex("abc"))
CSV = "who,what\n1,a\n2,b\n"
READ = [(2, "1", "a"), (3, "2", "b")]


def opened(content, spec=PAIRS, limit=2**28, **settings):
    settings = TableSettings(**settings)
    source = Source("file", content.encode() if isinstance(content, str) else content, limit)
    return open_table(source, settings, TableSpec(**vars(spec) | {"columns": settings.columns}))


def read(*arguments, **settings):
    """The line and the expected cells of each row that has no flaw."""
    table = opened(*arguments, **settings)
    rows = pl.concat(table.batches()).filter(pl.col("flaw").is_null())
    return rows.select("line", *sorted(table.header.found, reverse=True)).rows()


def refusal(*arguments, **settings):
    with pytest.raises(InputError) as raised:
        read(*arguments, **settings)
    return str(raised.value)


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def as_csv(rows):
    csv.writer(content := io.StringIO()).writerows(rows)
    return content.getvalue()


def as_xls(rows):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "Read me")
    book.get_sheet(0).visibility = 1
    sheet = book.add_sheet("Data")
    for line, row in enumerate(rows):
        for position, cell in enumerate(row):
            style = xlwt.easyxf(num_format_str="dd/mm/yyyy" if isinstance(cell, datetime) else "General")
            sheet.write(line, position, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell, style)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, datetime):
        return f'<table:table-cell office:value-type="date" office:date-value="{cell.isoformat()}"/>'
    if not isinstance(cell, str):
        return (
            f'<table:table-cell office:value-type="float" office:value="{cell}"><text:p>#</text:p></table:table-cell>'
        )
    if cell.startswith("="):
        return f'<table:table-cell table:formula="of:{cell}"/>'
    return cell if cell.startswith("<") else f"<table:table-cell><text:p>{cell}</text:p></table:table-cell>"


def as_ods(rows, end=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in rows) + end
    sheet = f'<table:table table:name="Data">{body}</table:table>'
    content = f"<office:document-content {spaces}>{sheet}</office:document-content>"
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


WORKBOOKS = [lambda rows: workbook(Data=rows), as_xls, as_ods]
every_format = pytest.mark.parametrize("write", [as_csv, *WORKBOOKS], ids=["csv", "xlsx", "xls", "ods"])


@every_format
def test_columns_by_position_below_a_heading(write):
    content = write([[None, "Report"], [None, None, "Item", "Note"], [None, 1, "a", "x"], [None, 2, "b", "y"]])

    for what in (3, "Item"):
        assert read(content, columns={"who": 2, "what": what}) == [(3, "1", "a"), (4, "2", "b")]
    assert "no column 9" in refusal(content, columns={"who": 9, "what": "Item"})


@every_format
def test_no_header_and_skipped_rows(write):
    content = write([["who", "what"], ["old", "x"], [1, "a"], [2, "b"]])

    assert read(content, header=False, skip_rows=2) == [(3, "1", "a"), (4, "2", "b")]
    assert read(content, header=False, skip_rows=3, columns={"who": 2, "what": 1}) == [(4, "b", "2")]
    assert read(content, skip_rows=1, columns={"who": "old", "what": "x"}) == [(3, "1", "a"), (4, "2", "b")]
    assert "empty" in refusal(content, header=False, skip_rows=9)


def test_a_header_far_down_needs_skip_rows():
    assert read('"Notes\n' * 150 + CSV, skip_rows=150) == [(152, "1", "a"), (153, "2", "b")]


def test_with_no_header_further_columns_are_not_passed_over_unasked():
    assert "columns = { who = 1 }" in refusal("1,a,-1\n", header=False)
    assert read("1;a;2,5\n2;b;3,5\n", header=False, columns={"who": 1, "what": 2}) == [(1, "1", "a"), (2, "2", "b")]


def test_a_row_is_not_taken_for_the_header_in_silence():
    message = refusal("ann@example.com,a\nbob@example.com,a\n", columns={"who": 1, "what": 2})

    assert "header = false" in message
    assert "example.com" not in message


@every_format
def test_baskets_are_as_long_as_they_like(write):
    rows = [["a"]] * 120 + [["a", "b", "c"], ["c", "b"]]

    assert [cell.strip(";") for _, cell in read(write(rows), LISTS, header=False)[-3:]] == ["a", "a;b;c", "c;b"]


def test_a_basket_may_start_with_its_owner():
    assert read("1,a,b\n2,c\n", LISTS, header=False, columns={"who": 1}) == [(1, "1", "a;b"), (2, "2", "c;")]


@every_format
@pytest.mark.parametrize("height", [2, 3])
def test_the_header_rows_of_qualtrics(write, height):
    top = [
        ["StartDate", "ResponseId", "Q1", "Q2_1", "Q2_2"],
        ["Start Date", "Response ID", "Which?", "Would you pay? - a", "Would you pay? - Selected Choice - b"],
        [f'{{"ImportId":"{number}"}}' for number in range(5)],
    ][:height]
    content = write([*top, ["today", "R1", "a", None, "b"], *top])

    for what in ("Q1", "Which?"):
        assert read(content, LISTS, columns={"who": "ResponseId", "what": what}) == [(height + 1, "R1", "a")]
    assert opened(content, TICKS).header.cells[3:] == ["a", "b"]


@every_format
@pytest.mark.parametrize("first", ["Respondent ID", "Person"])
def test_a_question_over_its_options(write, first):
    content = write(
        [[first, "Which?", None, "Age"], [None, "a", "b", "Response"], [1, "a", "b", 30], [2, None, "b", 9]]
    )

    assert read(content, LISTS, columns={"who": first, "what": "Which?"}) == [(3, "1", "a;b"), (4, "2", ";b")]
    assert opened(content, TICKS, columns={"who": first}).header.cells == [first, "a", "b", "Age"]


def test_two_rows_of_header_on_request():
    assert read("who,what\n(number),(code)\n1,a\n", header=2) == [(3, "1", "a")]


def test_a_row_with_a_blank_start_is_no_second_header():
    assert read("who,what,\n,a,note\n2,b,\n") == [(2, "", "a"), (3, "2", "b")]


@pytest.mark.parametrize("table", [CSV, gzip.compress(CSV.encode()), workbook(Data=[["who", "what"], "1a", "2b"])])
def test_a_zip_with_one_table(table):
    assert read(zipped({"june/": "", "june/t.csv": table, "__MACOSX/june/._t.csv": "x", "README.txt": "x"})) == READ


def test_zips_that_are_refused():
    assert "2 files ('a.csv', 'b.csv')" in refusal(zipped({"a.csv": CSV, "b.csv": CSV}))
    assert "0 files" in refusal(zipped({}))
    assert "zip file is cut short" in refusal(zipped({"a.csv": CSV})[:-30])
    for packed in (CSV * 2**17, gzip.compress(CSV.encode() * 2**17)):
        assert "more than 1 MiB" in refusal(zipped({"a.csv": packed}), limit=2**20)


@pytest.mark.parametrize("write", WORKBOOKS, ids=["xlsx", "xls", "ods"])
def test_numbers_dates_and_formulas_of_any_workbook(write):
    rows = [["who", "what", "date", "sum"], [7, 1.234, datetime(2026, 3, 4, 5, 6), "=1+1"], [1.5e19, "007"]]
    first, second = read(write(rows), TableSpec("t", ("who", "what"), ("date",), numbers=("what",)))

    assert (*first[:3], first[3].replace("T", " ")) == (2, "7", f"1.234{EXACT}", "2026-03-04 05:06:00")
    assert second[1].endswith("E+19")
    assert second[2] == "007"
    assert "cell D2 of the sheet 'Data' holds a formula" in refusal(write(rows), columns={"what": "sum"})


def test_runs_of_cells_in_an_ods():
    def run(rows, columns, cell=""):
        return (
            f'<table:table-row table:number-rows-repeated="{rows}">'
            f'<table:table-cell table:number-columns-repeated="{columns}">{cell}</table:table-cell></table:table-row>'
        )

    top, text = [["who", "what"]], '<text:p>a<text:s text:c="2"/><text:span>b</text:span></text:p>'

    assert read(as_ods(top, run(10**6, 16384) + run(2, 2, text))) == [(10**6 + n, "a  b", "a  b") for n in (2, 3)]
    assert "the limit" in refusal(as_ods(top, run(10**6, 16384, text)))


def test_a_damaged_xls_is_refused():
    assert "damaged" in refusal(as_xls([["who", "what"], [1, "a"]])[:900])


@every_format
def test_columns_that_are_not_known_beforehand(write):
    spec = TableSpec("t", (), id_headers=IdIndex(["Pro"]), every_column=True)
    table = SmallTable([opened(write([[None, "Free", "Pro"], ["sso", None, "x"]]), spec)], spec, None)

    assert table.other_headers == ["column 1", "Free", "Pro"]
    assert table.rows.select(f"other:{header}" for header in table.other_headers).rows() == [("sso", "", "x")]


def test_the_time_of_day_is_in_utc():
    texts = ["2026-03-04", "2026-03-04T00:30:05+01:00", "4/3/2026 1:02 pm", "1772582410", "46085.25", ""]

    assert seconds_of_day(pl.Series(texts)).to_list() == [0, 23 * 3600 + 1805, 13 * 3600 + 120, 10, 6 * 3600, 0]
