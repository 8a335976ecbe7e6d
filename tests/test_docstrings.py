"""The examples in the package's docstrings give what they show."""

import doctest
import importlib
import re

import numpy as np
import pytest
from matplotlib import pyplot

import fastsurr as fs
from tests.support import ROOT

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PROMPT = re.compile(r"^ *>>> [^#]", re.MULTILINE)


def prompts_by_module():
    """How many statements the examples of each module have, read without importing it."""
    counts = {}
    for path in sorted([*ROOT.glob("fastsurr/**/*.py"), *ROOT.glob("kernels/**/*.py")]):
        parts = path.relative_to(ROOT).with_suffix("").parts
        inner = [part for part in parts if part not in ("fastsurr", "__init__")]
        if count := len(PROMPT.findall(path.read_text("utf-8"))):
            counts[".".join(["fastsurr", *inner])] = count
    return counts


PROMPTS = prompts_by_module()


def test_the_examples_are_found():
    assert "fastsurr.optimize.functions" in PROMPTS


@pytest.mark.parametrize("name", PROMPTS)
def test_the_examples_of_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An example sees what the API reference says it may, and not the names of its own module.
    docstrings = doctest.DocTestFinder().find(
        importlib.import_module(name), globs={"np": np, "fs": fs}
    )
    runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
    report = []
    for docstring in docstrings:
        runner.run(docstring, out=report.append)
    pyplot.close("all")
    if report:
        pytest.fail("".join(report), pytrace=False)
    found = sum(len(docstring.examples) for docstring in docstrings)
    assert found >= PROMPTS[name], "an example is where doctest does not look"
