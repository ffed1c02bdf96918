"""Any supported spelling of a table reads to the frame from which it was written."""

import csv
import gzip
import io
import json
import random
import unicodedata

import polars as pl
import pytest

from dars_tasks.backlog.requirements import REQUIREMENTS
from dars_tasks.backlog.small_table import SmallTable
from dars_tasks.formats.source import Source
from dars_tasks.formats.table import open_table
from dars_tasks.settings.reading import TableSettings
from tests.shop import baskets, workbook

IDS = ["007", "12345678901234567890", "NA", "None", "null", "Café", "a,b", "x;y", '5" pipe', '"Pro"', "1.50", "ü|ö"]
NAMES = ["Plain", "two\nlines", 'say "hi", twice', "tab\there", "é; è", "€ 5", "'); DROP TABLE sales; --", "a\n\nb,c,d"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def spell_number(number, rng, point):
    text = f"{abs(number):,.2f}" if rng.random() < 0.5 else f"{abs(number):.2f}"
    text = text.translate({ord("."): point, ord(","): rng.choice([" ", "\xa0", "'", "," if point == "." else "."])})
    if number < 0:
        return rng.choice(["-{}", "({})", "{}-"]).format(text)
    return rng.choice(["{}", "€{}", "{} €", "$ {}", "{} EUR", "+{}"]).format(text)


def spell(columns, rows, rng):
    """The bytes of a table in a random spelling, and the line on which each row starts."""
    order = rng.sample(range(len(columns)), len(columns))
    header = [rng.choice([str.upper, str.title, str])(columns[at]) + rng.choice(["", " "]) for at in order]
    rows = [[row[at] for at in order] for row in rows]
    form = rng.choice(["csv"] * 5 + ["xlsx", "parquet", "jsonl"])
    if form == "parquet":
        pl.DataFrame(rows, header, orient="row").write_parquet(content := io.BytesIO())
        return content.getvalue(), list(range(1, len(rows) + 1))
    if form == "jsonl":
        text = "".join(
            json.dumps(dict(zip(header, row, strict=True)), ensure_ascii=rng.random() < 0.5) + "\n" for row in rows
        )
        return text.encode(rng.choice(ENCODINGS)), list(range(1, len(rows) + 1))
    for extra in rng.choice([[], ["Notes"], ["Notes", "Notes"], [""]]):
        header, rows = [*header, extra], [[*row, rng.choice(NAMES) if extra else ""] for row in rows]
    if rng.random() < 0.3:
        header, rows = [*header, columns[0]], [[*row, row[order.index(0)]] for row in rows]
    table = [*rng.choice([[], [["Export, March"], []], [["Made", "today"]]]), header]
    starts = []
    for row in rows:
        table += rng.choice([[], [], [[]], [[""] * len(header)], [["  "]]])
        starts.append(len(table))
        table.append(row)
    if form == "xlsx":
        return workbook(Notes=[["Read me"]], Data=table), [start + 1 for start in starts]
    return delimited(table, starts, rng)


def delimited(table, starts, rng):
    delimiter, point, encoding = rng.choice(",;\t|"), rng.choice(".,"), rng.choice(ENCODINGS)
    quoting, accents = (
        rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "NFC" if encoding == "cp1252" else rng.choice(["NFC", "NFD"]),
    )
    gap, text, lines = rng.choice(["", "", " "]), "", []
    for position, row in enumerate(table):
        if position in starts:
            lines.append(text.count("\n") + 1)
        cells = []
        for cell in row:
            cell = spell_number(cell, rng, point) if isinstance(cell, float) else cell + rng.choice(["", " "])
            csv.writer(written := io.StringIO(), delimiter=delimiter, quoting=quoting).writerow([cell])
            cells.append(written.getvalue().removesuffix("\r\n"))
        text += (delimiter + gap).join(cells) + "\n"
    text = text.removesuffix(rng.choice(["", "\n"])).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    content = unicodedata.normalize(accents, text).encode(encoding)
    return gzip.compress(content) if rng.random() < 0.2 else content, lines


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
def test_any_spelling_of_requirements_reads_to_the_same_frame(seed):
    rng = random.Random(seed)
    rows = [(id_, rng.choice(NAMES), rng.randrange(10 ** rng.randint(1, 9)) / 100) for id_ in rng.sample(IDS, 6)]
    content, lines = spell(["id", "name", "value"], rows, rng)

    table = SmallTable([open_table(Source("any", content), TableSettings(), REQUIREMENTS)], REQUIREMENTS, None)

    assert table.rows.select("id", "name", "value_number").rows() == rows
    assert table.rows["line"].to_list() == lines
    assert not [finding for finding in table.findings() if finding.severity == "error"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_any_spelling_and_layout_of_sales_gives_the_same_purchases(shop, seed):
    rng = random.Random(seed)
    owned = {customer: "".join(sorted(rng.sample("abc", rng.randint(1, 3)))) for customer in sorted(IDS)}
    layout = ["long", "list", "wide"][seed % 3]
    if layout == "long":
        columns = ["customer", "requirement", "quantity"]
        rows = [(customer, rng.choice([item, item.upper()]), 1234.5) for customer in owned for item in "abc"]
        rows += [(customer, item, -1234.5) for customer in owned for item in "abc" if item not in owned[customer]]
    elif layout == "list":
        columns, rows = (
            ["customer", "requirements"],
            [(customer, "; ".join(items)) for customer, items in owned.items()],
        )
    else:
        columns = ["customer", *"abc"]
        rows = [
            (
                customer,
                *(rng.choice(["Yes", "x", "TRUE", "2", item] if item in items else ["", "no", "0"]) for item in "abc"),
            )
            for customer, items in owned.items()
        ]
    rng.shuffle(rows)

    assert baskets(shop.sell(spell(columns, rows, rng)[0], layout=layout)) == list(owned.values())
