"""The arguments of the commands that read a table."""

from argparse import Action, ArgumentParser, Namespace

_TABLE = "a table: .xlsx, CSV, or text separated by semicolons, tabs or spaces"


class _Once(Action):
    """By default the last of a repeated option silently wins."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{option_string} can be given only once")
        setattr(namespace, self.dest, values)


def _input_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--inputs",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="the input columns (default: all others but counters and remarks)",
    )
    reading_arguments(parser)


def reading_arguments(parser: ArgumentParser) -> None:
    """The options that settle what a file leaves open."""
    add = parser.add_argument
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if the table is ambiguous")
    add("--sheet", metavar="NAME", help="the sheet of an .xlsx file, if several would do")


def fit_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("data", help=_TABLE)
    parser.add_argument(
        "--target", action=_Once, required=True, metavar="NAME", help="the column to model"
    )
    _input_arguments(parser)
    parser.add_argument(
        "--groups", metavar="NAME", help="a column of batches, each validated as a whole"
    )
    parser.add_argument("--save", metavar="FILE", help="keep the chosen model, for predict")


def suggest_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    # In `--maximize data.csv` the option takes the file, and `suggest` takes it back.
    add("data", help=_TABLE).required = False
    add(
        "--target",
        dest="targets",
        action="append",
        required=True,
        metavar="NAME",
        help="a column to make low; repeat it for up to 6, to seek their Pareto front",
    )
    _input_arguments(parser)
    add("-n", type=int, default=1, help="how many (default: 1)")
    add(
        "--maximize",
        nargs="*",
        action="extend",
        metavar="NAME",
        help="make these targets high instead; a single target needs no NAME",
    )
    add(
        "--limit",
        action="append",
        default=[],
        metavar="LIMIT",
        help="on a measured column, in quotes, as in 'stress <= 200'; it may be repeated",
    )
    add(
        "--bounds",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=LO:HI",
        help="an input's range (default: that of the data)",
    )
    add(
        "--step",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=STEP",
        help="an input goes in these steps (default: about a thousandth of its range)",
    )
    add(
        "--sum",
        nargs="+",
        action="append",
        default=[],
        metavar="NAME",
        help="inputs with a fixed total, as in --sum a b c=1 (default: those evident in the data)",
    )
    add("--no-sum", action="store_true", help="do not keep a sum that is evident in the data")
    add("--integer", nargs="+", default=[], metavar="NAME", help="inputs that take whole numbers")
    add("--noisy", action="store_true", help="repeated experiments give different results")
    add("--seed", type=int, default=0, help="(default: 0)")


def predict_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", help="a file from fit --save")
    parser.add_argument("points", help=f"{_TABLE}; columns are found by name")
    reading_arguments(parser)
