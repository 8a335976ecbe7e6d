"""The README, the docs and the notebooks run, and their links lead somewhere."""

import re
from inspect import ismodule

import nbclient
import nbformat
import pytest

import fastsurr as fs
from tests.support import ROOT, environment

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    script = tmp_path / "examples.py"  # a kernel's cache needs a file
    script.write_text("\n".join(examples), "utf-8")
    exec(compile(script.read_text("utf-8"), script, "exec"), {"__name__": __name__})
    for link in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / link).exists()


def test_the_reference_has_every_public_name():
    names = set()
    for name in [*fs.__all__, "compat", "plot"]:
        thing = getattr(fs, name)
        names |= {f"{name}.{each}" for each in thing.__all__} if ismodule(thing) else {name}
    listed = re.findall(r"::: fastsurr\.(\S+)", (ROOT / "docs/api.md").read_text("utf-8"))
    assert names - set(listed) == set()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
@pytest.mark.slow
def test_a_notebook_runs_and_draws(path, tmp_path):
    notebook = nbformat.read(path, 4)
    resources = {"metadata": {"path": tmp_path}}
    client = nbclient.NotebookClient(notebook, timeout=600, resources=resources)
    client.execute(env=environment(MPLBACKEND="module://matplotlib_inline.backend_inline"))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
