"""Settings of where the pipeline runs."""

from typing import Literal

from .section import Section


class ExecutionSettings(Section):
    runner: Literal["local", "dask"] = "local"
    address: str | None = None
    """A Dask scheduler. Without one, the `dask` runner starts a local cluster."""


class OutputSettings(Section):
    dir: str = "out"
