"""Random streams for kernels (SplitMix64). Each start or search owns one, so no result depends on the threads."""

import numpy as np
from numpy.typing import NDArray

from .runtime import inline

Seeds = NDArray[np.uint64]
_STEP, _FIRST, _SECOND = (
    np.uint64(0x9E3779B97F4A7C15),
    np.uint64(0xBF58476D1CE4E5B9),
    np.uint64(0x94D049BB133111EB),
)


def seeds(rng: np.random.Generator, count: int) -> Seeds:
    return (
        rng.bit_generator.random_raw(count) * _FIRST
    )  # the product spreads a 32-bit generator's output


@inline
def uniform(states: Seeds, stream: int) -> float:
    """The stream's next number in [0, 1)."""
    z = states[stream] + _STEP
    states[stream] = z
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def normal(states: Seeds, stream: int) -> float:
    """Marsaglia's polar method."""
    while True:
        a, b = 2 * uniform(states, stream) - 1, 2 * uniform(states, stream) - 1
        square = a * a + b * b
        if 0 < square < 1:
            return a * np.sqrt(-2 * np.log(square) / square)
