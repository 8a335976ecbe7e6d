"""Taking an exception from a worker to the run, whether or not it pickles."""

import contextlib
import os
import pickle
import sys
import traceback
from typing import Any, cast


def portable(error: Exception, home: int) -> Exception:
    """What arrives in the process `home` as this error, with its traceback as a note.

    It keeps its type if that can be had there, and is otherwise a RuntimeError that names it.
    """
    return error if os.getpid() == home else cast(Exception, _Parcel(error))


def reason_of(error: BaseException) -> str:
    """The error as the reason of a failed evaluation."""
    return f"{type(error).__name__}: {_message(error)}"


class _Parcel:
    """It holds bytes and text alone, so that a pool cannot fail on it."""

    def __init__(self, error: Exception) -> None:
        message = _message(error)
        args = tuple(arg if _dump(arg) else repr(arg) for arg in error.args)
        attributes = {name: value for name, value in vars(error).items() if _dump(value)}
        forms = [_dump(error), _dump((type(error), args, attributes))]
        trace = "".join(traceback.format_exception(error))
        self._contents = (forms, type(error).__name__, message, trace)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, self._contents


def _message(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return "(no message)"


def _dump(value: object) -> bytes | None:
    """None unless it also loads."""
    for by_value in (False, True):  # the second is for the classes of a script or a notebook
        with contextlib.suppress(Exception):
            content = (_cloudpickle() if by_value else pickle).dumps(value)
            pickle.loads(content)
            return content
    return None


def _cloudpickle() -> Any:
    """The copy that brought the class here, since only that maps it back to the original."""
    own = "joblib.externals.cloudpickle"
    is_dask = "distributed.worker" in sys.modules
    return sys.modules.get("cloudpickle" if is_dask or own not in sys.modules else own, pickle)


def _unpack(forms: list[bytes | None], name: str, message: str, trace: str) -> Exception:
    rebuilt = []
    for form in filter(None, forms):
        with contextlib.suppress(Exception):
            rebuilt.append(_rebuild(pickle.loads(form)))
    # Unpickling calls the constructor with the message, which some classes then wrap again.
    faithful = [error for error in rebuilt if _message(error) == message]
    error = (faithful or rebuilt or [RuntimeError(f"{name}: {message}")])[0]
    with contextlib.suppress(Exception):  # a frozen dataclass takes no note
        error.add_note(f"In the worker:\n{trace}")
    return error


def _rebuild(loaded: Any) -> Exception:
    """From itself; or from its parts, without the constructor."""
    if isinstance(loaded, Exception):
        return loaded
    kind, args, attributes = loaded
    error = kind.__new__(kind, *args)
    vars(error).update(attributes)
    return error
