"""The commands, their arguments and their help."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import NamedTuple

from fastsurr import __version__
from fastsurr.cli.table_arguments import fit_arguments, predict_arguments, suggest_arguments

_EXIT_CODES = "Exit codes: 0 done, 1 no usable result, 2 bad input, 130 interrupted."
_METHODS = "auto, dst, kbim, infill, tea, es, trf or zoom"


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


def _run_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", help="a TOML file with the tables [variables], [program], [output] and [optimizer]")
    add("--max-evals", type=int, metavar="N", help="in place of the file's")
    add("--workers", type=int, metavar="N", help="in place of the file's")
    parser.epilog = "docs/command-line.md describes the file."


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
    Command("run", "optimise", "optimise an external program", _run_arguments),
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
