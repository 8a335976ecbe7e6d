"""SMT's Kriging models, with our search of the likelihood and our prediction.

SMT still makes the model at the theta that we find, so its attributes and other methods all hold.
"""

from typing import Any

import numpy as np
from smt.applications import mfk
from smt.surrogate_models import kpls, krg

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.compat.smt.lenient import Lenient
from fastsurr.compat.smt.standalone import CORRELATION_NAMES
from fastsurr.compat.smt.theta import Problem, best_theta
from fastsurr.kernels.kriging.variance import Posterior, variance
from fastsurr.kernels.linalg.blas import threads_for
from fastsurr.kernels.terms import constant_terms, monomials
from fastsurr.surrogates.core.algebra import solve_lower
from fastsurr.surrogates.core.expansion import Expansion
from fastsurr.surrogates.kriging import CORRELATIONS, TRENDS

# Our search can end where SMT's own factorisation just fails; so much larger a theta then mends it.
_ROUGHENINGS = (1.0, 1.3, 2.0)


class _Searched(Lenient):
    """A mixin for a model of SMT's that is built on its `KrgBased`."""

    def __getattr__(self, name: str) -> Any:
        """Declared so that type checkers allow the attributes that SMT's classes add."""
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def accelerated(self) -> bool:
        """Whether these options run on our kernels, rather than at SMT's speed."""
        corr, optimiser = self.options["corr"], self.options["hyper_opt"]
        are_names = isinstance(corr, str) and isinstance(optimiser, str)
        return are_names and corr in CORRELATION_NAMES and self.is_continuous

    def _initialize(self) -> None:
        super()._initialize()
        self.options.declare("random_state", None, desc="An older name of seed")

    def _final_initialize(self) -> None:
        if self.options["random_state"] is not None:
            self.options["seed"] = self.options["random_state"]
        super()._final_initialize()  # type: ignore[misc]
        self._correlation_options = self.options["corr"], self.options["pow_exp_power"]

    def _train(self) -> None:
        if self._correlation_options != (self.options["corr"], self.options["pow_exp_power"]):
            self._final_initialize()  # SMT would keep the correlation that it was made with
        with threads_for(self.nt):
            super()._train()  # type: ignore[misc]

    @property
    def _kind(self) -> int:
        return CORRELATIONS[CORRELATION_NAMES[self.options["corr"]]]

    @property
    def _loadings(self) -> Floats | None:
        return np.abs(self.coeff_pls) ** self._pow_exp_power if self._use_pls else None

    def _optimize_hyperparam(self, D: Floats, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """The likelihood, SMT's dict of matrices, and theta."""
        has_freedom = self.nt > self.F.shape[1] + 1 and np.any(self.y_norma)
        if self.accelerated and has_freedom and self._hyper_opt != "NoOp":
            self.best_iteration_fail = self._thetaMemory = None
            self.theta0 = list(self._theta0)
            self.noise0 = np.array(self._noise0)
            self.D = self._componentwise_distance(D)
            problem = self._problem()
            theta, noise = best_theta(problem, self._starts())
            for factor in _ROUGHENINGS:
                found = np.minimum(factor * theta, problem.theta_bounds[1])
                found = np.append(found, noise) if problem.most_noise else found
                likelihood, matrices = self._reduced_likelihood_function(theta=found)
                if np.isfinite(likelihood):
                    return likelihood, matrices, found
        return super()._optimize_hyperparam(D, *args, **kwargs)  # type: ignore[misc]

    def _problem(self) -> Problem:
        options = self.options
        is_given = options["use_het_noise"] or not self._eval_noise
        noise = np.ravel(self.optimal_noise if options["use_het_noise"] else self._noise0)
        least, most = options["noise_bounds"]
        return Problem(
            kind=self._kind,
            power=float(self._pow_exp_power),
            points=checks.finite("xt", checks.floats("xt", self.X_norma)),
            values=checks.finite("yt", checks.floats("yt", self.y_norma)).reshape(self.nt, -1),
            trend=self.F,
            loadings=self._loadings,
            noise=noise + options["nugget"] if is_given else np.array([least]),
            most_noise=None if is_given else most,
            theta_bounds=np.array(options["theta_bounds"], float),
        )

    def _starts(self) -> Floats:
        """theta0, and random ones up to `n_start`."""
        bounds = self.options["theta_bounds"]
        shape = max(self.options["n_start"] - 1, 0), len(self._theta0)
        return np.vstack(
            [np.clip(self._theta0, *bounds), np.exp(self.rng.uniform(*np.log(bounds), shape))]
        )


class _Predicted(_Searched):
    """For a model of one level, whose predictions come from SMT's `optimal_par`."""

    def _expansion(self, weights: Floats, coefficients: Floats) -> Expansion:
        theta = np.ravel(self.optimal_theta)
        theta = theta if self._loadings is None else self._loadings @ theta
        stretch = theta ** (1 / self._pow_exp_power)
        terms = monomials(self.nx, TRENDS[self.options["poly"]])
        centres = self.X_norma * stretch
        weights, coefficients = (
            np.reshape(each, (len(each), -1)) for each in (weights, coefficients)
        )
        power = float(self._pow_exp_power)
        return Expansion(self._kind, power, stretch, centres, weights, terms, coefficients)

    def _is_ours(self, x: Floats) -> bool:
        return self.accelerated and not np.iscomplexobj(x) and bool(np.isfinite(x).all())

    def _predict_values(self, x: Floats, is_acting: Any = None) -> Floats:
        if not self._is_ours(x):
            return super()._predict_values(x, is_acting)  # type: ignore[misc]
        mean = self._expansion(self.optimal_par["gamma"], self.optimal_par["beta"])
        return (self.y_mean + self.y_std * mean(x, self.X_offset, 1 / self.X_scale)).ravel()

    def _predict_variances(self, x: Floats, is_acting: Any = None, is_ri: bool = False) -> Floats:
        """Only with a constant trend, since otherwise SMT's variance is not the textbook's."""
        if not self._is_ours(x) or is_ri or self.options["poly"] != "constant":
            return super()._predict_variances(x, is_acting, is_ri)  # type: ignore[misc]
        matrices = self.optimal_par
        factor = checks.floats("C", matrices["C"])
        # What the estimate of the constant adds: ((Ft' C^-1 r - 1) / G)^2.
        weights = solve_lower(factor, matrices["Ft"], transposed=True)
        gap = self._expansion(weights, -np.ones(1))
        frame = np.array([self.X_offset, 1 / self.X_scale, gap.stretch])
        simple = Posterior(
            frame,
            checks.floats("xt", gap.centres),
            constant_terms(0, 1),
            factor,
            np.empty((len(factor), 0)),
            np.empty((0, 0)),
        )
        share = variance(gap.kind, gap.shape, simple, checks.floats("x", x))
        share += np.square(gap(x, *frame[:2])[:, 0] / matrices["G"][0, 0])
        return np.outer(share, matrices["sigma2"])


class KRG(_Predicted, krg.KRG):
    """A drop-in for `smt.surrogate_models.KRG`.

    Examples
    --------
    >>> from fastsurr.compat.smt import KRG
    >>> x = np.linspace(0, 3, 10)
    >>> model = KRG(theta0=[1e-2])
    >>> model.set_training_values(x, np.sin(x))
    >>> model.train()
    >>> model.accelerated, model.predict_values(np.array([1.5])).round(2)
    (True, array([[1.]]))
    """


class KPLS(_Predicted, kpls.KPLS):
    """A drop-in for `smt.surrogate_models.KPLS`."""


class MFK(_Searched, mfk.MFK):
    """A drop-in for `smt.applications.MFK`. Its training is ours, and its prediction SMT's."""
