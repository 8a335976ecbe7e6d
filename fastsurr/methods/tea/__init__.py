"""The Trusted Evolutionary Algorithm of Lim, Ong, Jin & Sendhoff (2006), and its two baselines.

`equations` has the paper's equations and rules, `strategy` the plain evolution strategy,
`subproblem` the model and its solvers, `trust_region` the loop, and `escapes` our restarts.
`trusted` makes TEA (figure 2) and TRF (figure 1) of those. docs/tea.md lists the departures.
"""

from fastsurr.methods.tea.strategy import ES
from fastsurr.methods.tea.trusted import TEA, TRF

__all__ = ["ES", "TEA", "TRF"]
