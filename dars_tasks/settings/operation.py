"""The settings of operation: where a run works, where its output goes, and who is alerted."""

from typing import Literal

from pydantic import Field, SecretStr, field_validator

from .section import SettingsSection


class ExecutionSettings(SettingsSection):
    """The section `[execution]`: where the jobs of a run are done, and how long the run may take."""

    runner: Literal["local", "dask"] = Field(
        default="local",
        description='Where the jobs of a flow run. `"local"` uses all cores of this machine. `"dask"` uses a Dask '
        "cluster, with the same results, and needs the extra `dask` to be installed.",
    )
    address: str | None = Field(
        default=None,
        description="The address of a Dask scheduler, such as `tcp://127.0.0.1:8786`. Without one, the runner "
        '`"dask"` starts a local cluster.',
    )
    timeout: float = Field(
        default=12 * 3600,
        gt=0,
        le=1e8,
        description="Seconds after which a run is ended, stored as failed and announced. The default is 12 hours. It "
        "counts from the start of the work, and includes the wait for another run. To limit each solve and still get "
        "its best plan, use `selection.time_limit` instead.",
    )


class AlertSettings(SettingsSection):
    """The section `[alerts]`: where alerts are sent, and what is announced besides failures."""

    urls: tuple[SecretStr, ...] = Field(
        default=(),
        description="Where to send alerts, as [Apprise](https://github.com/caronc/apprise) URLs: Slack, Teams, mail, "
        "`json://` webhooks and more. `${NAME}` stands for an environment variable, as all or part of a URL. The "
        "environment variable `DARS_ALERT_URLS` adds further URLs, separated by spaces or commas. Without a URL "
        "nothing is sent.",
    )
    on_change: bool = Field(default=False, description="Also sends an alert when requirements enter or leave a plan.")
    on_no_plan: bool = Field(
        default=False, description="Also sends an alert when a named tier or a release has no plan."
    )

    @field_validator("urls", mode="before")
    @classmethod
    def _require_list_of_urls(cls, urls: object) -> object:
        """Check the URLs before Pydantic does, since its own errors would quote them. One URL needs no list."""
        if isinstance(urls, str):
            urls = [urls]
        remedy = 'write a list such as ["json://host/path", "${SLACK_URL}"]'
        if not isinstance(urls, list | tuple):
            raise ValueError(remedy)
        for number, url in enumerate(urls, start=1):
            if not _may_be_url(url):
                raise ValueError(f"entry {number} is not a URL; {remedy}")
        return urls


class OutputSettings(SettingsSection):
    """The section `[output]`: where DARS writes."""

    dir: str = Field(
        default="out",
        description="The folder for the results, the report and the warehouse. Put it on a local disk. Its path may "
        "not hold `?` or a backslash. The option `--out` names another for one command.",
    )


def _may_be_url(entry: object) -> bool:
    if isinstance(entry, str):
        return "://" in entry or "${" in entry
    return isinstance(entry, SecretStr)
