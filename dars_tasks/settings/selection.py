"""The settings of selection, the tiers and the sweep."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ..domain.plan import REVENUE, Method
from .section import SettingsSection

# The keys of `[selection]` that change how a problem is solved, and leave the problem as it is.
HOW_TO_SOLVE = ("solver", "formulation", "gap", "time_limit")


class SelectionSettings(SettingsSection):
    """The section `[selection]`: what the plans maximise, and how they are solved."""

    methods: tuple[Method, ...] = Field(
        default=("dars", "sbk", "pcbk"),
        min_length=1,
        description='The methods to plan with. `"dars"` maximises the overall value, which heeds dependencies. '
        '`"sbk"` maximises the expected value, and `"pcbk"` the accumulated value. `"bk"` is `"pcbk"` without the '
        'rules, and `"increase_decrease"` counts the stated values of bundles. `"revenue"` moves features for the '
        "most revenue from today's accounts, and needs `[accounts]` and list prices. The answer comes from "
        '`"revenue"`, or else `"dars"`, or else the first in the list. The others are baselines.',
    )
    formulation: Literal["levels", "paper"] = Field(
        default="levels",
        description='How the problem is put to the solver. Both ways are exact. `"paper"` is the paper\'s form, and '
        "much slower.",
    )
    solver: Literal["highs", "cbc"] = Field(
        default="highs", description='The solver of the integer programs. `"cbc"` is mostly slower.'
    )
    gap: float = Field(
        default=1e-6,
        ge=0,
        lt=1,
        description="A plan counts as `optimal` once it is proven to be within this share of the best possible value.",
    )
    time_limit: float = Field(
        default=300,
        gt=0,
        description="Seconds per plan, including the time to build its program. A roadmap gets them once per "
        "release. When they are up, the best plan so far is returned as `feasible`, with its gap.",
    )
    nested: bool = Field(
        default=False,
        description="Plans the tiers as a ladder: each holds all of the one before it, and the weighted sum of their "
        "values is maximised at once.",
    )
    risk_limit: float | None = Field(
        default=None,
        ge=0,
        description='For the method `"sbk"` only: the largest variance of value per customer that a plan may have.',
    )
    keep_within: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="Keeps the latest plan while the rules and limits allow it and its value is within this share of "
        "the optimum, so that noise does not reshuffle a tier. `0.02` is 2%. A ladder or a roadmap is kept whole or "
        "not at all. Baselines, sweeps and what-ifs are never kept.",
    )
    bottleneck_percent: float = Field(
        default=10,
        ge=0,
        le=1000,
        description="To find a roadmap's bottleneck, it is solved again for each resource with this many percent more "
        "of it in every release. 0 skips that.",
    )

    @field_validator("methods")
    @classmethod
    def _drop_repeats(cls, methods: tuple[Method, ...]) -> tuple[Method, ...]:
        return tuple(dict.fromkeys(methods))

    @property
    def main_method(self) -> Method:
        """The method whose plans are the answer. The others are baselines."""
        if REVENUE in self.methods:
            return REVENUE
        if "dars" in self.methods:
            return "dars"
        return self.methods[0]

    def without_revenue(self) -> Self:
        """Return the settings for a sweep or a backtest, in which no account chooses. They have `dars` if no other."""
        methods = tuple(method for method in self.methods if method != REVENUE)
        return self.model_copy(update={"methods": methods or ("dars",)})


class TierOrReleaseSettings(SettingsSection):
    """The keys that a tier and a release have in common. A release describes them in its own terms."""

    name: str = Field(
        min_length=1,
        description="What the results call it. No two tiers or releases may have the same name, whatever the letter "
        "case.",
    )
    include: tuple[str, ...] = Field(default=(), description="Ids of the requirements that the tier must hold.")
    exclude: tuple[str, ...] = Field(default=(), description="Ids of the requirements that the tier must not hold.")
    weight: float = Field(
        default=1.0, gt=0, description="How much the tier counts in a ladder, such as its share of the customers."
    )

    @field_validator("include", "exclude", mode="before")
    @classmethod
    def _ids_as_text(cls, ids: object) -> object:
        """Take a whole number for an id, so that `include = [7]` needs no quotes."""
        if isinstance(ids, list | tuple):
            return [str(id_) if type(id_) is int else id_ for id_ in ids]
        return ids


class TierSettings(TierOrReleaseSettings):
    """An entry of `[[tiers]]`. A tier with no limit gets whatever adds value."""

    price: float | None = Field(
        default=None,
        ge=0,
        description="The tier's cap: the most that the values of the selected requirements may sum to. What the tier "
        "sells for is its `list_price`.",
    )
    price_percent: float | None = Field(
        default=None,
        ge=0,
        le=100,
        description="The cap as a percentage of the sum of all values. Give this or `price`, not both.",
    )
    budget: float | None = Field(
        default=None,
        ge=0,
        description="The most that the costs of the selected requirements may sum to. Every requirement then needs a "
        "cost.",
    )
    budget_percent: float | None = Field(
        default=None,
        ge=0,
        le=100,
        description="The budget as a percentage of the sum of all costs. Give this or `budget`, not both.",
    )
    max_changes: int | None = Field(
        default=None,
        ge=0,
        description="How many requirements may enter or leave the tier, counted from the table of "
        "[today's tiers](#today). It binds every method, and what-ifs too.",
    )
    list_price: float | None = Field(
        default=None,
        ge=0,
        description="What the tier sells for, which may be 0. It overrides the price row of [today's tiers](#today), "
        "and does not limit what the tier holds.",
    )

    @model_validator(mode="after")
    def _require_one_form_per_limit(self) -> Self:
        for limit in ("price", "budget"):
            if getattr(self, limit) is not None and getattr(self, f"{limit}_percent") is not None:
                raise ValueError(f"give {limit} or {limit}_percent, not both")
        return self


class SweepSettings(SettingsSection):
    """The section `[sweep]`, which adds tiers at evenly spaced percentages, named like `price-25`."""

    limit: Literal["price", "budget"] = Field(
        default="price", description='The limit that grows from step to step. `"price"` is the cap.'
    )
    steps: int = Field(default=100, ge=1, le=1000, description="How many evenly spaced percentages to plan for.")
