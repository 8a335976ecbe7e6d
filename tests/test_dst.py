"""The rules that combine evidence."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastsurr import dst
from tests.support import DATA, seeds, twins

VECTORS = json.loads((DATA / "evidence.json").read_text())


def dense(masses, frame):
    out = np.zeros(2 ** len(frame))
    for subset, mass in masses.items():
        out[sum(1 << frame.index(name) for name in subset)] = mass
    return out


def largest_k(sources):
    return 1 / dst.combine(sources, "yager")[:-1].sum()


RULES = {
    "dempster": dst.combine,
    "yager": lambda m: dst.combine(m, "yager"),
    "inagaki_half": lambda m: dst.combine(m, "inagaki"),
    "inagaki_k1": lambda m: dst.combine(m, "inagaki", k=1),
    "inagaki_max": lambda m: dst.combine(m, "inagaki", k=largest_k(m)),
    "pcr5": lambda m: dst.combine(m, "pcr5"),
}
# PCR6, and PCR5 of more than two sources at once, are not offered.
CASES = [
    (name, rule)
    for name, case in VECTORS.items()
    for rule in case["rules"]
    if rule != "pcr6" and (rule != "pcr5" or len(case["sources"]) == 2)
]


@pytest.mark.parametrize(("name", "rule"), CASES)
def test_exact_vectors(name, rule):
    case = VECTORS[name]
    sources = [dense(source, case["frame"]) for source in case["sources"]][
        :: -1 if "reversed" in rule else 1
    ]
    combine = RULES[rule.split("_sequential")[0]]
    found = combine(np.array(sources))
    if "sequential" in rule and "pcr5" not in rule:
        found = sources[0]
        for source in sources[1:]:
            found = combine(np.array([found, source]))
    assert_allclose(found, dense(case["rules"][rule]["mass"], case["frame"]), atol=1e-11)
    assert_allclose(dst.pignistic(found), case["rules"][rule]["betp"], atol=1e-11)


def test_the_papers_worked_example():
    sources = [dense(source, "PRKM") for source in VECTORS["mueller"]["sources"]]
    assert_allclose(dst.pignistic(dst.combine(sources)), [0.05, 0.40, 0.55, 0], atol=0.03)


@pytest.mark.parametrize("rule", dst.RULES)
@given(seeds, st.integers(1, 4), st.integers(1, 4), st.integers(1, 20))
def test_batches_equal_the_definitions(rule, seed, k, sources, problems):
    rng = np.random.default_rng(seed)
    masses = rng.random((problems, sources, 2**k)) * (rng.random((problems, sources, 2**k)) < 0.6)
    masses[..., 0] = 0
    masses[..., -1] = 0.1
    masses /= masses.sum(axis=2, keepdims=True)
    found = dst.combine(masses[None], rule)[0]
    assert_allclose(found, [twins.combine(problem, rule) for problem in masses], atol=1e-12)
    subsets = np.arange(2**k)
    assert_allclose(dst.belief(found), found @ (subsets[:, None] & ~subsets == 0), atol=1e-12)
    assert_allclose(dst.plausibility(found), found @ (subsets[:, None] & subsets != 0), atol=1e-12)


def test_thousands_of_sources_do_not_underflow():
    assert_allclose(
        dst.combine(np.tile([[0, 0.9, 0.1, 0], [0, 0.1, 0.9, 0]], (2, 1))), [0, 0.5, 0.5, 0]
    )
    assert_allclose(
        dst.combine(np.tile([[0, 0.9, 0.1, 0], [0, 0.1, 0.9, 0]], (2000, 1))), [0, 0.5, 0.5, 0]
    )


@pytest.mark.parametrize(
    ("masses", "options", "message"),
    [
        ([[0, 0.5, 0.5, 0], [0, -0.1, 0.6, 0.5]], {}, r"masses\[1\] has a negative"),
        ([[0, 0.5, 0.4, 0]], {}, "does not sum to one"),
        ([[0.5, 0.5, 0, 0]], {}, "empty set"),
        ([[0, np.nan, 1, 0]], {}, "NaN"),
        ([[0, 1, 0, 0], [0, 0, 1, 0]], {}, "total conflict"),
        ([[0, 0.5, 0.5]], {}, r"2\*\*k"),
        (np.broadcast_to(0.0, (2, 2**34)), {}, "too large for memory"),
        (np.full((2, 2**17), 2.0**-17), {}, "too large"),
        ([[0, 0.6, 0, 0.4], [0, 0, 0.3, 0.7]], {"rule": "inagaki", "k": 2}, "at most 1.85"),
        ([[0, 1]], {"rule": "murphy"}, "rule must be"),
    ],
)
def test_bad_evidence(masses, options, message):
    with pytest.raises(ValueError, match=message):
        dst.combine(masses, **options)
