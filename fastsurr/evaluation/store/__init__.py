"""The append-only store of a study's evaluations, and its file."""
