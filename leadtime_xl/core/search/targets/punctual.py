"""The cheapest plan for a line among those that reach an on-time target: which method applies, and what it proves.

Raising the customer penalty does not find it. A penalty buys less lateness, where a target counts only the batches
that are late at all, and on a grid there may be no penalty under which the best plan is the cheapest.

| Problem                             | Method                                         | Proven                     |
|-------------------------------------|------------------------------------------------|----------------------------|
| On a grid, one stage can move       | Every leadtime of that stage                   | Yes                        |
| On a grid, bounds affordable        | Branch and bound; if cut short, then exchanges | If it was not cut short    |
| On a grid, bounds too large         | A reward for being on time, then exchanges     | No                         |
| Unrounded or very fine, and smooth  | The reward on a coarse grid, then slid         | If convex, or bounded      |
| The same, with corners or jumps     | As on a grid, coarse and fine, then slid       | No                         |
| Too many spreads long for any chain | A raised penalty, then slid to the target      | For one stage              |
"""

import math
from dataclasses import replace

import numpy as np

from leadtime_xl.core.constraints import Grid
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.pricing.chain import MOST_CHAIN_NODES, Chain, through_plan
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import COARSE_NODES, aligned_lattice, corner_widths
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.search.between_nodes import between_nodes
from leadtime_xl.core.search.found import Found
from leadtime_xl.core.search.methods import Search, stages_alone
from leadtime_xl.core.search.solvable import HIGHEST_TARGET
from leadtime_xl.core.search.sweeps import settle
from leadtime_xl.core.search.targets.attempts import EXACT_TIE, ROUNDING, UNROUNDED_TIE, Attempt, Attempts
from leadtime_xl.core.search.targets.branching import Shortlist
from leadtime_xl.core.search.targets.exchange import exchange, find_reward, log_odds
from leadtime_xl.core.search.targets.sliding import slide
from leadtime_xl.core.search.ties import pass_slack_back

USUAL_CELLS, FEWEST_NODES = 30_000, 150
"""Nodes times stages of a chain that is not exact, which keeps ten stages well within half a second; and the nodes
that a long line gets for each stage."""
TARGET_NODES = 48
"""For each spread of the fine grid. A target near the most that is possible needs more than a penalty does."""
COARSER, FEWEST_PER_SPREAD = 3, 4
"""The first of two grids is this much coarser, but has so many nodes for the widest spread."""
TAIL_ROOM = 1.25
"""The stages' tails add up to a little more than the root of their squares, as they are skewed."""
MOST_CHECKS = 6
"""Plans too near the target for a chain to judge that are priced accurately, before the proof is given up."""
LONGEST_SLIDE = 0.2
"""In the logarithm of the odds of being on time. So short a slide from a level plan loses under 1e-4 of the cost."""
STEEPEST = 3
"""Reward times risk is usually a fifth of the cost. Far above that, a chain's small error in a chance is dear."""
KNOWN_DOUBT = 0.25
"""The share of a chain's doubt that is left once its error at a plan nearby is known."""


def reach_target(routing: Routing, model: CostModel, search: Search, target: float) -> Found:
    """The target must be within reach, and the model's `stake` be the `penalty_for` it."""
    return _Target(routing, model, search, target).cheapest()


def penalty_for(model: CostModel, target: float) -> float:
    """The customer penalty under which the cheapest unrounded plan just reaches the target, with no constraints."""
    return max(float(model.penalty[-1]), float(model.holding[-1]) * math.exp(log_odds(min(target, HIGHEST_TARGET))))


class _Target:
    def __init__(self, routing: Routing, model: CostModel, search: Search, target: float) -> None:
        self.routing, self.search, self.constraints, self.target = routing, search, search.constraints, target
        self.model, self.raised = model, replace(model.with_customer_penalty(model.stake), stake=0.0)
        self.guess = self.constraints.squeeze(stages_alone(self.raised), self.constraints.shortest)

    def cheapest(self) -> Found:
        model, constraints = self.model, self.constraints
        if not constraints.free.any() or not constraints.room:
            return Found(constraints.shortest, proven=True)
        grid = self.search.grid(self.raised, self.guess)
        if grid.step == math.inf:
            return Found(grid.anchors, proven=True)
        horizon = self._horizon()
        span = min(horizon + 2 * grid.step, constraints.max_total)
        finest = span / max(USUAL_CELLS // len(model), FEWEST_NODES * len(model))

        if grid.step and (width := self._width(grid, finest)) and span / width <= MOST_CHAIN_NODES:
            return self._on_grid(Attempts(model, self.search, self.target, horizon, rounded=True), grid, width)
        if finest * FEWEST_PER_SPREAD <= model.spreads.max():
            return self._unrounded(Attempts(model, self.search, self.target, horizon, rounded=False), finest)
        return Found(self._slide(self.search.cheapest(self.raised).plan), proven=len(model) == 1)

    def _horizon(self) -> float:
        """A total that the cheapest plan is unlikely to pass. The cheaper its first stock, the more it can afford."""
        model, shortest = self.model, self.constraints.shortest
        holding = model.holding[model.holding > 0]
        risk = (1 - self.target) / 2 * (holding.min() / holding.max() if holding.size else 0.0)
        tails = np.array([law.quantile(1 - max(risk, model.tail)) for law in model.laws]) - model.means
        usual = np.maximum(self.guess, model.means)
        if step := self.constraints.increment:
            usual = np.where(model.penalty > 0, np.ceil(usual / step) * step, usual)
        usual[-1] = max(shortest[-1], model.means[-1])
        return float(usual.sum() + TAIL_ROOM * np.linalg.norm(tails))

    def _width(self, grid: Grid, finest: float) -> float | None:
        """One that divides the step, and is not below `finest` unless it is exact. None if the step is finer."""
        model, width = self.model, aligned_lattice(self.raised, self.constraints, self.guess, *grid, COARSE_NODES).width
        if width < finest and not (model.all_discrete and width == model.unit(grid.step, *model.least - grid.anchors)):
            width = grid.step / max(math.floor(grid.step / finest), 1)
        return width if math.isclose(round(grid.step / width) * width, grid.step) else None

    def _on_grid(self, attempts: Attempts, grid: Grid, width: float) -> Found:
        attempt = attempts.on(grid, width, self.guess)
        chain, doubt = attempt.chain, attempts.doubt(attempt.chain)
        first = Found(self._tidy(chain.plan(attempt.nodes)), proven=False)
        if attempt.rivals is not None:
            first = self._first_to_reach(chain, attempt.rivals, doubt, attempts.tie(chain))
        if first.proven:
            return first

        # The chain's chance is out by much the same for all the plans near this one.
        plans, nodes = [first.plan], chain.nearest(first.plan)
        bias = chain.expect(chain.punctuality, nodes) - self._on_time(first.plan)
        for margin in (-KNOWN_DOUBT, 0.0, KNOWN_DOUBT) if chain.off_nodes else (0.0,):
            needed = self.target + bias + margin * doubt - ROUNDING
            nodes = exchange(chain, needed, nodes, attempt.reward, self.search.work_left)
            plans.append(self._tidy(chain.plan(nodes)))
            if self._on_time(plans[-1]) >= self.target:
                break
        reaching = [plan for plan in plans if self._on_time(plan) >= self.target]
        if not reaching or abs(bias) > doubt:
            reaching.append(self._slide(first.plan))
        return Found(min(reaching, key=lambda plan: price(self.routing, plan).cost), proven=False)

    def _first_to_reach(self, chain: Chain, rivals: Shortlist, doubt: float, tie: float) -> Found:
        """The cheapest of the rivals that reaches the target when priced accurately, or the last that was tried."""
        costs, needed, checks, trusted = rivals.costs, self.target - doubt, 0, True
        # Of those that tie, the one whose stages are most often on time comes first.
        levels = np.cumsum(np.diff(costs, prepend=costs[0]) > EXACT_TIE * np.abs(costs))
        for index in np.lexsort((-rivals.stages_on_time - rivals.on_time, levels)):
            if rivals.on_time[index] < needed or checks > 2 * MOST_CHECKS:
                continue
            on_time = self._on_time(plan := self._tidy(chain.plan(rivals.nodes[index])))
            bias, checks = rivals.on_time[index] - on_time, checks + 1
            trusted = trusted and abs(bias) <= doubt and checks <= MOST_CHECKS
            if on_time >= self.target:
                return Found(plan, bool(trusted and rivals.left_out >= costs[index] * (1 - tie)))
            needed = self.target + bias + KNOWN_DOUBT * doubt * (-1 if checks < MOST_CHECKS else 1)
        return Found(plan, proven=False)

    def _unrounded(self, attempts: Attempts, finest: float) -> Found:
        model, constraints = self.model, self.constraints
        lower = model.least if constraints.none else constraints.shortest
        coarse, fine = corner_widths(self.raised, self.guess, TARGET_NODES)
        accurate, smooth = finest <= coarse, not any(law.sd for law in model.discrete)
        coarse, fine = max(coarse, min(finest * COARSER, model.spreads.max() / FEWEST_PER_SPREAD)), max(fine, finest)

        # With log-concave densities the plans that reach the target are a convex set (Prekopa's theorem).
        convex = model.convex and all(law.log_concave for law in model.laws)

        plan = constraints.squeeze(self.guess, lower)
        rough = attempts.on(through_plan(plan, lower, coarse), coarse, plan, bounding=not convex, reaching=not smooth)
        proven = rough.rivals is not None and rough.rivals.left_out >= rough.rivals.least_cost() * (1 - UNROUNDED_TIE)
        plan, level = self._between_nodes(rough, lower, smooth)
        # Against a lock or a limit, the cost can turn on less than a coarse width.
        if not (level and constraints.free.all() and not rough.chain.limited):
            grid = through_plan(plan, lower, fine)
            finer = attempts.on(grid, fine, plan, rough.reward, bounding=proven and not level, reaching=not level)
            plan, level = self._between_nodes(finer, lower, smooth) if smooth else (plan, False)
            if not level:
                needed, work = self.target - ROUNDING, self.search.work_left
                plan = finer.chain.plan(exchange(finer.chain, needed, finer.nodes, finer.reward, work))
        proven = level and (proven or convex) and accurate and self.search.work_left > 0
        if constraints.increment:
            plan = constraints.roundings(plan, constraints.increment, constraints.shortest)[-1]
        plan = self._slide(pass_slack_back(model, constraints, plan))
        steady = rough.reward * (1 - self.target) <= STEEPEST * price(self.routing, plan).cost
        return Found(plan, len(model) == 1 or bool(proven and steady))

    def _between_nodes(self, attempt: Attempt, lower: Array, smooth: bool) -> tuple[Array, bool]:
        """The cheapest plan nearby under the attempt's reward, and whether a short slide takes it to the target."""
        chain, nodes, reward, work = attempt.chain, attempt.nodes, attempt.reward, self.search.work_left
        if smooth:
            if attempt.rivals is not None:
                (*_, nodes), reward = find_reward(chain, self.target, nodes, reward, work)
            nodes = settle(chain, chain.rewarding(reward), nodes, work).nodes
        level = smooth and abs(log_odds(chain.expect(chain.punctuality, nodes)) - log_odds(self.target)) < LONGEST_SLIDE
        return between_nodes(chain, chain.rewarding(reward), nodes, lower, self.constraints.max_total), level

    def _slide(self, plan: Array) -> Array:
        return slide(self.routing, self.model, self.constraints, plan, self.target)

    def _on_time(self, plan: Array) -> float:
        return price(self.routing, plan).on_time

    def _tidy(self, plan: Array) -> Array:
        return self.constraints.tidy(plan, self.model.least)
