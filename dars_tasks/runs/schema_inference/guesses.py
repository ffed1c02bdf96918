"""What was guessed of an export and why, and the questions where it could be otherwise."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...sales.cells import as_toml

Ask = Callable[[str, Sequence[str]], int]  # from a question and its answers, the likeliest first, to the chosen one

CHOSEN = "you chose it"
_MOST_ALTERNATIVES = 3  # that an unsure guess names


@dataclass(frozen=True)
class Guess:
    """One guess, as the terminal and the comments of dars.toml show it."""

    topic: str
    guess: str
    reason: str
    sure: bool = True
    # What it decided, if the topic does not say: keys of its section such as `drop.Status`, or cells of a table.
    about: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.topic}: {self.guess} ({self.reason})"


def about_rows_by(header: str | int) -> list[str]:
    """Return the settings by which the user says which values under a header are sales."""
    return [f"{kind}.{header}" for kind in ("drop", "keep", "refund")]


@dataclass
class Guesses:
    """The guesses so far, and the settings that follow from them."""

    ask: Ask | None = None  # None where there is no one to ask
    made: list[Guess] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # those of [sales], in the order in which they are written

    def note(self, topic: str, guess: str, reason: str, *, sure: bool = True, about: Iterable[str] = ()) -> None:
        """Record a guess."""
        self.made.append(Guess(topic, guess, reason, sure, tuple(about)))

    def set(self, key: str, value: Any, reason: str, *, sure: bool = True) -> None:
        """Record a guess that is a setting."""
        self.settings[key] = value
        self.note(key, as_toml(value), reason, sure=sure)

    def withdraw(self, topic: str) -> bool:
        """Take a guess back, unless it was the user's choice. Return whether there was one to take back."""
        before = len(self.made)
        self.made = [guess for guess in self.made if guess.topic != topic or guess.reason == CHOSEN]
        return len(self.made) < before

    def choose(self, topic: str, question: str, answers: Sequence[str], reason: str, about: Iterable[str] = ()) -> int:
        """Return the position of the answer to go by, and ask if there is more than one.

        With no one to ask, the first is taken, and the guess says what else it could be.
        """
        if len(answers) == 1:
            self.note(topic, answers[0], reason)
            return 0
        if self.ask:
            chosen = self.ask(question, answers)
            self.note(topic, answers[chosen], CHOSEN)
            return chosen
        alternatives = " or ".join(answers[1 : 1 + _MOST_ALTERNATIVES])
        self.note(topic, answers[0], f"{reason}; it could be {alternatives}", sure=False, about=about)
        return 0
