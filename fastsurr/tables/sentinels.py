"""Numbers such as -9999, which instruments and programs write in place of a missing value."""

import re

import numpy as np

from fastsurr._typing import Floats

# -99, 9999, 999.9 and 8888; the code of well logs; the ends of 16-bit integers.
_USUAL_CODE = re.compile(r"-?(99+(\.9+)?|8888+|7777+|999\.25|3276[78]|65535)")
_MOST_CODES = 3  # at each end of a column, as in -9999, -999 and -99
_CODE_GAP = 10  # ranges of the other values; the last of 1, 10, 100, 999 is only 9 away
_ANY_GAP = 1000  # the same for any other number; measured values with heavy tails stay within it
_FEWEST_OTHERS = 4  # different values, whose range then is no accident


def sentinels(values: Floats) -> list[float]:
    """The numbers among `values` (n,) that lie too far from the others to be measurements."""
    levels = np.unique(values[np.isfinite(values)]).tolist()
    ends = sorted({*levels[:_MOST_CODES], *levels[-_MOST_CODES:]})
    codes = [level for level in ends if _USUAL_CODE.fullmatch(f"{level:.12g}")]
    others = [level for level in levels if level not in codes]
    if len(others) < 2:
        return []
    found = [code for code in codes if _is_far(code, others, _CODE_GAP) or code < 0 <= others[0]]
    if len(others) >= _FEWEST_OTHERS + 2:
        inner = others[1:-1]  # without both ends, since each may be a code
        found += [end for end in (others[0], others[-1]) if _is_far(end, inner, _ANY_GAP)]
    return found


def _is_far(value: float, others: list[float], ranges: float) -> bool:
    """Whether it is so many `ranges` from the sorted `others`, and of a larger size."""
    low, high = others[0], others[-1]
    gap = max(low - value, value - high)
    return gap > max(ranges * (high - low), abs(low), abs(high))
