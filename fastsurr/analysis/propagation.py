"""The distribution of a model's outputs, for uncertain inputs."""

import functools
from typing import Any

import numpy as np
from scipy import special

from fastsurr._typing import ArrayLike, Flags, Floats, Seed, Workers
from fastsurr._util import checks
from fastsurr._util.tables import format_table
from fastsurr.analysis.errors import ModelError, interval
from fastsurr.analysis.responses import Response, response_of
from fastsurr.analysis.sampling import chances, doubts_of_tails, sampling_error, warn_of
from fastsurr.surrogates.model import read_level
from fastsurr.surrogates.validation import root_mean_square

_SHOWN_QUANTILES = (0.05, 0.5, 0.95)
_FEWEST_EVENTS = 10  # samples; a count of fewer is uncertain by over a third
# Anything may happen where the model has no data. That matters once the inputs are there half as
# often as the event itself occurs.
_BEYOND_PER_EVENT = 0.5


class Distribution:
    """The distribution of each output. That of a model is without the noise of measurement.

    With several outputs, each figure gains a last axis with an entry for each.

    Attributes
    ----------
    mean, std
        The mean and the standard deviation.
    mean_interval, std_interval
        Their lower and upper ends, which cover the sampling error and the model's own.
    level
        The chance that an interval holds its figure.
    samples
        The outputs at the quasi-random inputs: (n,), or (n, k).
    output_names, warnings
        The latter are the reasons, if any, not to rely on the figures. `quantile` and
        `probability` add their own.
    """

    def __init__(
        self,
        response: Response,
        outputs: Floats,
        level: float,
        warnings: list[str],
        model_error: ModelError,
        share_beyond_data: float,
    ) -> None:
        self.output_names = list(response.output_names)
        self.level = level
        self.warnings = warnings
        self._outputs = 0 if response.is_scalar else slice(None)
        self._samples = outputs.reshape(-1, outputs.shape[-1])
        self._moments = _moments(outputs)
        self._sampling_error = sampling_error(np.stack(list(map(_moments, outputs)), 1), level)
        self._model_error = model_error
        self._share_beyond_data = share_beyond_data
        self.samples: Floats = self._samples[:, self._outputs]
        self.mean: Any = self._plain(self._moments[0])
        self.std: Any = self._plain(self._moments[1])

    @functools.cached_property
    def _ends(self) -> Floats:
        """(ends, moments, outputs)."""
        reach = self._model_error.reach(_moments, self.level)
        return interval(self._moments, self._sampling_error, reach)

    @property
    def mean_interval(self) -> Floats:
        return self._plain(self._ends[:, 0])

    @property
    def std_interval(self) -> Floats:
        return self._plain(np.maximum(self._ends[:, 1], 0))

    def quantile(self, q: ArrayLike) -> Any:
        """The value that the output stays below with the chance `q`, or with each of several.

        It warns as `probability` does, if `q` is too near to 0 or 1.
        """
        shares = checks.floats("q", q).reshape(np.shape(q))
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ValueError(f"q must lie from 0 to 1, such as 0.95, not {q!r}")
        if shares.size:
            warn_of(self._new_doubts_of(shares))
        return self._plain(np.quantile(self._samples, shares, axis=0))

    def probability(self, *, above: ArrayLike | None = None, below: ArrayLike | None = None) -> Any:
        """The chance that the output is greater than `above` and less than `below`.

        Each limit is one number, or one for each output. It warns if the chance, or its complement,
        is below 10 / n, or is not clearly larger than that of inputs beyond the model's data.
        """
        chance = self._are_between(*self._limits(above, below)).mean(axis=0)
        warn_of(self._new_doubts_of(chance))
        return self._plain(chance)

    def probability_interval(
        self, *, above: ArrayLike | None = None, below: ArrayLike | None = None
    ) -> Floats:
        """The lower and the upper end for `probability`, along a first axis of 2.

        They cover the sampling error and the model's own.
        """
        limits = self._limits(above, below)
        chance = self._are_between(*limits).mean(axis=0)
        sampled = _binomial_interval(chance, len(self._samples), self.level)
        reach = self._model_error.reach_of_chance(*limits, self.level)
        return self._plain(interval(chance, np.abs(sampled - chance), reach).clip(0, 1))

    def _are_between(self, lower: Floats, upper: Floats) -> Flags:
        return (self._samples > lower) & (self._samples < upper)

    def _new_doubts_of(self, shares: Floats) -> list[str]:
        """Of the chance that is nearest to 0 or 1. They are also added to `warnings`."""
        n = len(self._samples)
        tail = np.minimum(shares, 1 - shares).min()
        doubts = []
        if tail * n < _FEWEST_EVENTS:
            lower, upper = _binomial_interval(np.floor(tail * n) / n, n, self.level)
            doubts.append(
                f"so rare an event is not resolved by {n:,} samples. The rarer side has "
                f"{int(tail * n)} of them, which allows a chance from {lower:.2g} to {upper:.2g}. "
                "Raise n"
            )
        if self._share_beyond_data > _BEYOND_PER_EVENT * tail:
            doubts.append(
                f"a share of {self._share_beyond_data:.2g} of the inputs lies beyond the range of "
                f"the model's data, which is much for a chance of {tail:.2g}. The function may "
                "behave differently there. Sweep a wider box"
            )
        self.warnings += [doubt for doubt in doubts if doubt not in self.warnings]
        return doubts

    def _limits(self, above: ArrayLike | None, below: ArrayLike | None) -> tuple[Floats, Floats]:
        """The lower and the upper limit of each output."""
        if above is None and below is None:
            raise TypeError("probability needs above, below or both")
        lower = -np.inf if above is None else self._limit("above", above)
        upper = np.inf if below is None else self._limit("below", below)
        if np.any(lower > upper):
            raise ValueError(
                f"No value is above {above!r} and below {below!r}; for two tails, add their chances"
            )
        return np.full(len(self.output_names), lower), np.full(len(self.output_names), upper)

    def _limit(self, name: str, given: ArrayLike) -> Floats:
        limit = checks.floats(name, given)
        if limit.ndim > 1 or limit.size not in (1, len(self.output_names)) or np.isnan(limit).any():
            raise ValueError(f"{name} must be a number, or one for each output, not {given!r}")
        return limit

    def _plain(self, figures: Floats) -> Any:
        figures = figures[..., self._outputs]
        return figures if figures.ndim else float(figures)

    def __repr__(self) -> str:
        header = ["output", "mean", "std", *(f"{q:.0%}" for q in _SHOWN_QUANTILES)]
        figures = np.vstack([self._moments, np.quantile(self._samples, _SHOWN_QUANTILES, axis=0)])
        rows = [[name, *row] for name, row in zip(self.output_names, figures.T.tolist())]
        return format_table(header, rows)


def propagate(
    model: Any,
    inputs: Any = None,
    *,
    n: int = 65_536,
    level: float = 0.95,
    vectorized: bool = False,
    workers: Workers = 1,
    rng: Seed = 0,
) -> Distribution:
    """Find how uncertain the outputs are, given uncertain inputs.

    It warns if the model validates badly, if the inputs reach where it has no data, or if an output
    has a heavy tail.

    Parameters
    ----------
    model, inputs, level, vectorized, workers, rng
        As for `sensitivity`.
    n
        The number of quasi-random samples, rounded up to a power of 2. A function is called so
        often.

    Returns
    -------
    Distribution
        A record with `mean`, `std`, their intervals, `quantile(q)`, `probability(above=, below=)`,
        `probability_interval(above=, below=)` and `samples`.

    Examples
    --------
    >>> from scipy import stats
    >>> runs = fs.sweep(lambda x: x[0] + x[1], [(0, 10), (0, 10)], n=32, rng=0)
    >>> total = fs.propagate(runs, [stats.norm(5, 0.3), stats.norm(4, 0.4)])
    >>> round(total.mean, 2), round(total.std, 2), round(total.probability(above=9.5), 2)
    (9.0, 0.5, 0.16)
    """
    level = read_level(level)
    response = response_of(model, inputs, vectorized, workers)
    generator = np.random.default_rng(rng)
    samples = response.inputs.values(chances(n, len(response.names), generator))
    outputs = response(samples)  # (replicates, rows, outputs)
    rows = samples.reshape(-1, samples.shape[-1])
    doubts = response.doubts(rows) + doubts_of_tails(outputs, response.output_names)
    warn_of(doubts)
    model_error = ModelError(response, samples[None], outputs[None], generator, keeps_all_rows=True)
    beyond = response.share_beyond_data(rows)
    return Distribution(response, outputs, level, doubts, model_error, beyond)


def _binomial_interval(chance: Floats, n: int, level: float) -> Floats:
    """Clopper and Pearson's. It is for independent samples, so it is wide for quasi-random ones."""
    hits = chance * n
    misses = n - hits
    lower = special.betaincinv(np.maximum(hits, 1), misses + 1, (1 - level) / 2)
    upper = special.betaincinv(hits + 1, np.maximum(misses, 1), (1 + level) / 2)
    return np.array([np.where(hits > 0, lower, 0), np.where(misses > 0, upper, 1)])


def _moments(outputs: Floats) -> Floats:
    """The means and the standard deviations (2, k) of (..., k)."""
    samples = outputs.reshape(-1, outputs.shape[-1])
    mean = samples.mean(axis=0)
    return np.array([mean, root_mean_square(samples - mean)])
