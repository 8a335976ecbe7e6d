"""Reading users' tables. The reader refuses what it would have to guess."""

from fastsurr.tables.reader import read_table

__all__ = ["read_table"]
