"""The table reader of `fit`, `predict` and `suggest`. It refuses what it would have to guess."""

from fastsurr.tables.reader import MOST_BYTES, read_table
from fastsurr.tables.table import Table

__all__ = ["MOST_BYTES", "Table", "read_table"]
