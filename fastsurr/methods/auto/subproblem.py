"""The trust-region subproblem: the minimiser of the objective's mean near the centre."""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.searches import newton
from fastsurr.methods.auto.constrained import ConstrainedStep
from fastsurr.methods.auto.models import Models
from fastsurr.methods.task import Task

# A minimiser on the modelled boundary is as likely to be infeasible as not. So it is solved for
# again, this far inside each constraint.
_MARGIN = 0.5  # standard deviations
_LEAST_MARGIN = 1e-9
_SOLVES = 2


def minimise_mean(models: Models, task: Task, radius: float, start: Floats | None = None) -> Floats:
    """The minimiser within `radius` of the centre, in the models' metric, downhill from `start`.

    Discrete variables move freely, are rounded, and are then held while the rest move again.
    """
    space = task.space
    centre = models.centre
    box = np.array([-centre, 1 - centre])
    offset = np.zeros(space.d) if start is None else start - centre
    point = space.snap(centre + _best_offset(models, task, offset, radius, box))
    is_mixed = not space.is_continuous and not space.cell.all()
    if not is_mixed:
        return point
    offset = point - centre
    box = np.where(space.cell > 0, offset, box)
    # Rounding may have left the trust region. Widen it, so that the rest still have room.
    radius = np.hypot(radius, np.linalg.norm(offset @ models.metric))
    return space.snap(centre + _best_offset(models, task, offset, radius, box))


def _best_offset(models: Models, task: Task, offset: Floats, radius: float, box: Floats) -> Floats:
    """Go downhill from `offset`, which may be overwritten, within the offsets `box` (2, d)."""
    to_ball = models.metric / radius
    if not models.constraints and task.region is None:
        newton.descend(models.objective.kriging, to_ball @ to_ball.T, box, offset)
        return offset
    krigings = [model.kriging for model in (models.objective, *models.constraints)]
    margins = np.zeros(len(models.constraints))
    excesses = np.zeros(len(margins)) if offset.any() else models.constraints_at_centre()
    for _ in range(_SOLVES):
        step = ConstrainedStep(krigings, offset, to_ball, box, margins, excesses)
        offset = step.solve(models.centre, task.region)
        means, deviations = models.constraints_at_offset(offset)
        margins = _MARGIN * deviations + _LEAST_MARGIN
        is_well_inside = (means + margins < 0).all()
        if is_well_inside:
            break
    return offset
