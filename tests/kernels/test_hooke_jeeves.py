"""The pattern search, against a path worked out step by step and against a scalar twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import fastsurr as fs
from fastsurr.kernels.searches import hooke_jeeves
from fastsurr.kernels.searches.ars import Goal
from fastsurr.surrogates.base import surface_of
from tests.support import sample

STARTS = 32  # whole tiles, of 8 lanes or of 16


def twin(score, start, box, iterations, step, precision):
    """One start, in the textbook's form."""
    widths = box[1] - box[0]

    def explored(point):
        for move in np.diag(step * widths):
            trials = (np.clip(point + sign * move, *box) for sign in (1, -1))
            point = next((trial for trial in trials if score(trial) < score(point)), point)
        return point

    base, pattern = start, np.zeros(len(start))
    for _ in range(iterations):
        if step < precision:
            break
        reached = explored(np.clip(base + pattern, *box))
        if score(reached) < score(base):
            pattern = np.where(abs(reached - base) < step * widths / 2, 0, reached - base)
            base = reached
        elif pattern.any():
            pattern = np.zeros(len(start))
        else:
            step /= 2
    return base


# f = (x - 6.4)^2 + (y - 2.9)^2 on [0, 10]^2, from (1, 5) with a step of 1.
#   1. Exploring gives (2, 4), so the pattern is (1, -1).
#   2. From (3, 3), x goes up and y stays: (4, 3). The pattern is (2, -1).
#   3. From (6, 2), x stays and y goes up: (6, 3). The pattern is (2, 0).
#   4. From (8, 3), x goes down to (7, 3), which is worse than (6, 3). The pattern is dropped.
#   5. Nothing around (6, 3) is better, so the step becomes 0.5.
#   6. x goes up: (6.5, 3).
@pytest.mark.parametrize(
    ("iterations", "point"),
    list(enumerate([(1, 5), (2, 4), (4, 3), (6, 3), (6, 3), (6, 3), (6.5, 3)])),
)
def test_a_path_worked_by_hand(iterations, point):
    def fun(X):
        return np.square(X - np.array([6.4, 2.9])).sum(axis=-1)

    X = 10 * sample(30)[0]
    surface = surface_of(fs.Polynomial().fit(X, fun(X)))
    goal = Goal(np.empty((0, 2)), np.empty((0, 2, 2)), np.zeros((2, STARTS)))
    box = np.array([[0.0, 0.0], [10.0, 10.0]])
    starts = np.tile([1.0, 5.0], (STARTS, 1))
    points, scores = hooke_jeeves.search(surface, goal, box, (iterations, 0.1, 1e-4), starts)
    assert_allclose(points, np.tile(point, (STARTS, 1)))
    assert_allclose(scores, fun(np.array(point)))


@pytest.mark.parametrize(("penalty", "by_distance"), [(50, True), (-50, True), (50, False)])
def test_every_start_follows_the_twin(penalty, by_distance):
    X, y = sample(30, 3)
    model = fs.RBF("linear").fit(X, y)
    box = np.array([[-0.2, 0, 0.1], [1.1, 2, 0.95]])
    area = np.array([[[0.2] * 3, [0.9] * 3]])
    targets = np.linspace(-4, -3, STARTS)
    goal = Goal(X, area, np.array([targets, np.full(STARTS, penalty)]), by_distance)
    starts = np.random.default_rng(0).uniform(*box, (STARTS, 3))
    schedule = (25, 0.25, 0.01)
    points, scores = hooke_jeeves.search(surface_of(model), goal, box, schedule, starts)

    for lane in range(0, STARTS, 5):

        def score(x, target=targets[lane]):
            misplaced = ((x >= 0.2) & (x <= 0.9)).all() == (penalty > 0)
            distance = cdist([x], X).min() if by_distance else 1
            miss = model.predict([x])[0] - target
            return (miss / distance) ** 2 * (1 + abs(penalty) * misplaced)

        expected = twin(score, starts[lane], box, *schedule)
        assert_allclose(points[lane], expected, atol=1e-9)
        assert scores[lane] == pytest.approx(score(expected))
