import pytest

from dars_tasks.selection.targets import planning_targets
from tests.shop import places, workbook

SECTIONS = {"sales": {}, "today": {"path": "today.*"}, "tiers": [{"name": "Free"}, {"name": "Pro"}]}
HELD = {"Free": (0,), "Pro": (0, 1)}


@pytest.fixture
def read(shop):
    shop.write("requirements.csv", "id,name,value,probability\na,Alerts,1,1\nb,Big files,2,1\nc,Chat,3,1\n")

    def call(content, **today):
        shop.write("today.csv", content)
        return shop.night(**SECTIONS | {"today": {"path": "today.*", **today}})

    return call


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        "tier,requirement\nfree,a\nPRO,A\npro,b\npro,b\n",
        "requirement,tier\nAlerts,Free\na|Big files,Pro\n",
        "requirement,free,PRO\na,✓,x\nb,-,Yes\nc,,0\n",
        "Our plans\n\nFeature;Free;Pro;Notes\nBasics;;;\nAlerts;✔️;✅;new\nBig files;\N{EM DASH};1;\nChat;❌;✗;soon\n",
        ",Free,Pro\na,TRUE,TRUE\nb,FALSE,TRUE\n",
        "id,value,Free,Pro\na,1,1.0,1\nb,1,no,y\n",
        workbook(
            Tiers=[
                ["requirement", "name", "value", "Free", "Pro"],
                ["a", "x", 1, "yes", "yes"],
                ["b", "y", 2, None, 1],
            ],
            Items=[["tier", "requirement", "selected"], ["Free", "c", False]],
        ),
    ],
    ids=["rows", "names", "matrix", "pricing page", "blank corner", "numbers", "workbook"],
)
def test_every_way_to_write_it(read, content):
    inputs = read(content)
    assert inputs.catalog.today == HELD
    assert [finding for finding in inputs.findings if finding.severity == "warning"] == []


def test_other_headers_can_be_named(read, shop):
    content = "plan,feature\nFree,a\nPro,a\nPro,b\n"
    assert "columns = { tier" in shop.errors(read, content)[0].message
    assert read(content, columns={"tier": "plan", "requirement": "feature"}).catalog.today == HELD


def test_an_unclear_cell_is_named(read, shop):
    errors = shop.errors(read, "feature,Free,Pro\na,✓,maybe\nb,?,-\nd,,✓\na,-,-\n")
    assert places(errors) == [
        ("unclear_cell", 2),
        ("unclear_cell", 3),
        ("unknown_requirement", 4),
        ("duplicate_id", 5),
    ]
    assert "'maybe' under 'Pro'" in errors[0].message


def test_ticks_without_a_requirement_are_refused(read, shop):
    errors = shop.errors(read, "feature,Free,Pro\na,✓,✓\n,,✓\n")
    assert places(errors) == [("unknown_requirement", 3)]
    assert "names no requirement" in errors[0].message


def test_a_mark_that_may_mean_either_is_not_guessed_in_silence(read, shop):
    assert shop.errors(read, "feature,Free,Pro\na,✗,✗\nb,,✗\n")[0].check_name == "unclear_cell"
    assert "An x was read as yes" in read("feature,Free,Pro\nBasics,,\na,✓,✓\nb,x,✓\n").findings[0].message


def test_a_tier_that_is_not_planned_is_kept_and_named(read, shop):
    for content in ("tier,requirement\nFree,a\nProo,b\n", "feature,Free,Proo\na,x,\nb,,x\n"):
        inputs = read(content)
        assert inputs.catalog.today == {"Free": (0,), "Proo": (1,)}
        (warning,) = planning_targets(inputs.catalog, shop.project(**SECTIONS).settings).findings
        assert "Did you mean 'Pro'?" in warning.message


@pytest.mark.slow
@pytest.mark.parametrize("content", ["tier,requirement\n", "tier,requirement\nGold,a\n", "feature,Gold\na,x\n"])
def test_a_table_without_a_planned_tier_is_refused(read, shop, content):
    assert shop.errors(read, content)[0].file == "today.csv"


def test_a_matrix_takes_the_words_that_forms_and_databases_export(read):
    assert read("feature,Free,Pro\na,Checked,T\nb,NULL,selected\nc,unchecked,F\n").catalog.today == HELD


def test_exported_words_do_not_make_a_column_a_tier(read):
    assert read("feature,Free,Pro,Beta\na,✓,✓,T\nb,-,✓,F\n").catalog.today == HELD
