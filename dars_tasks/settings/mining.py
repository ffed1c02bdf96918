"""Settings of mining: resampling, dependencies and their stability."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .reading import TableSettings
from .strict import Section

Measure = Literal["eells", "lost_buyers"]


class ResamplingSettings(Section):
    mode: Literal["auto", "always", "never"] = "auto"
    """`auto` resamples below 500 customers."""
    tolerance: float = Field(default=0.005, gt=0)
    """The largest error in means and covariances at which the sample stops growing."""
    max_samples: int = Field(default=1_000_000, gt=0)
    seed: int = Field(default=0, ge=0)
    """Seeds the resample, the placebo, the stability replicates and the backtest's splits."""


class DependencySettings(TableSettings):
    """How dependencies are mined. `path` names a table of stated ones."""

    measure: Measure = "eells"
    """The paper's measure, or the share of buyers lost, which compares customers of the same size and segment."""
    switching: bool = False
    """Under `lost_buyers`, a requirement wins back the buyers of a rival that a plan leaves out."""
    placebo: bool = True
    """Also mine a shuffle of the sales, and warn if it shows most of the dependencies."""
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


class StabilitySettings(Section):
    replicates: int = Field(default=0, ge=0)
    """How many bootstrap replicates of the customers to plan again."""
