"""What the flows of DARS add to Prefect's: a server of their own, named runs, and no secrets in stored parameters."""

import inspect
import re
from collections.abc import Callable
from datetime import date
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from prefect.settings import get_current_settings

from .home import settings_file
from .server import keep_server

P = ParamSpec("P")
R = TypeVar("R")


def project_flow(name: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Make a flow of a function that has the parameters `project` and `overrides`."""
    return lambda function: _ProjectFlow(function, name=name, flow_run_name=_run_name, persist_result=False)


def is_secret(override: str) -> bool:
    """The addresses of alerts hold passwords and tokens. A mistyped key hides them too."""
    key = override.partition("=")[0].lower()
    return "://" in override and any(part in key for part in ("alert", "url", "://"))


def plain_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-") or "dars"


class _ProjectFlow(Flow[P, R]):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if get_current_settings().api.url or FlowRunContext.get():
            return super().__call__(*arguments, **named)
        # Left to itself, Prefect would start an unguarded server on the user's database.
        given = dict(zip(inspect.signature(self.fn).parameters, arguments, strict=False)) | named
        with keep_server(settings_file(str(given.get("project", ".")))):
            return super().__call__(*arguments, **named)

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """What Prefect stores and shows. The function still gets them all."""
        stored = super().serialize_parameters(parameters)
        for name in ("overrides", "plan_with"):
            if isinstance(stored.get(name), list):
                stored[name] = [override for override in stored[name] if not is_secret(str(override))]
        return stored

    def with_options(self, **options: Any) -> Flow[P, R]:
        changed = super().with_options(**options)
        changed.__class__ = type(self)  # Prefect makes a plain flow
        return changed


def _run_name() -> str:
    folder = settings_file(str(flow_run.parameters.get("project", "."))).parent
    return f"{plain_name(folder.name)}-{date.today()}"
