"""Making a plan reach its target, and only just, by the accurate price of each plan on a straight line through it."""

import math

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.search.solvable import FURTHEST, safest
from leadtime_xl.core.search.targets.exchange import log_odds

CLOSE, UNSEEN = 1e-4, 8e-6
"""A risk of being late within this share of the target's is worth about 1e-5 of the cost. Nor may the surplus show."""
MOST_PRICES = 8
"""Three are usual. More mean that the chance jumps, and each further price only halves a small surplus."""
ODDS_PER_SD = 2.0
"""About how much the logarithm of the odds of being on time rises with one sd of extra time."""


def slide(routing: Routing, model: CostModel, constraints: Constraints, plan: Array, target: float) -> Array:
    """Time is added to the last free stage or taken from it. At the limit on the total, the others supply it."""
    # More time adds nothing to a stage that has just what it can use, and would look odd there.
    wanting = constraints.free & ~np.isclose(plan, [law.most for law in model.laws], rtol=1e-9, atol=0)
    last = int(np.flatnonzero(wanting if wanting.any() else constraints.free)[-1])
    sd = float(model.spreads[last]) or math.hypot(*model.spreads) or float(model.means.sum()) or 1.0
    spare = max(constraints.spare(plan), 0.0)
    surest = safest(routing, constraints, constraints.max_total) if spare < math.inf else plan
    furthest = spare + max(float(np.abs(surest - plan).max()), 1e-9 * sd) if spare < math.inf else math.inf
    at_limit = spare < 1e-9 * sd and not np.allclose(surest, plan)

    def moved(time: float) -> Array:
        trial = plan.copy()
        trial[last] += 0.0 if at_limit else min(time, spare)
        if time > spare or at_limit:
            trial += (surest - trial) * (time - spare) / (furthest - spare)
        trial = constraints.squeeze(trial, constraints.shortest)
        if step := constraints.increment:
            dates = np.ceil(np.cumsum((trial - constraints.shortest)[::-1]) / step - 1e-9)
            trial = constraints.shortest + np.diff(dates, prepend=0.0)[::-1] * step
        return constraints.tidy(trial, model.least)

    close = min(CLOSE * (1 - target), UNSEEN)
    aim = log_odds(target + close / 2)
    least = constraints.increment or 1e-9 * sd
    sides: dict[bool, tuple[float, float]] = {}
    reaching: list[tuple[float, int, Array]] = []
    time, turn = 0.0, 0
    while turn < MOST_PRICES or not reaching:
        priced = price(routing, trial := moved(time))
        before = sides.get(priced.on_time >= target)
        sides[priced.on_time >= target] = time, log_odds(priced.on_time)
        if priced.on_time >= target:
            reaching.append((priced.cost, turn, trial))
            if priced.on_time - target <= close or trial[last] <= constraints.shortest[last]:
                break
        elif time >= furthest:
            return constraints.tidy(surest, model.least)
        elif time > FURTHEST * max(sd, least, plan.sum()):
            raise NoSolutionError("on_time is too near the most that the locked stages allow. Lower it a little.")
        turn += 1
        if len(sides) == 2:
            (low, below), (high, above) = sides[False], sides[True]
            if high - low <= 1.5 * least:
                break
            edge = 0.0 if turn < MOST_PRICES / 2 else 0.1  # At a jump, interpolation keeps to one end.
            time = low + (high - low) * min(max((aim - below) / max(above - below, 1e-12), edge), 1 - edge)
            time = min(max(round(time / least) * least, low + least), high - least)
        elif turn == 1 and reaching and any(isinstance(law, Discrete) and law.sd for law in model.laws):
            time = -least  # The plan may stand right at a jump in the chance.
        else:
            gap = aim - log_odds(priced.on_time)
            leap = min(abs(gap), ODDS_PER_SD) / ODDS_PER_SD * sd * 2 ** (turn - 1)
            if before and turn < MOST_PRICES / 2 and (rise := abs(log_odds(priced.on_time) - before[1])):
                leap = min(leap, abs(gap * (time - before[0])) / rise)
            leap = max(leap, least * 4 ** (turn - 1))
            time = min(time + math.copysign(math.ceil(leap / least) * least, gap), furthest)
    return min(reaching, key=lambda found: found[:2])[2]
