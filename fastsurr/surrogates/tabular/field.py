"""Which candidates a fold of `fastsurr.fit` tries: all but those that cannot win there.

The whole table shows which are hopeless. It gives a fold nothing else: no hyperparameter, and no
choice among those that have a chance.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.surrogates.kriging.estimation import Estimate
from fastsurr.surrogates.kriging.process import Correlation
from fastsurr.surrogates.mixture import selection

KRIGING, ROUGH = "kriging", "exponential kriging"
RIVALS = POLYNOMIAL, RBF, MARS, LOGARITHM = "polynomial", "rbf", "mars", "logarithm"

# Times the least square error. To count, a candidate must come within CLOSE, and a fold's few
# missing rows seldom change a ratio of errors by the remaining factor.
_HOPELESS = 2.5 * selection.CLOSE
# In log-likelihood: four times the lead that decides, of which a fold loses about a fifth.
_OUT_OF_REACH = 8.0
_SMOOTHEST: Correlation = "gaussian"  # one odd row can make the data look rough, but not smooth


class Field(NamedTuple):
    correlation: Correlation = "auto"
    dropped: frozenset[str] = frozenset()

    def has(self, *kinds: str) -> bool:
        """Whether any of these is still to be tried."""
        return not self.dropped.issuperset(kinds)


class Standings(NamedTuple):
    """How the candidates did on the whole table."""

    estimates: list[Estimate]
    errors: Mapping[str, Floats]  # of the best of each kind; NaN in rows where it was not scored
    logarithm_lead: float = 0.0  # in log-likelihood

    def field_without(self, rows: Ints) -> Field:
        """The errors in those rows play no part, since the fold must not know them."""
        errors = {kind: np.delete(each, rows) for kind, each in self.errors.items()}
        leaders = list(errors.values())
        hopeless = {kind for kind, own in errors.items() if _is_hopeless(own, leaders)}
        if self.logarithm_lead < -_OUT_OF_REACH:  # it needs a lead to win at all
            hopeless.add(LOGARITHM)
        if is_very_smooth(self.estimates):  # then whatever was not even tried had no chance
            hopeless |= {RBF, MARS} - errors.keys()
            return Field(_SMOOTHEST, frozenset(hopeless))
        return Field("auto", frozenset(hopeless))


def is_very_smooth(estimates: list[Estimate]) -> bool:
    """Whether the smoothest correlation is out of the others' reach, or was tried alone."""
    costs = {learned["correlation"]: cost for learned, cost in estimates}
    smoothest = costs.pop(_SMOOTHEST, np.inf)
    return smoothest < min(costs.values(), default=np.inf) - _OUT_OF_REACH


def _is_hopeless(errors: Floats, leaders: list[Floats]) -> bool:
    """On the rows where it was scored. A leader that lacks one of them does not count."""
    is_scored = np.isfinite(errors)
    with np.errstate(over="ignore"):
        own = np.square(errors[is_scored]).sum()
        return any(own > _HOPELESS * np.square(each[is_scored]).sum() for each in leaders)
