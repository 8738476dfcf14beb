"""Reaching an on-time target by raising the customer penalty no further than it takes."""

import math
from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.checks import LARGEST_COST_RATIO
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.plan import Plan, Solution
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.search.methods import Search


@dataclass(frozen=True)
class _Trial:
    """The cheapest plan under one customer penalty."""

    penalty: float
    plan: Plan
    proven: bool

    def cost_at(self, penalty: float) -> float:
        return self.plan.cost - self.plan.tardiness_cost + penalty * self.plan.stages[-1].lateness


def reach_target(routing: Routing, model: CostModel, search: Search, target: float, start: Array | None) -> Solution:
    constraints, own = search.constraints, float(model.penalty[-1])
    holding = float(model.holding[-1] or model.holding.max() or 1.0)
    highest = max(LARGEST_COST_RATIO * holding, own)
    # Unrounded, and with no constraint in the way, this penalty gives the target exactly.
    penalty = min(max(own, holding * _odds(target)), highest)
    stepped = bool(constraints.increment) or model.all_discrete
    short: _Trial | None = None
    enough: _Trial | None = None
    turn_is_tie = False
    for turn in range(60):
        plan, proven = search.cheapest(model.with_customer_penalty(penalty), start)
        trial, start = _Trial(penalty, price(routing, plan), proven), plan
        reached = trial.plan.on_time >= target
        if short and enough and turn_is_tie and trial.cost_at(penalty) >= enough.cost_at(penalty) * (1 - 1e-10):
            # Nothing lies between the two plans, so here is where one takes over from the other.
            return Solution(enough.plan.stages, enough.proven and proven, penalty)
        short, enough = (short, trial) if reached else (trial, enough)
        close = not stepped and trial.plan.on_time - target < 2e-6 * (1 - target)
        if reached and (penalty <= own or close):
            return Solution(trial.plan.stages, proven, penalty)
        if search.work_left < 0 or (not reached and penalty >= highest):
            break
        turn_is_tie = bool(short and enough and (stepped or turn % 3 == 2))
        penalty = min(max(_next_penalty(short, enough, target, turn, stepped, turn_is_tie), own), highest)
        if penalty < 1e-9 * holding:
            penalty = own
    if enough:
        return Solution(enough.plan.stages, False, enough.penalty)
    return Solution(_lengthen(routing, constraints, plan, target).stages, False, penalty)


def _next_penalty(
    short: _Trial | None, enough: _Trial | None, target: float, turn: int, stepped: bool, tie: bool
) -> float:
    aim = _odds(target + 1e-6 * (1 - target))
    if short and enough:
        if tie:
            saved = short.plan.stages[-1].lateness - enough.plan.stages[-1].lateness
            even = (enough.cost_at(0) - short.cost_at(0)) / saved if saved > 0 else enough.penalty
            return min(max(even, short.penalty), enough.penalty)
        low, high = _odds(short.plan.on_time), _odds(enough.plan.on_time)
        share = math.log(aim / low) / math.log(high / low) if high > low else 0.5
        return short.penalty + (enough.penalty - short.penalty) * min(max(share, 0.01), 0.99)
    trial = short or enough
    assert trial
    # The odds of being on time are about proportional to the penalty. Overshoot, by more each turn.
    factor = math.log(aim / _odds(trial.plan.on_time)) * 2 ** max(turn - 1, 0)
    least = 0.1 * 2**turn if stepped else 0.0 if turn < 2 else 4.0 ** (turn - 5)
    return trial.penalty * math.exp(min(max(abs(factor), least), 5.0) * (1 if short else -1))


def _odds(chance: float) -> float:
    chance = min(max(chance, 1e-12), 1 - 1e-12)
    return chance / (1 - chance)


def _safest(constraints: Constraints) -> Array:
    """The plan most often on time: nothing waits for a date until the last free stage, which gets all the time."""
    plan = constraints.shortest.copy()
    plan[np.flatnonzero(constraints.free)[-1]] += constraints.room
    return plan


def _lengthen(routing: Routing, constraints: Constraints, plan: Array, target: float) -> Plan:
    """`plan` with just enough added to its last free stage to reach the target."""
    if constraints.room < math.inf:
        return price(routing, _safest(constraints))
    last = np.arange(len(plan)) == np.flatnonzero(constraints.free)[-1]
    typical = sum(stage.duration.mean + stage.duration.sd for stage in routing.stages)
    step = constraints.increment or 10.0 ** (math.floor(math.log10(typical)) - 4)
    too_few, steps = -1, math.ceil(typical / step)
    while price(routing, plan + last * steps * step).on_time < target:
        too_few, steps = steps, 2 * steps
        if steps * step > 1e6 * max(typical, step):
            raise NoSolutionError("on_time is too near the most that the locked stages allow. Lower it a little.")
    while steps - too_few > 1:
        middle = (too_few + steps) // 2
        if price(routing, plan + last * middle * step).on_time >= target:
            steps = middle
        else:
            too_few = middle
    return price(routing, plan + last * steps * step)
