"""The `fastsurr` command."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any

from fastsurr import __version__

_CODES = "Exit codes: 0 done, 1 no usable result, 2 bad input, 130 interrupted."
_METHODS = "auto, dst, kbim, infill, tea, es, trf or zoom"
_TABLE = "a table with a header row: CSV, or separated by semicolons, tabs or spaces"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "fastsurr",
        description="Optimise expensive functions, and fit surrogate models.",
        epilog=_CODES,
    )
    parser.add_argument("--version", action="version", version=f"fastsurr {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str, epilog: str | None = None) -> Any:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", epilog=epilog
        )
        sub.set_defaults(command=name, module=module)
        return sub.add_argument

    add = command("minimize", "optimise", "optimise a built-in test problem")
    add("problem", help="its name, such as hartman6 or branin; an unknown name lists them all")
    add("--method", default="auto", help=f"{_METHODS} (default: auto)")
    add(
        "--max-evals",
        type=int,
        metavar="N",
        help="the most evaluations (default: the method's own)",
    )
    add("--seed", type=int, help="makes the run repeatable")

    add = command(
        "run",
        "optimise",
        "optimise an external program",
        "docs/command-line.md describes the file.",
    )
    add("file", help="a TOML file with the tables [variables], [program], [output] and [optimizer]")
    add("--max-evals", type=int, metavar="N", help="in place of the file's")
    add("--workers", type=int, metavar="N", help="in place of the file's")

    add = command("study", "optimise", "compare methods on built-in problems, over many seeds")
    add("problems", nargs="+", help="their names")
    add(
        "--methods",
        nargs="+",
        default=["auto"],
        metavar="NAME",
        help=f"of {_METHODS} (default: auto)",
    )
    add(
        "--seeds",
        type=int,
        default=20,
        metavar="N",
        help="runs of each method on each problem (default: 20)",
    )
    add("--max-evals", type=int, default=150, metavar="N", help="for each run (default: 150)")
    add("--jobs", type=int, default=-1, metavar="N", help="processes (default: one for each core)")
    add("--store", metavar="FILE", help="keep the runs here, and resume from it")
    add("--csv", metavar="FILE", help="write a row for each run")

    fit = command("fit", "model", "fit models to a table, and compare their leave-one-out errors")
    suggest = command("suggest", "model", "propose the next experiments from a table of past ones")
    for add in (fit, suggest):
        add("data", help=_TABLE)
        add("--target", required=True, metavar="NAME", help="the column to model")
        add("--inputs", nargs="+", metavar="NAME", help="the input columns (default: all others)")
    fit("--save", metavar="FILE", help="keep the chosen model, for predict")
    suggest("-n", type=int, default=1, help="how many (default: 1)")
    suggest("--maximize", action="store_true", help="seek a high target")
    suggest(
        "--bounds",
        nargs="+",
        default=[],
        metavar="NAME=LO:HI",
        help="an input's range (default: that of the data)",
    )
    suggest(
        "--integer", nargs="+", default=[], metavar="NAME", help="inputs that take whole numbers"
    )
    suggest("--noisy", action="store_true", help="repeated experiments give different results")
    suggest("--seed", type=int, default=0, help="(default: 0)")

    add = command("predict", "model", "predict with a saved model, and print CSV")
    add("model", help="a file from fit --save")
    add("points", help=f"{_TABLE}; columns are found by name")

    command("warmup", "optimise", "compile all kernels now, so that no later run waits for them")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        code = getattr(importlib.import_module(f".{options.module}", __name__), options.command)(
            options
        )
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("fastsurr: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except (ValueError, TypeError, OSError, RuntimeError, MemoryError) as error:
        named = isinstance(error, OSError) and error.filename
        print(
            f"fastsurr: {f'{error.filename}: {error.strerror}' if named else error}",
            file=sys.stderr,
        )  # type: ignore[union-attr]
        return 2
    return code
