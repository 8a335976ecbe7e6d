"""Calling the user's function, here or in workers, and the store of what it returned."""
