"""The settings that say what the billing export means."""

from typing import ClassVar, Literal

from pydantic import Field, field_validator

from .sales import ExportSettings


class AccountsSettings(ExportSettings):
    """The section `[accounts]`: which rows of the export count, which tier each price is, and what the amounts are."""

    section: ClassVar[str] = "accounts"

    separator: str = Field(
        default=";",
        min_length=1,
        description="What stands between the entries of a cell of `add_ons`. A comma or a bar is understood too.",
    )
    tiers: dict[str, str] = Field(
        default_factory=dict,
        description="The tier or add-on that a cell of the column `tier` stands for, where its words do not say, such "
        'as `{ "price_123" = "Team", "legacy*" = "Starter" }`. A `*` stands for any text. The value `""` leaves such '
        'rows out, and the key `""` is a blank cell.',
    )
    pays_per: Literal["month", "year"] = Field(
        default="month",
        description="The period to which all amounts are brought. Give that of the list prices. An amount of which "
        "nothing tells the period is taken to be for this one.",
    )
    pays_normalized: bool = Field(
        default=False,
        description="Whether every amount is for the period `pays_per` already, however the account is billed. A "
        "header with `MRR` or `ARR` needs no setting.",
    )
    pays_in_cents: bool = Field(default=False, description="Whether the amounts are to be divided by 100.")
    pays_per_unit: bool = Field(
        default=False, description="Whether an amount is the price of one seat, to be multiplied by `quantity`."
    )

    @field_validator("tiers", mode="before")
    @classmethod
    def _require_names(cls, given: object) -> object:
        if not isinstance(given, dict) or not all(isinstance(name, str) for name in given.values()):
            raise ValueError('give one tier for each price, both in quotes, such as { "price_123" = "Team" }')
        return given

    def reading_keys(self) -> set[str]:
        """Return the keys that change what is stored of a file, which includes the warnings on its headers."""
        return {*super().reading_keys(), "pays_normalized"}

    @property
    def uses_dates(self) -> bool:
        """Whether the dates matter. They always do, since an account's latest row gives its tier."""
        return True

    @property
    def uses_times(self) -> bool:
        """Whether the time of day matters. It always does, since an account may upgrade on the day that it joins."""
        return True
