"""Held-out errors of the models beside their peers: RMSE over the deviation of the true values."""

import fastsurr as fs
from bench import cases, speed
from bench.common import options, publish
from fastsurr.compat import smt

if __name__ == "__main__":
    short = options(__doc__).short
    sets = {
        f"borehole, n={n}": (*cases.borehole(n), *cases.borehole(20_000, 1))
        for n in ([80] if short else [80, 200, 500])
    }
    sets["B777 thrust, n=300"] = cases.b777()
    rows = []
    for name, (X, y, Q, true) in sets.items():
        unit, unit_queries = (
            (points - X.min(axis=0)) / (X.max(axis=0) - X.min(axis=0)) for points in (X, Q)
        )
        found = [
            model.fit(X, y).predict(Q)
            for model in (fs.Kriging(), fs.Kriging("matern52"), fs.RBF(), fs.Mixture())
        ]
        found += [
            speed.scikit_learn_kriging(unit, y).predict(unit_queries),
            speed.egobox_kriging(X, y).predict(Q),
        ]
        found += (
            [speed.smt_kriging(X, y, module).predict_values(Q) for module in (smt, None)]
            if len(X) == 80
            else []
        )
        rows.append(
            [
                name,
                *(f"{cases.error(values, true):.2e}" for values in found),
                *[""] * (8 - len(found)),
            ]
        )
    model = fs.MARS().fit(*cases.friedman(500))
    Q, true = cases.friedman(5000, 1)
    inputs = sorted({tuple(sorted(k + 1 for k, _, _ in term.factors)) for term in model.terms_[1:]})
    structure = ", ".join("".join(f"x{k}" for k in product) for product in inputs)
    publish(
        "mars",
        ["held-out R²", "terms", "their inputs"],
        [[f"{model.score(Q, true):.4f}", len(model.terms_), structure]],
    )
    publish(
        "accuracy",
        [
            "data",
            "Kriging",
            "Matérn 5/2",
            "RBF",
            "Mixture",
            "scikit-learn",
            "egobox",
            "our KRG",
            "SMT KRG",
        ],
        rows,
    )
