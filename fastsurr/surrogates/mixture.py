"""A weighted sum of models, chosen by Dempster-Shafer theory (Müller & Piché)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .. import checks, dst
from ..kernels.runtime import Floats
from ..tables import format_table
from . import selection
from .base import Fit, Learned, Surrogate
from .expansion import Expansion
from .kriging import Kriging
from .mars import MARS
from .polynomial import Polynomial
from .rbf import RBF

MEMBERS: dict[str, type[Surrogate]] = {"polynomial": Polynomial, "rbf": RBF, "kriging": Kriging, "mars": MARS}
CHOICES = ("best", "single", "plausible")
_MOST_MEMBERS = 8


class MixtureFit(Fit):
    """`members` pairs each model of positive weight with its weight and its fit."""

    def __init__(
        self, members: list[tuple[Surrogate, float, Fit]], points: Floats, values: Floats, learned: Learned
    ) -> None:
        self.members, self.points, self.values, self.learned = members, points, values, learned

    def parts(self) -> list[Expansion]:
        return [part.times(weight) for _, weight, fit in self.members for part in fit.parts()]

    def loo_errors(self) -> Floats:
        return np.sum([w * model._loo_errors(fit, self.points, self.values) for model, w, fit in self.members], axis=0)

    def extended(self, points: Floats, values: Floats) -> "MixtureFit":
        members = [(model, weight, fit.extended(points, values)) for model, weight, fit in self.members]
        return MixtureFit(members, points, values, self.learned)


class Mixture(Surrogate):
    """Validates its members, weighs them by combining the evidence, and keeps the best subset.

    rule: "dempster", "yager", "inagaki" or "pcr5".
    members: models, or their names. None is Polynomial, RBF, Kriging and MARS with their defaults.
    choose: "best" scores every subset as a rival hypothesis; "single" keeps the most probable member; "plausible" is
        the paper's wording, the most plausible proper subset, which always drops exactly one member.
    folds: validate on this many folds instead of leaving one out.
    every: choose again at every `every`-th `update`; between them the weights are held.

    After `fit`, `weights_` maps the members' names to their weights, and `table()` shows how they came about.
    """

    _updates: int  # since the last choice

    def __init__(
        self,
        rule: str = "dempster",
        *,
        members: Sequence[Any] | None = None,
        choose: str = "best",
        folds: int | None = None,
        every: int = 1,
    ) -> None:
        self.rule, self.members, self.choose, self.folds, self.every = rule, members, choose, folds, every

    @property
    def weights_(self) -> Any:
        outputs = [dict(zip(self._names(), fit.learned["weights"])) for fit in self._fits]
        return outputs[0] if self.y_train_.ndim == 1 else outputs

    def table(self) -> str:
        """The evidence, the weights and the choice, as text. Errors are in the units of y."""
        self._require_fit()
        names, tables = self._names(), []
        for fit, spread in zip(self._fits, self._scaling.spread):
            found, units = fit.learned, np.array([1, spread, spread, spread])[:, None]
            rows = zip(names, *found["statistics"] * units, found["probabilities"], found["weights"])
            tables.append(format_table(["member", *selection.CRITERIA, "probability", "weight"], rows))
            subsets = [" + ".join(n for bit, n in enumerate(names) if mask >> bit & 1) for mask in found["subsets"]]
            ranked = sorted(
                zip(subsets, *found["subset_statistics"] * units, found["scores"]), key=lambda row: -row[-1]
            )
            tables.append(
                format_table(["subset", *selection.CRITERIA, "score"], ranked) + f"\n\nChosen: {ranked[0][0]}"
            )
        return "\n\n".join(tables)

    def update(self, X: Any, y: Any) -> Self:
        """Add samples. Every `every`-th call fits and chooses anew, starting from the members' hyperparameters."""
        super().update(X, y)
        updates = self._updates + 1
        if updates >= self.every:
            return self._refit(self.X_train_, self.y_train_)
        self._updates = updates
        return self

    def _fit(self, *args: Any, **options: Any) -> Self:
        self._updates = 0
        return super()._fit(*args, **options)

    def _models(self) -> list[Surrogate]:
        members = list(MEMBERS) if self.members is None else self.members
        if isinstance(members, str) or not isinstance(members, Sequence) or not 1 <= len(members) <= _MOST_MEMBERS:
            raise ValueError(f"members must be a list of 1 to {_MOST_MEMBERS} models, not {members!r}")
        for member in members:
            if not isinstance(member, Surrogate):
                checks.one_of("A member that is not a fastsurr model", member, MEMBERS)
        return [member if isinstance(member, Surrogate) else MEMBERS[member]() for member in members]

    def _names(self) -> list[str]:
        kinds = [type(model).__name__ for model in self._models()]
        return [
            kind if kinds.count(kind) == 1 else f"{kind} {kinds[: i + 1].count(kind)}" for i, kind in enumerate(kinds)
        ]

    def _check(self, n: int, d: int) -> None:
        checks.one_of("rule", self.rule, dst.RULES)
        checks.one_of("choose", self.choose, CHOICES)
        checks.whole("every", self.every, 1)
        if self.folds is not None:
            checks.whole("folds", self.folds, 2)
        for model in self._models():
            model._check(n, d)

    def _learn(self, points: Floats, values: Floats, scale: Floats, start: Learned | None) -> Learned:
        models = self._models()
        starts = start["members"] if start else [None] * len(models)
        members = [model._learn(points, values, scale, earlier) for model, earlier in zip(models, starts)]
        errors = np.hstack([self._errors(model, learned, points, values) for model, learned in zip(models, members)])
        chosen = selection.select(values[:, 0], errors, self.rule, self.choose)
        return {"members": members} | {name: np.asarray(entry).tolist() for name, entry in chosen._asdict().items()}

    def _errors(self, model: Surrogate, learned: Learned, points: Floats, values: Floats) -> Floats:
        n = len(points)
        if n == 1:
            return values
        if self.folds is None or self.folds >= n:
            return model._loo_errors(model._solve(points, values, learned), points, values)
        errors = np.empty(values.shape)
        for fold in np.array_split(np.random.default_rng(0).permutation(n), int(self.folds)):
            errors[fold] = model._fold_errors(learned, points, values, fold)
        return errors

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> MixtureFit:
        chosen = [entry for entry in zip(self._models(), learned["weights"], learned["members"]) if entry[1] > 0]
        members = [(model, weight, model._solve(points, values, held)) for model, weight, held in chosen]
        return MixtureFit(members, points, values, learned)
