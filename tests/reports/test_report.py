"""The HTML report, as a browser shows it."""

import json
import re
import subprocess

import numpy as np
import pytest

import fastsurr as fs
from fastsurr.reports.page import write_page
from fastsurr.reports.subject import Subject
from fastsurr.sweeps import Runs
from tests.support import BOX, bowl

HOSTILE = "</script><script>console.log('ran')</script><img src=missing.png>"


def written(folder, runs, **settings):
    fs.report(runs, folder / "report.html", **settings)
    return (folder / "report.html").read_text("utf-8").rpartition("</head>")[2]


def figures_in(page):
    return list(
        map(json.loads, re.findall(r'<script type="application/json">(.*?)</script>', page))
    )


@pytest.fixture
def browse(program, tmp_path):
    """The page once its scripts have run, and all that the console said."""

    def load():
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr"]
        flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        flags += [f"--user-data-dir={tmp_path}/profile", "--dump-dom"]
        command = [program("chromium"), *flags, (tmp_path / "report.html").as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200, check=True)
        console = [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
        return done.stdout.rpartition("</head>")[2], console

    return load


@pytest.mark.slow
def test_many_rows_and_hostile_text_draw_without_an_error_or_a_request(browse, tmp_path):
    def fun(x):
        values = x["<script>"] + (x["kind"] == HOSTILE)
        return {"<b>y</b>": np.where(x["<script>"] > 0.999, np.nan, values)}

    bounds = {"<script>": (0, 1), "kind": fs.Choice([HOSTILE, "b"])}
    written(tmp_path, fs.sweep(fun, bounds, n=100_000, vectorized=True), title=HOSTILE)
    page, console = browse()
    assert not console  # where the page's policy would also report any request
    assert page.count("js-plotly-plot") == 5
    assert "1 to 25 of 100000" in page
    assert "<th>&lt;script&gt;</th>" in page
    assert re.search(r"<text[^>]*>&lt;script&gt;</text>", re.sub(r'"[^"]*"', "", page))


def test_the_figures_show_the_truth_about_a_sweep(tmp_path):
    def fun(x):
        return {"y": 3 * x["a"] + x["b"], "z": -x["a"]} if x["b"] < 0.97 else 1 / 0

    runs = fs.sweep(fun, {"b": (0, 1), "a": (0, 1)}, n=64, rng=0)
    page = written(tmp_path, runs, goal={"y": "min", "z": "min"})
    front, _, indices, _, effect, *_ = figures_in(page)
    y, z = runs.Y[runs.succeeded].T
    unbeaten = [a for a, b in zip(y, z) if not ((y < a) & (z < b)).any()]
    assert front["data"][1]["x"] == sorted(unbeaten)
    assert indices["data"][0]["y"] == pytest.approx([0.1, 0.9], abs=0.01)
    assert max(indices["data"][0]["error_y"]["array"]) < 0.02
    line = effect["data"][0]
    assert line["y"] == pytest.approx(3 * np.array(line["x"]) + 0.5, abs=0.01)
    assert f"<td>{len(runs.errors)}</td>" in page
    assert "ZeroDivisionError" in page


def test_feasible_must_be_a_flag_for_each_row(tmp_path):
    runs = fs.sweep(bowl, BOX, n=8)
    with pytest.raises(ValueError, match="each of the 8 rows"):
        written(tmp_path, runs, feasible=[0, 3])


def test_an_optimisation_has_its_convergence_and_its_reasons(tmp_path):
    def fun(x):
        return (-bowl(x), [0.4 - x[0]]) if x[1] < 0.8 else {}["lost"]

    result = fs.maximize(fun, BOX, max_evals=30, rng=0, on_error="skip")
    page = written(tmp_path, result)
    assert figures_in(page)[0]["data"][2]["y"][-1] == result.fun
    assert "KeyError" in page
    assert "Highest f" in page


@pytest.mark.filterwarnings("ignore:All .* failed")
@pytest.mark.parametrize("fun", [lambda x: 1 / 0, lambda x: 7.0])
@pytest.mark.parametrize("n", [1, 9])
def test_runs_with_nothing_to_model(fun, n, tmp_path):
    assert "too few values for a model" in written(tmp_path, fs.sweep(fun, BOX, n=n))


def test_a_table_whose_inputs_sum_to_one_gets_a_warning(tmp_path):
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], 60)
    inputs = dict(zip("abc", shares.T)) | {"lot": ["p", "q", "r"] * 20}
    page = written(tmp_path, Runs.of_columns(inputs, {"y": shares[:, 0]}))
    assert "the inputs depend on each other" in page


def test_the_indices_of_a_constrained_sweep_come_with_a_warning(tmp_path):
    limit = {"type": "ineq", "fun": lambda x: x[0] - x[1] + 0.6}
    runs = fs.sweep(lambda x: x[0] + x[1], [(0, 1)] * 2, constraints=limit, n=32, rng=0)
    assert "constraints or sums" in written(tmp_path, runs)


HUGE = {
    "both ends": lambda x: 1.7e308 * np.sign(x[0] - 0.5),
    "throughout": lambda x: 1.7e308 * (2 * x[0] - 1),
    "just drawn": lambda x: 1e300 * (2 * x[0] - 1) if x[1] < 0.8 else 1.7e308,
    "penalties": lambda x: x[0] if 0.2 < x[1] < 0.8 else 1.7e308 * np.sign(x[1] - 0.5),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", HUGE)
@pytest.mark.parametrize("objectives", [1, 2])
def test_the_largest_floats_leave_a_page_that_works(browse, tmp_path, kind, objectives):
    def fun(x):
        return {"y": HUGE[kind](x), "z": HUGE[kind](1 - x)}

    runs = fs.sweep(fun, [(0, 1)] * 2, n=20, rng=0)
    goal = dict.fromkeys("yz"[:objectives], "min")
    subject = Subject.of(runs, goal)._replace(message="An optimisation has more figures.")
    write_page(subject, tmp_path / "report.html", None)
    source = (tmp_path / "report.html").read_text("utf-8").rpartition("</head>")[2]
    assert not re.search(r"NaN|Infinity|\bnan\b|\binf\b", source.rpartition("<script>")[0])
    page, console = browse()
    assert not console
    assert page.count("js-plotly-plot") == len(figures_in(source))
    assert "1 to 20 of 20" in page
    assert "Values beyond ±1e+300 are left out" in page
