"""Random streams for kernels (SplitMix64), each of which is one word of state.

Each start or search owns a stream, so no result depends on the threads.
"""

import numpy as np
from numpy.typing import NDArray

from fastsurr.kernels.runtime import inline

Seeds = NDArray[np.uint64]

# These and the shifts in `uniform` are SplitMix64's own.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


def seeds(rng: np.random.Generator, count: int) -> Seeds:
    """The states (count,) of new streams."""
    # The product spreads a 32-bit generator's output over the word.
    return rng.bit_generator.random_raw(count) * _FIRST_MULTIPLIER


@inline
def uniform(states: Seeds, stream: int) -> float:
    """The next number in [0, 1) from `states[stream]`, which it advances."""
    z = states[stream] + _INCREMENT
    states[stream] = z
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MULTIPLIER
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MULTIPLIER
    z = z ^ (z >> np.uint64(31))
    return np.int64(z >> np.uint64(11)) * 2.0**-53  # the top 53 bits, which a float holds exactly


@inline
def normal(states: Seeds, stream: int) -> float:
    """The stream's next standard normal number, by Marsaglia's polar method."""
    while True:
        a = 2 * uniform(states, stream) - 1
        b = 2 * uniform(states, stream) - 1
        square = a * a + b * b
        if 0 < square < 1:
            return a * np.sqrt(-2 * np.log(square) / square)
