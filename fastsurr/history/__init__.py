"""What has been evaluated, and which of it is best."""

from fastsurr.history.evaluation import Evaluation, read_evaluation
from fastsurr.history.history import History

__all__ = ["Evaluation", "History", "read_evaluation"]
