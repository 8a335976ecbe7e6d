"""Giving each copy of the user's function its own random numbers.

A generator that is pickled with the function would repeat the same draws in every worker.
"""

import contextlib
import importlib
import importlib.util
import pickle
import random
import threading
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

_Source: TypeAlias = (
    np.random.Generator | np.random.BitGenerator | np.random.RandomState | random.Random
)
_SEED_BYTES = 16  # as much entropy as NumPy gives an unseeded generator


class Streams:
    """Pickle it together with `holders`: the generators within their copies then get new seeds.

    The seeds are drawn from the original generators, so a seeded one gives repeatable copies, and
    the next study goes on with other draws. Nothing happens unless it is pickled.
    """

    def __init__(self, holders: Iterable[object]) -> None:
        self._holders = holders
        self._sources: list[_Source] | None = None
        self._lock = threading.Lock()  # pools pickle in threads of their own

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock:
            if self._sources is None:
                self._sources = _sources_in(self._holders)
            return _reseeded, (self._sources, list(map(_draw_seed, self._sources)))


def _reseeded(sources: list[_Source], seeds: list[int]) -> Streams:
    for source, seed in zip(sources, seeds):
        _reseed(source, seed)
    return Streams(sources)


def _draw_seed(source: _Source) -> int:
    if isinstance(source, random.Random):
        return int.from_bytes(source.randbytes(_SEED_BYTES))
    if isinstance(source, np.random.BitGenerator):
        source = np.random.Generator(source)
    return int.from_bytes(source.bytes(_SEED_BYTES))


def _reseed(source: _Source, seed: int) -> None:
    """In place, since the function holds this very object."""
    if isinstance(source, random.Random):
        source.seed(seed)
    elif isinstance(source, np.random.RandomState):
        kind = type(source._bit_generator)  # noqa: SLF001  (it has no public name)
        source.set_state(dict(kind(seed).state))
    else:
        bits = source.bit_generator if isinstance(source, np.random.Generator) else source
        type(bits).__init__(bits, seed)  # setting its state would leave `spawn` as it was


def _sources_in(holders: Iterable[object]) -> list[_Source]:
    """A pickler sees all that would travel: attributes, closures, and the globals of a script."""
    sources: list[_Source] = []

    class Finder(_cloudpickler()):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, _Source) and not isinstance(value, random.SystemRandom):
                sources.append(value)
                return object, ()  # its parts need no visit
            return super().reducer_override(value)

    finder = Finder(_Nowhere(), pickle.HIGHEST_PROTOCOL)
    for holder in holders:
        with contextlib.suppress(Exception):  # the pool reports what it cannot pickle
            finder.dump(holder)
    return sources


def _cloudpickler() -> Any:
    """Older releases of joblib have their own copy of cloudpickle, and newer ones depend on it."""
    own = "joblib.externals.cloudpickle"
    return importlib.import_module(own if importlib.util.find_spec(own) else "cloudpickle").Pickler


class _Nowhere:
    def write(self, content: object) -> None:
        pass
