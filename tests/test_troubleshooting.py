"""The troubleshooting page quotes every warning and stop message, and only real ones."""

import ast
import re

from fastsurr.optimize.result import _MESSAGES
from tests.support import ROOT

QUOTED = re.findall(
    r'(?:^\| |^)"(.+?)"(?: \||\.$)', (ROOT / "docs/troubleshooting.md").read_text("utf-8"), re.M
)
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in sorted(ROOT.glob("fastsurr/**/*.py")) + sorted(ROOT.glob("kernels/**/*.py"))
}


def text_of(node):
    return "…".join(
        each.value
        for each in ast.walk(node)
        if isinstance(each, ast.Constant) and isinstance(each.value, str)
    )


def is_call_of(node, *names):
    return isinstance(node, ast.Call) and ast.unparse(node.func) in names


def messages_in(function):
    """For a message that is built before the call, all the function's text stands in."""
    for node in ast.walk(function):
        if is_call_of(node, "warnings.warn"):
            yield text_of(node.args[0]) or text_of(function)
        elif is_message(node, function):
            yield text_of(node)


def is_message(node, function):
    if is_call_of(
        node, "warn", "caller.say", "table.caller.say"
    ):  # without words of its own, it passes others on
        return bool(text_of(node).partition("warning: ")[2])
    if isinstance(node, ast.Return):
        return function.name == "_steps"
    return is_call_of(node, "Finished", "NoNewPoint", "doubts.append", "messages.append")


def test_every_message_is_explained():
    messages = [
        message
        for tree in TREES.values()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for message in messages_in(function)
        if message
    ]
    assert len(messages) > 30
    unexplained = [
        message
        for message in [*messages, *_MESSAGES.values()]
        if not any(phrase in message for phrase in QUOTED)
    ]
    assert unexplained == []


def test_every_quotation_is_in_the_source():
    source = "\n".join(map(text_of, TREES.values()))
    assert [phrase for phrase in QUOTED if phrase not in source] == []
