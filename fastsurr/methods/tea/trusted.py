"""TEA (figure 2) and TRF (figure 1). They differ in their first samples and in their solver."""

from dataclasses import dataclass
from typing import get_args

from fastsurr._util import checks
from fastsurr.methods.base import Steps
from fastsurr.methods.task import Task
from fastsurr.methods.tea.escapes import Escape
from fastsurr.methods.tea.strategy import generations
from fastsurr.methods.tea.subproblem import GradientSolver, Inner, gradient_solver, inner_strategy
from fastsurr.methods.tea.trust_region import TrustRegionMethod, search_phase


@dataclass(frozen=True, kw_only=True)
class TEA(TrustRegionMethod):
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
        The evaluations by the plain ES before the first RBF, rounded up to whole generations. None
        is 2 m, but at most 4 d^3.
    patience
        The poor steps in a row after which the radius shrinks. 1 is the paper's rule, and None is
        d / 2.
    escape
        What follows when the region has collapsed. "hop" restarts near the minimum of a smoothed
        RBF. "trend" takes turns between that and the bottom of a bowl fitted to a wide generation
        of 4 d samples (at least 20). "none" is the paper's rule: the run ends there.
    radius_floor
        The least first radius, as a share of the spread of the nearest points. 0 is the paper's
        rule, which can freeze a variable.
    tail
        Whether the RBF has a linear tail and scaled inputs. False is the paper's equation 9.
    inner
        The strategy on the RBF. "mirrored" is that of `ES`, with the trust region for its bounds.
        "clipped" starts with a step of 0.1 of the region, and stops its children at the boundary.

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
    escape: Escape = "trend"
    radius_floor: float = 0.1
    tail: bool = True
    inner: Inner = "mirrored"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.counts(self, t=1, offspring=2)
        checks.real("sigma", self.sigma, 0, 1, above=True)
        checks.one_of("inner", self.inner, get_args(Inner))

    def _steps(self, task: Task) -> Steps:
        """Figure 2."""
        # The initialisation phase.
        size = self._begin_first_phase(task)
        yield from generations(task, self.offspring, self.sigma, until=size)
        solver = inner_strategy(self.inner, self.offspring, self.t, self.sigma, task.rng)
        return (yield from search_phase(task, self, solver))


@dataclass(frozen=True, kw_only=True)
class TRF(TrustRegionMethod):
    """The trust-region framework: a gradient solver on a local cubic RBF.

    Parameters
    ----------
    m
        The nearest points that the RBF is fitted to.
    initial
        The size of the random first design. None is 2 m, but at most 4 d^3.
    patience, escape, radius_floor, tail
        As in `TEA`.
    solver
        "cg" is projected conjugate gradients, compiled. "sqp" is SciPy's SLSQP, which is slower and
        nearer to the paper's FSQP.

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
    escape: Escape = "trend"
    radius_floor: float = 0.1
    tail: bool = True
    solver: GradientSolver = "cg"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("solver", self.solver, get_args(GradientSolver))

    def _steps(self, task: Task) -> Steps:
        """Figure 1, from the random design of section IV.B."""
        size = self._begin_first_phase(task)
        yield task.space.random(task.rng, task.still_needed(size))
        return (yield from search_phase(task, self, gradient_solver(self.solver)))
