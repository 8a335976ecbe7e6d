"""What has been evaluated, how a goal sees it, and which of it is best."""

from fastsurr.history.goal import Score
from fastsurr.history.history import History

__all__ = ["History", "Score"]
