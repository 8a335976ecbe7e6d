"""What each evaluation read, or why it failed. A journal holds only what the search needs."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple


class Record(NamedTuple):
    folder: str
    values: dict[str, Any]  # of the variables
    outputs: dict[str, float]  # those that were read
    error: str | None = None
    unread: dict[str, str] | None = None  # why not, for outputs that a clean run did not show
    timed_out: bool = False


def append_record(path: Path, record: Record) -> None:
    """In one write, since workers share the file. A line that a crash tore harms no later one."""
    line = "\n" + json.dumps(record._asdict(), default=str)
    with open(path, "ab", buffering=0) as file:
        file.write(line.encode())
        os.fsync(file.fileno())


def read_records(path: Path) -> Iterator[Record]:
    if not path.exists():
        return
    with open(path, "rb") as file:
        for line in file:
            try:
                record = Record(**json.loads(line))
            except (ValueError, TypeError, RecursionError):  # torn, or still being written
                continue
            if _is_sound(record):
                yield record


def _is_sound(record: Record) -> bool:
    return (
        isinstance(record.folder, str)
        and isinstance(record.values, dict)
        and isinstance(record.outputs, dict)
        and all(isinstance(value, float) for value in record.outputs.values())
        and isinstance(record.error, str | None)
        and isinstance(record.unread, dict | None)
    )


def key_of(values: Mapping[str, Any]) -> str:
    return json.dumps(values, default=str, sort_keys=True)


def format_values(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {format_value(value)}" for name, value in values.items())


def format_value(value: object) -> str:
    return f"{value:.8g}" if isinstance(value, float) and math.isfinite(value) else str(value)
