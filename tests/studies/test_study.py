"""Studies, their tables and their stores."""

import csv
import os
import shutil

import pytest

import fastsurr as fs
from tests.support import BOX, DATA, Counted, bowl


def outcomes(study):
    return [(run.problem, run.method, run.seed, run.fun, run.trace.tolist()) for run in study]


@pytest.mark.slow
def test_results_depend_on_neither_n_jobs_nor_the_rest_of_the_study(study):
    assert outcomes(
        fs.study(["branin", "peaks_max"], ["auto", fs.methods.ES(offspring=5)], 4, 40, n_jobs=2)
    ) == outcomes(study)
    assert outcomes(fs.study("peaks_max", seeds=[2], max_evals=40)) == [outcomes(study)[10]]
    assert len({run.trace.tobytes() for run in study}) == 16


def test_tables_and_comparisons(study, tmp_path):
    assert study.compare("auto", "es(offspring=5)")["branin"] == (1, 0, 0)
    assert study.compare("auto", "es(offspring=5)")["peaks_max"].better > 0.5
    assert study.summary().splitlines()[1].split()[:5] == ["branin", "auto", "4", "0", "0.3978874"]
    frame = study.to_dataframe()
    assert frame.shape == (16, 10)
    assert (frame.gap > -1e-12).all()
    assert all(
        run.curve()[-1] == run.fun == fs.problems.get(run.problem).fun(run.x) for run in study
    )
    fs.study({"=cmd()": (bowl, BOX)}, {"@x": "es"}, 1, 3).to_csv(tmp_path / "runs.csv")
    assert list(csv.reader((tmp_path / "runs.csv").read_text().splitlines()))[1][:3] == [
        "'=cmd()",
        "'@x",
        "0",
    ]


@pytest.mark.slow
def test_a_failed_run_or_a_dead_worker_does_not_end_the_rest():
    problems = {
        "raises": (lambda x: 1 / 0, BOX),
        "dies": (lambda x: os._exit(1), BOX),
        "fine": (lambda x: 1.0, BOX),
    }
    runs = fs.study(problems, "es", seeds=1, max_evals=3, n_jobs=2).runs
    assert [run.error for run in runs] == [
        "ZeroDivisionError: division by zero",
        "The worker process died",
        "",
    ]
    assert [run.success for run in runs] == [False, False, True]


def test_a_store_resumes_and_refuses_another_setup(tmp_path):
    counted = Counted()
    options = {"max_evals": 10, "n_jobs": 1, "store": tmp_path / "store"}
    first = fs.study({"bowl": (counted, BOX)}, seeds=2, **options)
    assert outcomes(fs.study({"bowl": (counted, BOX)}, seeds=3, **options))[:2] == outcomes(first)
    assert len(counted.points) == 30
    with pytest.raises(ValueError, match="other bounds"):
        fs.study({"bowl": (counted, [(0, 2)] * 2)}, **options)


def test_a_store_of_format_1_opens_whole(tmp_path):
    store = shutil.copy(DATA / "formats/study-1.jsonl", tmp_path)
    found = fs.study(
        {"bowl": (lambda x: 1 / 0, BOX)}, ["auto", fs.methods.ES(offspring=5)], 2, 10, 1, store
    )
    assert len(found) == 4
    assert all(run.fun == pytest.approx(bowl(run.x)) and run.nfev == 10 for run in found)


@pytest.mark.parametrize(
    "options",
    [
        {"problems": []},
        {"problems": ["branin"] * 2},
        {"methods": "x"},
        {"seeds": [1, 1]},
        {"max_evals": 0},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))[:6]):
        fs.study(**{"problems": "branin"} | options)


def test_the_summary_says_why_runs_failed():
    study = fs.study("simionescu", "zoom", seeds=1, max_evals=5, n_jobs=1)
    assert "cannot honour constraint values" in study.summary().splitlines()[-1]
