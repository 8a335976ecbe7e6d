"""The default method: trust-region searches on a Kriging model that learns its metric, restarted from a global view.

docs/auto.md explains it. The constants in this package were tuned on BBOB instances 1 and 2 and on `fastsurr.problems`.
"""

from dataclasses import dataclass

from ..base import Method, Search, Task
from .search import AutoSearch


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default method. It has no settings."""

    _takes = frozenset({"g", "constraints", "noisy"})

    def _start(self, task: Task) -> Search:
        return AutoSearch(task)
