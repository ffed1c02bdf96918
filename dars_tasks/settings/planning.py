"""Settings of the mathematics: mining, selection and the tiers."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from .section import Section
from .tables import TableSettings

Method = Literal["dars", "sbk", "pcbk", "bk", "increase_decrease"]


class ResamplingSettings(Section):
    mode: Literal["auto", "always", "never"] = "auto"
    """`auto` resamples below 500 customers."""
    tolerance: float = Field(default=0.005, gt=0)
    """The largest error in means and covariances at which the sample stops growing."""
    max_samples: int = Field(default=1_000_000, gt=0)
    seed: int = Field(default=0, ge=0)
    """Seeds the resample, the stability replicates and the backtest's splits."""


class DependencySettings(TableSettings):
    """How dependencies are mined. `path` names a table of stated ones."""

    confidence: float = Field(default=0.95, gt=0, lt=1)
    correction: Literal["fdr", "none"] = "fdr"
    """Benjamini-Hochberg over all pairs, or each pair tested alone as in the paper."""
    chains: bool = True
    """If false, influence is the explicit dependency alone."""
    ignore_below: float = Field(default=0.0, ge=0, le=1)
    """A mined strength below this becomes 0."""
    full_above: float = Field(default=1.0, ge=0, le=1)
    """A mined strength at or above this becomes 1."""
    always_bought: Literal["no-evidence", "essential"] = "no-evidence"
    """Whether the others depend on a requirement that every customer has."""

    @model_validator(mode="after")
    def _ordered_thresholds(self) -> Self:
        if self.ignore_below > self.full_above:
            raise ValueError("ignore_below must not exceed full_above")
        return self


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

    @field_validator("methods")
    @classmethod
    def _each_once(cls, methods: tuple[Method, ...]) -> tuple[Method, ...]:
        return tuple(dict.fromkeys(methods))

    @property
    def main_method(self) -> Method:
        """The method whose plans are the answer. The others are baselines."""
        return "dars" if "dars" in self.methods else self.methods[0]


class TierSettings(Section):
    """One tier. With no limit it gets whatever adds value."""

    name: str = Field(min_length=1)
    price: float | None = Field(default=None, ge=0)
    """The most that the selected values may sum to."""
    price_percent: float | None = Field(default=None, ge=0, le=100)
    """The price, as a percentage of the sum of all values."""
    budget: float | None = Field(default=None, ge=0)
    """The most that the selected costs may sum to."""
    budget_percent: float | None = Field(default=None, ge=0, le=100)
    """The budget, as a percentage of the sum of all costs."""
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    weight: float = Field(default=1.0, gt=0)
    """The tier's weight in the nested objective."""

    @field_validator("include", "exclude", mode="before")
    @classmethod
    def _ids_are_text(cls, ids: object) -> object:
        if isinstance(ids, list | tuple):
            return [str(id_) if type(id_) is int else id_ for id_ in ids]
        return ids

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


class StabilitySettings(Section):
    replicates: int = Field(default=0, ge=0)
    """How many bootstrap replicates of the customers to plan again."""
