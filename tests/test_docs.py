"""The manual's examples work, its links resolve, and the names that it lists are those of the product."""

import re
import tomllib
from pathlib import Path

import pytest
from pydantic import BaseModel, SecretStr
from typer.main import get_command

from dars_flows.cli.application import app
from dars_tasks.settings.loading import parse_settings
from dars_tasks.settings.project import Settings
from tests.projects import ask_json, query

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs" / "reference"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("data/**/*.md")])
FENCED_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def read(page):
    return page.read_text(encoding="utf-8")


def code_blocks(language):
    """Return the text of every fenced block in this language, of which there must be some."""
    found = [code for page in PAGES for label, code in FENCED_BLOCK.findall(read(page)) if label == language]
    assert found
    return found


def prose(page):
    """Return a page without its fenced blocks, in which a comment would look like a heading."""
    return FENCED_BLOCK.sub("", read(page))


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def as_toml_data(value):
    """Turn parsed settings back into what tomllib gives, with only the keys that were set."""
    if isinstance(value, BaseModel):
        return {key: as_toml_data(getattr(value, key)) for key in value.model_fields_set}
    if isinstance(value, dict):
        return {key: as_toml_data(member) for key, member in value.items()}
    if isinstance(value, tuple):
        return [as_toml_data(member) for member in value]
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    return value


def keys_by_section():
    """Return the keys that each section of dars.toml takes."""
    schema = Settings.model_json_schema()
    keys = {}
    for section, description in schema["properties"].items():
        model = re.search(r"\$defs/(\w+)", str(description))[1]
        keys[section] = set(schema["$defs"][model]["properties"])
    return keys


def options_by_command():
    """Return the long options of each command."""
    options = {}
    for name, command in get_command(app).commands.items():
        options[name] = {option for parameter in command.params for option in parameter.opts if option.startswith("--")}
    return options


@pytest.mark.slow
@pytest.mark.parametrize("sql", code_blocks("sql"), ids=lambda sql: sql[:40])
def test_each_query_gives_rows_with_every_column_filled(sql, saas, a_la_carte, case_study):
    project = saas
    if "penalty_cause" in sql:  # the example's tiers lose nothing to dependencies
        project = a_la_carte
    if "latest_sweep" in sql:
        project = case_study
    rows = ask_json(project, "sql", sql)
    assert len(rows) == len(query(project, sql)) > 0  # any DuckDB client gets the same answer
    empty_columns = {column for column in rows[0] if all(row[column] is None for row in rows)}
    assert empty_columns <= {"error"}  # no run of the example has failed


@pytest.mark.slow
def test_the_result_tables_have_the_columns_that_the_manual_lists(saas):
    row_of_four_cells = re.compile(r"^\| `(\w+)` \|[^|\n]*\|[^|\n]*\| (.*) \|$", re.MULTILINE)
    listed = row_of_four_cells.findall(read(REFERENCE / "results.md"))
    assert len(listed) > 10
    stored = set(query(saas, "SELECT table_name, column_name FROM duckdb_columns() WHERE schema_name = 'main'"))
    named = {(table, column) for table, columns in listed for column in re.findall(r"`(\w+)`", columns)}
    assert named - stored == set()


def test_the_python_examples_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # one writes a report
    for code in code_blocks("python"):
        assert "assert " in code
        exec(code, {})


def test_the_settings_examples_set_what_they_say():
    for text in code_blocks("toml"):
        document = tomllib.loads(text)
        assert document
        assert as_toml_data(parse_settings(document)) == document


def test_the_recipes_for_exports_set_what_they_say():
    rows = re.findall(r"^\|.*\| (`\w+ = .*) \|$", read(ROOT / "docs" / "how-to" / "read-an-export.md"), re.MULTILINE)
    assert rows
    for row in rows:
        document = {"sales": tomllib.loads("\n".join(re.findall(r"`(\w+ = [^`]*)`", row)))}
        assert as_toml_data(parse_settings(document)) == document


def test_every_setting_has_a_row_under_its_own_section():
    listed = {}
    for part in read(REFERENCE / "settings.md").split("\n## ")[1:]:
        heading, _, text = part.partition("\n")
        listed[heading] = set(re.findall(r"^\| `(\w+)` \|", text, re.MULTILINE))
        if "(#keys-of-every-table)" in text:
            listed[heading] |= keys_by_section()["items"]
        for shared in re.findall(r"keys of \[sales\]\(#sales\): (.*)", text):
            listed[heading] |= set(re.findall(r"`(\w+)`", shared))
    assert listed.pop("Keys of every table") == keys_by_section()["items"]  # which has no keys of its own
    assert listed == keys_by_section()


def test_the_settings_that_the_pages_name_exist():
    known = keys_by_section()
    sections = "|".join(set(known) - {"tiers", "releases"})  # these two are followed by a name, and not by a key
    manual = "".join(read(page) for page in PAGES)
    named = set(re.findall(rf"(?:`|--set |--plan-with )({sections})\.(\w+)", manual))
    file_endings_and_tables = {"csv", "py", "set_aside"}
    assert named
    assert [(section, key) for section, key in named if key not in known[section] | file_endings_and_tables] == []


def test_every_command_is_in_the_reference():
    listed = re.findall(r"^\| `dars ([a-z-]+)", read(REFERENCE / "commands.md"), re.MULTILINE)
    assert set(listed) == set(options_by_command())


def test_the_commands_that_the_pages_show_exist_with_their_options():
    known = options_by_command()
    shell_lines = "".join(code_blocks("sh")).replace("\\\n", "").splitlines()
    shown = [command.partition(" #")[0] for line in shell_lines for command in line.split(" && ")]
    for page in PAGES:
        shown += re.findall(r"`(dars [^`]*)`", prose(page))
    for command in shown:
        match = re.match(r"(?:\.venv/bin/)?dars ([a-z][a-z-]*)", command)
        if match:
            assert match[1] in known, command
            assert set(re.findall(r"--[a-z-]+", command)) <= known[match[1]], command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_relative_links_and_their_anchors_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?://)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page
        if path:
            target = page.parent / path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_index_links_to_every_page_of_the_manual():
    index = ROOT / "docs" / "README.md"
    linked = {index.parent / path for path in re.findall(r"\]\(([^)#]+)", read(index))}
    assert linked == set(index.parent.rglob("*.md")) - {index}
