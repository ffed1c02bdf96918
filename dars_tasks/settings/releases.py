"""Settings of a roadmap's releases."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from ..domain.catalog import header_key
from .selection import ChoiceSettings


class ReleaseSettings(ChoiceSettings):
    """One release. Its limits apply to what it adds; `include` and `exclude` to the product after it."""

    budget: float | None = Field(default=None, ge=0)
    """The most that the added costs may sum to."""
    capacity: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """For any columns of the requirements, the most that the added amounts may sum to."""

    @field_validator("capacity")
    @classmethod
    def _each_column_once(cls, capacity: dict[str, float]) -> dict[str, float]:
        first: dict[str, str] = {}
        for header in capacity:
            if not header_key(header):
                raise ValueError("a key is blank; name a column of the requirements")
            if first.setdefault(header_key(header), header) != header:
                raise ValueError(f"'{first[header_key(header)]}' and '{header}' name the same column; remove one")
        return capacity

    @model_validator(mode="after")
    def _limited(self) -> Self:
        if self.budget is None and not self.capacity:
            raise ValueError(f"give '{self.name}' a budget, a capacity such as {{ backend = 40 }}, or both")
        return self
