"""The command `dars simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import terminal
from ..options import Json, Overrides, Verbose

_SECONDS_PER_CASE = 30  # the default time limit, so that a few hard cases cannot hold up the rest


def _share_option(meaning: str) -> Any:
    """Declare an option that takes one of the paper's dependency levels, a share from 0 to 1."""
    return Option(min=0, max=1, help=f"For one case of your own: the share of {meaning}.")


def simulate(
    experiment: Annotated[list[int] | None, Option(min=1, max=6, help="Only this one. May be repeated.")] = None,
    quick: Annotated[bool, Option("--quick", help="Small sizes and few points.")] = False,
    seed: Annotated[int, Option(min=0)] = 0,
    size: Annotated[int | None, Option(min=2, max=5000, help="For one case of your own: its requirements.")] = None,
    budget: Annotated[
        float | None, Option(min=0, max=100, help="For one case of your own: percent of all costs.")
    ] = None,
    vdl: Annotated[float | None, _share_option("pairs with a value dependency")] = None,
    nvdl: Annotated[float | None, _share_option("those that are negative")] = None,
    pdl: Annotated[float | None, _share_option("pairs with a rule")] = None,
    npdl: Annotated[float | None, _share_option("those that are conflicts")] = None,
    acyclic: Annotated[bool, Option("--acyclic", help="For one case of your own: rules form no cycle.")] = False,
    out: Annotated[Path, Option(metavar="DIR", help="Where to write simulation.csv and .html.")] = Path("out"),
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run the paper's scalability experiments, or one case, on synthetic requirements."""
    from dars_tasks.analysis.simulation import Case, Trial, experiments, run_case
    from dars_tasks.report.page import scalability
    from dars_tasks.settings.loading import settings_from_overrides
    from dars_tasks.settings.project import expand_home

    settings = settings_from_overrides([f"selection.time_limit={_SECONDS_PER_CASE}", *(overrides or ())]).selection
    given = {"size": size, "budget_percent": budget, "vdl": vdl, "nvdl": nvdl, "pdl": pdl, "npdl": npdl}
    own: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if own or acyclic:
        cases = [replace(Case(acyclic=acyclic, seed=seed), **own)]
    else:
        cases = [case for case in experiments(quick, seed) if not experiment or case.experiment in experiment]
    trials: list[Trial] = []
    out = expand_home(out)
    with terminal.progress() as progress:
        for number, case in enumerate(cases, start=1):
            progress(f"{scalability.describe(case)} ({number} of {len(cases)})")
            trials.append(run_case(case, settings))
            table = scalability.write_table(trials, out)  # after each, so that an interruption loses little
    page = scalability.write_page(trials, settings, out)
    document = {"trials": scalability.trial_rows(trials), "table": table, "page": page}
    terminal.present(as_json, document, [scalability.summary(trials), f"Table:  {table}\nCharts: {page}"])
