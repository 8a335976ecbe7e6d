"""Sobol's indices, by the estimators (b) and (f) of Saltelli et al. (2010), table 2."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Seed, Workers
from fastsurr._util.tables import format_table
from fastsurr.analysis.responses import Function, response_of
from fastsurr.analysis.sampling import REPLICATES, chances, warn_of_doubts
from fastsurr.surrogates.model import read_level
from fastsurr.surrogates.validation import student_factor

_FUNCTION_SAMPLES = 2**13  # errors of a few thousandths
_MODEL_SAMPLES = 2**14  # a prediction is cheap
_ROUNDING = 1e-13  # an output that varies by less than this share of its size is constant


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
        The reasons, if any, not to rely on the model.
    """

    def __init__(
        self,
        names: Sequence[str],
        output_names: Sequence[str],
        is_scalar: bool,
        level: float,
        warnings: list[str],
        indices: Floats,
        sampling_error: Floats,
    ) -> None:
        self.names = list(names)
        self.output_names = list(output_names)
        self.level = level
        self.warnings = warnings
        self._outputs = 0 if is_scalar else slice(None)
        self._indices = indices.clip(0, 1)  # (orders, outputs, inputs)
        self._sampling_error = sampling_error
        self.first_order: Floats = self._indices[0, self._outputs]
        self.total_order: Floats = self._indices[1, self._outputs]

    @functools.cached_property
    def _ends(self) -> Floats:
        """(ends, orders, outputs, inputs)."""
        reach = self._sampling_error
        return np.array([self._indices - reach, self._indices + reach]).clip(0, 1)

    @property
    def first_order_interval(self) -> Floats:
        return self._ends[:, 0, self._outputs]

    @property
    def total_order_interval(self) -> Floats:
        return self._ends[:, 1, self._outputs]

    def __repr__(self) -> str:
        return "\n\n".join(map(self._table, range(len(self.output_names))))

    def _table(self, output: int) -> str:
        interval = f"{100 * self.level:g}% interval"
        header = [self.output_names[output], "first order", interval, "total", interval]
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
    n: int | None = None,
    level: float = 0.95,
    vectorized: bool = False,
    workers: Workers = 1,
    rng: Seed = 0,
) -> Sensitivity:
    """Find which inputs matter: Sobol's first-order and total indices.

    It warns if the model validates badly, or if the inputs reach far outside its data.

    Parameters
    ----------
    model
        A fitted model, ours or scikit-learn's; the runs of a sweep; or a function, which is called
        as `sweep` calls it, n (d + 2) times.
    inputs
        A list, or a dict by name, of independent inputs. Each is a (lower, upper) pair, `Real`,
        `Integer` or `Choice`, spread evenly on its scale; a `scipy.stats` distribution; or a fixed
        value. For runs, the default is their bounds.
    n
        The number of quasi-random samples, rounded up to a power of 2. By default 16,384, or 8,192
        for a function.
    level
        Of the intervals. They cover the sampling error and, for our models, the model's own.
    vectorized, workers
        For a function, as in `sweep`.
    rng
        Scrambles the samples.

    Returns
    -------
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
    if n is None:
        n = _FUNCTION_SAMPLES if isinstance(response, Function) else _MODEL_SAMPLES
    d = len(response.names)
    generator = np.random.default_rng(rng)
    both = chances(n, 2 * d, generator, copies=d // 2 + 1)
    a = response.inputs.values(both[..., :d])
    b = response.inputs.values(both[..., d:])
    design = crossed(a, b)
    outputs = response(design)  # (d + 2, replicates, rows, outputs)
    doubts = warn_of_doubts(response, a[0])

    indices = estimate(outputs.reshape(d + 2, -1, outputs.shape[-1]))
    replicates = [estimate(outputs[:, replicate]) for replicate in range(REPLICATES)]
    standard_error = np.std(replicates, axis=0, ddof=1) / np.sqrt(REPLICATES)
    sampling_error = student_factor(level, REPLICATES - 1) * standard_error
    return Sensitivity(
        response.names,
        response.output_names,
        response.is_scalar,
        level,
        doubts,
        indices,
        sampling_error,
    )


def crossed(a: Floats, b: Floats) -> Floats:
    """(d + 2, ..., d): A, B, and for each input A with that column of B."""
    d = a.shape[-1]
    design = np.repeat(a[None], d + 2, axis=0)
    design[1] = b
    for k in range(d):
        design[2 + k, ..., k] = b[..., k]
    return design


def estimate(outputs: Floats) -> Floats:
    """The indices (orders, k, d) from the outputs (d + 2, rows, k) at a `crossed` design."""
    outputs = outputs / (np.abs(outputs[:2]).max(axis=(0, 1)) + 1e-300)  # squares may overflow
    outputs -= outputs[:2].mean(axis=(0, 1))
    variance = np.square(outputs[:2]).mean(axis=(0, 1))
    changes = outputs[2:] - outputs[0]
    first = np.einsum("rk,irk->ki", outputs[1], changes)
    total = np.einsum("irk,irk->ki", changes, changes) / 2
    divisor = np.where(variance > _ROUNDING**2, variance, np.inf) * outputs.shape[1]
    return np.array([first, total]) / divisor[:, None]
