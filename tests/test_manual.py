"""The README, the docs and the notebooks run, and agree with the code and the saved results."""

import re

import nbclient
import nbformat
import pytest

from bench import api, report, track
from tests.support import ROOT, environment

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_links_and_shows_the_saved_results(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {"__name__": __name__})
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([\w./-]+)[#)]", text))
    assert report.refreshed(page) == text


def test_the_api_reference_is_current():
    assert (ROOT / "docs/api.md").read_text("utf-8") == api.page()


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_and_draws(path, tmp_path):
    notebook, env = (
        nbformat.read(path, 4),
        environment(MPLBACKEND="module://matplotlib_inline.backend_inline"),
    )
    nbclient.NotebookClient(
        notebook, timeout=600, resources={"metadata": {"path": tmp_path}}
    ).execute(env=env)
    assert any(
        "image/png" in output.get("data", ())
        for cell in notebook.cells
        for output in cell.get("outputs", ())
    )


def test_tracking_reports_only_a_large_fall_of_a_ratio():
    saved = [["a", "1", "peer", "20"], ["b", "1", "peer", "20"], ["not run", "1", "peer", "20"]]
    assert track.regressions(saved, {"a": 15.0, "b": 12.0, "new": 1.0}) == [("b", 20, 12)]
