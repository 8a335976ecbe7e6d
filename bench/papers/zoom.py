"""Zhang, Yoon & Koh's example, over 20 seeds.

Peaks, with 25 + 16 + 11 + 6 samples and four pseudo-optima.
"""

import numpy as np

import fastsurr as fs
from bench.common import options, publish

OPTIMUM = np.array([0.2283, -1.6255])

if __name__ == "__main__":
    seeds = 4 if options(__doc__).short else 20
    study = fs.study("peaks_min", "zoom", seeds, 62)
    gaps = np.array([np.linalg.norm(run.x - OPTIMUM) for run in study])
    row = [
        np.median(gaps),
        gaps.max(),
        f"{(gaps < 0.005).sum()} of {len(gaps)}",
        np.linalg.norm([0.2278, -1.6254] - OPTIMUM),
    ]
    publish("zoom", ["median distance", "largest", "within 0.005", "the paper's one run"], [row])
