"""The alert for a run that failed, timed out or was killed."""

from datetime import datetime

from ...warehouse.attempts import Attempt, noun_for
from .sending import Alert

_LONGEST_REASON = 1500  # characters; chat services refuse much longer messages


def failure_alert(attempt: Attempt) -> Alert:
    """Word the alert for a failed run: the reason, the stage and the state that it leaves."""
    reason = attempt.error or ""
    if attempt.timed_out:
        ending = "timed out"
    elif attempt.finished_at is None:
        ending = "was killed"
    else:
        ending = "failed"
    if len(reason) > _LONGEST_REASON:
        reason = f"{reason[:_LONGEST_REASON]}...\nThe rest is in the column `error` of `runs`."
    began = f"It began at {datetime.fromisoformat(attempt.started_at):%Y-%m-%d %H:%M} UTC."
    return Alert(f"the {noun_for(attempt.kind)} {ending}", f"{reason}\n{attempt.describe_outcome()} {began}")
