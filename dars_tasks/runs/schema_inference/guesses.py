"""What was guessed of an export and why, and the questions where it could be otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...sales.filters import toml

CHOSEN = "you chose it"
Ask = Callable[[str, Sequence[str]], int]  # from a question and its answers, the likeliest first, to the chosen one


@dataclass(frozen=True)
class Guess:
    topic: str
    guess: str
    reason: str
    sure: bool = True


@dataclass
class Guesses:
    ask: Ask | None = None  # None where there is no one to ask
    made: list[Guess] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # those of [sales]

    def note(self, topic: str, guess: str, reason: str, *, sure: bool = True) -> None:
        self.made.append(Guess(topic, guess, reason, sure))

    def set(self, key: str, value: Any, reason: str, *, sure: bool = True) -> None:
        """Note a guess that is a setting."""
        self.settings[key] = value
        self.note(key, toml(value), reason, sure=sure)

    def withdraw(self, topic: str) -> bool:
        """Take a guess back, unless it was the user's choice."""
        kept = [guess for guess in self.made if guess.topic != topic or guess.reason == CHOSEN]
        withdrawn, self.made = len(kept) < len(self.made), kept
        return withdrawn

    def choose(self, topic: str, question: str, answers: Sequence[str], reason: str) -> int:
        """Ask if there is more than one answer. With no one to ask, take the first and say what else it could be."""
        if len(answers) == 1:
            self.note(topic, answers[0], reason)
        elif self.ask:
            self.note(topic, answers[chosen := self.ask(question, answers)], CHOSEN)
            return chosen
        else:
            self.note(topic, answers[0], f"{reason}; it could be {' or '.join(answers[1:4])}", sure=False)
        return 0
