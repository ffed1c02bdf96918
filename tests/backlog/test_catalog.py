"""Requirements, rules, dependencies and bundles."""

import numpy as np
import pytest

from dars_tasks import InputError
from dars_tasks.domain.catalog import Bundle, Rule, StatedDependency
from tests.shop import places, warnings

TABLES = {name: {"path": f"{name}.csv"} for name in ("rules", "dependencies", "bundles")}


@pytest.fixture
def shop(shop):
    shop.write("sales.csv", "customer,requirement\n1,a\n")
    return shop


def test_the_four_tables_make_one_catalog(shop):
    shop.write("requirements.csv", "id,name,value,cost,probability\na,First,0,2,\nÉ b,,2.5,,37%\nc,,3,0,1\n")
    shop.write("rules.csv", "rule,requirement,others\nRequires Any,A,e\u0301\xa0B | c\nalways,c\n")
    shop.write("dependencies.csv", "Requirement;Depends On;Strength\na;c;-0,25\n")
    shop.write("bundles.csv", "requirements,value\nc|a,$4\n")
    inputs = shop.night(**TABLES)
    catalog = inputs.catalog

    assert (catalog.ids, catalog.names) == (("a", "É b", "c"), ("First", "É b", "c"))
    np.testing.assert_equal(
        [catalog.value, catalog.cost, catalog.stated_probability], [[0, 2.5, 3], [2, np.nan, 0], [np.nan, 0.37, 1]]
    )
    assert catalog.rules == (Rule("requires_any", 0, (1, 2), line=2), Rule("always", 2, line=3))
    assert catalog.stated_dependencies == (StatedDependency(0, 2, -0.25),)
    assert catalog.bundles == (Bundle((0, 2), 4),)
    assert len(set(inputs.hashes.values())) == 5
    understood = inputs.tables[2]
    assert (understood.delimiter, understood.decimal, understood.columns["depends_on"]) == (";", ",", "Depends On")


def test_all_errors_of_all_tables_come_in_one_list(shop):
    shop.write(
        "requirements.csv",
        "id,value,cost,probability\nexport,1,1,\nEXPORT,1,1,\nb,-1,1,\nc,inf,NaN,\nd,1,1,1.5\n,1,1,\ne,1,,\nf,1,2,3,4\n",
    )
    shop.write("rules.csv", "rule,requirement,others\nrequires,exprot,b\nneeds,b,c\nconflicts,b,\nrequires,b,b\n")
    shop.write("dependencies.csv", "requirement,depends_on,strength\nb,c,2\nb,b,1\nb,d,1\nb,d,0.5\n")
    shop.write("bundles.csv", "requirements,value\nb;c,1\nb,1\nb|c,-1\n")
    errors = shop.errors(
        sales={"path": "nowhere/*.csv"}, tiers=[{"name": "t", "budget": 1, "include": ["zz"]}], **TABLES
    )

    assert [(error.file, error.line, error.check_name) for error in errors] == [
        (None, None, "unknown_requirement"),
        ("requirements.csv", 3, "duplicate_id"),
        ("requirements.csv", 4, "bad_value"),
        ("requirements.csv", 5, "bad_value"),
        ("requirements.csv", 5, "bad_cost"),
        ("requirements.csv", 6, "bad_probability"),
        ("requirements.csv", 7, "missing_id"),
        ("requirements.csv", 8, "missing_cost"),
        ("requirements.csv", 9, "malformed_row"),
        ("rules.csv", 2, "unknown_requirement"),
        ("rules.csv", 3, "unknown_rule"),
        ("rules.csv", 4, "bad_rule"),
        ("rules.csv", 5, "bad_rule"),
        ("dependencies.csv", 2, "bad_strength"),
        ("dependencies.csv", 3, "bad_dependency"),
        ("dependencies.csv", 5, "duplicate_dependency"),
        ("bundles.csv", 2, "unknown_requirement"),
        ("bundles.csv", 3, "bad_bundle"),
        ("bundles.csv", 4, "bad_value"),
        ("nowhere/*.csv", None, "no_file"),
    ]
    assert "Did you mean 'export'?" in errors[9].message
    assert "Separate several with |" in errors[16].message


def test_rows_without_a_value_and_a_total_are_set_aside_with_a_warning(shop):
    shop.write("requirements.csv", "id,value\na,1\nepic,\nb,2\nTotal,3\n")
    inputs = shop.night()

    assert inputs.catalog.ids == ("a", "b")
    assert (warnings(inputs)["missing_value"].line, warnings(inputs)["total_row"].line) == (3, 5)
    assert (inputs.tables[0].rows_read, inputs.tables[0].rows_accepted, inputs.tables[0].rows_set_aside) == (4, 2, 2)


def test_a_last_row_called_sum_is_a_total_only_if_it_adds_up(shop):
    shop.write("requirements.csv", "id,value\na,1\nb,2\nSum,3\n")
    assert shop.night().catalog.ids == ("a", "b")

    shop.write("requirements.csv", "id,value\na,1\nb,2\nSum,4\n")
    assert shop.night().catalog.ids == ("a", "b", "Sum")


def test_sales_may_be_left_out_only_if_every_probability_is_stated(shop):
    shop.write("requirements.csv", "id,value,probability\na,1,0.943\nb,1,\n")
    assert places(shop.errors(sales={})) == [("missing_probability", 3)]

    shop.write("requirements.csv", "id,value,probability\na,1,0.943\nb,1,0\n")
    inputs = shop.night(sales={})
    assert inputs.purchases.matrix.shape == (0, 2)
    assert not warnings(inputs)


def test_a_sweep_of_budgets_needs_costs(shop):
    assert places(shop.errors(sweep={"limit": "budget"})) == [("missing_cost", 2)]


def test_requirements_may_come_in_several_files(shop):
    shop.write("requirements-2.csv", "value;id\n4;d\n5;A\n")
    (duplicate,) = shop.errors(requirements={"path": "requirements*.csv"})

    assert "line 3 of requirements-2.csv" in duplicate.message


def test_a_mistake_on_every_row_is_not_listed_for_each(shop):
    shop.write("requirements.csv", "id,value\na,1\n" + "".join(f"r{number},high\n" for number in range(80)))
    errors = shop.errors()

    assert (len(errors), errors[-1].count) == (51, 30)


def test_a_failure_mentions_a_guessed_encoding(shop):
    shop.write("requirements.csv", "id,value,probability\nżółć,1,1\n".encode("cp1250"))
    with pytest.raises(InputError, match=r"(?s)read as cp1252.*'żółć' is not a requirement"):
        shop.night(sales={}, tiers=[{"name": "t", "include": ["żółć"]}])


BACKLOG = """key,value,probability,blocked by,blocked by,blocks
P-1,5,1,,,P-3
P-2,8,1,,,"P-3, P-4"
P-3,3,1,P-1,P-2,
P-4,2,1,OLD-9,P-2,
"""


@pytest.mark.parametrize(
    ("columns", "left_out"),
    [({"requirement": "key", "others": "blocked by"}, True), ({"requirement": "blocks", "others": "key"}, False)],
)
def test_rules_from_the_links_of_a_backlog(shop, columns, left_out):
    shop.write("requirements.csv", BACKLOG)
    rules = {"path": "requirements.csv", "rule": "requires", "columns": columns}
    inputs = shop.night(sales={}, requirements={"columns": {"id": "key"}}, rules=rules)

    needs = {(rule.kind, rule.requirement, other) for rule in inputs.catalog.rules for other in rule.others}
    assert needs == {("requires", 2, 0), ("requires", 2, 1), ("requires", 3, 1)}
    assert ("unknown_link" in warnings(inputs)) == left_out


def test_a_misspelled_link_is_an_error(shop):
    shop.write("rules.csv", "requirement,others\na,bb\n")
    shop.write("sales.csv", "customer,requirement\n1,a\n")

    assert places(shop.errors(rules={"path": "rules.csv", "rule": "conflicts"})) == [("unknown_requirement", 2)]
