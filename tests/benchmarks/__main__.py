"""Measure each piece of work as a ratio to its baseline. Run it on an otherwise idle machine:

python -m tests.benchmarks DATA [NAME ...]
"""

import argparse
from pathlib import Path

from . import (
    answers,
    companies,
    database,
    faults,
    ingest,
    large_exports,
    lost_buyers,
    mining,
    plain,
    reporting,
    roadmaps,
    running,
    solving,
    tiers,
    track_record,
)

BENCHMARKS = {
    "solve": solving.real_plans,
    "sweep": solving.sweep,
    "large": solving.large,
    "sparse": tiers.sparse,
    "dense": tiers.dense,
    "chained": tiers.chained,
    "plain": plain.random_links,
    "risk": plain.risk,
    "roadmaps": roadmaps.against_cp_sat,
    "decomposition": roadmaps.against_joint_model,
    "closure": mining.closure,
    "pairs": mining.pairs,
    "measures": lost_buyers.mining,
    "placebo": lost_buyers.placebo,
    "markets": lost_buyers.markets,
    "shops": track_record.real_shops,
    "orders": track_record.placebo,
    "verdicts": track_record.simulated_shops,
    "dated": track_record.nights,
    "packaging": companies.packaging,
    "revenue": companies.revenue,
    "revenue-speed": companies.revenue_speed,
    "ingest": ingest.nights,
    "first-plan": large_exports.first_plan,
    "events": large_exports.events,
    "meanings": ingest.meanings,
    "database": database.against_csv,
    "start": running.start,
    "answers": answers.commands,
    "repeated-plan": answers.repeated_plan,
    "history": running.history,
    "report": reporting.report,
    "faults": faults.campaign,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks",
        description="Print the performance table.",
    )
    parser.add_argument("data", type=Path, help="a folder with the projects jupyter, retail and msweb, and groceries")
    parser.add_argument("names", nargs="*", metavar="name", help=f"of {', '.join(BENCHMARKS)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    if missing := [name for name in ("jupyter", "retail", "msweb") if not (arguments.data / name).is_dir()]:
        parser.error(f"{arguments.data} lacks {', '.join(missing)}; see docs/reference/performance.md")
    print("| Work | Baseline | Baseline s | DARS s | Result |\n|---|---|--:|--:|---|")
    for name in arguments.names or BENCHMARKS:
        for row in BENCHMARKS[name](arguments.data.resolve()):
            print(row, flush=True)
