"""Progress bars."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm.auto import tqdm


def progress_bar(wanted: bool | None, total: int, unit: str) -> "tqdm | None":
    """A bar, or None. Unless `wanted` says otherwise, there is one on a terminal only."""
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    if not wanted:
        return None
    from tqdm.auto import tqdm

    return tqdm(total=total, unit=unit, leave=False)
