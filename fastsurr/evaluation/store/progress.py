"""How far the study that writes a store has come."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastsurr.evaluation.store.journal import is_in_use
from fastsurr.evaluation.store.store import read_contents

_RECENT = 100  # records whose times give the pace; a search may move to slower or quicker points


class Progress(NamedTuple):
    is_alive: bool = False
    running: int = 0
    left: int = 0  # evaluations, the running ones included; a search may stop sooner
    seconds_left: float | None = None


def read_progress(path: Path) -> Progress:
    """Where the file system has no locks, a study that has not finished is taken to be alive."""
    if not path.exists() or not path.stat().st_size:
        return Progress()
    is_alive = is_in_use(path) is not False
    contents = read_contents(path)
    running, workers, left = contents.running, contents.workers, contents.left or 0
    if not (is_alive and left):
        return Progress(left=left)
    timed = [each for each in contents.evaluations[-_RECENT:] if not math.isnan(each.seconds)]
    if not timed:
        return Progress(True, min(running, left), left)
    pace = np.average([each.seconds for each in timed], weights=list(map(len, timed)))
    return Progress(True, min(running, left), left, float(pace) * math.ceil(left / workers))
