"""Which inputs matter: Sobol's indices."""

import functools
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Seed, Workers
from fastsurr._util import checks
from fastsurr._util.tables import format_table
from fastsurr.analysis.closed_form import exact_indices
from fastsurr.analysis.errors import ERROR_ROWS, ModelError, interval
from fastsurr.analysis.estimators import crossed, plain_indices, replicated_indices
from fastsurr.analysis.noise import doubts_of_noise, noise_shares, widened
from fastsurr.analysis.responses import Response, response_of
from fastsurr.analysis.sampling import (
    LEAST_SAMPLES,
    chances,
    doubts_of_tails,
    sampling_error,
    warn_of,
)
from fastsurr.surrogates.model import read_level


class Sensitivity:
    """The shares of an output's variance that its inputs cause.

    Attributes
    ----------
    names, output_names
        Of the inputs, in the order in which they were given, and of the outputs.
    first_order
        The share of each input alone: (d,), or (k, d) for k outputs. All 0 for a constant output.
    total_order
        Likewise, with all its interactions. An input whose total is near 0 can be fixed.
    first_order_interval, total_order_interval
        The lower and the upper ends, along a first axis of 2.
    level
        The chance that an interval holds its index.
    warnings
        The reasons, if any, not to rely on the indices or their intervals.
    """

    def __init__(
        self,
        response: Response,
        indices: Floats,
        error_of_sampling: Floats,
        level: float,
        warnings: list[str],
        model_error: ModelError,
        noise: Floats,
    ) -> None:
        self.names = response.names
        self.output_names = list(response.output_names)
        self.level = level
        self.warnings = warnings
        self._outputs = 0 if response.is_scalar else slice(None)
        self._indices = indices.clip(0, 1)  # (orders, outputs, inputs)
        self._sampling_error = error_of_sampling
        self._model_error = model_error
        self._noise = noise
        self._varies = np.array([not each.is_fixed for each in response.inputs.marginals])
        self.first_order: Floats = self._indices[0, self._outputs]
        self.total_order: Floats = self._indices[1, self._outputs]

    @functools.cached_property
    def _ends(self) -> Floats:
        """(ends, orders, outputs, inputs)."""
        reach = self._model_error.reach(plain_indices, self.level)
        ends = interval(self._indices, self._sampling_error, reach)
        ends[1] += self._model_error.undetectable_shares(self.level) * self._varies
        return widened(ends, self._noise).clip(0, 1)

    @property
    def first_order_interval(self) -> Floats:
        return self._ends[:, 0, self._outputs]

    @property
    def total_order_interval(self) -> Floats:
        return self._ends[:, 1, self._outputs]

    def __repr__(self) -> str:
        return "\n\n".join(map(self._table, range(len(self.output_names))))

    def _table(self, output: int) -> str:
        ends = f"{100 * self.level:g}% interval"
        header = [self.output_names[output], "first order", ends, "total", ends]
        rows = [[name] for name in self.names]
        for order in range(2):
            figures = zip(self._indices[order, output], *self._ends[:, order, output])
            for row, (index, lower, upper) in zip(rows, figures):
                row += [f"{index:.3f}", f"{lower:.3f} to {upper:.3f}"]
        return format_table(header, rows)


def sensitivity(
    model: Any,
    inputs: Any = None,
    *,
    n: int = 16_384,
    level: float = 0.95,
    vectorized: bool = False,
    workers: Workers = 1,
    rng: Seed = 0,
) -> Sensitivity:
    """Find which inputs matter: Sobol's first-order and total indices.

    It warns if the model validates badly, if the inputs reach where it has no data, if a function
    is noisy, or if an output has a heavy tail.

    Parameters
    ----------
    model
        A fitted model, ours or scikit-learn's; the runs of a sweep; or a function, which is called
        as `sweep` calls it, n (d + 2) times, and n / 8 times more to measure its noise.
    inputs
        A list, or a dict by name, of independent inputs. Each is a (lower, upper) pair, `Real`,
        `Integer` or `Choice`, spread evenly on its scale; a `scipy.stats` distribution; or a fixed
        value. For runs, the default is their bounds.
    n
        The number of quasi-random samples, rounded up to a power of 2. Kriging with a product
        correlation, on bounds, has a closed form and needs none.
    level
        Of the intervals. They cover the sampling error and, for our models, the model's own.
    vectorized, workers
        For a function, as in `sweep`.
    rng
        Scrambles the samples.

    Returns
    -------
    Sensitivity
        A record with `names`, `first_order`, `total_order`, `first_order_interval` and
        `total_order_interval`, which prints as a table.

    Examples
    --------
    >>> runs = fs.sweep(lambda x: x[0] + 2 * x[1], [(0, 1), (0, 1)], n=32, rng=0)
    >>> fs.sensitivity(runs).first_order.round(2)
    array([0.2, 0.8])
    """
    level = read_level(level)
    response = response_of(model, inputs, vectorized, workers)
    d = len(response.names)
    generator = np.random.default_rng(rng)
    checks.whole("n", n, LEAST_SAMPLES)
    indices = exact_indices(response)
    count = n if indices is None else ERROR_ROWS
    pairs = chances(count, 2 * d, generator, copies=d // 2 + 1)
    # The first dimensions of a Sobol sequence are its best, and A and B share them.
    both = np.array([pairs[..., 0::2], pairs[..., 1::2]])
    a, b = response.inputs.values(both)
    design = crossed(a, b)
    outputs = response(design)  # (d + 2, replicates, rows, outputs)
    noise = noise_shares(response, a, outputs[0])
    doubts = response.doubts(a.reshape(-1, d)) + doubts_of_noise(noise, response.output_names)
    if indices is None:
        indices, replicates = replicated_indices(outputs, np.moveaxis(both, -1, 1))
        error = sampling_error(replicates, level)
        doubts += doubts_of_tails(outputs[:2], response.output_names)
    else:
        error = np.zeros(indices.shape)
    warn_of(doubts)
    model_error = ModelError(response, design, outputs, generator)
    return Sensitivity(response, indices, error, level, doubts, model_error, noise)
