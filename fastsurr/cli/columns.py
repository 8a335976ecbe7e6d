"""The columns of a table that `--target` and `--inputs` choose."""

from collections.abc import Sequence

from fastsurr.cli.tables import Table


def choose_columns(
    table: Table, target_name: str, input_names: Sequence[str] | None, groups: int | None = None
) -> tuple[int, list[int]]:
    """The target's column, and those of the inputs: by default all others but that of `groups`."""
    target = table.find(target_name)
    if input_names:
        inputs = [table.find(name) for name in input_names]
    else:
        inputs = [column for column in table.named if column not in (target, groups)]
    has_repeats = len(set(inputs)) < len(inputs)
    if not inputs or target in inputs or has_repeats:
        raise ValueError(
            f"{table.path} needs one or more input columns, "
            "which differ from each other and from the target"
        )
    if not input_names:
        _check_default_inputs(table, inputs)
    return target, inputs


def _check_default_inputs(table: Table, inputs: list[int]) -> None:
    """A column that is neither numbers nor a few categories may be remarks, so say what to do."""
    table.refuse_unnamed()
    try:
        table.numbers([column for column in inputs if not table.has_categories(column)])
    except ValueError as error:
        message = f"{error}. If that column is no input, list the inputs with --inputs"
        raise ValueError(message) from None
