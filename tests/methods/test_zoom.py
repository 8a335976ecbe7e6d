"""Zoom, on a short form of its paper's experiment."""

import numpy as np

from tests.support.papers import results


def test_zoom_on_peaks_with_the_papers_samples():
    runs = results("peaks_min", "zoom", 62, 9)
    assert np.median([np.hypot(*(result.x - [0.2283, -1.6255])) for result in runs]) < 0.005
    assert results("peaks_min", "zoom", 300, 1)[0].status == 2
