"""Searches of a fitted model, and the criteria that they maximise."""
