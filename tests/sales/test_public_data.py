import csv
import json

import pytest

from dars_tasks.runs.ingestion import ingest, validate
from dars_tasks.settings.loading import load_project


@pytest.mark.parametrize("name", ["jupyter", "retail", "msweb"])
def test_customers_match_a_separate_implementation(shop, public_data, name):
    project = load_project(public_data / name, out=shop.folder)
    inputs = validate(shop.db, project, ingest(shop.db, project))

    assert inputs.purchases.customers == json.loads((public_data / name / "expected.json").read_text())["customers"]


def test_a_shopify_export_sets_its_guest_orders_aside(shop, public_data):
    path = public_data / "exports" / "shopify-orders.csv"
    lines = list(enumerate(csv.DictReader(path.read_text(encoding="utf-8").splitlines()), start=2))
    buyers = {row["Name"]: row["Email"] for _, row in lines if row["Email"]}
    shop.write("requirements.csv", "id,value\nGift Card - $10,10\nGift Card - $100,100\nThe Minimal Snowboard,886\n")
    columns = {"customer": "Email", "requirement": "Lineitem name", "quantity": "Lineitem quantity", "order": "Name"}
    columns["date"] = "Created at"
    inputs = shop.night(sales={"path": str(path), "columns": columns, "fill_down": ["customer"], "max_rejected": 0.6})

    assert list(shop.set_aside()) == [line for line, row in lines if row["Name"] not in buyers]
    assert inputs.purchases.matrix.toarray().tolist() == [
        [True, True, False],
        [False, True, False],
        [True, True, False],
    ]


def test_a_jira_export_reports_the_issues_without_story_points(shop, public_data):
    path, points = public_data / "exports" / "jira-backlog.csv", "Custom field (Story point estimate)"
    with path.open(encoding="utf-8-sig", newline="") as file:
        issues = list(csv.DictReader(file))
    shop.write("sales.csv", "customer,requirement\n1,TB1-50\n")
    columns = {"id": "Issue key", "name": "Summary", "value": points, "cost": points}
    inputs = shop.night(requirements={"path": str(path), "columns": columns}, tiers=[{"name": "t", "budget": 20}])

    expected = {issue["Issue key"]: float(issue[points]) for issue in issues if issue[points]}
    assert dict(zip(inputs.catalog.ids, inputs.catalog.cost, strict=True)) == expected
    assert sum(finding.check_name == "missing_value" for finding in inputs.findings) == len(issues) - len(expected) == 9
