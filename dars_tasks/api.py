"""The public function `plan`: the whole pipeline on frames in memory, with no server and no files."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, cast

import polars as pl

from .analysis.kept_plans import PreviousSelections, previous_selections
from .analysis.what_if import WhatIfQuestion
from .backlog.build_catalog import catalog_from_frames
from .backlog.requirements_reader import RequirementsReader
from .domain.findings import DarsWarning, bad_input
from .domain.inputs import Inputs
from .domain.runner import SERIAL
from .formats.frames import Frame, to_polars
from .report.blocks import Block, Heading, printable
from .report.notebook import NotebookText, first_rows, to_html
from .runs.memory_run import MemoryRun
from .runs.stages import mine_and_plan
from .sales.frames import purchases_from_frame
from .settings.loading import parse_settings
from .settings.project import Settings, expand_home

_SECTIONS = ("resampling", "dependencies", "selection", "sweep", "today", "accounts", "demand", "sales", "requirements")
_REQUIREMENTS_KEYS = (
    "columns",
    "shipped_when",
    "subtask_when",
    "values",
    "default_estimate",
    "estimate_unit",
    "keep",
    "drop",
)
_SALES_KEYS = ("min_quantity", "ignore_customer_case")

_Requirements = str | int | Iterable[str | int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What `plan` returns: frames with the columns of the result tables of the same names, less `run_id`.

    Its methods import what they need when they are called, so that `plan` loads neither DuckDB nor Jinja.
    """

    _run: ClassVar[MemoryRun | None] = None  # set on each that DARS makes; no field, since the fields are the frames

    requirements: pl.DataFrame
    dependencies: pl.DataFrame
    influences: pl.DataFrame
    plans: pl.DataFrame
    plan_items: pl.DataFrame
    findings: pl.DataFrame
    moves: pl.DataFrame = field(default_factory=pl.DataFrame)
    fit: pl.DataFrame = field(default_factory=pl.DataFrame)
    shifts: pl.DataFrame = field(default_factory=pl.DataFrame)
    roadmap: pl.DataFrame = field(default_factory=pl.DataFrame)
    loads: pl.DataFrame = field(default_factory=pl.DataFrame)
    bottlenecks: pl.DataFrame = field(default_factory=pl.DataFrame)
    today: pl.DataFrame = field(default_factory=pl.DataFrame)
    usage_limits: pl.DataFrame = field(default_factory=pl.DataFrame)
    revenue: pl.DataFrame = field(default_factory=pl.DataFrame)
    revenue_by_tier: pl.DataFrame = field(default_factory=pl.DataFrame)
    revenue_moves: pl.DataFrame = field(default_factory=pl.DataFrame)
    off_sale: pl.DataFrame = field(default_factory=pl.DataFrame)
    track_record: pl.DataFrame = field(default_factory=pl.DataFrame)
    track_events: pl.DataFrame = field(default_factory=pl.DataFrame)
    alternatives: pl.DataFrame = field(default_factory=pl.DataFrame)

    def explain(self, tier: str, requirement: str | int | None = None) -> str:
        """Say why a requirement is in a tier or out of it, or why it waits for a release, as `dars explain` does.

        A requirement is given by id or by name. Without one, the whole plan is explained. With a roadmap, a
        requirement may be named alone. Jupyter shows the text with its tables.
        """
        from .runs.memory_questions import explain

        if requirement is not None:
            requirement = str(requirement)
        return NotebookText.of(explain(self._own_run(), str(tier), requirement))

    def what_if(
        self,
        tier: str,
        *,
        include: _Requirements = (),
        exclude: _Requirements = (),
        price: float | None = None,
        budget: float | None = None,
        max_changes: int | None = None,
        pin: _Requirements = (),
        capacity: Mapping[str, float | str] | Iterable[str] = (),
        alternatives: int = 0,
    ) -> "Result":
        """Solve a tier or the roadmap again with something changed, as `dars what-if` does, and return a new result.

        That has the main method's plans for all tiers and releases, and a further what-if adds to this one.

        Args:
            tier: The name of a tier or release.
            include: Requirements that must be in, by id or by name.
            exclude: Requirements that must be out.
            price: A new cap on the sum of the values.
            budget: A new budget.
            max_changes: The most changes from today.
            pin: Requirements that ship in this release, and no sooner.
            capacity: A release's new capacities, such as `{"backend": 30}`. The text `"+5"` adds to one.
            alternatives: How many next-best plans to list in the frame of that name.
        """
        from .runs.memory_questions import what_if

        _require_numbers(Real, "a number", price=price, budget=budget)
        _require_numbers(Integral, "a whole number", max_changes=max_changes, alternatives=alternatives)
        if isinstance(capacity, Mapping):
            capacity = [f"{resource}={amount}" for resource, amount in capacity.items()]
        question = WhatIfQuestion(
            str(tier), _texts(include), _texts(exclude), price, budget, max_changes, _texts(pin), _texts(capacity)
        )
        return _result_of(what_if(self._own_run(), question, alternatives))

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the HTML report to a file, as `dars report` does, and return its path."""
        from .report.saving import write_atomically
        from .runs.memory_questions import report

        file = expand_home(Path(path))
        if file.is_dir():
            raise bad_input("path", f"This is a folder. Name a file, such as {file / 'report.html'}.", str(file))
        write_atomically(file, report(self._own_run()))
        return file

    def _repr_html_(self) -> str:
        return to_html(self._summary())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Give IPython the summary as plain text, in place of every frame."""
        printer.text(NotebookText.of(self._summary()))

    def _summary(self) -> list[Block]:
        from .runs.memory_questions import summary

        if self._run is None:
            return first_rows(self.plans)
        if self.plans.is_empty():
            strongest = self.dependencies.sort(pl.col("strength").abs(), descending=True, maintain_order=True)
            shown = first_rows(strongest.select("requirement", "depends_on", "strength", "source"))
            return [*summary(self._run), Heading("The strongest dependencies"), *shown]
        return summary(self._run)

    def _own_run(self) -> MemoryRun:
        if self._run is None:
            raise bad_input("no_results", "This result has only its frames. Question one that plan() has returned.")
        return self._run


def plan(
    requirements: Frame,
    sales: Frame | None = None,
    *,
    tiers: Sequence[Mapping[str, object]] = (),
    releases: Sequence[Mapping[str, object]] = (),
    rules: Frame | None = None,
    dependencies: Frame | None = None,
    bundles: Frame | None = None,
    items: Frame | None = None,
    today: Frame | None = None,
    accounts: Frame | None = None,
    demand: Frame | None = None,
    previous: Result | None = None,
    settings: Mapping[str, Mapping[str, object]] | None = None,
) -> Result:
    """Mine the dependencies and plan each tier, and the roadmap. With no tier, release or sweep, only mine.

    Each frame is a Polars, pandas or Arrow one, with the columns of the input table of its name. Each finding that is
    a warning is also issued as a `DarsWarning`.

    Args:
        requirements: The features or products to choose from, each with an `id` and a `value`.
        sales: Who bought what, in the long layout. With `accounts`, who uses what.
        tiers: For each tier, the keys of a `[[tiers]]` entry.
        releases: For each release in order, the keys of a `[[releases]]` entry.
        rules: Hard constraints between requirements.
        dependencies: Stated dependencies, which replace the mined ones of the same pairs.
        bundles: Requirements that together have a value other than their sum.
        items: Which requirements each thing sold grants.
        today: The tiers as they are sold now.
        accounts: Which of today's tiers each customer has, and what they pay.
        demand: The periods in which requirements were on sale. It turns on `demand.on_sale`, unless that is set.
        previous: An earlier result, whose plans `selection.keep_within` may keep.
        settings: The sections `resampling`, `dependencies`, `selection`, `sweep`, `today`, `accounts` and `demand` of
            dars.toml, and `min_quantity` and `ignore_customer_case` of `sales`. Also `requirements`, less the keys
            on files.

    Raises:
        InputError: Its text lists all that is wrong with the inputs.
    """
    parsed = _parse_arguments(settings or {}, tiers, releases)
    if demand is not None and parsed.demand.on_sale is None:
        parsed = parsed.model_copy(update={"demand": parsed.demand.model_copy(update={"on_sale": True})})
    tier_names = [tier.name for tier in parsed.tiers]
    reader = RequirementsReader(parsed.releases, parsed.requirements, has_sales=sales is not None)
    if today is not None:
        today = to_polars(today, "today")  # it is read twice, and a stream gives its rows once
    catalog, catalog_findings = catalog_from_frames(
        requirements, rules, dependencies, bundles, today, tier_names, items, reader, demand
    )
    purchases, sales_findings = purchases_from_frame(sales, catalog, accounts, parsed)
    inputs = Inputs(catalog, purchases, (*catalog_findings, *sales_findings), {}, ())
    plans_to_keep: PreviousSelections = {}
    if previous:
        plans_to_keep = previous_selections(previous.plan_items, parsed.selection.main_method)

    result = mine_and_plan(inputs, parsed, plans_to_keep, SERIAL)
    for finding in result.findings:
        if finding.severity == "warning":
            warnings.warn(printable(str(finding)), DarsWarning, stacklevel=2)
    return _result_of(MemoryRun.of(result, parsed, purchases))


def _result_of(run: MemoryRun) -> Result:
    tables = run.tables()
    result = Result(**{table.name: tables[table.name] for table in fields(Result)})
    object.__setattr__(result, "_run", run)
    return result


def _texts(given: object) -> list[str]:
    """Return one value or several as a list of texts."""
    if given is None:
        return []
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [str(given)]
    return [str(value) for value in given]


def _require_numbers(kind: type, in_words: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None and (not isinstance(value, kind) or cast(float, value) < 0):
            raise bad_input("what_if", f"`{name}` must be {in_words} of 0 or more, not {value!r}.")


def _parse_arguments(
    settings: Mapping[str, object], tiers: Sequence[Mapping[str, object]], releases: Sequence[Mapping[str, object]]
) -> Settings:
    """Validate the settings that `plan` was given, and refuse those that concern files or operation."""
    for section in settings:
        if section not in _SECTIONS:
            message = f"plan() has no use for the section '{section}'. It takes {', '.join(_SECTIONS)}."
            raise bad_input("settings", message)
    parsed = parse_settings({**settings, "tiers": tiers, "releases": releases})
    if parsed.sales.model_fields_set - set(_SALES_KEYS):
        message = f"plan() has no use for the section 'sales' beyond {' and '.join(_SALES_KEYS)}. Filter the frame."
        raise bad_input("settings", message)
    if unused := sorted(parsed.requirements.model_fields_set - set(_REQUIREMENTS_KEYS)):
        raise bad_input("settings", f"plan() reads no file, so it has no use for requirements.{unused[0]}.")
    if parsed.dependencies.is_given or parsed.today.is_given or parsed.accounts.is_given or parsed.demand.is_given:
        raise bad_input("settings", "plan() reads no file or database. Pass the table as a frame.")
    return parsed
