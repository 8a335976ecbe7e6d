"""A Kriging model of one output near a centre, which keeps learning its metric from one step to the next."""

import numpy as np

from ...kernels import local
from ...kernels.runtime import Floats
from .tune import P


class LocalModel:
    """Of a warped form of the output: see `warp`. A `signed` output keeps its zero, as a constraint must."""

    def __init__(self, d: int, signed: bool = False, noisy: bool = False) -> None:
        self.signed, self.metric = signed, np.eye(d)
        self.knobs = np.array([P["s0"], P["w0"], P["nn0"] if noisy else P["n0"]])
        self.rules = np.array(
            [
                [P["srate"], P["wrate"], P["nrate"], min(P["ratemax"], P["rate"] / max(d, 1) ** 2)],
                [0.4, 1.0, 2.0, 0.0],
                [P["smin"], P["wmin"], P["nnmin"] if noisy else P["nmin"], 0.0],
                [P["smax"], P["wmax"], 4.0 if noisy else P["nmax"], 0.0],
            ]
        )

    def fit(self, offsets: Floats, values: Floats, steps: int) -> None:
        self.floor = 0.0 if self.signed else values.min()
        sizes = np.abs(values - self.floor)
        ordered = np.sort(sizes)
        self.unit = ordered[len(sizes) // 2] or ordered[-1] or 1.0
        self.unit = max(self.unit, 1e-100 * ordered[-1])
        scaled = (values - self.floor) / self.unit
        self.top = scaled.max()
        knees = [P["t1"], P["t2"], P["t3"]]
        if not self.signed and P["c1"]:
            room = self.top - ordered[len(sizes) // 2] / self.unit + 1e-3
            knees += [-P["c1"] * room, -P["c2"] * room]
        knees = np.array(knees)[:, None]
        ratios = np.where(knees > 0, scaled, scaled - self.top) / knees
        if self.signed:
            warped, log_slopes = np.arcsinh(ratios), 0.5 * np.log1p(ratios * ratios)
        else:
            log_slopes = np.log1p(ratios)
            warped = log_slopes - log_slopes[:, [scaled.argmin()]]
        targets, jacobians = np.zeros((len(knees) + 1, len(values))), np.zeros(len(knees) + 1)
        targets[0], targets[1:], jacobians[1:] = scaled, knees * warped, -log_slopes.sum(axis=1)
        z = offsets @ self.metric
        metric = self.metric / (np.sqrt(np.vdot(z, z) / len(z)) or 1.0)
        self.model, self.knobs, choice = local.learn(offsets, targets, jacobians, metric, self.knobs, self.rules, steps)
        self.metric = self.model.metric / np.exp(self.knobs[local.SCALE])
        self.knee = np.inf if choice == 0 else knees[choice - 1, 0]
        self.offsets, self.targets = offsets, targets[choice]

    def unwarp(self, warped: float) -> float:
        """In the output's own units."""
        if self.knee < 0:
            warped = (self.knee - self.top) * np.expm1(min(warped / self.knee, 300))
        elif self.knee < np.inf:
            warped = self.knee * (np.sinh if self.signed else np.expm1)(np.clip(warped / self.knee, -300, 300))
        return self.floor + self.unit * warped

    def believe(self, offsets: Floats) -> Floats:
        """Take the model's own predictions at pending points as data, which takes away the doubt there."""
        means = self.moments(offsets)[0]
        everywhere, targets = np.vstack([self.offsets, offsets]), np.append(self.targets, means)[None]
        model = local.learn(everywhere, targets, np.zeros(1), self.metric, self.knobs, self.rules, 0)[0]
        self.model = model._replace(deviation=self.model.deviation)
        return means

    def moments(self, offsets: Floats) -> Floats:
        return local.moments(self.model, offsets)
