"""`KRG` and `RBF` with the calling convention of the Surrogate Modeling Toolbox. SMT itself is not needed."""

import abc
import time
from typing import Any, ClassVar

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.compat.interpolate import RBFInterpolator
from fastsurr.kernels import surface
from fastsurr.surrogates.estimator import training_data
from fastsurr.surrogates.expansion import compose
from fastsurr.surrogates.kriging import TRENDS, Kriging
from fastsurr.surrogates.kriging.likelihood import LEAST_NUGGET, Likelihood

__all__ = ["KRG", "RBF"]

_PRINTING = {"print_global": False} | {
    f"print_{what}": True for what in ("training", "prediction", "problem", "solver")
}
_CORRELATIONS = {
    "squar_exp": "gaussian",
    "abs_exp": "exponential",
    "pow_exp": "generalized_exponential",
    "matern52": "matern52",
    "matern32": "matern32",
}


class _Options(dict[str, Any]):
    """Holds only the options that it began with, and only the values in `allowed`."""

    def __init__(self, defaults: dict[str, Any], allowed: dict[str, Any]) -> None:
        super().__init__(defaults)
        self.allowed = allowed

    def __setitem__(self, name: str, value: Any) -> None:
        if name not in self:
            raise ValueError(f"The option {name!r} is not supported; these are: {', '.join(self)}")
        if name in self.allowed:
            checks.one_of(f"The option {name}", value, self.allowed[name])
        super().__setitem__(name, value)

    def update(self, *args: Any, **options: Any) -> None:
        for name, value in dict(*args, **options).items():
            self[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _Options, (dict(self), self.allowed)


class _Model(abc.ABC):
    name: ClassVar[str]
    _defaults: ClassVar[dict[str, Any]]
    _allowed: ClassVar[dict[str, Any]]

    def __init__(self, **options: Any) -> None:
        self.options = _Options(_PRINTING | self._defaults, self._allowed)
        self.options.update(options)
        self.supports = {
            "derivatives": True,
            "variances": hasattr(self, "predict_variances"),
            "training_derivatives": False,
        }
        self.training_points: dict[Any, Any] = {}
        self._trained: Any = None

    def set_training_values(self, xt: Any, yt: Any, name: None = None) -> None:
        checks.one_of("name", name, [None])
        points, values = training_data(_columns(xt), _columns(yt))
        (self.nt, self.nx), self.ny = points.shape, values.shape[1]
        self.training_points[None] = {0: [points, values]}

    def update_training_values(self, yt: Any, name: None = None) -> None:
        self.set_training_values(self._data()[0], yt, name)

    def _data(self) -> list[Floats]:
        if not self.training_points:
            raise ValueError("There are no training values; call set_training_values first")
        return self.training_points[None][0]

    @abc.abstractmethod
    def _train(self, points: Floats, values: Floats) -> Any: ...

    def train(self) -> None:
        start = time.perf_counter()
        self._trained = self._train(*self._data())
        self._say("problem", f"{self.nt} training points, {self.nx} inputs")
        self._say("solver", f"solved for {self.ny} output(s)")
        self._say("training", f"trained in {time.perf_counter() - start:.4f} s")

    def _say(self, topic: str, text: str) -> None:
        if self.options["print_global"] and self.options[f"print_{topic}"]:
            print(f"{self.name}: {text}")

    def _queries(self, x: Any, kx: int = 0) -> Floats:
        if self._trained is None:
            raise ValueError(f"This {type(self).__name__} is not trained yet; call train first")
        queries = checks.matrix("x", _columns(x))
        if queries.shape[1] != self.nx:
            raise ValueError(f"x must have shape (points, {self.nx}), not {queries.shape}")
        checks.whole("kx", kx, 0, self.nx - 1)
        self._say("prediction", f"{len(queries)} evaluation points")
        return queries


def _columns(array: Any) -> Floats:
    array = checks.floats("The data", array)
    return array[:, None] if array.ndim == 1 else array


class KRG(_Model):
    """Kriging. docs/backends.md lists the options, and how results differ from SMT's."""

    name = "Kriging"
    _defaults: ClassVar[dict[str, Any]] = {
        "poly": "constant",
        "corr": "squar_exp",
        "pow_exp_power": 1.9,
        "theta0": [1e-2],
        "theta_bounds": [1e-6, 20.0],
        "hyper_opt": "TNC",
        "n_start": 10,
        "seed": 41,
        "random_state": None,
        "nugget": 100 * np.finfo(float).eps,
        "eval_noise": False,
        "noise0": [0.0],
        "noise_bounds": [100 * np.finfo(float).eps, 1e10],
        "use_het_noise": False,
    }
    _allowed: ClassVar[dict[str, Any]] = {
        "poly": TRENDS,
        "corr": _CORRELATIONS,
        "hyper_opt": ["TNC", "Cobyla", "NoOp"],
        "eval_noise": [False, True],
        "use_het_noise": [False],
    }

    def _train(self, points: Floats, values: Floats) -> Kriging:
        model = _ThetaKriging(self.options, self.nx).fit(points, values)
        self.optimal_theta = (
            points.std(axis=0, ddof=min(1, self.nt - 1)) / model.length_scale_[0]
        ) ** model.exponent
        return model

    def predict_values(self, x: Any) -> Floats:
        queries = self._queries(x)
        return self._trained.predict(queries)

    def predict_variances(self, x: Any) -> Floats:
        queries = self._queries(x)
        return self._trained.predict(queries, return_std=True)[1] ** 2

    def predict_derivatives(self, x: Any, kx: int) -> Floats:
        queries = self._queries(x, kx)
        return self._trained.gradient(queries)[:, :, kx]

    def predict_variance_derivatives(self, x: Any, kx: int) -> Floats:
        """By central differences."""
        queries, step = (
            self._queries(x, kx),
            1e-4 * (np.ptp(self._data()[0][:, kx]) or 1) * np.eye(self.nx)[kx],
        )
        return (self.predict_variances(queries + step) - self.predict_variances(queries - step)) / (
            2 * step[kx]
        )


class _ThetaKriging(Kriging):
    """Searches SMT's theta, which multiplies |gap / deviation of the input| ** exponent."""

    def __init__(self, options: dict[str, Any], d: int) -> None:
        noise0 = checks.floats("noise0", options["noise0"])
        if noise0.size != 1 or np.size(options["theta0"]) not in (1, d):
            raise ValueError(f"noise0 must be one number, and theta0 one or {d} of them")
        self.options, self.noise = (
            options,
            checks.real("nugget + noise0", options["nugget"] + noise0.item(), 0),
        )
        self.exponent = {"squar_exp": 2, "pow_exp": options["pow_exp_power"]}.get(
            options["corr"], 1
        )
        for name in ("theta0", "theta_bounds", "noise_bounds"):
            if not (checks.floats(name, options[name]) > 0).all():
                raise ValueError(f"{name} must be positive, not {options[name]!r}")
        nugget = None if options["eval_noise"] else self.noise
        super().__init__(
            _CORRELATIONS[options["corr"]],
            trend=options["poly"],
            nugget=nugget,
            power=options["pow_exp_power"],
        )

    def _maximise(self, likelihood: Likelihood, box: Floats, starts: list[Floats]) -> Floats:
        options, deviation = self.options, likelihood.points.std(axis=0, ddof=1)

        def parameters(theta: Any, noise: float) -> Floats:
            stretch = np.ravel(theta) ** (1 / self.exponent) / np.where(deviation > 0, deviation, 1)
            return np.log(np.append(stretch, max(noise, LEAST_NUGGET)))

        given = parameters(options["theta0"], self.noise)
        if options["hyper_opt"] == "NoOp":
            return given
        noises = options["noise_bounds"] if options["eval_noise"] else [self.noise] * 2
        box = np.array([parameters(*ends) for ends in zip(options["theta_bounds"], noises)])
        rng = np.random.default_rng(
            options["seed"] if options["random_state"] is None else options["random_state"]
        )
        shape = checks.whole("n_start", options["n_start"], 1) - 1, len(given)
        return super()._maximise(
            likelihood, box, [*starts, given, *rng.uniform(box[0], box[1], shape)]
        )


class RBF(_Model):
    """Interpolation with the basis exp(-|gap / d0|^2), a tail of `poly_degree`, and `reg` on the diagonal."""

    name = "RBF"
    _defaults: ClassVar[dict[str, Any]] = {"d0": 1.0, "poly_degree": -1, "reg": 1e-10}
    _allowed: ClassVar[dict[str, Any]] = {"poly_degree": [-1, 0, 1]}

    def _train(self, points: Floats, values: Floats) -> RBFInterpolator:
        widths = checks.floats("d0", self.options["d0"]).ravel()
        if widths.size not in (1, self.nx) or not (widths > 0).all():
            raise ValueError(
                f"d0 must be one positive number or {self.nx} of them, not {self.options['d0']!r}"
            )
        self._widths = np.resize(widths, self.nx)
        return RBFInterpolator(
            points / widths,
            values,
            None,
            self.options["reg"],
            "gaussian",
            1,
            self.options["poly_degree"],
        )

    def predict_values(self, x: Any) -> Floats:
        queries = self._queries(x)
        return self._trained(queries / self._widths)

    def predict_derivatives(self, x: Any, kx: int) -> Floats:
        queries = self._queries(x, kx) / self._widths
        expansion, (shift, scale) = self._trained._parts
        outputs = [
            compose([expansion], column, shift, scale, 0.0, 1 / self._widths[kx])
            for column in range(self.ny)
        ]
        return np.column_stack([surface.gradient(output, queries)[:, kx] for output in outputs])
