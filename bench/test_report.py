"""The manual agrees with the saved results."""

import pytest

from bench import report, track

PAGES = [report.DOCS.parent / "README.md", *sorted(report.DOCS.glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_the_saved_results(page):
    assert report.refreshed(page) == page.read_text("utf-8")


def test_tracking_reports_only_a_large_fall_of_a_ratio():
    saved = [["a", "1", "peer", "20"], ["b", "1", "peer", "20"], ["not run", "1", "peer", "20"]]
    assert track.regressions(saved, {"a": 15.0, "b": 12.0, "new": 1.0}) == [("b", 20, 12)]
