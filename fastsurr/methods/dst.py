"""The mixture surrogate algorithm of Müller & Piché (2011): Algorithm 2, in their section 3.

Steps 2 to 4 are `Mixture`, and Algorithm 1 is `search.ars`. The paper gives no values for the
constants here; docs/dst.md lists the readings taken.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from fastsurr._typing import Floats, Ints, Rule
from fastsurr._util import checks
from fastsurr.designs import maximin_lhs
from fastsurr.kernels.ars import Goal
from fastsurr.kernels.distances import farthest_points
from fastsurr.kernels.surface import Surface
from fastsurr.methods.base import Method, Script, Search, Steps, first_design, spaced
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.search import ars
from fastsurr.surrogates.base import Surrogate, refit, surface_of
from fastsurr.surrogates.mars import MARS
from fastsurr.surrogates.mixture import MemberName, Mixture

_LEAST_BUDGET = 150  # evaluations, as in the paper's experiments
_STALLED_EVALUATIONS = 30  # without gain, after which version 1 stops mixing

# In units of `value_span`.
_WILD_DEPTH = 0.1  # a surface that dips this far below the samples is overshooting
_LEAST_GAIN = 1e-3  # an iteration that gains no more has not improved
# The depths of the targets: shallow ones refine the minimum, and deep ones explore.
_ALPHAS = np.array(
    [0, 1e-4, 1e-3, *np.arange(1, 14) / 100, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3]
)

# A misplaced point's score is multiplied by 1 + this. Being finite, the penalty is also the
# paper's waiver: a point that is so much better than the others gets through.
_PENALTY = 100.0
_STARTS_PER_TARGET_SEARCH = 16  # each target gets one search for every so many of `starts`

# Dense areas, in the unit cube.
_CLOSE = 0.05  # the paper's d* for two variables; it grows with the cube's diagonal
_NARROW = 0.2  # a cluster that spans more of a variable runs along it, as in a valley
_MOST_AREAS = 8  # each further one is another run of k-means

_KMEANS_ITERATIONS = 4  # few, since the first centres are already spread out
_SAME_POINT = 1e-12  # two centres this close would leave a cluster empty


@dataclass(frozen=True, kw_only=True)
class DST(Method):
    """Sampling on a mixture of surrogates that Dempster-Shafer theory chooses anew as data come in.

    Parameters
    ----------
    rule
        "dempster", "yager", "inagaki" or "pcr5".
    version
        2 uses the best mixture and 3 the best single model. 1 is 2 until it stalls, and then 3.
    strategy
        "A" samples the surface's minimum when the surface is wild or the search is local, and "B"
        always does.
    initial
        The size of the first design. None is 2 (d + 1).
    batch
        The most points from the target values in an iteration.
    starts, iterations
        Of each accelerated random search.
    members, folds, every
        As in `Mixture`, but `every` counts iterations, and the default MARS has pairs of hinges.

    Examples
    --------
    >>> import fastsurr as fs
    >>> method = fs.methods.DST(rule="pcr5", version=2)
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, method=method, max_evals=15, rng=0)
    >>> result.models[0]["phase"]
    'global'
    """

    rule: Rule = "dempster"
    version: Literal[1, 2, 3] = 3
    strategy: Literal["A", "B"] = "A"
    initial: int | None = None
    batch: int = 2
    starts: int = 16
    iterations: int = 300
    members: Sequence[Surrogate | MemberName] | None = None
    folds: int | None = None
    every: int = 1

    capabilities = Capabilities(most_evaluations=2000)

    def __post_init__(self) -> None:
        checks.one_of("version", self.version, [1, 2, 3])
        checks.one_of("strategy", self.strategy, ["A", "B"])
        checks.counts(self, initial=2, batch=1, starts=1, iterations=1)
        self._mixture().learner.check(1, 1)

    def default_budget(self, d: int) -> int:
        return max(_LEAST_BUDGET, super().default_budget(d))

    def start(self, task: Task) -> Search:
        mixture = self._mixture()
        mixture.learner.check(1, max(1, task.space.d))
        task.report["models"] = []
        return Script(task, self._steps(task, mixture))

    def _mixture(self) -> Mixture:
        return Mixture(
            self.rule,
            members=default_members() if self.members is None else self.members,
            choose="single" if self.version == 3 else "best",
            folds=self.folds,
            every=self.every,
            evidence="held",
        )

    def _steps(self, task: Task, mixture: Mixture) -> Steps:
        """Algorithm 2."""
        history = task.history
        # Step 1.
        yield from first_design(task, maximin_lhs, self.initial or 2 * (task.space.d + 1))
        is_local = False
        while True:
            if self.version == 1 and has_stalled(len(history), task.best()):
                mixture.choose = "single"

            # Steps 2 to 4: validate the members and choose among them. Later this is also step 7.
            values, _ = history.filled()
            keeps_choice = task.iterations % self.every > 0
            refit(mixture, history.U, values, hold=keeps_choice)
            task.iterations += 1
            _report_choice(task, mixture, is_local)

            # Step 5.
            sites = self._new_sites(task, surface_of(mixture), values, is_local)

            # Step 6. If every site is too near a sample, the paper takes the maximin point.
            yield spaced(task, sites) or [task.farthest()]

            if ends_phase(values, task.best_value()):
                is_local = not is_local

    def _new_sites(
        self, task: Task, surface: Surface, values: Floats, is_local: bool
    ) -> list[Floats]:
        """Step 5. Unlike the paper's, a local phase always takes 5a as well as 5b."""
        points, predictions = self._random_search(task, surface, self.starts)
        surface_minimum = predictions.min()
        surface_is_wild = is_wild(surface_minimum, values)
        samples_minimum = surface_is_wild or is_local or self.strategy == "B"
        samples_targets = not surface_is_wild or self.strategy == "B"

        sites = []
        if samples_minimum:  # step 5a
            sites.append(points[predictions.argmin()])
        if samples_targets:  # step 5b if local, and 5c if not
            targets = target_values(surface_minimum, values)
            sites += self._target_search(task, surface, targets, is_local)
        return sites

    def _target_search(
        self, task: Task, surface: Surface, targets: Floats, is_local: bool
    ) -> list[Floats]:
        """Steps 5b and 5c: seek the targets within the dense areas if local, or else outside.

        The paper's auxiliary function, the surface's distance to a target, has the same minimiser
        for every target. `Goal` divides its square by the squared distance to the nearest sample.
        """
        samples = task.history.U
        areas = dense_areas(samples, task.rng)
        targets = np.tile(targets, math.ceil(self.starts / _STARTS_PER_TARGET_SEARCH))
        penalties = np.full(len(targets), area_penalty(len(areas), is_local))
        goal = Goal(samples, areas, np.array([targets, penalties]))
        points, scores = self._random_search(task, surface, len(targets), goal)
        return representatives(points, scores, _cluster(points, self.batch, task.rng))

    def _random_search(
        self, task: Task, surface: Surface, starts: int, goal: Goal | None = None
    ) -> tuple[Floats, Floats]:
        """Algorithm 1: the best point of each start, and its score."""
        schedule = (self.iterations, ars.CONTRACTION, ars.PRECISION)
        return ars.search(surface, task.cube(), starts, schedule, task.rng, goal)


def default_members() -> list[Surrogate | MemberName]:
    """The four models of section 2, where MARS has products of hinges."""
    return ["polynomial", "rbf", "kriging", MARS(max_degree=2, bounded=False)]


def _report_choice(task: Task, mixture: Mixture, is_local: bool) -> None:
    weights = {name: weight for name, weight in mixture.weights_.items() if weight > 0}
    phase = "local" if is_local else "global"
    task.report["models"].append({"nfev": len(task.history), "phase": phase, "weights": weights})


# The rules of section 3


def has_stalled(evaluations: int, best_row: int) -> bool:
    """Section 3, version 1: whether to give up mixtures for the best single model."""
    return evaluations - best_row > _STALLED_EVALUATIONS


def value_span(values: Floats) -> float:
    """The median less the lowest value, for the paper's range, which one bad sample dominates."""
    return np.median(values) - values.min()


def is_wild(surface_minimum: float, values: Floats) -> bool:
    """Section 3, strategy A: whether the surface dips far below the samples.

    The paper refers to Holmström's criterion. This one does not depend on the units of f.
    """
    return surface_minimum < values.min() - _WILD_DEPTH * value_span(values)


def target_values(surface_minimum: float, values: Floats) -> Floats:
    """Section 3: T = s_min - alpha (f_max - f_min), with `value_span` for the range if it can."""
    span = value_span(values) or np.ptp(values) or 1.0
    return surface_minimum - _ALPHAS * span


def area_penalty(areas: int, is_local: bool) -> float:
    """Steps 5b and 5c, for `Goal`: negative keeps a search in the dense areas, positive out."""
    if areas == 0:
        return 0.0
    return -_PENALTY if is_local else _PENALTY


def representatives(points: Floats, scores: Floats, groups: Ints) -> list[Floats]:
    """Section 3: of each group, the point with the lowest auxiliary function."""
    chosen = []
    for group in np.unique(groups):
        in_group = groups == group
        chosen.append(points[in_group][scores[in_group].argmin()])
    return chosen


def ends_phase(earlier_values: Floats, best_value: float) -> bool:
    """Section 3: a global phase ends at an iteration without improvement; so does our local one."""
    gain = earlier_values.min() - best_value
    return gain <= _LEAST_GAIN * value_span(earlier_values)


def dense_areas(points: Floats, rng: np.random.Generator) -> Floats:
    """Section 3: boxes (areas, 2, d) around the large clusters of points with a close neighbour.

    The number of clusters is the least at which every large one is narrow in some variable.
    """
    d = points.shape[1]
    least_size = d + 3
    crowded = crowded_points(points)
    most_clusters = min(len(crowded) // least_size, _MOST_AREAS)
    boxes: list[Floats] = []
    for count in range(1, most_clusters + 1):
        groups = _cluster(crowded, count, rng)
        large_groups = np.flatnonzero(np.bincount(groups) >= least_size)
        areas = [area_around(crowded[groups == group]) for group in large_groups]
        boxes = [area for area in areas if area is not None]
        if len(boxes) == len(areas):
            break
    return np.array(boxes).reshape(len(boxes), 2, d)


def crowded_points(points: Floats) -> Floats:
    """Section 3: the points whose nearest neighbour is closer than d*."""
    n, d = points.shape
    if n < 2:
        return points[:0]
    distances, _ = KDTree(points).query(points, 2)
    to_neighbour = distances[:, 1]  # the nearest of all is the point itself
    return points[to_neighbour < _CLOSE * np.sqrt(d / 2)]


def area_around(cluster: Floats) -> Floats | None:
    """Section 3: a box (2, d) that bounds the cluster's narrow variables, if it has any."""
    is_narrow = np.ptp(cluster, axis=0) < _NARROW
    if not is_narrow.any():
        return None
    lower = np.where(is_narrow, cluster.min(axis=0), 0.0)
    upper = np.where(is_narrow, cluster.max(axis=0), 1.0)
    return np.array([lower, upper])


def _cluster(points: Floats, count: int, rng: np.random.Generator) -> Ints:
    """k-means labels, from centres that are spread out."""
    from scipy.cluster.vq import ClusterError, kmeans2, vq  # slow to import

    first = int(rng.integers(len(points)))
    centres = points[np.sort(farthest_points(points, first, count, _SAME_POINT))]
    try:
        _, labels = kmeans2(
            points, centres, _KMEANS_ITERATIONS, minit="matrix", missing="raise", check_finite=False
        )
    except ClusterError:  # a cluster fell empty; each first centre holds at least itself
        labels, _ = vq(points, centres)
    return labels
