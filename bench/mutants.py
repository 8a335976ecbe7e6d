"""Would the tests notice a wrong equation? One small error at a time in each paper's equations.

The errors are those of a careless reader: another operator, comparison or number, a lost sign, min
for max. Errors that merely crash, such as a missing argument, would flatter the tests, and are not
made. Each mutant runs in a fork of this process, so Windows cannot run this.
"""

import ast
import copy
import importlib
import inspect
import os
import signal
from pathlib import Path

import pytest

from bench.common import options, publish

# Of each paper: the modules that hold its equations, and their tests.
SUBJECTS = {
    name: ([f"fastsurr.methods.{name}.equations"], [f"tests/methods/test_{name}_equations.py"])
    for name in ("dst", "kbim", "infill", "tea", "zoom")
}
# These lie a layer lower, since `IntervalModel`, `pareto_lhs` and `Mixture` need them too.
SUBJECTS["kbim"][0].append("fastsurr.surrogates.interval.equations")
SUBJECTS["zoom"][0].append("fastsurr.designs.criteria")
SUBJECTS["dst"][0].append("fastsurr.surrogates.mixture.selection")
SUBJECTS["dst"][1].append("tests/surrogates/test_selection.py")
PATIENCE = 30  # seconds; a mutant that never ends is caught too

OPERATORS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Pow: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
}
_PAIRS = [("min", "max"), ("minimum", "maximum"), ("argmin", "argmax"), ("any", "all")]
OPPOSITES = dict(_PAIRS) | {second: first for first, second in _PAIRS}


def errors(node):
    """The wrong nodes that may stand in the place of `node`."""

    def changed(**fields):
        return type(node)(**(dict(ast.iter_fields(node)) | fields))

    match node:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign():
            return [changed(op=other()) for other in OPERATORS.get(type(node.op), [])]
        case ast.Compare(ops=ops):
            return [
                changed(ops=[*ops[:place], other(), *ops[place + 1 :]])
                for place, op in enumerate(ops)
                for other in OPERATORS.get(type(op), [])
            ]
        case ast.UnaryOp():
            return [node.operand]
        case ast.Constant(value=bool(value)):
            return [changed(value=not value)]
        case ast.Constant(value=int(value)):
            return [changed(value=value + 1)]
        case ast.Constant(value=float(value)):
            return [changed(value=2 * value or 1.0)]
        case ast.Attribute(attr=name) if name in OPPOSITES:
            return [changed(attr=OPPOSITES[name])]
        case ast.Name(id=name, ctx=ast.Load()) if name in OPPOSITES:
            return [changed(id=OPPOSITES[name])]
    return []


def places(node):
    """Each node below `node`, but for those of type annotations."""
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield child
                    yield from places(child)


class Replacement(ast.NodeTransformer):
    def __init__(self, old, new):
        self.old = old
        self.new = new

    def visit(self, node):
        return self.new if node is self.old else self.generic_visit(node)


def mutants(source):
    """The description and the tree of each."""
    tree = ast.parse(source)
    for node in places(tree):
        for error in errors(node):
            mutant, old, new = copy.deepcopy((tree, node, error))
            mutant = ast.fix_missing_locations(Replacement(old, new).visit(mutant))
            yield f"{node.lineno}: {ast.unparse(node)}  ->  {ast.unparse(error)}", mutant


def graft(holder, members):
    """Functions get the new code in place, so that those who imported them run it too."""
    for name, new in members.items():
        old = vars(holder).get(name)
        if new is old or name.startswith("__"):
            continue
        if isinstance(old, property):
            old, new = old.fget, new.fget
        if inspect.isfunction(old):
            old.__code__ = new.__code__
            old.__defaults__ = new.__defaults__
            old.__kwdefaults__ = new.__kwdefaults__
        elif inspect.isclass(old):
            graft(old, vars(new))
        elif inspect.ismodule(holder):
            setattr(holder, name, new)


def passes(tests):
    return pytest.main(["-qx", "--tb=no", "-p", "no:cacheprovider", *tests]) == 0


def survives(module, tree, tests):
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    has_passed = False
    try:
        signal.alarm(PATIENCE)
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        members = dict(vars(module))
        exec(compile(tree, module.__file__, "exec"), members)
        graft(module, members)
        has_passed = passes(tests)
    finally:
        os._exit(not has_passed)


def tally(names, tests):
    """How many mutants there are, and how many are caught. The others are printed."""
    modules = [importlib.import_module(name) for name in names]
    # Also loads the kernels, once for all the forks.
    if not passes(tests):
        raise SystemExit("The tests fail as it is")
    made = caught = 0
    for module in modules:
        source = Path(module.__file__).read_text("utf-8")
        if not survives(module, ast.parse(source), tests):
            raise SystemExit(f"The tests fail with {module.__name__} grafted on to itself")
        for description, tree in mutants(source):
            made += 1
            if survives(module, tree, tests):
                print(f"not caught: {module.__name__}:{description}", flush=True)
            else:
                caught += 1
    return made, caught


if __name__ == "__main__":
    tallies = {name: tally(*SUBJECTS[name]) for name in options(__doc__, SUBJECTS).parts}
    tallies["all"] = tuple(map(sum, zip(*tallies.values())))
    rows = [[name, *pair, f"{pair[1] / pair[0]:.0%}"] for name, pair in tallies.items()]
    if len(rows) > len(SUBJECTS):
        publish("mutants", ["paper", "errors made", "caught", "share"], rows)
    else:
        print(*rows, sep="\n")
