"""The default method: trust-region searches on a Kriging model that learns its metric, restarted from a global view.

docs/auto.md explains it. The constants in this package were tuned on BBOB instances 1 and 2 and on `fastsurr.problems`.
"""

from dataclasses import dataclass

from fastsurr.methods.auto.search import AutoSearch
from fastsurr.methods.base import Method, Search
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default method. It has no settings."""

    capabilities = Capabilities(constraint_values=True, cheap_constraints=True, noise=True)

    def start(self, task: Task) -> Search:
        return AutoSearch(task)
