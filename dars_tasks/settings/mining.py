"""The settings of mining: resampling, dependencies and the stability of the plans."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .reading import TableSettings
from .section import SettingsSection

Measure = Literal["eells", "lost_buyers"]


class ResamplingSettings(SettingsSection):
    """The section `[resampling]`: when synthetic customers are drawn, and how many."""

    mode: Literal["auto", "always", "never"] = Field(
        default="auto",
        description='When to resample. `"auto"` does so below 500 customers. Only the measure `"eells"` resamples.',
    )
    tolerance: float = Field(
        default=0.005,
        gt=0,
        description="How closely the synthetic customers must match the real ones. The sample stops growing once its "
        "largest error in means and covariances is this small.",
    )
    max_samples: int = Field(default=1_000_000, gt=0, description="The most synthetic customers to draw.")
    seed: int = Field(
        default=0,
        ge=0,
        description="Fixes the random draws of the resampling, the placebo check, the stability replicates and the "
        "backtest's splits. The same inputs and seed give the same plans, unless a time limit cuts a solve short.",
    )


class DemandSettings(TableSettings):
    """The section `[demand]`: which sales count towards the probabilities. Its `path` names the periods on sale."""

    on_sale: bool | None = Field(
        default=None,
        description="Counts a requirement's demand only while it was on sale, by its share of the orders. Periods that "
        "you do not state are inferred from the gaps in dated sales, for which `dars init --from` turns it on. Unless "
        "set, it is on only if there is a `path`.",
    )
    half_life_days: float | None = Field(
        default=None,
        ge=1,
        description="With `on_sale`, an order counts half as much as one that is so many days newer. Unless set, all "
        "count alike.",
    )

    @property
    def counts_on_sale(self) -> bool:
        """Whether demand is counted only while a requirement was on sale."""
        if self.on_sale is None:
            return self.is_given
        return self.on_sale


class DependencySettings(TableSettings):
    """The section `[dependencies]`: how dependencies are mined. Its `path` names a table of stated ones."""

    measure: Measure = Field(
        default="eells",
        description='How strengths are mined. `"eells"` is the paper\'s measure. Prefer `"lost_buyers"`, which '
        "`dars init` chooses. It is the share of buyers lost, and compares only customers of the same segment who "
        "have the same number of requirements.",
    )
    switching: bool = Field(
        default=False,
        description='Under `"lost_buyers"`, a requirement wins back the buyers of a rival that a plan leaves out. '
        "`dars init` turns it on.",
    )
    within: Literal["customers", "orders"] = Field(
        default="customers",
        description='Under `"lost_buyers"`, what counts as having both of a pair. With `"orders"` both must be in one '
        "order, and only orders of the same season are compared. Without a column `order`, an order is what one "
        "customer bought on one day. `dars init --from` chooses it where customers order repeatedly.",
    )
    own_part: bool = Field(
        default=False,
        description='Under `"lost_buyers"`, a positive dependency is credited only with what is left of it when all '
        'other requirements are held fixed. `dars init --from` turns it on together with `within = "orders"`.',
    )
    track_record: bool = Field(
        default=False,
        description="Compares the losses that earlier sales foretold with what happened when a requirement was off "
        "sale, and warns if they did not come true. It needs dated sales, for which `dars init --from` turns it on.",
    )
    placebo: bool = Field(
        default=True,
        description="Also mines a shuffle of the sales that holds no dependency, and warns if that shows most of the "
        "dependencies too.",
    )
    confidence: float = Field(
        default=0.95,
        gt=0,
        lt=1,
        description="The confidence level of the significance test and of the intervals. A higher one asks for more "
        "evidence before a dependency counts.",
    )
    correction: Literal["fdr", "none"] = Field(
        default="fdr",
        description='`"fdr"` limits the share of dependencies that are found by chance over all pairs, by the '
        'Benjamini-Hochberg procedure. `"none"` tests each pair alone, as the paper does.',
    )
    chains: bool = Field(
        default=True,
        description="Whether one requirement influences another through chains of dependencies too. With `false`, "
        "influence is the direct dependency alone.",
    )
    ignore_below: float = Field(
        default=0.0, ge=0, le=1, description="A mined strength below this becomes 0. It must not exceed `full_above`."
    )
    full_above: float = Field(default=1.0, ge=0, le=1, description="A mined strength at or above this becomes 1.")
    always_bought: Literal["no-evidence", "essential"] = Field(
        default="no-evidence",
        description='What to make of a requirement that every customer has. With `"no-evidence"` no dependency on it '
        'is mined. With `"essential"` all others depend on it.',
    )

    @model_validator(mode="after")
    def _require_ordered_thresholds(self) -> Self:
        if self.ignore_below > self.full_above:
            raise ValueError("ignore_below must not exceed full_above")
        return self


class StabilitySettings(SettingsSection):
    """The section `[stability]`: how often the plans are made again from a bootstrap sample of the customers."""

    replicates: int = Field(
        default=0,
        ge=0,
        description="How many times to redraw the customers (bootstrap replicates), and to mine and plan again for "
        "the named tiers and the releases. 0 skips that.",
    )
