"""The sheets of an .xlsx file, as rows of text."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from fastsurr.cli.tables.layout import trimmed
from fastsurr.cli.tables.table import Row

_MOST_UNPACKED_BYTES = 1_000_000_000  # a cell takes about 4 times the room that it does in CSV


def read_sheets(path: Path, content: bytes) -> dict[str, list[Row]]:
    """The rows that are not blank, for each sheet that has any. Formulas give their last values."""
    try:
        import openpyxl  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise ValueError(
            f"{path} is not a text file. To read .xlsx, pip install openpyxl; or save it as CSV"
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError("it is too large")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: _rows(sheet) for sheet in book.worksheets}
    except Exception as error:  # a damaged file raises whatever its zip or XML parser does
        raise ValueError(
            f"{path} is not a text file, and cannot be read as .xlsx ({error}); save it as CSV"
        ) from None
    return {title: rows for title, rows in sheets.items() if rows}


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs declare too few rows
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if cells := trimmed("" if value is None else str(value) for value in values):
            rows.append((line, cells))
    return rows
