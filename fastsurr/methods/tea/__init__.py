"""The Trusted Evolutionary Algorithm of Lim, Ong, Jin & Sendhoff (2006), and its two baselines.

`strategy` is the plain evolution strategy, `trust_region` has equations 3 to 6 and the loop on
them, and `trusted` makes TEA (figure 2) and TRF (figure 1) of those. docs/tea.md lists the
departures.
"""

from fastsurr.methods.tea.strategy import ES
from fastsurr.methods.tea.trusted import TEA, TRF

__all__ = ["ES", "TEA", "TRF"]
