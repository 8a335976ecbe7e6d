"""What all methods that are written as generators share."""

import pytest

import fastsurr as fs
from fastsurr.history import History
from tests.support import BOX, METHODS, bowl


@pytest.mark.parametrize("name", ["dst", "kbim", "infill", "tea", "trf", "zoom"])
def test_a_method_goes_on_after_an_interrupted_ask(name, monkeypatch):
    def interrupt(history):
        raise KeyboardInterrupt

    optimizer = fs.Optimizer(BOX, METHODS[name], rng=0)
    X = fs.designs.maximin_lhs(20, 2, rng=0)
    optimizer.tell(X, [bowl(x) for x in X])
    monkeypatch.setattr(History, "filled", interrupt)
    with pytest.raises(KeyboardInterrupt):
        optimizer.ask()
    monkeypatch.undo()
    iterations = optimizer.result().nit
    for _ in range(15):
        x = optimizer.ask()
        optimizer.tell(x, bowl(x))
    assert optimizer.result().nit > iterations
    assert optimizer.result().fun < 1e-3
