"""What passed on an earlier night is checked again exactly when the checks have changed."""

import shutil

import pytest

from dars_tasks.sales import row_validation
from dars_tasks.sales.reasons import Reason
from dars_tasks.validation import fingerprint
from dars_tasks.validation.caching import CachingChecker
from dars_tasks.validation.checks import Check, check_with_polars
from tests.shop import baskets, warnings

SALES = "customer,requirement\nann,a\nbob,b\n"


@pytest.fixture
def checked(monkeypatch):
    """The texts that were handed to Great Expectations, for which Polars stands in."""
    texts = set()

    def checker(suite, values, checks):
        texts.update(cell for row in values.rows() for cell in row if isinstance(cell, str))
        return check_with_polars(suite, values, checks)

    monkeypatch.setattr(CachingChecker, "_expectations", staticmethod(checker))
    return texts


def forbid_bob(monkeypatch):
    check = Check("customer_not_bob", "customer", "unlike", pattern="^bob$")
    monkeypatch.setitem(row_validation._CUSTOMER_CHECKS, check, Reason.BAD_CUSTOMER)


@pytest.mark.parametrize("change", ["expectations.py", "checks.py", "great_expectations"])
def test_new_code_checks_everything_once_more(shop, checked, monkeypatch, tmp_path_factory, change):
    code = shutil.copytree(fingerprint._FOLDER, tmp_path_factory.mktemp("code") / "validation")
    monkeypatch.setattr(fingerprint, "_FOLDER", code)
    shop.sell(SALES)
    checked.clear()
    shop.night()
    assert checked == set()

    if change.endswith(".py"):
        (code / change).write_text("changed = True\n")
    else:
        installed = fingerprint.version
        monkeypatch.setattr(fingerprint, "version", lambda name: "99" if name == change else installed(name))
    shop.night()
    assert checked == {"a", "b", "c", "ann", "bob"}

    checked.clear()
    shop.night()
    assert (checked, shop.ingested.files_read) == (set(), 0)


def test_a_new_check_reaches_customers_who_have_passed(shop, checked, monkeypatch):
    assert baskets(shop.sell(SALES, max_rejected=1)) == ["a", "b"]
    forbid_bob(monkeypatch)

    assert baskets(shop.night(sales={"max_rejected": 1})) == ["a"]


def test_a_new_check_reaches_a_file_that_cannot_be_read_again(shop, checked, monkeypatch):
    settings = {"history": "append", "max_rejected": 1}
    shop.sell(SALES, **settings)
    forbid_bob(monkeypatch)
    inputs = shop.sell("who,requirement\ncy,c\n", columns={"customer": "who"}, **settings)

    assert "earlier_reading" in warnings(inputs)
    assert baskets(inputs) == ["a", "c"]
