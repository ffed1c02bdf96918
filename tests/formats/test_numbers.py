import pytest

from dars_tasks.formats.numbers import number_readings
from tests.shop import places, warnings, workbook


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("12", 12, 12),
        ("1.234", 1.234, 1234),
        ("1,234", 1234, 1.234),
        ("0.943", 0.943, None),
        ("1234,567", None, 1234.567),
        ("1.234,5", None, 1234.5),
        ("1,234,567", 1234567, None),
        ("12,34,567.5", 1234567.5, None),
        ("1\u202f234,5 €", None, 1234.5),
        ("CHF 1'234.50", 1234.5, None),
        ("$1,234", 1234, None),
        ("94.3%", 0.943, None),
        ("($5.50)", -5.5, None),
        ("\u22123", -3, -3),
        ("1.234E+03", 1234, None),
        ("\uff11\uff12", 12, 12),
    ],
)
def test_readings(text, with_point, with_comma):
    assert number_readings(text) == (with_point, with_comma)


@pytest.mark.parametrize(
    "text", ["", ".", "nan", "inf", "1e999", "5k", "about 5", "1 2", "1.2.3", "--1", "(1", "1_0", "3-5"]
)
def test_what_is_no_number(text):
    assert number_readings(text) == (None, None)


def values(shop, content, **settings):
    shop.write("requirements.csv", content)
    shop.write("sales.csv", "customer,requirement\n1,a\n")
    return shop.night(requirements=settings).catalog.value.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,value\na,12.750\n", [12.75]),
        ("id;value\na;1.234\nb;2,5\n", [1234, 2.5]),
        ("id;value\na;1.234\nb;2.5\n", [1.234, 2.5]),
        ("id;value;probability\na;1,234;0,943\n", [1.234]),
        ("id;value;probability\na;1.234;1.000\n", [1.234]),
        ('id,value\na,"1,234"\nb,"2,5"\n', [1.234, 2.5]),
        (workbook(Data=[["id", "value"], ["a", 1.234], ["b", "2,5"], ["c", 1e-12]]), [1.234, 2.5, 1e-12]),
    ],
    ids=range(7),
)
def test_the_file_decides_its_decimal_mark(shop, content, expected):
    assert values(shop, content) == expected


@pytest.mark.slow
def test_a_truly_ambiguous_number_names_the_setting_that_decides_it(shop):
    content = "id;value\na;5\nb;1.234\n"
    errors = shop.errors(values, shop, content)

    assert places(errors) == [("ambiguous_number", 3)]
    assert 'decimal = ","' in errors[0].message
    assert values(shop, content, decimal=",") == [5, 1234]
    assert values(shop, content, decimal=".") == [5, 1.234]


def test_unclear_numbers_are_read_with_a_warning(shop):
    assert values(shop, 'id,value\na,"1,234"\nb,€5\nc,$5\n') == [1234, 5, 5]
    found = warnings(shop.night())
    assert (found["decimal_mark"].line, found["mixed_currencies"].line) == (2, 4)


def test_a_point_before_three_digits_of_euros_is_not_guessed(shop):
    assert places(shop.errors(values, shop, "id,value\na,1.200 €\nb,950 €\n")) == [("ambiguous_number", 2)]
    assert values(shop, "id,value\na,1.200 €\nb,9.50 €\n") == [1.2, 9.5]
