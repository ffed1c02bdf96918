"""Reading a flow's parameters before they are validated, and keeping their secrets from Prefect."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from dars_tasks.settings.database_url import VARIABLE

_HIDDEN = "(hidden)"
_LOGIN = re.compile(r"://.*(:.*@|(password|pwd|secret|token)=)", re.DOTALL)


class ProjectParameters(NamedTuple):
    """The parameters that say which project a run belongs to, and so where its failure is stored and announced."""

    project: str
    out: str | None
    overrides: list[str]


def project_parameters(parameters: Mapping[str, Any]) -> ProjectParameters:
    """Pick out `project`, `out` and `overrides` as far as they are usable: the failure may be that they are not."""
    out, overrides = parameters.get("out"), parameters.get("overrides")
    if isinstance(overrides, str):
        overrides = [overrides]
    if not isinstance(overrides, list | tuple | set):
        overrides = []
    return ProjectParameters(
        project=str(parameters.get("project", ".")),
        out=os.fspath(out) if isinstance(out, str | os.PathLike) else None,
        overrides=[override for override in overrides if isinstance(override, str)],
    )


def is_secret(override: str) -> bool:
    """Say whether an override holds the URL of an alert or a database, with its password. A mistyped one counts too."""
    key, _, value = override.lower().partition("=")
    if "://" in override and any(part in key for part in ("alert", "url", "://")):
        return True
    if key.strip().endswith("url"):  # such as a connection string without a scheme
        return not VARIABLE.fullmatch(value.strip(" '\""))
    return _LOGIN.search(value) is not None


def with_secrets_hidden(value: Any) -> Any:
    """Return a copy of a parameter's value with a placeholder for each secret, however deeply it is nested."""
    if isinstance(value, str) and is_secret(value):
        return _HIDDEN
    if isinstance(value, bytes) and is_secret(value.decode(errors="replace")):
        return _HIDDEN.encode()
    if isinstance(value, Mapping):
        return {with_secrets_hidden(key): with_secrets_hidden(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [with_secrets_hidden(item) for item in value]
    return value
