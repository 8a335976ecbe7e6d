"""A few of the injected faults, and that the audit would see a harm."""

import json
import sys
from collections import Counter

import pytest

from bench import faults

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and prlimit")


@pytest.mark.slow
def test_one_fault_of_each_kind_does_no_harm():
    harms = faults.suffer("run", None, rounds=1)
    assert {fault: +each for fault, each in harms.items()} == {
        fault: {"faults": 1} for fault in faults.FAULTS
    }


def test_the_audit_sees_a_lost_line_a_second_payment_and_a_false_failure(tmp_path):
    trial = faults.Trial("run", tmp_path, None, seed=0)
    harms = Counter()
    trial.journal.write_text('{}\n{"x": [[0.5]], "outputs": {"y": [1]}}\n')
    trial.audit(harms)
    trial.journal.write_text('{}\n{"x": [[0.5]], "error": "killed"}\n')
    (tmp_path / "calls").write_text(json.dumps([0, "[0.5]"]) + "\n")
    trial.audit(harms)
    assert harms == {"lost": 1, "paid twice": 1, "false failures": 1}
