"""The default method: trust-region descents on Kriging models that learn their metric.

docs/auto.md explains it. To read the code, go down this list:

design        the first points; `compass` is their form in a serial run
search        which descent, or global step, gets the next evaluation; when to restart
descent       the steps of one descent, and the verdict on each
neighbourhood the rows that it models
rounds        its steps in a wide run, where many are out at once
rivals        its two sets of models, and which of them to believe
trust_region  how a verdict changes the trust radius
subproblem    the minimiser of the mean within the trust region; `constrained` is its SLSQP form
candidates    the choice of a point about that minimiser, by expected improvement
models        the models of all outputs; `local` is one of them, and `warps` its transforms
outliers      the noisy rows that they leave out; `retrials` are for unlucky options
explore       the global steps: scouts for a restart, and the trend
pareto        the steps for several objectives; `breeding` maximises their acquisition
batch         the global steps of `suggest`, which has data but no run behind it

The constants in this package were tuned on BBOB instances 1, 2 and 6 up, and on
`fastsurr.problems`.
"""

from dataclasses import dataclass

from fastsurr.kernels.rehearsal import prepare_local_models
from fastsurr.methods.auto.pareto import ParetoSearch
from fastsurr.methods.auto.search import AutoSearch
from fastsurr.methods.base import Method, Search
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default method: trust-region descents on local Kriging models, with restarts.

    It has no settings. It handles constraints, integers and choices, noise, failures, batches and
    several objectives.

    Examples
    --------
    >>> import fastsurr as fs
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, method=fs.methods.Auto(), rng=0)
    >>> bool(result.fun < 1e-6)
    True
    """

    capabilities = Capabilities(
        constraint_values=True,
        cheap_constraints=True,
        noise=True,
        several_objectives=True,
        most_variables=200,
        most_evaluations=20_000,
    )

    def start(self, task: Task) -> Search:
        prepare_local_models()
        return AutoSearch(task) if task.history.objectives == 1 else ParetoSearch(task)
