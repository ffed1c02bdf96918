"""The guesses of `dars init` that nobody has confirmed yet."""

from typing import Any

from pydantic import Field

from .section import SettingsSection


class UnsureSettings(SettingsSection):
    """One entry of `[[unsure]]`."""

    guess: str = Field(min_length=1, description="What was guessed and why, as the warning says it.")
    assumes: dict[str, Any] = Field(
        default_factory=dict,
        description="What the guess decided. The warning ends when any of it has changed. A key is a setting such as "
        '`"sales.columns.customer"`, a cell of the requirements such as `"value of sso"`, `"cost of sso"` or '
        '`"probability of sso"`, or `"item NAME"` for what an item grants. `""` stands for what is not set.',
    )
