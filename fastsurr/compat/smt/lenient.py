"""What our subclasses take beyond SMT's classes: all that the standalone ones do."""

import numbers
from collections.abc import Iterator, MutableMapping
from typing import Any

import numpy as np
from smt.utils.options_dictionary import OptionsDictionary

from fastsurr._typing import ArrayLike


class OptionError(ValueError, AssertionError):
    """SMT asserts that options are valid, and programs catch that."""


class Options(OptionsDictionary, MutableMapping[str, Any]):
    """Also a mapping, which takes 2 for 2.0, and a number or a tuple for a list."""

    def __setitem__(self, name: str, value: Any) -> None:
        kinds = self._declared_entries.get(name, {}).get("types")
        kinds = kinds if isinstance(kinds, tuple) else (kinds,)
        if float in kinds and isinstance(value, numbers.Real) and not isinstance(value, kinds):
            value = float(value)
        elif int in kinds and isinstance(value, np.integer):
            value = int(value)
        elif list in kinds and float not in kinds and isinstance(value, tuple | numbers.Real):
            value = list(value) if isinstance(value, tuple) else [value]
        try:
            super().__setitem__(name, value)
        except AssertionError as error:
            raise OptionError(*error.args) from None

    def __delitem__(self, name: str) -> None:
        raise TypeError("An option cannot be removed")

    def __iter__(self) -> Iterator[str]:
        return iter(self._dict)

    def __len__(self) -> int:
        return len(self._dict)

    update = MutableMapping.update


class Lenient:
    """A mixin for one of SMT's models. It prints nothing unless asked to, and takes lists."""

    options: Any

    def _initialize(self) -> None:
        declared, self.options = self.options, Options()
        vars(self.options).update(vars(declared))
        self.options["print_global"] = False
        super()._initialize()  # type: ignore[misc]

    def set_training_values(self, xt: ArrayLike, yt: ArrayLike, *args: Any, **kwargs: Any) -> None:
        super().set_training_values(np.asarray(xt), np.asarray(yt), *args, **kwargs)  # type: ignore[misc]

    def update_training_values(self, yt: ArrayLike, name: Any = None) -> None:
        super().update_training_values(np.asarray(yt), name)  # type: ignore[misc]

    def predict_values(self, x: ArrayLike, *args: Any, **kwargs: Any) -> Any:
        return super().predict_values(np.asarray(x), *args, **kwargs)  # type: ignore[misc]

    def predict_variances(self, x: ArrayLike, *args: Any, **kwargs: Any) -> Any:
        return super().predict_variances(np.asarray(x), *args, **kwargs)  # type: ignore[misc]
