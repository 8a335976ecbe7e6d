"""Any bytes, as any kind of file that fastsurr reads, give a result or a clear error."""

import random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench.parsers import KINDS, mutated

pytestmark = pytest.mark.filterwarnings("ignore")  # a damaged file may well draw a warning
every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
seeded = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@every_kind
def test_the_examples_are_valid(kind):
    """Or their mutations would all end at the same early error."""
    for example in kind.examples():
        kind.read(example)


@every_kind
@settings(seeded, max_examples=15)
@given(content=st.binary() | st.text().map(str.encode))
def test_any_bytes(kind, content):
    kind.attempt(content)


@pytest.mark.parametrize("kind", [kind for name, kind in KINDS.items() if name != "journal"])
@settings(seeded, max_examples=80)
@given(data=st.data(), seed=st.integers(0, 2**32))
def test_a_damaged_example(kind, data, seed):
    example = data.draw(st.sampled_from(kind.examples()))
    kind.attempt(mutated(example, random.Random(seed)))
