"""What DARS has to say about the inputs, and the errors that carry it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

# How alike two words must be, from 0 to 1, for one to be suggested for the other.
_LEAST_SIMILARITY = 0.5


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
        if self.line is None:
            return f"{self.file}: {self.message}"
        return f"{self.file}, line {self.line}: {self.message}"


class DarsError(Exception):
    """A failure whose message says all that the user needs, so that no traceback is shown."""


class TransientError(DarsError):
    """A failure that is worth a retry, since its cause may soon be gone: a lock, or a file still being written."""


class InputError(DarsError):
    """The input is bad. `problems` has a finding for everything that is wrong, so that all can be mended at once."""

    def __init__(self, problems: Iterable[Finding]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class DarsWarning(UserWarning):
    """A finding that is a warning, as `plan()` gives it to its caller."""


def bad_input(check_name: str, message: str, file: str | None = None, line: int | None = None) -> InputError:
    """Make an InputError of a single finding, for the caller to raise."""
    return InputError([Finding("error", check_name, message, file, line)])


def errors_in(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings that stop a run."""
    return [finding for finding in findings if finding.severity == "error"]


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the known word nearest to `word`, after a space. It is empty if none is near."""
    spellings = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), spellings, n=1, cutoff=_LEAST_SIMILARITY)
    if not nearest:
        return ""
    return f" Did you mean '{spellings[nearest[0]]}'?"
