"""First and second derivatives of the cost in the planned leadtimes.

Dates are numbered from 0, the planned start, to N, the due date. A batch that is on time at date j forgets its
past, so everything follows from `recovery[j, k]`: the chance that the next date that it meets is date k.
"""

from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice


@dataclass(frozen=True)
class Renewals:
    recovery: Array
    density: Array
    """As `recovery`, for the density of meeting date k exactly."""
    on_time: Array
    """The chance of meeting each date."""
    waits: Array

    def slopes(self, model: CostModel) -> tuple[Array, Array]:
        """The gradient and the Hessian. Where the cost curves downwards, the Hessian shows no curvature."""
        # What a later date k costs a batch that meets it: the holding and penalty at k, and the knock-on.
        stake = model.wait_weight - self.recovery[1:, 1:] @ model.wait_weight
        by_date = self.on_time[1:] * stake - model.penalty
        springs = self.on_time[:-1, np.newaxis] * np.maximum(self.density[:-1, 1:], 0.0) * np.maximum(stake, 0.0)
        # The spring between two dates resists a change in every leadtime between them.
        upper = np.triu(np.cumsum(np.cumsum(springs, axis=0)[:, ::-1], axis=1)[:, ::-1])
        return np.cumsum(by_date[::-1])[::-1], upper + np.triu(upper, 1).T


def renewals(lattice: Lattice, plan: Array) -> Renewals:
    """Follow, from each date, the batches that were on time there and have been late since."""
    count, frame = len(plan), lattice.frame(plan)
    recovery, density = np.zeros((2, count + 1, count + 1))
    on_time, waits = np.zeros(count + 1), np.zeros(count)
    on_time[0] = 1.0
    late, oldest = np.zeros((0, 1)), 0
    for stage, (law, allowed) in enumerate(zip(lattice.laws, frame.allowances, strict=True)):
        date, entering = stage + 1, late.shape[1]
        rows = np.zeros((len(late) + 1, entering))
        rows[:-1], rows[-1, 0] = late, 1.0
        lattice.work += 2 * rows.size
        step = lattice.planned_transition(frame, stage, entering)
        since = slice(oldest, date)
        waits[stage] = on_time[since] @ rows @ step.wait
        if not frame.origins[stage]:
            fits, own_density = law.smooth(allowed)
            recovery[since, date], density[since, date] = rows @ step.on_time, rows @ step.density(fits)
            if not (stage and frame.origins[stage - 1]):
                recovery[stage, date], density[stage, date] = fits, own_density
            on_time[date] = on_time[since] @ recovery[since, date]
        late = step.advance(rows)
        late[:, 0] -= recovery[since, date]
        late = lattice.trim(late)
        while len(late) and np.abs(late[0, :-1]).sum() < lattice.tail:
            late, oldest = late[1:], oldest + 1
    return Renewals(recovery, density, on_time, waits)
