"""The settings of DST, and the steps of Müller & Piché's Algorithm 2."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from fastsurr._typing import Floats, Rule
from fastsurr._util import checks
from fastsurr.designs import maximin_lhs
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.searches.ars import Goal
from fastsurr.methods.base import Method, Script, Search, Steps, first_design, spaced
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.dst import equations
from fastsurr.methods.dst.areas import cluster, dense_areas
from fastsurr.methods.dst.equations import Local, Span, Strategy, Wild
from fastsurr.methods.task import Task
from fastsurr.search import ars, hooke_jeeves
from fastsurr.surrogates.base import Surrogate, refit, surface_of
from fastsurr.surrogates.mars import MARS
from fastsurr.surrogates.mixture.model import Evidence, MemberName, Mixture

Subset: TypeAlias = Literal["best", "plausible", "all"]
InnerSearch: TypeAlias = Literal["ars", "hooke_jeeves"]
Auxiliary: TypeAlias = Literal["scaled", "plain"]

_LEAST_BUDGET = 150  # evaluations, as in the paper's experiments
_STARTS_PER_TARGET_SEARCH = 16  # each target gets one search for every so many of `starts`
_ONE_FOLD_FOR_EACH_ROW = 10**9  # a `Mixture` makes no more folds than it has rows


@dataclass(frozen=True, kw_only=True)
class DST(Method):
    """Sampling on a mixture of surrogates that Dempster-Shafer theory chooses anew as data come in.

    Parameters
    ----------
    rule
        "dempster", "yager", "inagaki" or "pcr5". The first three rank single models alike, and so
        give the same run in version 3.
    version
        2 uses the best mixture. 3 uses the best single model, and so never mixes. 1 is 2 until it
        stalls, and then 3.
    strategy
        "A" samples the surface's minimum when the surface is wild or the search is local, and "B"
        always does.
    initial
        The size of the first design. None is 2 (d + 1).
    batch
        The most points from the target values in an iteration.
    starts, iterations
        Of each search of the surface. A pattern search ends sooner if it converges.
    members, folds, every
        As in `Mixture`, but `every` counts iterations, the default MARS has pairs of hinges, and
        `folds=None` always leaves one out.
    choose
        The mixture of versions 1 and 2. "best" scores the subsets of the members as rivals.
        "plausible" is the paper's, the proper subset of highest plausibility. "all" is the
        mixture of all members, of its section 4.7.
    evidence
        "held" validates the members with their hyperparameters held. "refit" is the paper's: it
        learns them anew for each point left out, which is far slower.
    search
        What searches the surface: "ars", accelerated random search, or "hooke_jeeves", the pattern
        search that the paper compares it with.
    auxiliary
        What a target's search minimises. "plain" is the paper's, the surface's distance from the
        target. "scaled" divides that by the distance to the nearest sample.
    span
        The unit of the targets' depths: "median", the median less the lowest value, or the
        paper's "range", the highest less the lowest.
    wild
        A surface is wild if it dips below the lowest value by a tenth of: "span", the median less
        the lowest value; or "magnitude", the lowest value's own, as we read the paper.
    local
        What a local phase of strategy A samples: the paper's "targets", or "both" those and the
        surface's minimum.
    least_gain
        A phase ends at an iteration that gains no more than this share of the median less the
        lowest value. The default is 0.001, and the paper's 0.
    patience
        Version 1 stops mixing after this many evaluations in a row without improvement: 30.
    switch_at
        It also stops once a value is better than this one. The paper's is 10% from the optimum.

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
    strategy: Strategy = "A"
    initial: int | None = None
    batch: int = 2
    starts: int = 16
    iterations: int = 300
    members: Sequence[Surrogate | MemberName] | None = None
    folds: int | None = None
    every: int = 1
    choose: Subset = "best"
    evidence: Evidence = "held"
    search: InnerSearch = "ars"
    auxiliary: Auxiliary = "scaled"
    span: Span = "median"
    wild: Wild = "span"
    local: Local = "both"
    least_gain: float = equations.LEAST_GAIN
    patience: int = equations.PATIENCE
    switch_at: float | None = None

    capabilities = Capabilities(most_evaluations=2000)

    def __post_init__(self) -> None:
        checks.one_of("version", self.version, [1, 2, 3])
        checks.one_of("strategy", self.strategy, get_args(Strategy))
        checks.one_of("choose", self.choose, get_args(Subset))
        checks.one_of("evidence", self.evidence, get_args(Evidence))
        checks.one_of("search", self.search, get_args(InnerSearch))
        checks.one_of("auxiliary", self.auxiliary, get_args(Auxiliary))
        checks.one_of("span", self.span, get_args(Span))
        checks.one_of("wild", self.wild, get_args(Wild))
        checks.one_of("local", self.local, get_args(Local))
        checks.counts(self, initial=2, batch=1, starts=1, iterations=1, patience=1)
        checks.real("least_gain", self.least_gain, 0)
        if self.switch_at is not None:
            checks.real("switch_at", self.switch_at)
        self._refuse_settings_of_other_versions()
        self._mixture().learner.check(1, 1)

    def _refuse_settings_of_other_versions(self) -> None:
        if self.version == 3 and self.choose != "best":
            raise ValueError(f"choose={self.choose!r} needs version 1 or 2: version 3 never mixes")
        sets_switch = self.switch_at is not None or self.patience != equations.PATIENCE
        if self.version != 1 and sets_switch:
            raise ValueError(
                f"patience and switch_at need version 1: version {self.version} never switches"
            )
        if self.strategy == "B" and (self.wild, self.local) != (DST.wild, DST.local):
            raise ValueError("wild and local need strategy 'A': 'B' always samples the minimum")

    def default_budget(self, d: int) -> int:
        return max(_LEAST_BUDGET, super().default_budget(d))

    def start(self, task: Task) -> Search:
        mixture = self._mixture()
        mixture.learner.check(1, max(1, task.space.d))
        task.report["models"] = []
        return Script(task, functools.partial(self._steps, mixture=mixture))

    def _mixture(self) -> Mixture:
        return Mixture(
            self.rule,
            members=default_members() if self.members is None else self.members,
            choose="single" if self.version == 3 else self.choose,
            folds=_ONE_FOLD_FOR_EACH_ROW if self.folds is None else self.folds,
            every=self.every,
            evidence=self.evidence,
        )

    def _steps(self, task: Task, mixture: Mixture) -> Steps:
        """Algorithm 2."""
        history = task.history
        # Step 1.
        yield from first_design(task, maximin_lhs, self.initial or 2 * (task.space.d + 1))
        is_local = False
        while True:
            if self.version == 1 and self._stops_mixing(task):
                mixture.choose = "single"

            # Steps 2 to 4: validate the members and choose among them. Later this is also step 7.
            values, _ = history.filled()
            keeps_choice = task.iterations % self.every > 0
            refit(mixture, history.U, values, hold=keeps_choice)
            task.iterations += 1
            _report_choice(task, mixture, is_local, keeps_choice)

            # Step 5.
            sites = self._new_sites(task, surface_of(mixture), values, is_local)

            # Step 6. If every site is too near a sample, the paper takes the maximin point.
            yield spaced(task, sites) or [task.farthest()]

            inside = values[history.is_inside[: len(values)]]
            if equations.ends_phase(inside, task.best_value(), self.least_gain):
                is_local = not is_local

    def _stops_mixing(self, task: Task) -> bool:
        """Version 1's switch."""
        threshold = None if self.switch_at is None else task.sign * self.switch_at
        has_stalled = equations.has_stalled(len(task.history), task.best(), self.patience)
        return has_stalled or equations.is_near_optimum(task.best_value(), threshold)

    def _new_sites(
        self, task: Task, surface: Surface, values: Floats, is_local: bool
    ) -> list[Floats]:
        """Step 5."""
        points, predictions = self._minimise(task, surface, self.starts)
        surface_minimum = predictions.min()
        is_wild = equations.is_wild(surface_minimum, values, self.wild)

        sites = []
        if equations.samples_minimum(self.strategy, self.local, is_wild=is_wild, is_local=is_local):
            sites.append(points[predictions.argmin()])  # step 5a
        if equations.samples_targets(self.strategy, is_wild=is_wild):
            targets = equations.target_values(surface_minimum, values, self.span)
            sites += self._target_search(task, surface, targets, is_local)
        return sites

    def _target_search(
        self, task: Task, surface: Surface, targets: Floats, is_local: bool
    ) -> list[Floats]:
        """Steps 5b and 5c: seek the targets within the dense areas if local, or else outside.

        The paper's auxiliary function, the surface's distance to a target, has the same minimiser
        for every target. So by default `Goal` divides it by the distance to the nearest sample.
        """
        samples = task.history.U
        areas = dense_areas(samples, task.rng)
        targets = np.tile(targets, math.ceil(self.starts / _STARTS_PER_TARGET_SEARCH))
        penalties = np.full(len(targets), equations.area_penalty(len(areas), is_local))
        by_distance = self.auxiliary == "scaled"
        goal = Goal(samples, areas, np.array([targets, penalties]), by_distance)
        points, scores = self._minimise(task, surface, len(targets), goal)
        return equations.representatives(points, scores, cluster(points, self.batch, task.rng))

    def _minimise(
        self, task: Task, surface: Surface, starts: int, goal: Goal | None = None
    ) -> tuple[Floats, Floats]:
        """Algorithm 1, or the pattern search: the best point of each start, and its score."""
        cube = task.cube()
        if self.search == "hooke_jeeves":
            return hooke_jeeves.search(surface, cube, starts, self.iterations, task.rng, goal)
        schedule = (self.iterations, ars.CONTRACTION, ars.PRECISION)
        return ars.search(surface, cube, starts, schedule, task.rng, goal)


def default_members() -> list[Surrogate | MemberName]:
    """The four models of section 2, where MARS has products of hinges."""
    return ["polynomial", "rbf", "kriging", MARS(max_degree=2, bounded=False)]


def _report_choice(task: Task, mixture: Mixture, is_local: bool, was_kept: bool) -> None:
    models = task.report["models"]
    weights = {name: weight for name, weight in mixture.weights_.items() if weight > 0}
    phase = "local" if is_local else "global"
    choose = models[-1]["choose"] if was_kept else mixture.choose
    models.append({"nfev": len(task.history), "phase": phase, "choose": choose, "weights": weights})
