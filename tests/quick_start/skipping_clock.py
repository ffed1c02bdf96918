"""A clock for the wait until an export has settled, on which sleeping takes no time."""

import time


class SkippingClock:
    """Stands in for the module `time`. It jumps ahead by as much as it is asked to sleep."""

    def __init__(self):
        self._skipped = 0.0

    def time(self):
        return time.time() + self._skipped

    def monotonic(self):
        return time.monotonic() + self._skipped

    def sleep(self, seconds):
        self._skipped += seconds
