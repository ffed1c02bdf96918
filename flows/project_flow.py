"""What the flows of DARS add to Prefect's: supervision, a server of their own, named runs and hidden secrets."""

import inspect
import re
from collections.abc import Callable
from datetime import date
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.exceptions import ParameterBindError
from prefect.runtime import flow_run
from prefect.settings import get_current_settings

from dars_tasks.runs.supervision.supervisor import supervise
from dars_tasks.warehouse.attempts import RunKind

from .home import settings_file
from .parameters import is_secret, project_parameters, with_secrets_hidden
from .server import lasting_server
from .supervised_flow import supervised

P = ParamSpec("P")
R = TypeVar("R")

_PREFECT_KEYWORDS = ("return_state", "wait_for")


def project_flow(name: str, kind: RunKind) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Make a flow of a function that has the parameters `project`, `out` and `overrides`."""

    def decorate(function: Callable[P, R]) -> Flow[P, R]:
        flow = _ProjectFlow(
            supervised(function, kind),
            name=name,
            flow_run_name=_run_name,
            persist_result=False,
            validate_parameters=False,  # `supervised` does it, so that a bad parameter is stored and announced
        )
        flow.kind = kind
        return flow

    return decorate


def plain_name(text: str) -> str:
    """Turn a text into a name that Prefect accepts for a deployment or a run."""
    return re.sub(r"[^\w-]+", "-", text).strip("-") or "dars"


class _ProjectFlow(Flow[P, R]):
    kind: RunKind

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        given = dict(zip(inspect.signature(self.fn).parameters, arguments, strict=False)) | named
        try:
            own = {name: value for name, value in named.items() if name not in _PREFECT_KEYWORDS}
            inspect.signature(self.fn).bind(*arguments, **own)
        except TypeError as error:  # Prefect's own message would quote the arguments, with their secrets
            with supervise(self.kind, *project_parameters(given)):
                raise ParameterBindError(f"The flow {self.name} cannot take these parameters: {error}.") from None
        if get_current_settings().api.url or FlowRunContext.get():
            return super().__call__(*arguments, **named)
        # Left to itself, Prefect would start an unguarded server on the user's database.
        with lasting_server(settings_file(project_parameters(given).project)):
            return super().__call__(*arguments, **named)

    def validate_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Validate as Prefect does. It logs all parameters if one is bad, so it first sees them without secrets."""
        super().validate_parameters(with_secrets_hidden(parameters))
        return super().validate_parameters(parameters)

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters as Prefect stores and shows them. The flow's function still gets the secrets."""
        stored = super().serialize_parameters(parameters)
        for name in ("overrides", "plan_with"):
            if isinstance(stored.get(name), list):
                stored[name] = [override for override in stored[name] if not is_secret(str(override))]
        return dict(with_secrets_hidden(stored))

    def with_options(self, **options: Any) -> Flow[P, R]:
        """Return a changed copy that is still a flow of DARS, where Prefect would make a plain one."""
        changed: Any = super().with_options(**options)
        changed.__class__ = type(self)
        changed.kind = self.kind
        flow: Flow[P, R] = changed
        return flow


def _run_name() -> str:
    folder = settings_file(project_parameters(flow_run.parameters).project).parent
    return f"{plain_name(folder.name)}-{date.today()}"
