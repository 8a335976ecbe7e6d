"""The `fastsurr` command."""

import importlib
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from fastsurr.cli.parser import build_parser

_BAD_INPUT = 2
# A shell reports a program that a signal ended as 128 plus the signal's number.
_INTERRUPTED = 130  # SIGINT
_BROKEN_PIPE = 141  # SIGPIPE


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default that of `sys.argv`, and return its exit code."""
    options = build_parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # names may not fit the terminal's encoding
    try:
        code = _dispatch(options)
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        # Python flushes once more as it exits, and would report the same error then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        print("fastsurr: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except (ValueError, TypeError, OSError, RuntimeError, MemoryError) as error:
        print(f"fastsurr: {_describe(error)}", file=sys.stderr)
        return _BAD_INPUT
    return code


def _dispatch(options: Namespace) -> int:
    """A command's module is imported only now, so that `--help` does not wait for NumPy."""
    module = importlib.import_module(f".{options.module}", __name__)
    command = getattr(module, options.command)
    return command(options)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
