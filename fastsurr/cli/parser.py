"""The commands, their arguments and their help."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import NamedTuple

from fastsurr import __version__
from fastsurr.cli.table_arguments import (
    fit_arguments,
    predict_arguments,
    reading_arguments,
    suggest_arguments,
)

_EXIT_CODES = "Exit codes: 0 done, 1 no usable result, 2 bad input, 130 interrupted."
_METHODS = "auto, dst, kbim, infill, tea, es, trf or zoom"
_KEEP_RESULTS = "use the results so far, although the program or its files have changed"


def _minimize_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", help="its name, such as hartman6 or branin; an unknown name lists them all")
    add("--method", default="auto", help=f"{_METHODS} (default: auto)")
    add(
        "--max-evals",
        type=int,
        metavar="N",
        help="the most evaluations (default: the method's own)",
    )
    add("--seed", type=int, help="makes the run repeatable")


def _program_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", help="a TOML file with the tables [variables], [program], [outputs] and [goal]")
    add("--workers", type=int, metavar="N", help="in place of the file's")
    add("--scheduler", metavar="ADDRESS", help="evaluate on the workers of this Dask scheduler")
    add("--csv", metavar="FILE", help="write a row for each evaluation")
    add("--dry-run", action="store_true", help="evaluate one point, and show what was read")
    add("--keep-results", action="store_true", help=_KEEP_RESULTS)
    parser.epilog = "docs/command-line.md describes the file."


def _run_arguments(parser: ArgumentParser) -> None:
    _program_arguments(parser)
    parser.add_argument("--max-evals", type=int, metavar="N", help="in place of the file's")


def _sweep_arguments(parser: ArgumentParser) -> None:
    _program_arguments(parser)
    add = parser.add_argument
    add("-n", type=int, metavar="N", help="points (default: 10 for each variable, at least 32)")
    add(
        "--design",
        default="sobol",
        help="sobol (default), lhs, maximin, grid, oat, adaptive, or a table of your own points",
    )
    add("--seed", type=int, help="in place of the file's")


def _status_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a problem file, or the checkpoint of a study in Python")


def _report_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "data",
        metavar="FILE",
        help="a problem file that has results, or a checkpoint; or with --target, a table",
    )
    add("-o", "--output", default="report.html", metavar="FILE", help="(default: report.html)")
    add("--title", help="(default: the file's name)")
    add("--target", metavar="NAME", help="the table's column of the output")
    add("--inputs", nargs="+", metavar="NAME", help="its columns of inputs (default: the others)")
    reading_arguments(parser)
    add("--maximize", action="store_true", help="the highest target is the best")
    add("--keep-results", action="store_true", help=_KEEP_RESULTS)


def _study_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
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


class Command(NamedTuple):
    name: str
    module: str  # of `fastsurr.cli`; its function `name` takes the options and gives the exit code
    summary: str
    add_arguments: Callable[[ArgumentParser], None] | None = None


_COMMANDS = (
    Command("minimize", "optimise", "optimise a built-in test problem", _minimize_arguments),
    Command("run", "programs", "optimise an external program", _run_arguments),
    Command("sweep", "programs", "run an external program over a design", _sweep_arguments),
    Command(
        "status", "status", "show how far a study has come, also while it runs", _status_arguments
    ),
    Command("report", "report", "write an HTML report of runs, or of a table", _report_arguments),
    Command(
        "study",
        "study",
        "compare methods on built-in problems, over many seeds",
        _study_arguments,
    ),
    Command(
        "fit",
        "model",
        "choose and fit a model of a table, and say how well it predicts",
        fit_arguments,
    ),
    Command(
        "suggest",
        "suggest",
        "propose the next experiments from a table of past ones",
        suggest_arguments,
    ),
    Command("predict", "model", "predict with a saved model, and print CSV", predict_arguments),
    Command("warmup", "warmup", "compile all kernels now, so that no later run waits for them"),
)


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "fastsurr",
        description="Optimise expensive functions, and fit surrogate models.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"fastsurr {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        sentence = f"{command.summary[0].upper()}{command.summary[1:]}."
        subparser = subparsers.add_parser(command.name, help=command.summary, description=sentence)
        subparser.set_defaults(command=command.name, module=command.module)
        if command.add_arguments is not None:
            command.add_arguments(subparser)
    return parser
