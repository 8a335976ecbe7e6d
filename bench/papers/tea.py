"""Lim, Ong, Jin & Sendhoff's Tables I and 2: 1,000 evaluations, 10 seeds."""

import numpy as np

import fastsurr as fs
from bench.common import options, publish

# Mean best values of TEA and ES, and of TRF where the paper has it.
PUBLISHED = {
    "tea_ackley5": (0.0741, 0.7453),
    "tea_ackley10": (0.0945, 1.9391),
    "tea_ackley15": (0.8342, 2.7053),
    "tea_ackley20": (1.3703, 3.8035, 4.3027),
    "tea_griewank5": (0.0360, 0.2165),
    "tea_griewank10": (0.0751, 0.2993),
    "tea_griewank15": (0.0805, 1.0443),
    "tea_griewank20": (0.1686, 1.2255, 0.1217),
}

if __name__ == "__main__":
    seeds = 2 if options(__doc__).short else 10
    rows = []
    for name, theirs in PUBLISHED.items():
        study = fs.study(name, ["tea", "es", "trf"][: len(theirs)], seeds, 1000)
        cells = [
            f"{np.mean([run.fun for run in runs]):.3g} ({mean:.3g})"
            for runs, mean in zip(study.groups().values(), theirs)
        ]
        rows.append([name.removeprefix("tea_"), *cells, *[""] * (3 - len(cells))])
    publish("tea", ["problem", "TEA", "ES", "TRF"], rows)
