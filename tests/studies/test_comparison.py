"""The comparison of two sets of runs."""

import numpy as np

import fastsurr as fs


def test_the_comparison_metric_on_the_tea_papers_table():
    tea = [0.4172, 1.4827, 0.8310, 2.1603, 0.7056, 0.7352, 0.6281, 4.6948, 1.3253, 0.7224]
    trf = [2.9125, 3.1694, 8.5273, 4.2022, 2.6362, 9.0514, 2.6354, 3.9832, 3.4658, 2.4438]
    assert fs.compare(tea, trf) == (0.92, 0, 0.08)
    assert fs.compare([1, np.nan], [1.05, 2, np.nan, 0], tolerance=0.1) == (2 / 8, 2 / 8, 4 / 8)
