"""The page that lists every setting agrees with the models."""

import runpy
from pathlib import Path

from dars_tasks.settings.project import Settings
from dars_tasks.settings.validation_errors import section_class

GENERATOR = Path(__file__).parents[2] / "docs" / "generate_settings.py"


def test_the_page_is_up_to_date():
    generator = runpy.run_path(str(GENERATOR))
    page = generator["PAGE"].read_text(encoding="utf-8")
    assert page == generator["render_page"](), "run: python docs/generate_settings.py"


def test_every_section_and_key_has_a_description():
    fields = dict(Settings.model_fields)
    for name, section in Settings.model_fields.items():
        for key, field in section_class(section.annotation).model_fields.items():
            fields[f"{name}.{key}"] = field
    assert [name for name, field in fields.items() if not field.description] == []
