"""Juliani & Gomes's eight problems and three scenarios at 100 n evaluations, with their Table 2."""

import dataclasses

import numpy as np

import fastsurr as fs
from bench.common import options, publish
from fastsurr.methods import Infill

SCENARIOS = {
    "RBF": Infill(),
    "Kriging I": Infill(surrogate="kriging"),
    "Kriging II": Infill(surrogate="kriging", global_search="ei"),
}
SETTINGS = {"rosenbrock10": {"initial": 50}, "truss7": {"subspaces": 10}}
# The chances in % that RBF is better than, level with and worse than Kriging I, then Kriging II.
PUBLISHED = {
    "ackley2": ("60 / 0 / 40", "59 / 0 / 41"),
    "cross_in_tray": ("51 / 27 / 22", "24 / 36 / 41"),
    "rosenbrock2": ("level", "level"),
    "simionescu": ("level", "level"),
    "townsend": ("40 / 6 / 54", "63 / 8 / 29"),
    "truss4": ("94 / 0 / 6", "78 / 0 / 22"),
    "rosenbrock10": ("57 / 3 / 41", "52 / 2 / 46"),
    "truss7": ("61 / 0 / 39", "72 / 0 / 28"),
}

if __name__ == "__main__":
    short = options(__doc__).short
    errors = []
    chances = []
    for name in list(PUBLISHED)[: 6 if short else 8]:
        methods = {
            label: dataclasses.replace(method, **SETTINGS.get(name, {}))
            for label, method in SCENARIOS.items()
        }
        study = fs.study(name, methods, 2 if short else 20, 100 * len(fs.problems.get(name).bounds))
        gaps = [np.abs([run.gap for run in runs]) for runs in study.groups().values()]
        errors.append([name, *(f"{np.median(gap):.0e} / {gap.max():.0e}" for gap in gaps)])
        found = [
            study.compare("RBF", other, tolerance=1e-6)[name]
            for other in ("Kriging I", "Kriging II")
        ]
        chances.append(
            [
                name,
                *(
                    " / ".join(f"{100 * p:.0f}" for p in ours) + f" ({theirs})"
                    for ours, theirs in zip(found, PUBLISHED[name])
                ),
            ]
        )
        print(*errors[-1], flush=True)
    publish("infill-errors", ["problem", *SCENARIOS], errors)
    publish("infill-chances", ["problem", "against Kriging I", "against Kriging II"], chances)
