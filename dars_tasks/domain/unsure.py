"""The warning of an unsure guess, which a run stores and the report reads back."""

from .findings import Finding

UNSURE_GUESS = "unsure_guess"  # its `check_name`
_OPENING = "Unsure guess at "
_CONFIRMING = ". If that is right, delete its [[unsure]] entry."


def unsure_warning(guess: str, how_to_change: str, file: str) -> Finding:
    """Word the warning of a guess of `dars init` that the user has neither confirmed nor changed."""
    return Finding("warning", UNSURE_GUESS, f"{_OPENING}{guess}{_CONFIRMING}{how_to_change}", file)


def guess_in(message: str) -> str:
    """Return the guess of which such a warning speaks, without the remedy."""
    return message.removeprefix(_OPENING).rpartition(_CONFIRMING)[0]
