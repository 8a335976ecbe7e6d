"""The API reference, made from the signatures and docstrings so that it cannot drift from them."""

import importlib
import inspect
import textwrap

import fastsurr as fs
from fastsurr.studies.results import Run, Study
from fastsurr.surrogates.base import Surrogate

_OPENING = """# API reference

These are the public names, under `import fastsurr as fs`. `python -m bench.report` makes this page from the docstrings.
The fields of a run's result are in [Optimising](optimising.md#the-result), and `fastsurr.compat` is in
[Drop-in backends](backends.md).
"""


def _signature(name, thing):
    try:
        signature = inspect.signature(thing)
    except ValueError:  # an exception
        return name
    parameters = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    text = f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"
    return textwrap.fill(text, 116, subsequent_indent=" " * (len(name) + 1))


def _entry(name, thing, heading=None, brief=False):
    text = inspect.getdoc(thing)
    lines = (
        [_signature(name, thing), "", text.split("\n")[0] if brief else text]
        if heading is None
        else [text]
    )
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        if (
            inspect.isfunction(member)
            and member.__doc__
            and (key == "__call__" or not key.startswith("_"))
        ):
            lines += [
                "",
                f".{_signature(key, member)}",
                *(f"    {line}".rstrip() for line in inspect.getdoc(member).split("\n")),
            ]
    return f"\n## {heading or name}\n\n```text\n" + "\n".join(lines) + "\n```\n"


def page():
    entries = [
        _entry("minimize", fs.minimize),
        _entry("maximize", fs.maximize, brief=True),
        _entry("", Surrogate, "Every model"),
    ]
    modules = [name for name in fs.__all__ if inspect.ismodule(getattr(fs, name))]
    entries += [
        _entry(name, getattr(fs, name))
        for name in fs.__all__
        if name not in (*modules, "minimize", "maximize")
    ]
    entries += [_entry("", Study, "What `study` returns"), _entry("Run", Run)]
    for module in (importlib.import_module(f"fastsurr.{name}") for name in (*modules, "plot")):
        entries += [
            _entry(f"{module.__name__[9:]}.{name}", getattr(module, name))
            for name in module.__all__
        ]
    return _OPENING + "".join(entries)
