"""How `fastsurr.fit` chooses the model of one output.

Kriging is the incumbent. Its rivals are a mixture of all the candidates that come close, which may
be a single one, and Kriging of the logarithm. A rival must win by a margin.
"""

import math
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.fitting import Learned
from fastsurr.surrogates.kriging import Kriging, kriging_for
from fastsurr.surrogates.kriging.dense import DenseFit
from fastsurr.surrogates.kriging.estimation import Estimate, most_likely
from fastsurr.surrogates.mixture import selection
from fastsurr.surrogates.mixture.model import Mixture, weigh
from fastsurr.surrogates.tabular import field
from fastsurr.surrogates.tabular.candidates import Candidate, Trials
from fastsurr.surrogates.tabular.composite import Part, exponential, logarithm
from fastsurr.surrogates.tabular.field import Field, Standings
from fastsurr.surrogates.validation import units_of

_LEAST_UNITS = 4  # to leave out in turn; fewer cannot tell models apart
# In standard errors of the gain. Tuned on 20 public tables, the manual's among them: it gives 1%
# less error than the customary 1, and a lower one gains no more.
_MARGIN = 0.85
# Where noise grows with the value, a few large rows decide the square error, but only the
# logarithm has intervals that hold. With this lead in log-likelihood for each row, the margin is on
# its side. It means that a typical row is twice as likely.
_FAR_LIKELIER = math.log(2)
_WIDE_RANGE = 2.0  # the largest value over the least; within less, a logarithm is nearly a line
_NEARLY_EXACT = 1e-3  # a mean square error of scaled values; measurements have more
_ROUNDING = 1e-20  # a mean square error of scaled values that nothing can improve on
# RBF has a centre for every row, so it is left out of tables that are large only by their repeats.
_CHEAP_RBF = 500  # rows
_ROWS_PER_SETTING = 2
# Beyond these, comparing all the candidates in every fold would take minutes.
_COMPARED_SETTINGS = 2000
_COMPARED_ROWS = 10_000
_SAMPLE = 800  # rows
_EVERYONE = Field()


class Choice(NamedTuple):
    model: Surrogate  # not fitted
    learned: Learned
    is_logarithmic: bool = False
    standings: Standings = Standings([], {})

    def fitted(self, data: Data) -> Part:
        data = self.model.usable(logarithm(data) if self.is_logarithmic else data)
        solution = self.model.learner.fit_held(data, [self.learned])
        return Part(self.model.adopt(solution), self.is_logarithmic)


def solver_for(data: Data) -> Kriging | None:
    """The Kriging for a table that is too large for the whole comparison; otherwise None."""
    settings = int(units_of(data._replace(groups=None)).max()) + 1
    is_large = settings > _COMPARED_SETTINGS or len(data.points) > _COMPARED_ROWS
    return kriging_for(settings, "auto") if is_large else None


def choose(data: Data, solver: Kriging | None = None, entrants: Field = _EVERYONE) -> Choice:
    """For `data` with values (n,). A fold is given the `solver` of the whole table."""
    if solver is not None:
        return _choose_kriging(data, solver.neighbors)
    trials = Trials(data)
    estimates = trials.estimates(Kriging(entrants.correlation))
    likeliest = most_likely(estimates)
    has_rivals = entrants.correlation == "auto" or entrants.has(*field.RIVALS)
    if not (has_rivals and _can_compare(trials, likeliest)):
        model = Kriging(likeliest.learned["correlation"])
        return Choice(model, likeliest.learned, standings=Standings(estimates, {}))

    best = trials.kriging(likeliest.learned)
    kinds = {field.KRIGING: best}
    if best.square_error > _ROUNDING:
        kinds |= _others(trials, estimates, best, entrants)
        mixture = _mixture(trials, [each for each in kinds.values() if not each.is_given_up])
        if mixture is not best and _is_clearly_less(mixture.errors, best.errors, trials.units):
            best = mixture
    standings = Standings(estimates, {kind: each.errors for kind, each in kinds.items()})
    if entrants.has(field.LOGARITHM):
        logarithmic, lead = _better_logarithmic(data, trials, likeliest, best)
        standings = standings._replace(logarithm_lead=lead)
        if logarithmic:
            return Choice(logarithmic.model, logarithmic.learned, True, standings)
    return Choice(best.model, best.learned, False, standings)


def _can_compare(trials: Trials, likeliest: Estimate) -> bool:
    only_kriging_knows = trials.data.noise is not None
    has_units = len(trials.unit_rows) >= _LEAST_UNITS
    return has_units and likeliest.cost < math.inf and not only_kriging_knows


def _choose_kriging(data: Data, neighbors: int | None) -> Choice:
    """A sample of the rows decides on the logarithm, and on the correlation of a dense model."""
    sample = data.take(np.random.default_rng(0).permutation(len(data.points))[:_SAMPLE])
    trials = Trials(sample)
    likeliest = most_likely(trials.estimates(Kriging("auto")))
    is_logarithmic = False
    if data.values.min() > 0 and _can_compare(trials, likeliest):
        plain = trials.kriging(likeliest.learned)
        is_logarithmic = _better_logarithmic(sample, trials, likeliest, plain)[0] is not None

    model = Kriging("auto" if neighbors else likeliest.learned["correlation"], neighbors=neighbors)
    trials = Trials(logarithm(data) if is_logarithmic else data)
    learned = most_likely(trials.estimates(model)).learned
    return Choice(model.set_params(correlation=learned["correlation"]), learned, is_logarithmic)


def _better_logarithmic(
    data: Data, trials: Trials, likeliest: Estimate, best: Candidate
) -> tuple[Candidate | None, float]:
    """Kriging of log(y), if that beats the `best` so far; and its lead in log-likelihood."""
    if not 0 < _WIDE_RANGE * data.values.min() < data.values.max():
        return None, 0.0
    logged = logarithm(data)
    of_logged = Trials(logged)
    model = Kriging(likeliest.learned["correlation"])
    ((learned, cost),) = of_logged.estimates(model, start=likeliest.learned)
    (spread,), (plain_spread,) = of_logged.scaling.spread, trials.scaling.spread
    log_jacobian = np.sum(logged.values + math.log(spread) - math.log(plain_spread))
    lead = likeliest.cost - cost - log_jacobian
    if not lead > 0:
        return None, lead

    fit = model.learner.solve(of_logged.data, learned)
    assert isinstance(fit, DenseFit)
    lift = fit.noise_variance[0] * spread**2 / 2  # as in `Part`
    predictions = exponential(logged.values - spread * of_logged.errors(fit) + lift)
    errors = of_logged.optimism * (data.values - predictions) / plain_spread
    margin = -_MARGIN if lead > _FAR_LIKELIER * len(data.values) else _MARGIN
    wins = _is_clearly_less(errors, best.errors, trials.units, margin)
    return Candidate(model, learned, errors) if wins else None, lead


def _square_error(candidate: Candidate) -> float:
    return candidate.square_error


def _others(
    trials: Trials, estimates: list[Estimate], kriging: Candidate, entrants: Field
) -> dict[str, Candidate]:
    """The best of each other kind. The exponential correlation is so rough as to be one."""
    others = {}
    for learned, _ in estimates if entrants.has(field.ROUGH) else ():
        if learned["correlation"] == "exponential" and learned is not kriging.learned:
            others[field.ROUGH] = trials.kriging(learned)
    if entrants.has(field.POLYNOMIAL) and (polynomials := trials.polynomials()):
        others[field.POLYNOMIAL] = min(polynomials, key=_square_error)
    if kriging.square_error < _NEARLY_EXACT and field.is_very_smooth(estimates):
        return others  # the splines are rougher still than the correlation that lost
    is_cheap = len(trials.units) <= max(_CHEAP_RBF, _ROWS_PER_SETTING * trials.setting_count)
    if entrants.has(field.RBF) and is_cheap:
        others[field.RBF] = trials.rbf()
    if entrants.has(field.MARS):
        others[field.MARS] = trials.mars(min([kriging, *others.values()], key=_square_error))
    return others


def _mixture(trials: Trials, candidates: list[Candidate]) -> Candidate:
    weights = selection.accuracy_weights(np.array(list(map(_square_error, candidates))))
    members = [candidate for candidate, weight in zip(candidates, weights) if weight > 0]
    if len(members) <= 1:
        return min(candidates, key=_square_error)
    model = Mixture(members=[member.model for member in members], choose="accurate")
    errors = [member.errors[:, None] for member in members]
    learned = weigh(model, [member.learned for member in members], trials.data.values, errors)
    return Candidate(model, learned, np.hstack(errors) @ learned["weights"])


def _is_clearly_less(
    errors: Floats, incumbent: Floats, units: Ints, margin: float = _MARGIN
) -> bool:
    """Whether the square errors are less by more than chance would readily explain."""
    if not np.isfinite(incumbent).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        gains = np.bincount(units, np.square(incumbent) - np.square(errors))
        return bool(gains.mean() > margin * gains.std() / math.sqrt(len(gains)))
