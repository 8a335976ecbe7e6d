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
from fastsurr.surrogates.tabular.candidates import Candidate, Trials
from fastsurr.surrogates.tabular.composite import Part, exponential, logarithm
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
_ROUNDING = 1e-20  # a mean square error of scaled values that nothing can improve on
# RBF has a centre for every row, so it is left out of tables that are large only by their repeats.
_CHEAP_RBF = 500  # rows
_ROWS_PER_SETTING = 2
# Beyond these, comparing all the candidates in every fold would take minutes.
_COMPARED_SETTINGS = 2000
_COMPARED_ROWS = 10_000
_SAMPLE = 800  # rows


class Choice(NamedTuple):
    model: Surrogate  # not fitted
    learned: Learned
    is_logarithmic: bool = False

    def fitted(self, data: Data) -> Part:
        data = self.model.usable(logarithm(data) if self.is_logarithmic else data)
        solution = self.model.learner.fit_held(data, [self.learned])
        return Part(self.model.adopt(solution), self.is_logarithmic)


def solver_for(data: Data) -> Kriging | None:
    """The Kriging for a table that is too large for the whole comparison; otherwise None."""
    settings = int(units_of(data._replace(groups=None)).max()) + 1
    is_large = settings > _COMPARED_SETTINGS or len(data.points) > _COMPARED_ROWS
    return kriging_for(settings, "auto") if is_large else None


def choose(data: Data, solver: Kriging | None = None) -> Choice:
    """For `data` with values (n,). A fold is given the `solver` of the whole table."""
    if solver is not None:
        return _choose_kriging(data, solver.neighbors)
    trials = Trials(data)
    estimates = trials.estimates(Kriging("auto"))
    likeliest = most_likely(estimates)
    if not _can_compare(trials, likeliest):
        return Choice(Kriging(likeliest.learned["correlation"]), likeliest.learned)

    best = trials.kriging(likeliest.learned)
    if best.square_error > _ROUNDING:
        mixture = _mixture(trials, [best, *_others(trials, estimates, best)])
        if _is_clearly_less(mixture.errors, best.errors, trials.units):
            best = mixture
    if logarithmic := _better_logarithmic(data, trials, likeliest, best):
        return Choice(logarithmic.model, logarithmic.learned, is_logarithmic=True)
    return Choice(best.model, best.learned)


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
        is_logarithmic = bool(_better_logarithmic(sample, trials, likeliest, plain))

    model = Kriging("auto" if neighbors else likeliest.learned["correlation"], neighbors=neighbors)
    trials = Trials(logarithm(data) if is_logarithmic else data)
    learned = most_likely(trials.estimates(model)).learned
    return Choice(model.set_params(correlation=learned["correlation"]), learned, is_logarithmic)


def _better_logarithmic(
    data: Data, trials: Trials, likeliest: Estimate, best: Candidate
) -> Candidate | None:
    """Kriging of log(y), if that beats the `best` so far."""
    if not 0 < _WIDE_RANGE * data.values.min() < data.values.max():
        return None
    logarithmic, lead = _logarithmic(data, trials, likeliest)
    margin = -_MARGIN if lead > _FAR_LIKELIER * len(data.values) else _MARGIN
    wins = lead > 0 and _is_clearly_less(logarithmic.errors, best.errors, trials.units, margin)
    return logarithmic if wins else None


def _square_error(candidate: Candidate) -> float:
    return candidate.square_error


def _others(trials: Trials, estimates: list[Estimate], kriging: Candidate) -> list[Candidate]:
    """The best of each other kind. The exponential correlation is so rough as to be one."""
    others = [
        trials.kriging(learned)
        for learned, _ in estimates
        if learned["correlation"] == "exponential" and learned is not kriging.learned
    ]
    others += sorted(trials.polynomials(), key=_square_error)[:1]
    if len(trials.units) <= max(_CHEAP_RBF, _ROWS_PER_SETTING * trials.setting_count):
        others.append(trials.rbf())
    return others + trials.mars(leader=min([kriging, *others], key=_square_error))


def _mixture(trials: Trials, candidates: list[Candidate]) -> Candidate:
    weights = selection.accuracy_weights(np.array(list(map(_square_error, candidates))))
    members = [candidate for candidate, weight in zip(candidates, weights) if weight > 0]
    if len(members) <= 1:
        return min(candidates, key=_square_error)
    model = Mixture(members=[member.model for member in members], choose="accurate")
    errors = [member.errors[:, None] for member in members]
    learned = weigh(model, [member.learned for member in members], trials.data.values, errors)
    return Candidate(model, learned, np.hstack(errors) @ learned["weights"])


def _logarithmic(data: Data, plain: Trials, likeliest: Estimate) -> tuple[Candidate, float]:
    """Kriging of log(y), with its errors in the units of `plain`; and its lead in likelihood."""
    logged = logarithm(data)
    trials = Trials(logged)
    model = Kriging(likeliest.learned["correlation"])
    ((learned, cost),) = trials.estimates(model, start=likeliest.learned)
    (spread,) = trials.scaling.spread
    (plain_spread,) = plain.scaling.spread
    log_jacobian = np.sum(logged.values + math.log(spread) - math.log(plain_spread))
    fit = model.learner.solve(trials.data, learned)
    assert isinstance(fit, DenseFit)
    lift = fit.noise_variance[0] * spread**2 / 2  # as in `Part`
    predictions = exponential(logged.values - spread * trials.errors(fit) + lift)
    errors = trials.optimism * (data.values - predictions) / plain_spread
    return Candidate(model, learned, errors), likeliest.cost - cost - log_jacobian


def _is_clearly_less(
    errors: Floats, incumbent: Floats, units: Ints, margin: float = _MARGIN
) -> bool:
    """Whether the square errors are less by more than chance would readily explain."""
    if not np.isfinite(incumbent).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        gains = np.bincount(units, np.square(incumbent) - np.square(errors))
        return bool(gains.mean() > margin * gains.std() / math.sqrt(len(gains)))
