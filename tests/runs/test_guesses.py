"""A guess is right, or says that it is unsure. The exports in guesses/ are synthetic, in the layouts of real ones."""

import csv
import json
import random
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from dars_tasks.runs.dry_run import check_project
from dars_tasks.settings.loading import load_project
from tests.projects import backdated
from tests.runs import export_kinds
from tests.runs.test_schema_inference import Project
from tests.sales.conftest import quick_gate  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_gate")

CASES = Path(__file__).parent / "guesses"
# What only the user can know. Any other doubt is needless.
DOUBTS = {
    "addons-third-answer": {"values"},
    "customer-id-zero": {"guests"},
    "negotiated-prices": {"values"},
    "options-as-customer": {"customer"},
    "play-earnings": {"customer"},
    "posthog-events": {"values"},
    "wide-third-answer": {"values"},
}
HARMLESS = {"unsure_guess", "always_bought", "unlisted_items"}


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_each_case_is_read_rightly(tmp_path, case):
    expected = json.loads((CASES / case / "expected.json").read_text())
    project = Project(tmp_path, (CASES / case / expected["export"]).read_bytes())

    for key in expected.keys() & {"customers", "buyers", "values"}:
        assert getattr(project, key) == expected[key], project.text
    for word in expected.get("must_mention", ()):
        assert any(word in finding.message for finding in project.warnings)
    assert set(project.unsure) == DOUBTS.get(case, set())
    assert {finding.check_name for finding in project.warnings} <= HARMLESS


def test_a_stated_wide_layout_keeps_the_customers_with_a_third_answer(tmp_path):
    folder = backdated(shutil.copytree(CASES / "wide-third-answer", tmp_path / "project"))
    expected = json.loads((folder / "expected.json").read_text())
    inputs = check_project(load_project(folder), None, False).inputs

    assert inputs.purchases.customers == expected["customers"]
    assert dict(zip(inputs.catalog.ids, inputs.purchases.buyers.tolist(), strict=True)) == expected["buyers"]


def test_the_examples_run_from_the_customer_with_most_to_one_with_least(tmp_path):
    export = "customer,sku,product name\nann,a,API\nann,b,Backup\nann,c,Chat\nbob,a,API\nbob,b,Backup\ncy,a,API\n"
    project = Project(tmp_path, export)

    assert [(example.customer, example.owns) for example in project.examples] == [
        ("ann", ["API", "Backup", "Chat"]),
        ("bob", ["API", "Backup"]),
        ("cy", ["API"]),
    ]
    assert "ann" not in project.text.replace("planned", "")


@pytest.mark.parametrize("kind", export_kinds.KINDS, ids=lambda kind: kind.__name__)
def test_each_kind_of_export_is_read_rightly(tmp_path, kind):
    sample = kind(export_kinds.Market(0, 40)).in_language(0)
    project = Project(tmp_path, sample.content())

    if kind in (export_kinds.pipeline_in_unknown_words, export_kinds.unknown_status_beside_known_ones):
        assert [topic.startswith("rows by") for topic in project.unsure] == [True]
    else:
        assert sample.verdict(project) == "right", project.text
    if kind is export_kinds.clean:
        assert project.unsure == []


def disguised(sample, rng):
    """Pad an export with columns that say nothing, shuffle its columns, and rename some or all of them."""
    pads = {
        "Row|Sor": lambda place: place + 1,
        "Hash|Ujjlenyomat": lambda _: f"{rng.getrandbits(40):010x}",
        "Channel|Csatorna": lambda _: rng.choice(["web", "shop", "phone"]),
        "Printed|Nyomtatva": lambda _: f"{rng.randrange(24):02}:{rng.randrange(60):02}:00",
        "Score|Pont": lambda _: round(rng.uniform(0, 100), 2),
        "Batch|Köteg": lambda _: "B-17",
        "Remark|Megjegyzés": lambda _: "",
    }
    added = rng.sample(sorted(pads), rng.randint(1, 4))
    rows = [[*row, *(pads[name](place) for name in added)] for place, row in enumerate(sample.rows)]
    share = rng.choice([0.3, 0.6, 1])
    headers = []
    for place, header in enumerate([*sample.headers, *added]):
        english, hungarian = header.split("|")
        if english == hungarian or rng.random() >= share:  # the same in both is an item, and stays
            headers.append(english)
        else:
            headers.append(rng.choice([hungarian, f"field{place}"]))
    return replace(sample, headers=headers, rows=rows).with_columns(rng.sample(range(len(headers)), len(headers)))


@pytest.mark.parametrize("seed", range(len(export_kinds.KINDS)))
def test_a_disguised_export_is_never_wrong_in_silence(tmp_path, seed):
    rng = random.Random(seed)
    kind = export_kinds.KINDS[seed % len(export_kinds.KINDS)]
    sample = disguised(kind(export_kinds.Market(seed, rng.choice([12, 40, 150]))), rng)
    project = Project(tmp_path, sample.content())

    assert sample.verdict(project) != "silence", project.text


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir() if "third" not in path.name))
def test_a_disguised_case_is_never_wrong_in_silence(tmp_path, case):
    expected = json.loads((CASES / case / "expected.json").read_text())
    project = Project(tmp_path, disguised_case(case, 0).content())

    is_right = all(getattr(project, key) == expected[key] for key in expected.keys() & {"customers", "buyers"})
    assert is_right or set(project.unsure) - {"values"}, project.text
    assert project.values == expected.get("values", project.values) or project.unsure, project.text


def disguised_case(case, seed):
    file = next((CASES / case).glob("*.?sv"))
    headers, *rows = csv.reader(file.read_text().splitlines(), delimiter={".csv": ",", ".tsv": "\t"}[file.suffix])
    rows = [row for row in rows if len(row) == len(headers)]
    renamed = [f"{header}|Oszlop {chr(ord('A') + place)}" for place, header in enumerate(headers)]
    return disguised(export_kinds.Sample(renamed, rows, set(), None), random.Random(f"{case} {seed}"))
