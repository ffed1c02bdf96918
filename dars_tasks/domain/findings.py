"""What DARS has to say about the inputs, and the errors that carry it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One remark on the inputs. Findings are published, so they never quote a customer's id."""

    severity: Literal["info", "warning", "error"]
    check_name: str
    message: str
    file: str | None = None
    line: int | None = None
    count: int | None = None

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.message}"


class DarsError(Exception):
    """A failure whose message says all that the user needs, so that no traceback is shown."""


class TransientError(DarsError):
    """A fault that may be gone in a moment, such as a lock or a file still being written. Worth a retry."""


class InputError(DarsError):
    """Bad input. `problems` lists everything that is wrong, so that it can all be mended at once."""

    def __init__(self, problems: Iterable[Finding]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def bad_input(check_name: str, message: str, file: str | None = None, line: int | None = None) -> InputError:
    return InputError([Finding("error", check_name, message, file, line)])


def errors_in(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error"]


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence naming the known word nearest to `word`, with a leading space; empty if none is near."""
    spellings = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), spellings, n=1, cutoff=0.5)
    return f" Did you mean '{spellings[nearest[0]]}'?" if nearest else ""
