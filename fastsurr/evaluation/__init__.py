"""Calling the user's function, here or in workers, and the journal of what it returned."""
