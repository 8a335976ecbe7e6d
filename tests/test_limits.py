"""Each limit of size is refused before any work, and within 2 GB."""

import json
import sys

import pytest

from tests.oversized import CASES
from tests.support import environment, python


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.slow
def test_what_is_too_large_is_refused(tmp_path):
    # Each thread of a pool reserves address space, so the cap would depend on the machine.
    pools = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    code = "import runpy; runpy.run_module('tests.oversized', run_name='__main__')"
    outcomes = json.loads(python(code, cwd=tmp_path, env=environment(**pools)))
    assert outcomes.keys() == CASES.keys()
    wrong = {
        name: said
        for name, (said, _) in outcomes.items()
        if not said.startswith("ValueError") or CASES[name][1] not in said
    }
    assert not wrong
