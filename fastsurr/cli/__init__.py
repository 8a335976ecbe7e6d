"""The `fastsurr` command."""

import contextlib
import importlib
import os
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence

from fastsurr.cli.parser import build_parser

_BAD_INPUT = 2
# A shell reports a program that a signal ended as 128 plus the signal's number.
_SIGNALLED = 128
_BROKEN_PIPE = 141  # SIGPIPE
# From a batch scheduler, and from a terminal that is closed.
_ENDINGS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]


class _Terminated(KeyboardInterrupt):
    """By the signal that is its argument. Whatever tidies up after Ctrl-C does so after this."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default that of `sys.argv`, and return its exit code."""
    options = build_parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # names may not fit the terminal's encoding
    try:
        with _ending_tidily(), _plain_warnings():
            code = _dispatch(options)
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        # Python flushes once more as it exits, and would report the same error then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt as interrupt:
        ending = interrupt.args[0] if isinstance(interrupt, _Terminated) else signal.SIGINT
        cause = "interrupted" if ending == signal.SIGINT else f"ended by {ending.name}"
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(f"fastsurr: {cause}{_how_to_resume(options)}", file=sys.stderr)
        return _SIGNALLED + ending
    except (ValueError, TypeError, OSError, RuntimeError, MemoryError) as error:
        print(f"fastsurr: {_describe(error)}", file=sys.stderr)
        return _BAD_INPUT
    return code


@contextlib.contextmanager
def _ending_tidily() -> Iterator[None]:
    """Turn the signals into an exception, unless the caller has its own use for them."""
    is_main = threading.current_thread() is threading.main_thread()
    free = [each for each in _ENDINGS if is_main and signal.getsignal(each) == signal.SIG_DFL]
    for each in free:
        signal.signal(each, _terminate)
    try:
        yield
    finally:
        for each in free:
            signal.signal(each, signal.SIG_DFL)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """The library's warnings look like a command's own, without a line of Python."""
    usual = warnings.formatwarning
    vars(warnings)["formatwarning"] = lambda message, *_: f"fastsurr: warning: {message}\n"
    try:
        yield
    finally:
        warnings.formatwarning = usual


def _terminate(number: int, frame: object) -> None:
    from fastsurr.evaluation.pools.termination import end_children

    # A wrapper may pass on the signal that its group also got. That must not cut the tidying short.
    signal.signal(number, lambda number, frame: None)
    end_children()  # now, while a program's own children can still be traced
    raise _Terminated(signal.Signals(number))


def _how_to_resume(options: Namespace) -> str:
    is_journalled = options.command in ("run", "sweep") and not options.dry_run
    if is_journalled or getattr(options, "store", None):
        return ". The finished results are kept: run the same command again to resume"
    if options.command == "study":
        return ". With --store FILE, a study can be resumed"
    return ""


def _dispatch(options: Namespace) -> int:
    """A command's module is imported only now, so that `--help` does not wait for NumPy."""
    module = importlib.import_module(f".{options.module}", __name__)
    command = getattr(module, options.command)
    return command(options)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
