"""What a terminal shows of long work."""

import io
import pickle

from rich.console import Console

from dars_flows.cli.progress_line import ChangingLine
from dars_tasks.domain.progress import part_done


def shown(*steps):
    """Draw the line after these steps, each a time and a line, or None to let the time pass."""
    now = 0.0
    line = ChangingLine(lambda: now)
    for now, text in steps:  # noqa: B007 - the clock reads it
        if text is not None:
            line.update(pickle.loads(pickle.dumps(text)))  # as it comes from the child process
    console = Console(file=io.StringIO(), width=80)
    console.print(line)
    return console.file.getvalue()[2:].strip()


def reading(share, name="[red]a.csv"):
    return part_done(f"reading {name}", name, share)


def test_the_time_left_follows_from_the_pace_and_counts_down():
    steps = [(2, reading(0.1)), (22, reading(0.3))]  # 10 s for a tenth, with seven tenths to go
    assert shown(*steps).split() == ["reading", "[red]a.csv", "━" * 6, "01:10", "left"]
    assert shown(*steps, (27, None)).endswith("01:05 left")
    assert shown(*steps, (100, None)).endswith("━")


def test_other_work_starts_afresh():
    assert "left" not in shown((2, reading(0.1)), (22, reading(0.3)), (24, reading(0.5, "b.csv")))
    assert shown((2, reading(0.1)), (22, reading(0.3)), (24, "validate")) == "validate"


def test_quick_work_gets_no_bar():
    assert shown((5, reading(0)), (5.2, reading(0.5))) == "reading [red]a.csv"
