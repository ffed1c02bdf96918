import re

import polars as pl
import pytest

from dars_tasks.formats.numbers import EXACT
from dars_tasks.formats.vocabulary import (
    CROSSES,
    NO,
    TOTAL_LABEL,
    TOTAL_STEM,
    YES,
    caseless,
    is_grand_total,
    mark_key,
    mark_keys,
    words,
)

SPELLINGS = {
    " YES ": "yes",
    "Si\u0301": "sí",
    "✔\ufe0f": "✔",
    "\N{EM DASH}": "-",
    "Not\u00a0 Included": "not included",
    "1.0": "1",
    f"0.0{EXACT}": "0",
    "\uff38": "x",
    "2.5": "2.5",
}


def test_no_mark_has_two_meanings():
    assert len(YES | NO | CROSSES) == len(YES) + len(NO) + len(CROSSES)


def test_python_and_polars_spell_marks_alike():
    expected = SPELLINGS | {mark: mark for mark in YES | NO | CROSSES}
    assert {cell: mark_key(cell) for cell in expected} == expected
    assert pl.select(mark_keys(pl.lit(pl.Series(list(expected))))).to_series().to_list() == list(expected.values())


def test_caseless_composes_accents():
    assert pl.select(caseless(pl.lit("THE\u0300MES"))).item() == "thèmes"


@pytest.mark.parametrize("label", ["Total", "Grand Totals:", "Sum", "Summe", "GESAMT"])
def test_a_grand_total_is_a_total(label):
    assert is_grand_total(label)
    assert re.search(TOTAL_LABEL, label)


@pytest.mark.parametrize("label", ["Sub-total", "Zwischensumme", "Ergebnis", "Totaal", "Total for Acme"])
def test_other_totals_are_not_grand(label):
    assert not is_grand_total(label)
    assert re.search(TOTAL_STEM, label)
    assert pl.Series([label]).str.contains(TOTAL_LABEL).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [("CustomerID", "customer id"), ("SKUName", "sku name"), ("État_payé", "etat paye"), ("Черновой", "черновой")],
)
def test_words(text, expected):
    assert words(text) == expected
