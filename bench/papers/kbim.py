"""Yang, Danai & Krishnamurty's Peaks and Barnes problems (their Tables 1 and 4), over 20 seeds."""

import numpy as np

import fastsurr as fs
from bench.common import options, publish

PUBLISHED = {"peaks_max": "8.1039 to 8.1061", "barnes": "-58.5497 to -58.1589"}

if __name__ == "__main__":
    seeds = 4 if options(__doc__).short else 20
    rows = []
    for name, budget in (("peaks_max", 100), ("barnes", 50)):
        values = np.array([run.fun for run in fs.study(name, "kbim", seeds, budget)])
        good = (values > 8).sum() if name == "peaks_max" else (values < -58).sum()
        rows.append(
            [
                name,
                budget,
                f"{np.median(values):.4f}",
                f"{values.min():.4f} to {values.max():.4f}",
                f"{good} of {seeds}",
                PUBLISHED[name],
            ]
        )
    publish(
        "kbim",
        [
            "problem",
            "evaluations",
            "median",
            "range",
            "above 8, or below -58",
            "the paper's five runs",
        ],
        rows,
    )
