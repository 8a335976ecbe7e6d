"""Where to search: the variables and their unit coordinates. `region` adds cheap constraints."""

from fastsurr.space.space import Space
from fastsurr.space.sums import Sum, SummedBounds
from fastsurr.space.variables import Choice, Integer, Real, Variable

__all__ = ["Choice", "Integer", "Real", "Space", "Sum", "SummedBounds", "Variable"]
