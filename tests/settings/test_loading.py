import pytest

from dars_tasks import InputError
from dars_tasks.settings.loading import load_project


def findings_of(folder, text, *overrides):
    (folder / "dars.toml").write_text(text)
    with pytest.raises(InputError) as raised:
        load_project(folder, overrides=overrides)
    return [(finding.line, finding.message) for finding in raised.value.problems]


def test_all_findings_come_together_with_their_lines(tmp_path):
    text = '[selection]\nsolvr = "cbc"\ngap = -1\n\n[[tiers]]\nname = "a"\n\n'
    text += '[[tiers]]\nname = "b"\nprice = "cheap"\n[salse]\n'
    found = dict(findings_of(tmp_path, text))
    assert found.keys() == {2, 3, 10, 11}
    assert "Did you mean 'solver'?" in found[2]
    assert "greater than or equal to 0" in found[3]
    assert "tiers[2].price" in found[10]
    assert "Did you mean 'sales'?" in found[11]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sales]\npath = sales.csv", "not valid TOML"),
        ('[[tiers]]\nname = "a"\n[[tiers]]\nname = "A"', "two tiers are named"),
        ('[[tiers]]\nname = "a"\nprice = 1\nprice_percent = 1', "not both"),
        ('[[tiers]]\nname = "a"\nprice = nan', "finite"),
        ("[[tiers]]\nprice = 1", "name is missing"),
        ('[schedule]\ncron = "61 2 * * *"', "five fields"),
        ('[schedule]\ntimezone = "Mars/Olympus"', "unknown time zone"),
        ("[dependencies]\nignore_below = 0.5\nfull_above = 0.2", "must not exceed"),
    ],
)
def test_bad_settings(tmp_path, text, message):
    ((line, found),) = findings_of(tmp_path, text)
    assert line is not None
    assert message in found


def test_overrides(small):
    overrides = ["selection.solver=cbc", 'selection.methods=["bk"]', "tiers.plus.price_percent=50", "sweep.steps=4"]
    settings = load_project(small, overrides=overrides).settings
    assert (settings.selection.solver, settings.selection.methods, settings.sweep.steps) == ("cbc", ("bk",), 4)
    assert [(tier.price, tier.price_percent) for tier in settings.tiers] == [(10, None), (None, 50)]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("solver", "section.key=VALUE"),
        ("tiers.basik.price=1", "Did you mean 'basic'"),
        ("sales.path.x=1", "not a setting"),
    ],
)
def test_bad_overrides(small, override, message):
    with pytest.raises(InputError, match=message):
        load_project(small, overrides=[override])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    (tmp_path / "other.toml").write_text('[output]\r\ndir = "résultats"\r\n', encoding=encoding)
    assert load_project(tmp_path / "other.toml").out == tmp_path / "résultats"
