"""The table reader of `fit`, `predict` and `suggest`. It refuses what it would have to guess."""

from fastsurr.cli.tables.reader import MOST_BYTES, read_table
from fastsurr.cli.tables.table import Table

__all__ = ["MOST_BYTES", "Table", "read_table"]
