"""The sheets of an .xlsx file, as rows of text."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from fastsurr._util.archives import unpacked_size
from fastsurr.tables.cells import cell_of
from fastsurr.tables.layout import trimmed
from fastsurr.tables.table import Row

_MOST_UNPACKED_BYTES = 1_000_000_000  # a cell takes about 4 times the room that it does in CSV
_MOST_ROWS = 2**20  # of a sheet, as in Excel
# A cell names its own place, so a small file can span any number of empty ones.
_MOST_GAPS = 20_000_000  # in all the sheets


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
            if unpacked_size(archive, len(content)) > _MOST_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_UNPACKED_BYTES // 10**6:,} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = _sheets(book)
    except Exception as error:  # a damaged file raises whatever its zip or XML parser does
        raise ValueError(
            f"{path} is not a text file, and cannot be read as .xlsx ({error}); save it as CSV"
        ) from None
    return sheets


def _sheets(book: Any) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    gaps = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare too few rows
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if line > _MOST_ROWS:
                raise ValueError(f"a sheet has over {_MOST_ROWS:,} rows")
            empty = values.count(None)
            gaps += empty
            if gaps > _MOST_GAPS:
                raise ValueError(f"its rows span over {_MOST_GAPS:,} empty cells")
            if empty == len(values):
                continue
            if cells := trimmed(["" if value is None else cell_of(value) for value in values]):
                sheets.setdefault(sheet.title, []).append((line, cells))
    return sheets
