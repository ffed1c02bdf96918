"""Settings of where the pipeline runs."""

from typing import Literal

from pydantic import Field, SecretStr, field_validator

from .strict import Section


class ExecutionSettings(Section):
    runner: Literal["local", "dask"] = "local"
    address: str | None = None
    """A Dask scheduler. Without one, the `dask` runner starts a local cluster."""
    timeout: float = Field(default=12 * 3600, gt=0, le=1e8)
    """Seconds after which a run is ended, the wait for another run included."""


class AlertSettings(Section):
    urls: tuple[SecretStr, ...] = ()
    """Where Apprise sends to. `${NAME}` stands for an environment variable."""
    on_change: bool = False
    """Also when a tier's plan differs from the one before."""
    on_no_plan: bool = False
    """Also when a named tier or a release has no plan."""

    @field_validator("urls", mode="before")
    @classmethod
    def _look_like_urls(cls, urls: object) -> object:
        """Checked here, since Pydantic's own errors would quote them."""
        listed = [urls] if isinstance(urls, str) else urls
        remedy = 'write a list such as ["json://host/path", "${SLACK_URL}"]'
        if not isinstance(listed, list | tuple):
            raise ValueError(remedy)
        for number, url in enumerate(listed, start=1):
            if not (isinstance(url, SecretStr) or (isinstance(url, str) and ("://" in url or "${" in url))):
                raise ValueError(f"entry {number} is not a URL; {remedy}")
        return listed


class OutputSettings(Section):
    dir: str = "out"
