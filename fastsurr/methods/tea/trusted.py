"""TEA (figure 2) and TRF (figure 1). They differ in their first samples and in their solver."""

from dataclasses import dataclass

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.kernels.evolution import descend, evolve
from fastsurr.kernels.streams import seeds
from fastsurr.kernels.surface import Surface
from fastsurr.methods.base import Scripted, Steps
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.methods.tea.equations import first_phase_size
from fastsurr.methods.tea.strategy import generations
from fastsurr.methods.tea.trust_region import search_phase

_BUDGET_PER_NEIGHBOUR = 5  # the paper has 1,000 evaluations for m = 200

# The paper gives no such settings for its solvers.
_FIRST_STEP = 0.1  # of TEA's, as a share of the trust region
_DESCENT_ITERATIONS = 30  # of TRF's


@dataclass(frozen=True, kw_only=True)
class TEA(Scripted):
    """An evolution strategy that runs on a local cubic RBF, within a trust region.

    Parameters
    ----------
    m
        The nearest points that the RBF is fitted to.
    t
        The generations on the RBF for each true evaluation.
    offspring, sigma
        As in `ES`.
    initial
        The evaluations by the plain ES before the first RBF. None is 2 m, but at most 4 d^3.
    patience
        The poor steps in a row after which the radius shrinks. 1 is the paper's rule, and None is
        d / 2.

    Examples
    --------
    >>> import fastsurr as fs
    >>> method = fs.methods.TEA(m=10)
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, method=method, max_evals=50, rng=0)
    >>> bool(result.fun < 0.01)
    True
    """

    m: int = 200
    t: int = 40
    offspring: int = 10
    sigma: float = 0.3
    initial: int | None = None
    patience: int | None = None

    capabilities = Capabilities(most_evaluations=20_000)

    def __post_init__(self) -> None:
        checks.counts(self, m=2, t=1, offspring=2, initial=2, patience=1)
        checks.real("sigma", self.sigma, 0, 1, above=True)

    def default_budget(self, d: int) -> int:
        return _BUDGET_PER_NEIGHBOUR * self.m

    def _steps(self, task: Task) -> Steps:
        """Figure 2."""

        def solver(surface: Surface, box: Floats, x: Floats) -> float:
            keeps_parent = False
            seed = seeds(task.rng, 1)
            return evolve(surface, box, x, _FIRST_STEP, self.offspring, self.t, keeps_parent, seed)

        # The initialisation phase.
        size = self.initial or first_phase_size(self.m, task.space.d)
        yield from generations(task, self.offspring, self.sigma, until=size)
        return (yield from search_phase(task, self.m, self.patience, solver))


@dataclass(frozen=True, kw_only=True)
class TRF(Scripted):
    """The trust-region framework: a gradient solver on a local cubic RBF.

    Parameters
    ----------
    m
        The nearest points that the RBF is fitted to.
    initial
        The size of the random first design. None is 2 m, but at most 4 d^3.
    patience
        As in `TEA`.

    Examples
    --------
    >>> import fastsurr as fs
    >>> method = fs.methods.TRF(m=10)
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, method=method, max_evals=50, rng=0)
    >>> bool(result.fun < 0.01)
    True
    """

    m: int = 200
    initial: int | None = None
    patience: int | None = None

    capabilities = Capabilities(most_evaluations=20_000)

    def __post_init__(self) -> None:
        checks.counts(self, m=2, initial=2, patience=1)

    def default_budget(self, d: int) -> int:
        return _BUDGET_PER_NEIGHBOUR * self.m

    def _steps(self, task: Task) -> Steps:
        """Figure 1, with projected conjugate gradients in place of the paper's FSQP."""

        def solver(surface: Surface, box: Floats, x: Floats) -> float:
            return descend(surface, box, x, _DESCENT_ITERATIONS)

        size = self.initial or first_phase_size(self.m, task.space.d)
        yield task.space.random(task.rng, task.still_needed(size))
        return (yield from search_phase(task, self.m, self.patience, solver))
