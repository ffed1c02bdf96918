"""Prefect's artifacts: the pages about a run that people read in its UI."""

import hashlib
import re
from collections.abc import Iterable

from prefect.artifacts import create_markdown_artifact

from dars_tasks.analysis.changes import compare
from dars_tasks.report.blocks import Block
from dars_tasks.report.markdown import to_markdown
from dars_tasks.report.wording import differences, overview
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.results import open_results

_LISTED_AT_MOST = 30


def create_artifact(project: Project, subject: str, blocks: Iterable[Block]) -> None:
    """Show the blocks in Prefect's UI. Prefect has one history per key, so each project gets keys of its own."""
    folder = re.sub("[^a-z0-9]+", "-", project.folder.name.lower()).strip("-") or "project"
    key = f"dars-{subject}-{folder}-{hashlib.sha256(bytes(project.out)).hexdigest()[:6]}"
    create_markdown_artifact(to_markdown(blocks), key=key, description=f"DARS {subject}")


def create_run_artifacts(project: Project, run_id: int) -> None:
    """Show a run's summary, its plans and the changes since the last plans in Prefect's UI."""
    with open_results(project.out) as results:
        stored = results.snapshot(run_id)
        has_plans = bool(stored.tiers or stored.releases)
        previous = results.planned_before(run_id)
        before = None
        if previous and has_plans:
            before = results.snapshot(previous)
    warnings = [f"Warning: {finding}" for finding in overview.warnings(stored)[:_LISTED_AT_MOST]]
    create_artifact(project, "summary", [*overview.summary(stored), *warnings])
    if has_plans:
        create_artifact(project, "plans", overview.full_details(stored))
        if before:
            create_artifact(project, "changes", differences.describe_changes(compare(before, stored), _LISTED_AT_MOST))
