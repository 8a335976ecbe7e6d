"""The columns of a table that `--target` and `--inputs` choose."""

from collections.abc import Sequence

from fastsurr.cli.tables import Table


def choose_columns(
    table: Table, target_name: str, input_names: Sequence[str] | None
) -> tuple[int, list[int]]:
    """The target's column, and those of the inputs: by default all the others."""
    target = table.find(target_name)
    if input_names:
        inputs = [table.find(name) for name in input_names]
    else:
        inputs = [column for column in table.named if column != target]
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
    """A column that is not numbers may be remarks, so the error says how to leave it out."""
    table.refuse_unnamed()
    try:
        table.numbers(inputs)
    except ValueError as error:
        message = f"{error}. If that column is no input, list the inputs with --inputs"
        raise ValueError(message) from None
