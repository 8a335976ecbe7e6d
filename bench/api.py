"""The API reference, made from the signatures and docstrings so that it cannot drift from them."""

import importlib
import inspect
import re
import textwrap

import fastsurr as fs
from fastsurr.studies.results import Run, Study
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.tabular.composite import Composite
from fastsurr.surrogates.validation import Validation
from fastsurr.sweeps import Runs

_OPENING = """# API reference

These are the public names, under `import fastsurr as fs`. The examples also use
`import numpy as np`. `python -m bench.report` makes this page from the docstrings. The fields of a
run's result are in [Optimising](optimising.md#the-result), and `fastsurr.compat` is in
[Drop-in backends](backends.md)."""

_WIDTH = 100
_SECTION_TITLE = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_EXAMPLE = re.compile(r"^>>>.*(?:\n.+)*", re.MULTILINE)  # as in doctest, a blank line ends it
_INDENTED = re.compile(r"(?<=\n\n)    .*(?:\n    .*)*")
# The sections whose entries start with names in the code. Those of "Returns" may start with prose.
_NAMED_SECTIONS = {"Parameters", "Other Parameters", "Attributes", "Raises", "Warns"}
_LISTED_SECTIONS = _NAMED_SECTIONS | {"Returns", "Yields"}
_NAMES = re.compile(r"[\w*.]+(?:, [\w*.]+)*")


def markdown(docstring):
    """A numpydoc docstring as Markdown: lists for its entries, and code blocks for its examples."""
    summary, *parts = _SECTION_TITLE.split(docstring)
    blocks = [_prose(summary)]
    for title, body in zip(parts[::2], parts[1::2]):
        blocks.append(f"**{title}**")
        blocks.append(_entries(title, body) if title in _LISTED_SECTIONS else _prose(body))
    return "\n\n".join(blocks)


def _prose(text):
    text = _INDENTED.sub(lambda match: _fenced("text", textwrap.dedent(match[0])), text.strip())
    # Not "python": the manual's test runs every block of that language as a script.
    text = _EXAMPLE.sub(lambda match: "\n" + _fenced("pycon", match[0]), text)
    return text.replace("\n\n\n", "\n\n").strip()


def _fenced(language, code):
    return f"```{language}\n{code}\n```"


def _entries(title, body):
    """A list with an item for each unindented line, and the description indented under it."""
    body = body.strip()
    is_prose = title not in _NAMED_SECTIONS and "\n    " not in body
    if is_prose:
        return _prose(body)
    blocks = []
    for paragraph in re.split(r"\n\n(?=\S)", body):
        entries = re.split(r"\n(?=\S)", paragraph)
        is_remark = "\n    " not in paragraph and not _NAMES.fullmatch(entries[0].split(" : ")[0])
        blocks.append(paragraph if is_remark else "\n".join(map(_item, entries)))
    return "\n\n".join(blocks)


def _item(entry):
    head, _, description = entry.partition("\n")
    names, _, kind = head.partition(" : ")
    if _NAMES.fullmatch(names):
        names = ", ".join(f"`{name}`" for name in names.split(", "))
    label = f"{names}, {kind}" if kind else names
    if not description:
        return f"- {label}"
    return f"- {label}: " + textwrap.indent(textwrap.dedent(description), "  ").lstrip()


def _signature(name, thing):
    """Without the annotations, whose aliases would print in full."""
    try:
        signature = inspect.signature(thing)
    except ValueError:  # an exception
        return name
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    bare = signature.replace(parameters=parameters, return_annotation=signature.empty)
    return textwrap.fill(f"{name}{bare}", _WIDTH, subsequent_indent=" " * (len(name) + 1))


def _methods(kind):
    """The documented public methods that a class itself defines."""
    blocks = []
    for name, member in vars(kind).items():
        is_public = name == "__call__" or not name.startswith("_")
        if is_public and inspect.isfunction(member) and member.__doc__:
            on_one_line = " ".join(_signature(name, member).split())
            blocks.append(f"### `.{on_one_line}`")
            blocks.append(markdown(inspect.getdoc(member)))
    return blocks


def _entry(heading, thing, *, signature=True):
    blocks = [f"## {heading}"]
    if signature:
        blocks.append(_fenced("text", _signature(heading, thing)))
    blocks.append(markdown(inspect.getdoc(thing)))
    if inspect.isclass(thing):
        blocks += _methods(thing)
    return "\n\n".join(blocks)


def page():
    first = ["minimize", "maximize"]
    modules = [name for name in fs.__all__ if inspect.ismodule(getattr(fs, name))]
    others = [name for name in fs.__all__ if name not in first + modules]

    entries = [_entry(name, getattr(fs, name)) for name in first]
    entries.append(_entry("Every model", Model, signature=False))
    entries.append(_entry("RBF, Kriging, Polynomial, MARS and Mixture", Surrogate, signature=False))
    entries += [_entry(name, getattr(fs, name)) for name in others]
    entries.append(_entry("Composite", Composite, signature=False))
    entries.append(_entry("Validation", Validation, signature=False))
    entries.append(_entry("What `sweep` returns", Runs, signature=False))
    entries.append(_entry("What `study` returns", Study, signature=False))
    entries.append(_entry("Run", Run))
    for prefix in [*modules, "plot"]:
        module = importlib.import_module(f"fastsurr.{prefix}")
        entries += [_entry(f"{prefix}.{name}", getattr(module, name)) for name in module.__all__]
    return "\n\n".join([_OPENING, *entries]) + "\n"
