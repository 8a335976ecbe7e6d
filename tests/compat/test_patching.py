"""The swaps that need no edit."""

import subprocess
import sys

from tests.support import environment, python


def test_patch_reaches_every_import_and_is_undone(tmp_path):
    (tmp_path / "early.py").write_text("from scipy.interpolate import Rbf as Old")
    (tmp_path / "late.py").write_text(
        "from sklearn.gaussian_process import GaussianProcessRegressor as GP\n"
        "from smt.applications.mfk import MFK\n"
        "from smt.surrogate_models import KRG"
    )
    code = """
    import early, fastsurr as fs, scipy.interpolate
    from fastsurr import RBFInterpolator

    def homes():
        kinds = early.Old, late.GP, late.MFK, late.KRG, scipy.interpolate.RBFInterpolator
        return {kind.__module__.split(".")[0] for kind in kinds}

    try:
        with fs.compat.patch():
            import late
            with fs.compat.patch():
                pass
            print(homes(), late.MFK().name)
            raise KeyError
    except KeyError:
        print(sorted(homes()), RBFInterpolator is fs.RBFInterpolator)
    """
    assert python(code, cwd=tmp_path) == "{'fastsurr'} MFK\n['scipy', 'sklearn', 'smt'] True"


def test_a_script_runs_as_the_main_program_with_its_arguments(tmp_path):
    (tmp_path / "beside.py").write_text("from scipy.interpolate import Rbf")
    (tmp_path / "script.py").write_text(
        "import sys, beside\nprint(__name__, sys.argv[1:], beside.Rbf.__module__)\nsys.exit(7)"
    )
    command = [sys.executable, "-m", "fastsurr.compat", tmp_path / "script.py", "-h"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (7, "__main__ ['-h'] fastsurr.compat.rbf\n")
