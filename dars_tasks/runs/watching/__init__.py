"""A run goes in; out come its results, or else one stored failure and one alert.

Read supervision.py first: it holds the time-out. aftermath.py deals with runs whose process is gone, and alerts.py and
news.py word the messages. Two small processes help: courier.py sends, and sentinel.py outlasts a frozen run.
"""

from .aftermath import settle, settle_killed
from .alerts import announce
from .supervision import TimedOut, Watch, watch
from .threads import stoppable

__all__ = ["TimedOut", "Watch", "announce", "settle", "settle_killed", "stoppable", "watch"]
