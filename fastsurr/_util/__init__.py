"""Helpers that know nothing of optimisation: checks of arguments, files, tables, progress."""
