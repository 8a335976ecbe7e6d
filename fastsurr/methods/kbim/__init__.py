"""The knowledge-based interval modelling method of Yang, Danai & Krishnamurty (2001)."""

from fastsurr.methods.kbim.method import KBIM

__all__ = ["KBIM"]
