"""Odd paths, odd queries and wrong usage."""

import json

import pytest

from dars_tasks import InputError
from dars_tasks.settings.loading import load_project
from tests.projects import ask, ask_json, dars


@pytest.mark.slow
@pytest.mark.parametrize(
    "sql",
    [
        "PIVOT (SELECT tier, method, round(overall_value, 1) AS v FROM latest_plans) ON tier USING sum(v)",
        "/* é */ WITH w AS (PIVOT latest_plans ON tier USING max(round(overall_value, 1)) GROUP BY method) FROM w;",
    ],
)
def test_sql_pivots(planned, sql):
    assert {"method": "dars", "basic": 3.3, "plus": 6.8} in ask_json(planned, "sql", sql)


@pytest.mark.parametrize(
    ("arguments", "word"),
    [(["show", "--nope"], "--nope"), (["what-if"], "TIER"), (["prune", "--keep", "x"], "--keep"), (["nope"], "nope")],
)
def test_wrong_usage_gives_one_json_document(arguments, word):
    done = dars(*arguments, "--json")
    document = json.loads(done.stdout)
    assert (done.returncode, document["status"]) == (2, "failed")
    assert word in document["findings"][0]["message"]
    assert "Usage: dars" in done.stderr


@pytest.mark.slow
def test_the_home_of_an_unknown_user_is_a_plain_folder(tmp_path):
    assert dars("init", "~no-such-user/x", cwd=tmp_path).returncode == 0
    assert (tmp_path / "~no-such-user" / "x" / "dars.toml").exists()
    done = dars("show", "--out", "~no-such-user/x", cwd=tmp_path)
    assert done.returncode == 2
    assert "no results yet" in done.stderr


@pytest.mark.slow
def test_a_place_that_cannot_be_written_is_bad_input(planned):
    done = dars("init", planned / "dars.toml" / "below")
    assert (done.returncode, "Name another folder" in done.stderr) == (2, True)
    with pytest.raises(InputError, match="Give --to another place"):
        ask(planned, "export", "--to", planned / "dars.toml" / "plans.csv")


@pytest.mark.parametrize("key", ["sales.path", "requirements.path", "dependencies.path", "output.dir"])
def test_a_nul_in_a_configured_path(small, key):
    with pytest.raises(InputError, match=f"{key}: remove the NUL"):
        load_project(small, overrides=[f'{key}="a\\u0000b"'])


def test_a_nul_in_a_flows_path(small):
    for project, out in (("a\0b", None), (small, "a\0b")):
        with pytest.raises(InputError, match="NUL"):
            load_project(project, out)
