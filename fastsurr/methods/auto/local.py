"""A Kriging model of one output near a centre, which goes on learning from one step to the next.

`kernels/kriging/local.py` has its covariance and its likelihood.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.kriging import local
from fastsurr.methods.auto.warps import Warp, warp_family

Kind: TypeAlias = Literal["plain", "smooth", "global"]


class Hyperparameter(NamedTuple):
    """How the logarithm of one is learned, by gradient steps on the likelihood."""

    start: float
    rate: float
    longest_step: float
    lower: float
    upper: float


# Of the offsets, once they have unit size in the metric.
_SCALE = Hyperparameter(start=0, rate=0.1, longest_step=0.4, lower=-3, upper=3)
# Of the quadratic kernel, against the Matérn one.
_WEIGHT = Hyperparameter(start=3, rate=0.3, longest_step=1, lower=-1, upper=10)
# Of the quartic kernel, likewise. Only a smooth model has one.
_QUARTIC = Hyperparameter(start=0, rate=0.3, longest_step=1, lower=-3, upper=10)
_NO_QUARTIC = Hyperparameter(start=-99, rate=0, longest_step=0, lower=-99, upper=-99)
# Without noise it is kept so small that the model interpolates.
_NUGGET = Hyperparameter(start=-12, rate=1, longest_step=2, lower=-30, upper=-10)
_NOISY_NUGGET = Hyperparameter(start=-6, rate=1, longest_step=2, lower=-20, upper=4)

# The metric is learned at the rate _METRIC_RATE / d^2, up to a limit. Faster, it overfits.
_METRIC_RATE = 0.12
_FASTEST_METRIC_RATE = 0.015
_DIAGONAL_RATE = 0.3  # times d, as fast again: the diagonal has d terms to learn, not d^2
_MOST_STRETCH = 1e6  # of the metric, which would grow for ever along a variable without effect
_FITS_PER_STRETCH_CHECK = 16  # since a check is an SVD

# A model of the whole cube must be right everywhere, and is held back in three ways.
_ROTATION_DECAY = 0.3  # at each fit, of the metric's terms off the diagonal
_STRETCH_DECAY = 0.01  # likewise, of the logarithms of its scales
_HEAVY_TAIL = 10  # the largest value over the median, from the lowest; only beyond is it warped

# A model resolves the rows nearest its centre unless it misses them by this share of their spread.
_NEAREST = 3
_MOST_MISS = 0.5
_CLEAR_OF_ZERO = 3  # misses; a constraint that far from its boundary need not be resolved


class LocalModel:
    """It models the likeliest of several warps of the output; see `warps`.

    A `signed` output keeps its zero, as a constraint must. Points are offsets from the centre.
    A "smooth" `kind` has a quartic kernel too; a "global" one serves a front, not a descent.
    """

    # Of the latest fit:
    kriging: local.Model
    warp: Warp
    offsets: Floats  # (n, d)
    targets: Floats  # (n,): the warped values

    def __init__(
        self, d: int, signed: bool = False, noisy: bool = False, kind: Kind = "plain"
    ) -> None:
        self._is_global = kind == "global"
        self.metric = np.eye(d)  # without the scale
        self._signed = signed
        self._fits = 0
        nugget = _NOISY_NUGGET if noisy else _NUGGET
        hyperparameters = [_SCALE, _WEIGHT, nugget, _QUARTIC if kind == "smooth" else _NO_QUARTIC]
        table = np.array(hyperparameters, float).T
        self._log_hyperparameters = table[0].copy()
        # As `local.learn` takes them: a column for each hyperparameter, and one for the metric.
        self._learning_rules = np.zeros((4, len(hyperparameters) + 1))
        self._learning_rules[:, :-1] = table[1:]
        self._learning_rules[0, -1] = min(_FASTEST_METRIC_RATE, _METRIC_RATE / max(d, 1) ** 2)
        self._learning_rules[1, -1] = max(1, _DIAGONAL_RATE * d)

    def fit(self, offsets: Floats, values: Floats, learning_steps: int) -> None:
        self._fits += 1
        if self._fits % _FITS_PER_STRETCH_CHECK == 0:
            self.metric = _limit_stretch(self.metric)
        warps = warp_family(values, self._signed)
        if self._is_global:
            self.metric = _decayed(self.metric)
            if warps.unwarped.top < _HEAVY_TAIL:  # ties at the lowest value would favour a warp
                warps = warps._replace(targets=warps.targets[:1], log_jacobians=np.zeros(1))
        self.kriging, self._log_hyperparameters, likeliest = local.learn(
            offsets,
            warps.targets,
            warps.log_jacobians,
            _normalised(self.metric, offsets),
            self._log_hyperparameters,
            self._learning_rules,
            learning_steps,
        )
        self.metric = self.kriging.metric / np.exp(self._log_hyperparameters[local.SCALE])
        self.warp = warps.member(likeliest)
        self.offsets = offsets
        self.targets = warps.targets[likeliest]

    def posterior(self, offsets: Floats) -> Floats:
        """The mean and the standard deviation (2, m) of the warped output."""
        return local.moments(self.kriging, offsets)

    @property
    def noise(self) -> float:
        """Its standard deviation. For an exact output, that of the nugget."""
        return self.kriging.deviation * np.exp(self._log_hyperparameters[local.NUGGET] / 2)

    def noise_share(self) -> float:
        """The standard deviation of the noise over that of the data."""
        return self.noise / (self.targets.std() + 1e-300)

    def resolves_nearest(self) -> bool:
        """Whether it tells the first rows of its fit apart, where its nugget could blur them."""
        targets = self.targets[:_NEAREST]
        means, _ = self.posterior(self.offsets[:_NEAREST])
        miss = np.sqrt(np.square(means - targets).mean())
        spread = targets.std()
        is_inactive = self._signed and abs(targets[0]) > _CLEAR_OF_ZERO * miss
        return bool(is_inactive or spread == 0 or miss < _MOST_MISS * spread)

    def fantasise(self, offsets: Floats) -> Floats:
        """Take the means at `offsets` as data until the next fit, and return them.

        This is the Kriging believer: the mean stays, and the standard deviation there vanishes.
        """
        fantasies = self.posterior(offsets)[0]
        conditioned, _, _ = local.learn(
            np.vstack([self.offsets, offsets]),
            np.append(self.targets, fantasies)[None],
            np.zeros(1),  # the one warp that was chosen
            self.metric,
            self._log_hyperparameters,
            self._learning_rules,
            0,  # learning steps
        )
        # Fantasies fit perfectly, and would lower the estimate of the process variance.
        self.kriging = conditioned._replace(deviation=self.kriging.deviation)
        return fantasies


def _limit_stretch(metric: Floats) -> Floats:
    left, singular, right = np.linalg.svd(metric)
    singular = np.maximum(singular, singular[0] / _MOST_STRETCH)
    return (left * singular) @ right


def _decayed(metric: Floats) -> Floats:
    """A little nearer to the identity."""
    form = metric @ metric.T
    form = (1 - _ROTATION_DECAY) * form + _ROTATION_DECAY * np.diag(form.diagonal())
    squares, axes = np.linalg.eigh(form)
    scales = np.sqrt(np.maximum(squares, squares[-1] / _MOST_STRETCH**2))
    return (axes * scales ** (1 - _STRETCH_DECAY)) @ axes.T


def _normalised(metric: Floats, offsets: Floats) -> Floats:
    """The multiple of `metric` in which `offsets` have a root-mean-square length of 1.

    The hyperparameters then keep their meaning as the neighbours close in.
    """
    z = offsets @ metric
    return metric / (np.sqrt(np.vdot(z, z) / len(z)) or 1.0)
