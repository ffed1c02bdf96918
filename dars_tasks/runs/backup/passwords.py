"""Keeping the passwords of databases out of a backup, which is copied further than the project is."""

import json
import re
import tomllib
from contextlib import suppress

from ...settings.database_url import with_variables_for_secrets

# A key `url` with its text, also in a comment or an inline table. The key of the alerts is `urls`.
_URL_ENTRY = re.compile(
    r"""(?P<key>\burl["']?\s*=\s*)"""
    r"""(?P<text>"{3}(?:[^\\]|\\[\s\S])*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
)


def without_passwords(settings_text: str) -> tuple[str, list[str]]:
    """Return the text of dars.toml with an environment variable for each password, and the names of those."""
    variables: dict[str, str] = {}

    def replace(entry: re.Match[str]) -> str:
        url = entry["text"][1:-1]
        with suppress(tomllib.TOMLDecodeError):  # in a comment it need not be valid
            url = tomllib.loads(f"url = {entry['text']}")["url"].strip()
        safe = with_variables_for_secrets(url, variables)
        if safe == url:
            return entry[0]
        return entry["key"] + json.dumps(safe, ensure_ascii=False)

    return _URL_ENTRY.sub(replace, settings_text), list(variables)
