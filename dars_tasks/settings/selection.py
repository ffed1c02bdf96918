"""Settings of selection and the tiers."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ..domain.plan import Method
from .strict import Section

HOW_TO_SOLVE = ("solver", "formulation", "gap", "time_limit")  # the settings that leave the problem as it is


class SelectionSettings(Section):
    methods: tuple[Method, ...] = Field(default=("dars", "sbk", "pcbk"), min_length=1)
    formulation: Literal["levels", "paper"] = "levels"
    """Two exact models of the same problem; `paper` is much slower."""
    solver: Literal["highs", "cbc"] = "highs"
    gap: float = Field(default=1e-6, ge=0, lt=1)
    """The relative distance to the proven bound within which a plan is optimal."""
    time_limit: float = Field(default=300, gt=0)
    """Seconds per plan, model building included."""
    nested: bool = False
    """Each tier contains the one before, and all are solved together."""
    risk_limit: float | None = Field(default=None, ge=0)
    """The largest variance of value per customer that an `sbk` plan may have."""
    keep_within: float | None = Field(default=None, ge=0, lt=1)
    """Keeps the last plan while it is allowed and falls short of the optimum by at most this share."""
    bottleneck_percent: float = Field(default=10, ge=0, le=1000)
    """How much more of each resource a roadmap is solved again with, to find its bottleneck. 0 skips that."""

    @field_validator("methods")
    @classmethod
    def _each_once(cls, methods: tuple[Method, ...]) -> tuple[Method, ...]:
        return tuple(dict.fromkeys(methods))

    @property
    def main_method(self) -> Method:
        """The method whose plans are the answer. The others are baselines."""
        return "dars" if "dars" in self.methods else self.methods[0]


class ChoiceSettings(Section):
    """What a tier and a release have in common."""

    name: str = Field(min_length=1)
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    weight: float = Field(default=1.0, gt=0)
    """Its weight in the objective of a ladder or a roadmap."""

    @field_validator("include", "exclude", mode="before")
    @classmethod
    def _ids_are_text(cls, ids: object) -> object:
        if isinstance(ids, list | tuple):
            return [str(id_) if type(id_) is int else id_ for id_ in ids]
        return ids


class TierSettings(ChoiceSettings):
    """One tier. With no limit it gets whatever adds value."""

    price: float | None = Field(default=None, ge=0)
    """The most that the selected values may sum to."""
    price_percent: float | None = Field(default=None, ge=0, le=100)
    """The price, as a percentage of the sum of all values."""
    budget: float | None = Field(default=None, ge=0)
    """The most that the selected costs may sum to."""
    budget_percent: float | None = Field(default=None, ge=0, le=100)
    """The budget, as a percentage of the sum of all costs."""
    max_changes: int | None = Field(default=None, ge=0)
    """How many requirements may enter or leave the tier against today's."""

    @model_validator(mode="after")
    def _one_spelling_per_limit(self) -> Self:
        for limit in ("price", "budget"):
            if getattr(self, limit) is not None and getattr(self, f"{limit}_percent") is not None:
                raise ValueError(f"give {limit} or {limit}_percent, not both")
        return self


class SweepSettings(Section):
    """Extra tiers at evenly spaced percentages, named like `price-25`."""

    limit: Literal["price", "budget"] = "price"
    steps: int = Field(default=100, ge=1, le=1000)
