"""`KRG` and `RBF` with the calling convention of the Surrogate Modeling Toolbox, but without it."""

import abc
import time
from collections.abc import Collection
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks
from fastsurr.compat.interpolant import Interpolant, check_size, read_smoothing
from fastsurr.kernels.kriging.search import RATE, Optimum
from fastsurr.kernels.models import basis, bordered, surface
from fastsurr.kernels.terms import monomials
from fastsurr.surrogates.core.estimator import training_data
from fastsurr.surrogates.kriging import TRENDS, Kriging
from fastsurr.surrogates.kriging.likelihood import Likelihood
from fastsurr.surrogates.kriging.model import Correlation
from fastsurr.surrogates.kriging.process import LEAST_NUGGET

__all__ = ["KRG", "RBF"]

_PRINTING = {
    "print_global": False,
    "print_training": True,
    "print_prediction": True,
    "print_problem": True,
    "print_solver": True,
}
CORRELATION_NAMES: dict[str, Correlation] = {
    "squar_exp": "gaussian",
    "abs_exp": "exponential",
    "pow_exp": "generalized_exponential",
    "matern52": "product_matern52",
    "matern32": "product_matern32",
}
_SMT_NUGGET = 100 * np.finfo(float).eps
# Of an input's range. A variance loses digits to cancellation, which a short step would magnify.
_DIFFERENCE_STEP = 1e-4

_Trained = TypeVar("_Trained")


class _Options(dict[str, Any]):
    """Holds only the options that it began with, and only the values in `allowed`."""

    def __init__(self, defaults: dict[str, Any], allowed: dict[str, Collection[object]]) -> None:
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
        """By default pickle would set the items one by one, and an empty instance refuses them."""
        return _Options, (dict(self), self.allowed)


class _Model(abc.ABC, Generic[_Trained]):
    """What SMT's models share: options, training values, and printing."""

    name: ClassVar[str]
    _defaults: ClassVar[dict[str, Any]]
    _allowed: ClassVar[dict[str, Collection[object]]]

    def __init__(self, **options: object) -> None:
        self.options = _Options(_PRINTING | self._defaults, self._allowed)
        self.options.update(options)
        self.supports = {
            "derivatives": True,
            "variances": hasattr(self, "predict_variances"),
            "training_derivatives": False,
        }
        # In SMT's layout: [name of the set][0 for values, not derivatives] is [points, values].
        self.training_points: dict[None, dict[int, list[Floats]]] = {}
        self._trained: _Trained | None = None

    def set_training_values(self, xt: ArrayLike, yt: ArrayLike, name: None = None) -> None:
        """Set the points (nt, nx) and the values (nt, ny). A flat array is one column."""
        checks.one_of("name", name, [None])
        points, values = training_data(_columns(xt), _columns(yt))
        self.nt, self.nx = points.shape
        self.ny = values.shape[1]
        self.training_points[None] = {0: [points, values]}

    def update_training_values(self, yt: ArrayLike, name: None = None) -> None:
        """Set new values at the same points."""
        points, _ = self._data()
        self.set_training_values(points, yt, name)

    def train(self) -> None:
        """Fit the model to the training values, with the options as they are now."""
        start = time.perf_counter()
        self._trained = self._train(*self._data())
        self._print("problem", f"{self.nt} training points, {self.nx} inputs")
        self._print("solver", f"solved for {self.ny} output(s)")
        self._print("training", f"trained in {time.perf_counter() - start:.4f} s")

    @abc.abstractmethod
    def _train(self, points: Floats, values: Floats) -> _Trained: ...

    def _data(self) -> list[Floats]:
        """The points and the values."""
        if not self.training_points:
            raise ValueError("There are no training values; call set_training_values first")
        return self.training_points[None][0]

    def _trained_model(self) -> _Trained:
        if self._trained is None:
            raise ValueError(f"This {type(self).__name__} is not trained yet; call train first")
        return self._trained

    def _queries(self, x: ArrayLike, kx: int = 0) -> Floats:
        """`x` as an array, after checking it and the input `kx` of a derivative."""
        queries = checks.matrix("x", _columns(x))
        if queries.shape[1] != self.nx:
            raise ValueError(f"x must have shape (points, {self.nx}), not {queries.shape}")
        checks.whole("kx", kx, 0, self.nx - 1)
        self._print("prediction", f"{len(queries)} evaluation points")
        return queries

    def _print(self, topic: str, text: str) -> None:
        if self.options["print_global"] and self.options[f"print_{topic}"]:
            print(f"{self.name}: {text}")


def _columns(given: ArrayLike) -> Floats:
    array = checks.floats("The data", given)
    return array[:, None] if array.ndim == 1 else array


class KRG(_Model[Kriging]):
    """Kriging, as `smt.surrogate_models.KRG`.

    Parameters
    ----------
    **options
        SMT's, with its defaults. docs/backends.md lists them, and how results differ from SMT's.

    Examples
    --------
    >>> import numpy as np
    >>> from fastsurr.compat.smt.standalone import KRG
    >>> x = np.linspace(0, 3, 10)
    >>> model = KRG(theta0=[1e-2])
    >>> model.set_training_values(x, np.sin(x))
    >>> model.train()
    >>> model.predict_values([1.5]).round(2)
    array([[1.]])
    """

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
        "nugget": _SMT_NUGGET,
        "eval_noise": False,
        "noise0": [0.0],
        "noise_bounds": [_SMT_NUGGET, 1e10],
        "use_het_noise": False,
    }
    _allowed: ClassVar[dict[str, Collection[object]]] = {
        "poly": TRENDS,
        "corr": CORRELATION_NAMES,
        "hyper_opt": ["TNC", "Cobyla", "NoOp"],
        "eval_noise": [False, True],
        "use_het_noise": [False],
    }

    def _train(self, points: Floats, values: Floats) -> Kriging:
        model = _ThetaKriging(self.options, self.nx).fit(points, values)
        deviation = points.std(axis=0, ddof=min(1, self.nt - 1))
        self.optimal_theta = (deviation / model.length_scale_[0]) ** model.exponent
        return model

    def predict_values(self, x: ArrayLike) -> Floats:
        """The mean (m, ny) at the points `x` (m, nx)."""
        return self._trained_model().predict(self._queries(x))

    def predict_variances(self, x: ArrayLike) -> Floats:
        """The variance (m, ny)."""
        _, deviation = self._trained_model().predict(self._queries(x), return_std=True)
        return deviation**2

    def predict_derivatives(self, x: ArrayLike, kx: int) -> Floats:
        """Of the mean along input `kx`: (m, ny)."""
        gradients = self._trained_model().gradient(self._queries(x, kx))
        return gradients[:, :, kx]

    def predict_variance_derivatives(self, x: ArrayLike, kx: int) -> Floats:
        """Of the variance along input `kx`: (m, ny), by central differences."""
        self._trained_model()  # refuse an untrained model before reading its data
        queries = self._queries(x, kx)
        points, _ = self._data()
        length = _DIFFERENCE_STEP * (np.ptp(points[:, kx]) or 1)
        step = length * np.eye(self.nx)[kx]
        ahead = self.predict_variances(queries + step)
        behind = self.predict_variances(queries - step)
        return (ahead - behind) / (2 * length)


class _ThetaKriging(Kriging):
    """Searches SMT's theta, which multiplies |gap / deviation of the input| ** exponent."""

    def __init__(self, options: dict[str, Any], d: int) -> None:
        noise0 = checks.floats("noise0", options["noise0"])
        if noise0.size != 1 or np.size(options["theta0"]) not in (1, d):
            raise ValueError(f"noise0 must be one number, and theta0 one or {d} of them")
        self.options = options
        self.noise = checks.real("nugget + noise0", options["nugget"] + noise0.item(), 0)
        exponents = {"squar_exp": 2, "pow_exp": options["pow_exp_power"]}
        self.exponent = exponents.get(options["corr"], 1)
        for name in ("theta0", "theta_bounds", "noise_bounds"):
            if not (checks.floats(name, options[name]) > 0).all():
                raise ValueError(f"{name} must be positive, not {options[name]!r}")
        super().__init__(
            CORRELATION_NAMES[options["corr"]],
            trend=options["poly"],
            nugget=None if options["eval_noise"] else self.noise,
            power=options["pow_exp_power"],
        )

    def _maximise(self, likelihood: Likelihood, box: Floats, starts: Floats) -> Optimum:
        """Our own search, but within SMT's bounds, and from SMT's starts as well as ours."""
        options = self.options
        deviation = likelihood.points.std(axis=0, ddof=1)
        input_scale = np.where(deviation > 0, deviation, 1)

        def parameters(theta: ArrayLike, noise: float) -> Floats:
            """The likelihood's: the logarithms of each input's stretch and of the nugget."""
            stretch = np.ravel(theta) ** (1 / self.exponent) / input_scale
            return np.log(np.append(stretch, max(noise, LEAST_NUGGET)))

        given = parameters(options["theta0"], self.noise)
        if options["hyper_opt"] == "NoOp":
            return likelihood.maximise(np.array([given, given]), given[None], RATE)
        noise_bounds = options["noise_bounds"] if options["eval_noise"] else [self.noise] * 2
        corners = zip(options["theta_bounds"], noise_bounds)
        smt_box = np.array([parameters(theta, noise) for theta, noise in corners])

        seed = options["seed"] if options["random_state"] is None else options["random_state"]
        rng = np.random.default_rng(seed)
        random_count = checks.whole("n_start", options["n_start"], 1) - 1  # theta0 is one start
        random_starts = rng.uniform(smt_box[0], smt_box[1], (random_count, len(given)))
        return super()._maximise(likelihood, smt_box, np.vstack([starts, given, random_starts]))


class RBF(_Model[Interpolant]):
    """Interpolation with the basis exp(-|gap / d0|^2), as `smt.surrogate_models.RBF`.

    Parameters
    ----------
    **options
        `d0`, one width or one for each input; `poly_degree` of the tail, -1 for none; and `reg`,
        which is added to the diagonal.

    Examples
    --------
    >>> from fastsurr.compat.smt.standalone import RBF
    >>> model = RBF(poly_degree=1)
    >>> model.set_training_values([0, 1, 2], [1, 3, 5])
    >>> model.train()
    >>> model.predict_derivatives([0.5], 0).round(6)
    array([[2.]])
    """

    name = "RBF"
    _defaults: ClassVar[dict[str, Any]] = {"d0": 1.0, "poly_degree": -1, "reg": 1e-10}
    _allowed: ClassVar[dict[str, Collection[object]]] = {"poly_degree": [-1, 0, 1]}

    def _train(self, points: Floats, values: Floats) -> Interpolant:
        widths = checks.floats("d0", self.options["d0"]).ravel()
        if widths.size not in (1, self.nx) or not (widths > 0).all():
            raise ValueError(
                f"d0 must be one positive number or {self.nx} of them, not {self.options['d0']!r}"
            )
        self._widths = np.resize(widths, self.nx)
        degree = int(self.options["poly_degree"])
        data = bordered.Data(
            points=checks.floats("xt", points / widths),
            values=checks.floats("yt", values),
            smoothing=read_smoothing(self.options["reg"], len(points)),
            terms=monomials(self.nx, degree),
            kind=basis.GAUSSIAN,
            epsilon=1.0,
        )
        check_size(len(points), self.nx, degree)
        return Interpolant(data, is_definite=True)  # a Gaussian basis needs no tail

    def predict_values(self, x: ArrayLike) -> Floats:
        """The values (m, ny) at the points `x` (m, nx)."""
        interpolant = self._trained_model()
        queries = self._queries(x) / self._widths
        return interpolant.predict(queries)

    def predict_derivatives(self, x: ArrayLike, kx: int) -> Floats:
        """Along input `kx`: (m, ny)."""
        interpolant = self._trained_model()
        queries = self._queries(x, kx) / self._widths
        derivatives = []
        for column in range(self.ny):
            output = interpolant.output(column, factor=1 / self._widths[kx])  # the chain rule
            derivatives.append(surface.gradient(output, queries)[:, kx])
        return np.column_stack(derivatives)
