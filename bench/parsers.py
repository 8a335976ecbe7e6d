"""Each kind of file that fastsurr reads: valid examples, and a use of any bytes as such a file.

A reader works in the current folder, and runs no program.
"""

import contextlib
import functools
import io
import json
import random
import re
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl

import fastsurr as fs
from fastsurr.programs.outputs import output_text, parse_output, read_output
from fastsurr.programs.placeholders import fill
from fastsurr.programs.problem_file import read_problem
from fastsurr.tables.caller import Caller
from fastsurr.tables.reader import open_table

FORMATS = Path(__file__).parents[1] / "tests/data/formats"
_REFUSALS = (ValueError, OSError)
_SHEET = "xl/worksheets/sheet1.xml"
_ZIP = b"PK"

_TOKEN = re.compile(rb"""[-+.\w]+|"[^"\n]*"|'[^'\n]*'|\[[^][]*\]|\{[^{}]*\}""")
_HOSTILE = [
    *b"""0 -1 1 2 7 0.5 1e308 -1e308 1e-320 1e999 nan NaN inf Infinity true false null "" "x" "nan"
    [] [[]] [0] [1,2,3] ["a"] [[1,2]] [null] {} {"a":1} 4294967296 99999999999999999999 1979-05-27
    , ; " ' # % ( ) (a+)+ a{99999999999} {x:9999d} {x:s} \xff \x00""".split(),
    b"",
    b"\n",
    b"9" * 400,
    b"[" * 2000,
]


def mutated(content: bytes, rng: random.Random) -> bytes:
    """With a few values replaced, lines moved, bytes changed or an end cut off."""
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        place = rng.randrange(len(content) + 1)
        kind = rng.random()
        if kind < 0.75 and (token := _TOKEN.search(content, place)):
            content = content[: token.start()] + rng.choice(_HOSTILE) + content[token.end() :]
        elif kind < 0.88:
            lines = content.split(b"\n")
            lines[rng.randrange(len(lines))] = rng.choice([b"", *lines])
            content = b"\n".join(lines)
        elif kind < 0.97:
            content = content[:place] + rng.randbytes(1) + content[place + 1 :]
        else:
            content = content[:place]
    return content


def _written(name: str, content: bytes) -> Path:
    Path(name).write_bytes(content)
    return Path(name)


# Tables. A checksum would refuse nearly any change of a workbook, so a sheet may come bare.


@functools.cache
def _workbook() -> dict[str, bytes]:
    book = openpyxl.Workbook()
    for row in [("x", "metal", "y"), (1.5, "tin", 2), (2.5, "lead", None), (3, "tin", True)]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "core" not in name}


def with_sheet(sheet: bytes) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, part in (_workbook() | {_SHEET: sheet}).items():
            archive.writestr(zipfile.ZipInfo(name), part)
    return file.getvalue()


def _tables() -> list[bytes]:
    return [
        b'x,metal,y\nmm,,kg\n1.5,"tin",2\n2.5,lead,n/a\n3,tin,1.-103\nMean,,2\n',
        "Title\n\nx;größe;y\r\n1,5;1.500,5;2\r\n2,5;950;#DIV/0!\r\n".encode("cp1252"),
        b"% Model\n% x   T (K)   y\n1  2  3\n4  5D+01  6\n# end\n",
        "1.5\t2\t7\n4\t5\t6\n".encode("utf-16"),
        _workbook()[_SHEET],
        with_sheet(_workbook()[_SHEET]),
    ]


def table(content: bytes) -> None:
    path = _written("table.csv", with_sheet(content) if content.startswith(b"<w") else content)
    _use_table(path, "y" if b"y" in content else "3")


def _use_table(path: Path, target: str) -> None:
    found = open_table(path, [target], Caller(lambda _: None))
    found.refuse_unnamed()
    columns = found.named
    as_text = [found.is_text(column) for column in columns]
    found.leave_out_incomplete(columns, as_text)
    for column, is_text in zip(columns, as_text):
        values = found.values(column, is_text)
        assert len(values) == len(found.rows)
        assert is_text or np.isfinite(values).all()


# Problem files

PROBLEM = b"""
[variables]
x = [0, 1]
a = { lower = 0.0, upper = 1.0, step = 0.1 }
b = { lower = 0.1, upper = 1.0, log = true }
n = { lower = 1, upper = 9, integer = true }
c = { choices = ["u", 2, true] }
[[sums]]
of = ["a", "b"]
total = 1.0
[start]
x = 0.5
a = 0.5
b = 0.5
n = 2
c = "u"
[program]
command = ["sh", "{x:10.3e}", "{a}", "{{b}}", "{n:3d}", "{c}"]
template = "in.txt"
input = "deck"
encoding = "utf-8"
timeout = 30
patience = 3
[outputs]
f = 'f = (\\S+)'
g = { file = "out.json", key = "totals.g" }
h = { file = "out.csv", column = "h", row = -1 }
[goal]
minimize = "f"
subject_to = ["g >= 0.5"]
[optimizer]
max_evals = 80
seed = 0
journal = "j.jsonl"
"""
SHORT_PROBLEM = b"""
[variables]
x = [0, 1]
[program]
command = [["sh", "{x}"], ["sh"]]
copy = ["in.txt"]
runs = "runs"
[output]
objective = 'f = (\\S+)'
constraints = ['g = (\\S+)']
sense = "min"
"""


def problem(content: bytes) -> None:
    _written("in.txt", b"x = {x}")
    # Without slashes, plain or escaped, it can name no file outside this folder.
    found = read_problem(_written("p.toml", re.sub(rb"/|\\[uU]", b"_", content)))
    found.search_arguments()


# Outputs and placeholders: the kind, the pattern or key or column, and then the text


def _patterns() -> list[bytes]:
    return [
        b"pattern\nf = +([-+.\\deE]{1,30})$\nf = 1\r\nf =  2.5e3\n{x} {{ n }} {x:10.3e} {c:>4s}",
        b'key\na.b.0\n{"a": {"b": [1.5, null]}, "c": true}',
        b'column\ny\n# x, y\n1, "2"\n% note\n3, 4.5D+01\n',
    ]


def pattern(content: bytes) -> None:
    kind, entry, rest = content.split(b"\n", 2)
    text = output_text(_written("stdout.txt", rest))
    with contextlib.suppress(ValueError):
        assert fill(text, {}) == text
        fill(text, {"x": 0.5, "n": 3, "c": "tin", "dir": Path()})
    output = parse_output({kind.decode("latin-1"): entry.decode("utf-8", "replace")})
    assert np.isfinite(read_output(output, text))


# Journals, each known by its beginning


_OF_THE_JOURNAL = b"""
variables.x = [0, 1]
program = { command = ["sh", "{x}"], runs = "runs" }
outputs = { f = "f", g = "g" }
goal = { minimize = "f", subject_to = ["g >= 0.5"] }
"""


def _journals() -> list[bytes]:
    paths = [*FORMATS.glob("*-1*.jsonl"), *FORMATS.glob("program-1/journal.[do]*")]
    return [path.read_bytes() for path in sorted(paths)]


def journal(content: bytes) -> None:
    path = _written("journal.jsonl", content)
    header = content.partition(b"\n")[0]
    if b"sweep" in header:
        space = {"a": (0, 1), "b": fs.Choice(["p", "q", "r"])}
        fs.sweep(lambda x: {"twice": 1.0}, space, n=9, checkpoint=path).to_csv("out.csv")
    elif b"fastsurr store" in header:
        fs.read_runs(path).to_csv("out.csv")
        if b'"definition"' in content:  # a program's store, which no function continues
            return
        space = {"w": (1, 3), "h": (1, 2), "metal": fs.Choice(["oak", "tin"])}
        fs.minimize(lambda x: {"mass": 1.0}, space, objective="mass", max_evals=4, checkpoint=path)
    elif b"study" in header:
        runs = fs.study({"bowl": (sum, [(0, 1)] * 2)}, ["auto"], 2, 10, 1, path)
        runs.to_csv("out.csv")
        str(runs)
    elif b'"x0"' in header:
        str(fs.minimize(lambda x: x, [(-1, 2)] * 2, objectives=2, max_evals=9, checkpoint=path))
    elif b"journal" in header:
        space = {"a": (0, 1), "n": fs.Integer(1, 9), "c": fs.Choice(["u", "v", "w"])}
        g = _constraints_like(content)
        result = fs.minimize(lambda x: (1e3, g), space, max_evals=9, checkpoint=path)
        assert 0 <= result.x["a"] <= 1 and result.x["n"] in range(1, 10), result
    else:
        _beside_a_journal(content)


def _constraints_like(content: bytes) -> list[float]:
    """As many as the journal's first success has, since a function that differs is at fault."""
    for line in content.split(b"\n"):
        with contextlib.suppress(Exception):
            record = json.loads(line)
            if np.isfinite(np.array(record["f"], float)).all():
                return [0.0] * np.size(record.get("g", ()))
    return [0.0]


def _beside_a_journal(content: bytes) -> None:
    shutil.copytree(FORMATS / "program-1", "runs", dirs_exist_ok=True)
    _written("runs/journal.outputs" if b"folder" in content else "runs/journal.definition", content)
    fs.Program(_written("p.toml", _OF_THE_JOURNAL), keep_results=True).read_runs().to_csv("out.csv")


# Model files. As with workbooks, the content may come bare: a line of JSON for each array.


@functools.cache
def _models() -> list[bytes]:
    examples = []
    for path in sorted(FORMATS.glob("*.npz")):
        with np.load(path) as archive:
            arrays = {name: archive[name].tolist() for name in archive}
        lines = [arrays.pop("header"), *map(json.dumps, arrays.items())]
        examples.append("\n".join(lines).encode())
    return [*examples, (FORMATS / "RBF-2.npz").read_bytes()]


def _packed(content: bytes) -> bytes:
    header, *lines = content.decode("latin-1").split("\n")
    arrays = {}
    for line in lines:
        with contextlib.suppress(ValueError, TypeError, RecursionError):
            name, values = json.loads(line)
            arrays[f"{name}"] = np.array(values)
    np.savez(file := io.BytesIO(), **arrays | {"header": header})
    return file.getvalue()


def model(content: bytes) -> None:
    found = fs.load(_written("model.npz", content if content[:2] == _ZIP else _packed(content)))
    try:
        assert found.predict(found.X_train_).shape == found.y_train_.shape
        found.gradient(found.X_train_)
    except _REFUSALS as error:
        raise AssertionError("it was loaded, and cannot predict") from error


class Kind(NamedTuple):
    read: Callable[[bytes], None]
    examples: Callable[[], list[bytes]]
    named: str  # in every clear error

    def attempt(self, content: bytes) -> None:
        """Raises unless there is a result, or a refusal that says which file is at fault."""
        try:
            self.read(content)
        except _REFUSALS as error:
            if self.named not in str(error) and not getattr(error, "filename", None):
                raise


KINDS = {
    "table": Kind(table, _tables, "table.csv"),
    "problem": Kind(problem, lambda: [PROBLEM, SHORT_PROBLEM], "p.toml"),
    "pattern": Kind(pattern, _patterns, ""),  # the caller adds the output's name and file
    "journal": Kind(journal, _journals, "journal."),
    "model": Kind(model, _models, "model.npz"),
}
