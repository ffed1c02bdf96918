"""The work of `dars plan` and `dars what-if`, up to what they print.

It is done in a child process. The imports are inside the functions, so that the parent can name them and print their
output without loading DuckDB and Polars a second time.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..domain.findings import Finding
from ..domain.progress import PROGRESS_LOGGER
from ..report.blocks import Block

if TYPE_CHECKING:
    from ..analysis.snapshot import RunSnapshot


@dataclass(frozen=True)
class CommandOutput:
    """What a command prints: `document` with --json, and `blocks` without."""

    document: object
    blocks: Sequence[Block]
    lacks_a_plan: bool  # a tier that was asked for has no plan
    warnings: Sequence[Finding] = ()


def plans_output(stored: "RunSnapshot", out: Path) -> CommandOutput:
    """Word a stored run's plans, and say where its files are."""
    from ..report.page.sections import REPORT_FILE
    from ..report.wording import overview
    from ..warehouse.results import RESULTS

    results = out / RESULTS
    report = out / REPORT_FILE
    return CommandOutput(
        document=overview.document(stored) | {"results": results, "report": report},
        blocks=[*overview.summary(stored), f"Results: {results}\nReport:  {report}"],
        lacks_a_plan=bool(stored.tiers_without_plan),
        warnings=overview.warnings(stored),
    )


def run_plan_command(project: Path, out: Path | None, overrides: Sequence[str], as_of: date | None) -> CommandOutput:
    """Make and store the plans without Prefect."""
    from ..settings.loading import load_project
    from .pipelines import quick_run
    from .thread_pool import ThreadPoolRunner

    loaded = load_project(project, out, overrides)
    stored = quick_run(loaded, as_of, ThreadPoolRunner(logging.getLogger(PROGRESS_LOGGER).info))
    return plans_output(stored, loaded.out)


def run_what_if_command(
    project: Path, out: Path | None, overrides: Sequence[str], question: dict[str, Any], alternatives: int
) -> CommandOutput:
    """Answer and store a what-if. `question` holds the fields of `WhatIfQuestion`."""
    from ..analysis.what_if import WhatIfQuestion
    from ..domain.runner import Runner
    from ..report.wording import what_if_answers
    from ..settings.loading import load_project
    from .what_if import what_if

    runner = Runner(logging.getLogger(PROGRESS_LOGGER).info)
    answer = what_if(load_project(project, out, overrides), WhatIfQuestion(**question), alternatives, runner)
    lacks_a_plan = answer.tier in answer.stored.tiers_without_plan
    return CommandOutput(what_if_answers.document(answer), what_if_answers.describe_answer(answer), lacks_a_plan)
