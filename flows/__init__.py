"""The Prefect flows of DARS. Each takes a project folder or TOML file, and returns the id of the run that it stored."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .pipeline import backtest_flow, mining_flow, nightly_flow, selection_flow, what_if_flow

__all__ = ["backtest_flow", "mining_flow", "nightly_flow", "selection_flow", "what_if_flow"]

# Prefect reads these when it is imported.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",  # its 20 are too few for a first start
}.items():
    os.environ.setdefault(_name, _value)


def __getattr__(name: str) -> Any:
    """Import the flows on first use, so that the commands that only read never load Prefect."""
    if name in __all__:
        return getattr(import_module(".pipeline", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
