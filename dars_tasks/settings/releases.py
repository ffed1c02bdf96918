"""The settings of a roadmap's releases."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from ..domain.catalog import header_key
from .selection import TierOrReleaseSettings


class ReleaseSettings(TierOrReleaseSettings):
    """An entry of `[[releases]]`. Its limits apply to what it adds; `include` and `exclude` to the product after it."""

    include: tuple[str, ...] = Field(
        default=(), description="Ids that the product must hold after this release. They may ship sooner."
    )
    exclude: tuple[str, ...] = Field(
        default=(), description="Ids that the product must not hold yet after this release. They may ship later."
    )
    weight: float = Field(
        default=1.0,
        gt=0,
        description="How much the product after this release counts, such as the months for which it is on sale.",
    )
    budget: float | None = Field(
        default=None,
        ge=0,
        description="The most that the costs of what the release adds may sum to. Every requirement that has not "
        "shipped then needs a cost.",
    )
    capacity: dict[str, Annotated[float, Field(ge=0)]] = Field(
        default_factory=dict,
        description="The most that the release may use of each resource, such as `{ backend = 25, web = 20 }`. Each "
        "key is a column of the requirements, which `columns` can map, and an empty cell is 0 beside an estimate in "
        "another. A resource that "
        "the release does not name is unlimited in it. What it leaves unused is not carried over.",
    )

    @field_validator("capacity")
    @classmethod
    def _require_distinct_columns(cls, capacity: dict[str, float]) -> dict[str, float]:
        header_by_key: dict[str, str] = {}
        for header in capacity:
            key = header_key(header)
            if not key:
                raise ValueError("a key is blank; name a column of the requirements")
            if key in header_by_key:
                raise ValueError(f"'{header_by_key[key]}' and '{header}' name the same column; remove one")
            header_by_key[key] = header
        return capacity

    @model_validator(mode="after")
    def _require_a_limit(self) -> Self:
        if self.budget is None and not self.capacity:
            raise ValueError(f"give '{self.name}' a budget, a capacity such as {{ backend = 40 }}, or both")
        return self
