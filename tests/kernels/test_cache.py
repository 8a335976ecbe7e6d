"""The disk cache of compiled kernels."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support import ROOT, environment, python

TINY = """import numpy as np; from fastsurr.kernels import terms
print(terms.term_matrix(terms.monomials(1, 1), np.full((1, 1), 3.0)))"""


@pytest.mark.slow
def test_processes_share_an_empty_cache_and_a_later_one_loads_it(tmp_path):
    env = environment(NUMBA_CACHE_DIR=str(tmp_path))
    racers = [
        subprocess.Popen([sys.executable, "-c", TINY], env=env, stdout=-1, stderr=-1, text=True)
        for _ in range(4)
    ]
    assert [racer.communicate() for racer in racers] == [("[[1. 3.]]\n", "")] * 4
    assert (
        python(TINY + "; print(len(terms._term_matrix.stats.cache_misses))", env=env)
        == "[[1. 3.]]\n0"
    )


@pytest.mark.slow
def test_an_edit_to_a_callee_in_another_file_is_never_missed(tmp_path):
    shutil.copytree(
        ROOT / "fastsurr", tmp_path / "fastsurr", ignore=shutil.ignore_patterns("__pycache__")
    )
    env = environment(PYTHONPATH=str(tmp_path))
    tiles = tmp_path / "fastsurr/kernels/tiles.py"
    assert python(TINY, env=env, cwd=tmp_path) == "[[1. 3.]]"
    tiles.write_text(tiles.read_text().replace("= at(points, row, k)", "= 2 * at(points, row, k)"))
    assert python(TINY, env=env, cwd=tmp_path) == "[[1. 6.]]"


def test_an_edit_in_any_room_renames_every_entry(tmp_path):
    shutil.copytree(
        ROOT / "fastsurr", tmp_path / "fastsurr", ignore=shutil.ignore_patterns("__pycache__")
    )
    code = "from fastsurr.kernels.runtime import cache; print(cache._SOURCES)"
    env = environment(PYTHONPATH=str(tmp_path))
    before = python(code, env=env, cwd=tmp_path)
    with open(tmp_path / "fastsurr/kernels/models/basis.py", "a") as file:
        file.write("\n")
    assert python(code, env=env, cwd=tmp_path) != before


@pytest.mark.slow
def test_it_runs_uncached_where_no_folder_can_be_written():
    # Files where the folders should be stop even root.
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(
            ROOT / "fastsurr", f"{folder}/fastsurr", ignore=shutil.ignore_patterns("__pycache__")
        )
        for package in Path(folder, "fastsurr/kernels").rglob("__init__.py"):
            (blocker := package.with_name("__pycache__")).touch()
        env = environment(
            PYTHONPATH=folder, HOME=str(blocker), XDG_CACHE_HOME=str(blocker), NUMBA_CACHE_DIR=""
        )
        assert python(TINY, env=env, cwd=folder) == "[[1. 3.]]"


@pytest.mark.slow
def test_a_rehearsal_fills_the_cache_from_another_process_and_leaves_none(tmp_path):
    code = """
    import psutil
    from fastsurr.kernels.numerics import distances
    from fastsurr.kernels import rehearsal
    rehearsal.rehearse([dict, rehearsal._distances])
    rehearsal._distances()
    print(len(distances._nearest.stats.cache_misses), psutil.Process().children())
    """
    env = environment(NUMBA_CACHE_DIR=str(tmp_path), NUMBA_NUM_THREADS="2")
    assert python(code, env=env) == "0 []"
