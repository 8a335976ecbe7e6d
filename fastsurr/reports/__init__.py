"""One HTML file about a sweep or an optimisation."""

from fastsurr.reports.page import report

__all__ = ["report"]
