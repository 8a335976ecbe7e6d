"""The checks of the methods' settings."""

import pytest

import fastsurr as fs
from fastsurr.methods import DST, KBIM, TEA, Infill, Zoom


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (DST, {"rule": "x"}),
        (DST, {"version": 4}),
        (KBIM, {"alpha": 2}),
        (KBIM, {"slopes": ["rising", None]}),
        (KBIM, {"slopes": [(0, 1)]}),
        (Infill, {"global_search": "ei"}),
        (TEA, {"m": 0}),
        (Zoom, {"batches": []}),
    ],
)
def test_bad_settings_are_named_before_any_evaluation(kind, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        fs.Optimizer([(0, 1)] * 2, kind(**settings))
