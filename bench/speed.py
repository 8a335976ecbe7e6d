"""The speed cases. Each builds our call and its references; `test_speed.py` times them."""

import functools
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit, prange
from scipy import interpolate, linalg
from scipy.spatial.distance import cdist
from scipy.stats import qmc

import fastsurr as fs
from bench import baselines, cases
from fastsurr.compat import smt as our_smt
from fastsurr.kernels import parallel, simd

CASES = {}  # name -> () -> (our call, {reference: call}); the ratio is to the fastest reference


def case(name, **variants):
    """Register a builder, once for each value of its one argument."""

    def register(build):
        for value in next(iter(variants.values()), [None]):
            CASES[name.format(value)] = functools.partial(build, value) if variants else build

    return register


def data(n, d, m=20_000):
    rng = np.random.default_rng(0)
    X = rng.random((n, d))
    return X, np.sin(3 * X).sum(axis=1), rng.random((m, d))


def prediction(n, d, m, **settings):
    X, y, Q = data(n, d, m)
    ours = fs.RBFInterpolator(X, y, **settings)
    theirs = interpolate.RBFInterpolator(X, y, **settings)
    np.testing.assert_allclose(ours(Q[:50]), theirs(Q[:50]), atol=1e-6)
    return lambda: ours(Q), {"SciPy": lambda: theirs(Q)}


case("RBF predict, {}, n=500 d=8", kernel=["cubic", "thin_plate_spline", "gaussian"])(
    lambda kernel: prediction(500, 8, 20_000, kernel=kernel, epsilon=1.0)
)
case("RBF predict, n=500 d={}", d=[2, 30])(lambda d: prediction(500, d, 20_000))
case("RBF predict, one point, n={}", n=[20, 500, 5000])(lambda n: prediction(n, 3, 1))
case("RBF predict, 30 of 20,000 neighbours")(lambda: prediction(20_000, 2, 20_000, neighbors=30))


@njit(parallel=True)
def _roots(squares, tiles, out):
    for tile in prange(tiles):
        total = simd.splat(0.0)
        for j in range(len(squares)):
            total += simd.sqrt(simd.load(squares, j, 0) + tile)
        simd.store(out, tile, 0, total)


@case("RBF predict, cubic, against its limit")
def _():
    squares = np.ones((500, simd.LANES))
    out = np.empty((20_000 // simd.LANES, simd.LANES))
    return prediction(500, 8, 20_000, kernel="cubic")[0], {
        "square roots alone": lambda: _roots(squares, len(out), out)
    }


@case("RBF fit, n={}", n=[20, 150, 500, 5000])
def _(n):
    X, y, _ = data(n, 3)
    return lambda: fs.RBFInterpolator(X, y), {"SciPy": lambda: interpolate.RBFInterpolator(X, y)}


@case("{} fit, fixed shape, n=3000", model=["RBF", "Kriging"])
def _(name):
    X, y, _ = data(3000, 8)
    matrix = np.asfortranarray(np.exp(-cdist(X, X)))
    model = fs.RBF() if name == "RBF" else fs.Kriging("matern52", length_scale=1.0, nugget=1e-8)
    return lambda: model.fit(X, y), {
        "one Cholesky": lambda: linalg.lapack.dpotrf(matrix, lower=True, clean=False)
    }


def _shape(n, d, outputs, m, singly=False, **settings):
    """A fit and its predictions together."""
    rng = np.random.default_rng(0)
    X, Q = rng.random((n, d)), rng.random((m, d))
    Y = np.sin(X @ rng.normal(size=(d, outputs)))
    batches = Q[:, None] if singly else [Q]

    def use(kind):
        model = kind(X, Y, **settings)
        return [model(batch) for batch in batches]

    return lambda: use(fs.RBFInterpolator), {"SciPy": lambda: use(interpolate.RBFInterpolator)}


_SHAPES = {
    "n=500, 3 outputs": (500, 3, 3, 20_000),
    "n=100, 50 outputs, m=100": (100, 4, 50, 100),
    "n=300, 50 outputs, m=100": (300, 4, 50, 100),
    "n=300, 1,000 outputs, m=100": (300, 4, 1000, 100),
    "n=100, 20,000 outputs, m=100": (100, 4, 20_000, 100),
    "n=100, 1,000 outputs, 200 single points": (100, 4, 1000, 200, True),
    "n=20, 3 outputs, 1,000 single points": (20, 2, 3, 1000, True),
    "n=20, one point": (20, 2, 1, 1),
}
case("RBF fit and predict, {}", shape=_SHAPES)(lambda name: _shape(*_SHAPES[name]))
case("RBF fit and predict, 100 of 150 neighbours")(lambda: _shape(150, 2, 1, 5000, neighbors=100))
case("RBF fit and predict, 30 neighbours, 1,000 outputs")(
    lambda: _shape(2000, 3, 1000, 300, neighbors=30)
)
case("RBF fit and predict, n=1000, smoothing for each")(
    lambda: _shape(1000, 2, 1, 1000, smoothing=np.linspace(0, 10, 1000))
)


def scikit_learn_kriging(X, y):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    with warnings.catch_warnings(action="ignore"):
        kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(X.shape[1]))
        return GaussianProcessRegressor(kernel, normalize_y=True).fit(X, y)


def egobox_kriging(X, y):
    import egobox

    return egobox.Gpx.builder().fit(X, y)


def smt_kriging(X, y, module=None):
    if module is None:
        from smt import surrogate_models as module
    model = module.KRG(theta0=[1e-2], print_global=False)
    model.set_training_values(X, y)
    with warnings.catch_warnings(action="ignore"):
        model.train()
    return model


@case("Kriging fit, borehole, n={}", n=[80, 200, 500])
def _(n):
    X, y = cases.borehole(n)
    peers = {
        "scikit-learn": lambda: scikit_learn_kriging(X, y),
        "egobox": lambda: egobox_kriging(X, y),
    }
    return lambda: fs.Kriging().fit(X, y), peers


def libkriging(X, y):
    import pylibkriging

    return pylibkriging.Kriging((y - y.mean()) / y.std(), X, "gauss")


_SIZES = [(name, n) for name in ("borehole", "piston") for n in (80, 200, 500, 1000)]


@case("Kriging fit beside the fastest, {0[0]}, n={0[1]}", size=_SIZES)
def _(size):
    X, y = getattr(cases, size[0])(size[1])
    return lambda: fs.Kriging().fit(X, y), {"libKriging": lambda: libkriging(X, y)}


@case("KRG train, borehole, n=80")
def _():
    X, y = cases.borehole(80)
    return lambda: smt_kriging(X, y, our_smt), {"SMT": lambda: smt_kriging(X, y)}


@case("GaussianProcessRegressor fit, n=100")
def _():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    from fastsurr.compat import sklearn

    X, y = cases.borehole(100)
    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(8), nu=2.5) + kernels.WhiteKernel()

    def fit(kind):
        with warnings.catch_warnings(action="ignore"):
            return kind(kernel, normalize_y=True).fit(X, y)

    return lambda: fit(sklearn.GaussianProcessRegressor), {
        "scikit-learn": lambda: fit(GaussianProcessRegressor)
    }


@case("Kriging predict with deviation, n=200")
def _():
    X, y = cases.borehole(200)
    Q = cases.borehole(20_000, 1)[0]
    ours = fs.Kriging().fit(X, y)
    theirs = scikit_learn_kriging(X, y)
    return lambda: ours.predict(Q, return_std=True), {
        "scikit-learn": lambda: theirs.predict(Q, return_std=True)
    }


def everyday(n):
    """A smooth function of six inputs, one of them nearly idle."""
    X = qmc.LatinHypercube(6, seed=0).random(n)
    a, b, c, d, e, f = X.T
    return X, np.sin(3 * a + b) * (1 + c) + np.exp(d * e) + 0.1 * f


def scikit_learn_matern(X, y):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(X.shape[1]), nu=2.5)
    kernel += kernels.WhiteKernel(1e-4, (1e-10, 1))
    with warnings.catch_warnings(action="ignore"):
        return GaussianProcessRegressor(kernel, normalize_y=True).fit(X, y)


@case("Everyday Kriging fit, n={}", n=[30, 80, 200])
def _(n):
    X, y = everyday(n)
    return lambda: fs.Kriging().fit(X, y), {"libKriging": lambda: libkriging(X, y)}


@case("Everyday fs.fit with its validation, n={}", n=[30, 100, 500])
def _(n):
    X, y = everyday(n)
    return lambda: fs.fit(X, y), {"one fit of scikit-learn's": lambda: scikit_learn_matern(X, y)}


@case("Everyday 100 single queries, {}, n=100", what=["mean", "with deviation"])
def _(what):
    X, y = everyday(100)
    points = X[:, None] / 2

    def ask(model):
        return lambda: [model.predict(x, return_std=what != "mean") for x in points]

    return ask(fs.Kriging().fit(X, y)), {"scikit-learn": ask(scikit_learn_matern(X, y))}


@case("Everyday 20,000 calls from compiled code, n=100")
def _():
    X, y = everyday(100)
    model = fs.Kriging().fit(X, y)
    surrogate, Q = model.to_numba(), data(1, 6)[2]

    @njit
    def one_by_one(points):
        total = 0.0
        for point in points:
            total += surrogate(point)
        return total

    def in_bulk():
        with parallel.serially():
            return model.predict(Q)

    return lambda: one_by_one(Q), {"predict on one thread": in_bulk}


@case("Everyday 20 small fits from two Python threads, n=60")
def _():
    X, y = everyday(60)
    outputs = [y + k * X[:, 0] for k in range(20)]

    def fit(values):
        return fs.Kriging().fit(X, values)

    def in_threads():
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(fit, outputs))

    return in_threads, {"one Python thread": lambda: list(map(fit, outputs))}


@case("Random search, J=64 n=150 d=6")
def _():
    X, y, _ = data(150, 6)
    model = fs.RBF().fit(X, y)
    surface = baselines.cubic_rbf(X, y)
    box = np.array([np.zeros(6), np.ones(6)])
    rng = np.random.default_rng(0)

    def peer():
        return baselines.random_search(surface, box, rng, starts=64, iterations=500)

    return lambda: fs.ars(model, box.T, rng=0), {"NumPy": peer}


@case("Screening, n={0[0]} d={0[1]}", size=[(100, 2), (200, 10)])
def _(size):
    X, y, Q = data(*size)
    model = fs.IntervalModel([(-3, 3)] * size[1], learn=False).fit(X, y)
    middle = model.slopes_.mean(axis=1)
    half = np.ptp(model.slopes_, axis=1) / 2

    def by_distance():
        bounds = cdist(Q * half, X * half, "cityblock")
        return np.subtract(y - X @ middle, bounds, out=bounds).max(axis=1) + Q @ middle < y.min()

    def by_sample():
        columns = (Q * half).T.copy()
        lower = np.full(len(Q), -np.inf)
        for point, value in zip(X * half, y - X @ middle):
            np.maximum(lower, value - np.abs(columns - point[:, None]).sum(axis=0), out=lower)
        return lower + Q @ middle < y.min()

    np.testing.assert_array_equal(model.plausible(Q, y.min()), by_distance())
    return lambda: model.plausible(Q, y.min()), {
        "NumPy with cdist": by_distance,
        "NumPy by sample": by_sample,
    }


@case("Evidence, 2,000 problems")
def _():
    masses = np.insert(np.random.default_rng(0).dirichlet(np.ones(15), (2000, 4)), 0, 0, axis=2)
    subsets = [frozenset(bit for bit in range(4) if mask >> bit & 1) for mask in range(1, 16)]

    @functools.cache
    def sources():
        from pyds import MassFunction

        built = [
            [MassFunction(zip(subsets, source[1:].tolist())) for source in problem]
            for problem in masses
        ]
        first = built[0][0].combine_conjunctive(built[0][1:])
        np.testing.assert_allclose(
            [first[subset] for subset in subsets], fs.dst.combine(masses[0])[1:]
        )
        return built

    return lambda: fs.dst.combine(masses), {
        "py_dempster_shafer": lambda: [a.combine_conjunctive(b) for a, *b in sources()]
    }


@case("Farthest-point plan, n=20 d=2")
def _():
    def peer():
        pool = np.random.default_rng(0).random((1_000_000, 2))
        return baselines.farthest_points(pool, 20)

    return lambda: fs.designs.farthest_point(20, 2, rng=0), {"NumPy": peer}


@case("Warm start: import and a small fit")
def _():
    def start(code):
        return lambda: subprocess.run([sys.executable, "-c", code], check=True)

    fit = "import fastsurr as fs; fs.RBF().fit([[0], [1], [2]], [0, 1, 4]).predict([[0.5]])"
    return start(fit), {"import numba, scipy.linalg": start("import numba, scipy.linalg")}


@case("auto, Hartman 6, 100 evaluations")
def _():
    from bench.peers import run

    problem = fs.problems.get("hartman6")
    return lambda: run("auto", problem.fun, problem.bounds, 100, 0), {
        "PyBADS": lambda: run("PyBADS", problem.fun, problem.bounds, 100, 0)
    }
