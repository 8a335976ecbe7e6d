"""A call beyond each limit of docs/limits.md, with what its error must say.

As a script it makes them all in the current folder, under a cap of 2 GB, and prints as JSON the
error and the seconds of each.
"""

import contextlib
import io
import json
import os
import time
import zipfile
from pathlib import Path

import numpy as np
import openpyxl

import fastsurr as fs
from fastsurr.cli import main
from fastsurr.programs.outputs import output_text

BOX = [(0, 1)] * 2
PROBLEM = "[variables]\nx = [0, 1]\n[program]\ncommand = ['sh', '{x}']\n"


def never(x):
    os._exit(3)  # no `except` can hide this


def rows(n, d=2):
    points = np.random.default_rng(0).random((n, d))
    return points, points[:, 0]


def command(line):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        if main(line.split()) == 2:
            raise ValueError(said.getvalue())


def fit(path):
    command(f"fit {path} --target y")


def text(name, content):
    Path(name).write_text(content)
    return name


def sparse(name, size):
    with open(name, "wb") as file:
        file.truncate(size)
    return Path(name)


def archive(parts, method=zipfile.ZIP_DEFLATED, claimed=None):
    with zipfile.ZipFile("archive", "w", method) as file:
        for name, content in parts.items():
            file.writestr(name, content)
        if claimed:
            file.infolist()[0].file_size = claimed
    return "archive"


def workbook(cells):
    openpyxl.Workbook().save("empty.xlsx")
    with zipfile.ZipFile("empty.xlsx") as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    body = "".join(f'<row r="{n}"><c r="{column}{n}"><v>1</v></c></row>' for column, n in cells)
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace("<sheetData>", "<sheetData>" + body)
    parts[sheet] = parts[sheet].replace("<sheetData />", f"<sheetData>{body}</sheetData>")
    return archive(parts)


def huge_array():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 100)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    return archive({"X.npy": file.getvalue()})


def model_of_degree(degree):
    model = fs.RBF().fit(*rows(10, 1))
    model.degree = degree
    model.save("model.npz")
    return "model.npz"


def model_of_rows(n):
    fs.RBF().fit(*rows(10)).save("model.npz")
    with np.load("model.npz") as file:
        arrays = dict(file) | dict(zip("Xy", rows(n)))
    np.savez("model.npz", **arrays)
    return "model.npz"


def minimize(d=2, **options):
    fs.minimize(never, [(0, 1)] * d, **options)


def tell(n, method):
    fs.Optimizer(BOX, method=method).tell(*rows(n))


VARIABLES = {"auto": 200, "es": 1000}
VARIABLES |= dict.fromkeys(["tea", "trf", "kbim", "infill", "dst", "zoom"], 50)
BUDGETS = {"es": 10**6, "kbim": 5000, "infill": 5000, "dst": 2000, "zoom": 2000}
BUDGETS |= dict.fromkeys(["auto", "tea", "trf"], 20_000)
MEMORY = "GB of memory"
NOISE = np.random.default_rng(0).bytes(6_000_000)

CASES = {
    f"variables of {name}": (lambda m=name, n=most: minimize(n + 1, method=m), f"most {most} free")
    for name, most in VARIABLES.items()
}
CASES |= {
    f"budget of {name}": (lambda m=name, n=most: minimize(method=m, max_evals=n + 1), f"{most:,}")
    for name, most in BUDGETS.items()
}
CASES |= {
    "many variables": (lambda: minimize(10**4), "most 200 free"),
    "coordinates": (lambda: fs.minimize(never, {"c": fs.Choice(range(201))}), "200"),
    "many options": (lambda: fs.minimize(never, {"c": fs.Choice(range(1000))}), "200"),
    "ask": (lambda: fs.Optimizer(BOX).ask(20_001), "20,000"),
    "rows": (lambda: tell(20_001, "auto"), "20,000 rows"),
    "rows of es": (lambda: tell(10**6 + 1, "es"), "1,000,000 rows"),
    "objectives": (lambda: minimize(objectives=7), "to 6"),
    "workers": (lambda: minimize(workers=1025), "1,024"),
    "workers of a sweep": (lambda: fs.sweep(never, BOX, workers=1025), "1,024"),
    "integer": (lambda: fs.Integer(0, 2**52 + 2), f"{2**52:,}"),
    "beyond floats": (lambda: minimize(max_evals=10**400), "20,000"),
    "candidates": (lambda: fs.methods.KBIM(candidates=10**7 + 1), "10,000,000"),
    "batch": (lambda: fs.methods.Zoom(batches=[2001]), "2,000"),
    "count": (lambda: fs.methods.ES(offspring=10**9 + 1), "1,000,000,000"),
    "seeds": (lambda: fs.study({"p": (never, BOX)}, seeds=10**7 + 1), "10,000,000"),
    "sweep": (lambda: fs.sweep(never, BOX, n=10**7 + 1), "10,000,000"),
    "grid": (lambda: fs.sweep(never, BOX * 20, design="grid"), "10,000,000"),
    "wide sweep": (lambda: fs.sweep(never, BOX * 50, n=10**7), MEMORY),
    "adaptive": (lambda: fs.sweep(never, BOX, n=20_001, design="adaptive"), "20,000"),
    "samples": (lambda: fs.propagate(never, BOX, n=2**30 + 1), f"{2**30:,}"),
    "analysis": (lambda: fs.sensitivity(never, BOX, n=2**30), MEMORY),
    "hypercube": (lambda: fs.designs.maximin_lhs(10**9, 10), MEMORY),
    "pool": (lambda: fs.designs.farthest_point(10, 10, candidates=10**9), MEMORY),
    "starts": (lambda: fs.ars(fs.RBF().fit(*rows(9)), BOX, starts=10**7 + 1), "10,000,000"),
    "iterations": (lambda: fs.ars(fs.RBF().fit(*rows(9)), BOX, iterations=2e9), "1,000,000,000"),
    "hypotheses": (lambda: fs.dst.belief(np.zeros(2**21)), "limit: 20"),
    "focal sets": (
        lambda: fs.dst.combine(np.tile(np.arange(2**16) > 0, (2, 1)) / (2**16 - 1)),
        "2e+09 pairs",
    ),
    "dense RBF": (lambda: fs.RBF().fit(*rows(200_000)), MEMORY),
    "dense Kriging": (lambda: fs.Kriging().fit(*rows(200_000)), MEMORY),
    "dense mixture": (lambda: fs.Mixture().fit(*rows(200_000)), MEMORY),
    "interpolator": (lambda: fs.RBFInterpolator(*rows(200_000)), MEMORY),
    "over ulimit": (lambda: fs.RBF().fit(*rows(15_000)), MEMORY),
    "neighbours": (lambda: fs.Kriging(neighbors=501).fit(*rows(9)), "500"),
    "covariance": (
        lambda: fs.Kriging().fit(*rows(9)).predict(rows(10**5)[0], return_cov=True),
        MEMORY,
    ),
    "degree": (lambda: fs.Polynomial(degree=4).fit(*rows(9)), "to 3"),
    "terms": (lambda: fs.Polynomial(degree=3).fit(*rows(9, 110)), "200,000"),
    "long polynomial": (lambda: fs.Polynomial(degree=3).fit(*rows(20_000, 100)), MEMORY),
    "hinges": (lambda: fs.MARS(max_terms=1001).fit(*rows(9)), "1,000"),
    "long MARS": (lambda: fs.MARS(max_terms=1000).fit(*rows(10**6)), MEMORY),
    "members": (lambda: fs.Mixture(members=["rbf"] * 9).fit(*rows(9)), "8"),
    "categories": (lambda: fs.fit([[f"c{k % 51}"] for k in range(204)], range(204)), "is 50"),
    "claimed array": (lambda: fs.load(huge_array()), "claims the shape"),
    "stored rows": (lambda: fs.load(model_of_rows(200_000)), MEMORY),
    "stored degree": (lambda: fs.load(model_of_degree(10_000)), "the degree"),
    "model bomb": (lambda: fs.load(archive({"X.npy": bytes(21_000_000)})), "200 times"),
    "workbook bomb": (lambda: fit(archive({"a": bytes(21_000_000)})), "200 times"),
    "bzip2": (lambda: fit(archive({"a": b"0"}, zipfile.ZIP_BZIP2)), "another method"),
    "suggestions": (lambda: command("suggest t.csv --target y -n 1001"), "1,000"),
    "table": (lambda: fit(sparse("t.csv", 250_000_001)), "250 MB"),
    "cells": (lambda: fit(text("t.csv", "y" + ",x" * 2000 + "\n1" * 70_000)), "125,000,000"),
    "cell": (lambda: fit(text("t.csv", "x,y\n" + "1,2\n" * 300 + "a" * 131_073)), "131,072"),
    "workbook": (lambda: fit(archive({"a": NOISE}, zipfile.ZIP_STORED, 10**9 + 1)), "1,000 MB"),
    "sheet": (lambda: fit(workbook([("A", 10**12)])), "1,048,576"),
    "gaps": (lambda: fit(workbook([("XFD", n) for n in range(1, 1300)])), "20,000,000"),
    "problem": (lambda: command(f"run {sparse('p.toml', 1_000_001)}"), "1 MB"),
    "key": (lambda: command("run " + text("p.toml", "a." * 400_000 + "a = 1")), "100 levels"),
    "template": (
        lambda: command("run " + text("p.toml", f"{PROBLEM}template='{sparse('in', 10**9)}'")),
        "50 MB",
    ),
    "output": (lambda: output_text(sparse("stdout.txt", 200_000_001)), "200 MB"),
}


def outcome(call):
    started = time.process_time()
    try:
        call()
        said = "accepted"
    except Exception as error:
        said = f"{type(error).__name__}: {error}"
    return said, time.process_time() - started


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
    print(json.dumps({name: outcome(call) for name, (call, _) in CASES.items()}))
