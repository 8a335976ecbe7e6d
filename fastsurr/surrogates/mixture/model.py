"""A weighted sum of models, chosen by Dempster-Shafer theory (Müller & Piché)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self, TypeAlias, get_args

import numpy as np

from fastsurr import dst
from fastsurr._typing import ArrayLike, Floats, Ints, Rule, Table
from fastsurr._util import checks
from fastsurr._util.labels import warn_if_shuffled
from fastsurr._util.tables import format_table
from fastsurr.kernels.side_by_side import side_by_side
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core import folds
from fastsurr.surrogates.core.data import Data, with_details
from fastsurr.surrogates.core.estimator import require_fit, training_data
from fastsurr.surrogates.core.expansion import Expansion
from fastsurr.surrogates.core.fitting import Fit, Learned, Learner
from fastsurr.surrogates.mixture import selection
from fastsurr.surrogates.registry import MODELS, model_class

MemberName: TypeAlias = Literal["polynomial", "rbf", "kriging", "mars"]
Evidence: TypeAlias = Literal["refit", "held"]

_CLASS_NAMES = {name.lower(): name for name in MODELS}
_MOST_MEMBERS = 8  # all 2**members subsets are scored


class _Member(NamedTuple):
    learner: Learner
    weight: float
    fit: Fit


class MixtureFit(Fit):
    """Of the members that have a weight."""

    def __init__(
        self, members: list[_Member], points: Floats, values: Floats, learned: Learned
    ) -> None:
        self.members = members
        self.points = points
        self.values = values
        self.learned = learned

    def parts(self) -> list[Expansion]:
        return [part.times(member.weight) for member in self.members for part in member.fit.parts()]

    def loo_errors(self) -> Floats:
        weighted = [
            weight * learner.loo_errors(fit, Data(self.points, self.values))
            for learner, weight, fit in self.members
        ]
        return np.sum(weighted, axis=0)

    def extended(self, points: Floats, values: Floats) -> MixtureFit:
        members = [each._replace(fit=each.fit.extended(points, values)) for each in self.members]
        return MixtureFit(members, points, values, self.learned)


class Mixture(Surrogate):
    """Validates its members, weighs them by combining the evidence, and keeps the best subset.

    Parameters
    ----------
    rule
        "dempster", "yager", "inagaki" or "pcr5".
    members
        Models, or their names. None is Polynomial, RBF, Kriging and MARS with their defaults.
    choose
        "best" scores every subset as a rival hypothesis; "single" keeps the most probable member;
        "plausible" is the paper's wording, the most plausible proper subset, which always drops
        exactly one member; "all" keeps them all. "accurate" sets the evidence aside, and averages
        the members whose mean square error is within twice the least; `fastsurr.fit` uses it.
    evidence
        "refit" validates each member on folds that it was fitted without, in every way; repeats
        and groups share a fold. With "held", rows leave one by one, and hyperparameters and
        knots stay as all the rows chose them. That is faster, and flatters MARS above all.
    folds
        The number of folds. None is 5, or 10 below 80 settings; for "held", one for each row.
    every
        Choose again at every `every`-th `update`; between them the weights are held.

    Attributes
    ----------
    weights_
        Maps the members' names to their weights. `table()` shows how they came about.

    Examples
    --------
    >>> X = fs.designs.maximin_lhs(30, 2, rng=0)
    >>> model = fs.Mixture(members=["polynomial", "rbf"]).fit(X, X[:, 0] * X[:, 1])
    >>> round(model.weights_["Polynomial"], 3)
    1.0
    """

    _updates = 0  # since the last choice

    def __init__(
        self,
        rule: Rule = "dempster",
        *,
        members: Sequence[Surrogate | MemberName] | None = None,
        choose: selection.Choose = "best",
        folds: int | None = None,
        every: int = 1,
        evidence: Evidence = "refit",
    ) -> None:
        self.rule = rule
        self.members = members
        self.choose = choose
        self.folds = folds
        self.every = every
        self.evidence = evidence

    @property
    def weights_(self) -> Any:
        names = self._names()
        outputs = [dict(zip(names, learned["weights"])) for learned in self.solution_.learned]
        return outputs[0] if self.y_train_.ndim == 1 else outputs

    def table(self) -> str:
        """The evidence, the weights and the choice, as text. Errors are in the units of y."""
        require_fit(self)
        outputs = zip(self.solution_.learned, self.solution_.scaling.spread)
        return "\n\n".join(_describe(self._names(), *output) for output in outputs)

    def fit(self, X: Table, y: ArrayLike, *, groups: ArrayLike | None = None) -> Self:
        """As for every model. Rows with the same label in `groups` leave a validation together."""
        self._updates = 0
        warn_if_shuffled(X, groups=groups)
        return self._fit(X, y, with_details(Data(*training_data(X, y)), groups=groups))

    def update(self, X: Table, y: ArrayLike) -> Self:
        """Add samples. Every `every`-th call fits and chooses anew."""
        super().update(X, y)
        self._updates += 1
        if self._updates >= self.every:
            self._updates = 0
            self.adopt(self.learner.fit(self.data_, self.solution_.learned))
        return self

    def member_models(self) -> list[Surrogate]:
        members = get_args(MemberName) if self.members is None else self.members
        is_list = isinstance(members, Sequence) and not isinstance(members, str)
        if not (is_list and 1 <= len(members) <= _MOST_MEMBERS):
            raise ValueError(
                f"members must be a list of 1 to {_MOST_MEMBERS} models, not {members!r}"
            )
        return [_model_of(member) for member in members]

    def _names(self) -> list[str]:
        """Their classes, numbered where one comes twice."""
        kinds = [type(model).__name__ for model in self.member_models()]
        return [
            kind if kinds.count(kind) == 1 else f"{kind} {kinds[: place + 1].count(kind)}"
            for place, kind in enumerate(kinds)
        ]

    def _check(self, n: int, d: int) -> None:
        checks.one_of("rule", self.rule, dst.RULES)
        checks.one_of("choose", self.choose, get_args(selection.Choose))
        checks.one_of("evidence", self.evidence, get_args(Evidence))
        checks.whole("every", self.every, 1)
        if self.folds is not None:
            checks.whole("folds", self.folds, 2)
        for model in self.member_models():
            model.learner.check(n, d)

    def usable(self, data: Data) -> Data:
        return Data(data.points, data.values, groups=data.groups)

    def _learn(
        self,
        points: Floats,
        values: Floats,
        scale: Floats,
        start: Learned | None,
        groups: Ints | None = None,
    ) -> Learned:
        data = Data(points, values)
        learners = [model.learner for model in self.member_models()]
        starts = start["members"] if start else [None] * len(learners)
        members = [learner.learn(data, scale, each) for learner, each in zip(learners, starts)]
        if self.evidence == "held":
            errors = [self._held_errors(*pair, data) for pair in zip(learners, members)]
        else:
            errors = self._honest_errors(learners, data, scale, groups)
        return weigh(self, members, values, errors)

    def _held_errors(self, learner: Learner, learned: Learned, data: Data) -> Floats:
        n = len(data.points)
        if n == 1:
            return data.values
        if self.folds is None or self.folds >= n:
            return learner.loo_errors(learner.solve(data, learned), data)
        shuffled = np.random.default_rng(0).permutation(n)
        return learner.held_errors(learned, data, np.array_split(shuffled, int(self.folds)))

    def _honest_errors(
        self, learners: list[Learner], data: Data, scale: Floats, groups: Ints | None
    ) -> list[Floats]:
        units = folds.inseparable(data.points, groups)
        if not units.any():  # nothing can be left out
            return [data.values] * len(learners)
        count = None if self.folds is None else int(self.folds)
        held_out = folds.split(units, np.random.default_rng(0), count)

        def errors_in(fold: Ints) -> list[Floats]:
            return [learner.honest_errors(data, scale, [fold]) for learner in learners]

        return list(np.sum(side_by_side(errors_in, held_out, len(data.points)), axis=0))

    def _solve(
        self, points: Floats, values: Floats, learned: Learned, groups: Ints | None = None
    ) -> MixtureFit:
        members = [
            _Member(model.learner, weight, model.learner.solve(Data(points, values), held))
            for model, weight, held in zip(
                self.member_models(), learned["weights"], learned["members"]
            )
            if weight > 0
        ]
        return MixtureFit(members, points, values, learned)


def weigh(
    mixture: Mixture, members: list[Learned], values: Floats, errors: list[Floats]
) -> Learned:
    """What a mixture learns from its members' hyperparameters and validation errors (n, 1)."""
    chosen = selection.select(values[:, 0], np.hstack(errors), mixture.rule, mixture.choose)
    evidence = {name: np.asarray(entry).tolist() for name, entry in chosen._asdict().items()}
    return {"members": members} | evidence


def _model_of(member: Surrogate | str) -> Surrogate:
    if isinstance(member, Surrogate):
        return member
    checks.one_of("A member that is not a fastsurr model", member, get_args(MemberName))
    return model_class(_CLASS_NAMES[member])()


def _describe(names: list[str], learned: Learned, spread: float) -> str:
    """The tables of the members and of their subsets, for one output."""
    units = np.array([1, spread, spread, spread])[:, None]
    members = zip(
        names, *learned["statistics"] * units, learned["probabilities"], learned["weights"]
    )
    labels = [
        " + ".join(name for bit, name in enumerate(names) if mask >> bit & 1)
        for mask in learned["subsets"]
    ]
    subsets = list(zip(labels, *learned["subset_statistics"] * units, learned["scores"]))
    subsets.sort(key=lambda row: -row[-1])
    parts = [
        format_table(["member", *selection.CRITERIA, "probability", "weight"], members),
        format_table(["subset", *selection.CRITERIA, "score"], subsets),
        f"Chosen: {subsets[0][0]}",
    ]
    return "\n\n".join(parts)
