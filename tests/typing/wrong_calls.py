"""Slips that mypy must report against the installed wheel. .ci/run checks it.

Under --strict an ignore that silences nothing is an error, so each of them asserts a report.
"""

import fastsurr as fs

fs.minimize(sum, [(0, 1)], max_eval=20)  # type: ignore[call-arg]
fs.maximize(sum, [(0, 1)], max_eval=20)  # type: ignore[call-arg]
fs.minimize(sum, [(0, 1)], max_evals="20")  # type: ignore[arg-type]
fs.minimize(sum, [(0, 1)], method="bfgs")  # type: ignore[arg-type]
fs.minimize(sum, [(0, 1)], on_error="ignore")  # type: ignore[arg-type]
fs.Kriging(nuget=0.1)  # type: ignore[call-arg]
fs.minimise(sum, [(0, 1)])  # type: ignore[attr-defined]
