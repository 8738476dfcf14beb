"""The cheapest plan for a line among those that reach an on-time target: which method applies, and what it proves.

Raising the customer penalty does not find it. A penalty buys less lateness, where a target counts only the batches
that are late at all, and on a grid no penalty at all makes the best plan the cheapest.

| Problem                             | Method                                         | Proven                     |
|-------------------------------------|------------------------------------------------|----------------------------|
| On a grid, one stage can move       | Every leadtime of that stage                   | Yes                        |
| On a grid, bounds affordable        | Branch and bound; if cut short, then exchanges | If it was not cut short    |
| On a grid, bounds too large         | A reward for being on time, then exchanges     | No                         |
| Unrounded, or on a very fine grid   | As above on two grids, then slid to the target | Smooth: convex or bounded  |
| Too many spreads long for any chain | A raised penalty, then slid to the target      | For one stage              |
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.constraints import Grid
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.pricing.chain import MOST_CHAIN_NODES, Chain, Nodes, through_plan
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import COARSE_NODES, aligned_lattice
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.search.between_nodes import between_nodes
from leadtime_xl.core.search.found import Found
from leadtime_xl.core.search.methods import Search, corner_widths, stages_alone
from leadtime_xl.core.search.sweeps import settle
from leadtime_xl.core.search.ties import pass_slack_back
from leadtime_xl.core.solvable import HIGHEST_TARGET
from leadtime_xl.core.targets.bounds import Bounds, Choices, DatedBounds, HoldingBounds
from leadtime_xl.core.targets.branching import Shortlist, branch, every_leadtime
from leadtime_xl.core.targets.exchange import by_reward, exchange, log_odds
from leadtime_xl.core.targets.sliding import slide

REWARD_RATIO, FIRST_REWARDS, TABLE_REWARDS = 1.7, 7, 3
"""The ratio of each reward to the last, and how many are tried around a guess: fewer where each takes a table."""
FINER_REWARDS = np.linspace(-0.6, 0.6, 5)
"""Around the best of those, in powers of that ratio. It is only worth a second pass where passes are quick."""
MOST_PASSES, LEVELLING = 8, 0.5
"""Larger rewards are tried while the last one still raised the bound by this share of what the one before did."""
USUAL_CELLS, FEWEST_NODES = 30_000, 150
"""Nodes times stages of a chain that is not exact, which keeps ten stages well within half a second; and the nodes
that a long line gets for each stage."""
COARSER, FEWEST_PER_SPREAD = 3, 4
"""The first of two grids is this much coarser, but has so many nodes for the widest spread."""
MOST_TABLE_CELLS = 300_000
"""Dates times nodes, over all stages, for the bounds that take a table: about a tenth of a second."""
FIRST_BREADTH, BRANCH_CELLS, MOST_BREADTH = 24, 700_000, 4000
"""Partial plans at first, which is enough for most proofs; then as many as make so many nodes over all stages."""
GROWTH, MOST_RETRIES = 1.6, 3
"""By how much, and how often, a chain that holds a plan is made longer because one beyond its end may be cheaper."""

EXACT_DOUBT, DOUBT = 1e-9, 4e-3
"""How far out a chain's chance of being on time can be: outright if it is exact, or else as a share of the risk."""
MOST_CHECKS = 6
"""Plans within that doubt of the target that are priced accurately, before the proof is given up."""
EXACT_TIE, TIE, UNROUNDED_TIE = 1e-10, 1e-6, 1e-4
"""Shares of the cost that an exact chain, any chain, and a chain that stands for all plans cannot tell apart."""


class Attempt(NamedTuple):
    chain: Chain
    nodes: Nodes
    reward: float
    """For each delivery on time, under which this plan would be about the cheapest."""
    shortlist: Shortlist | None
    """The rivals of `nodes`, if they were bounded."""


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
        span = min(self.horizon + 2 * grid.step, constraints.max_total)
        finest = span / max(USUAL_CELLS // len(model), FEWEST_NODES * len(model))
        if grid.step:
            width = aligned_lattice(self.raised, constraints, self.guess, *grid, COARSE_NODES).width
            if width < finest and not (
                model.all_discrete and width == model.unit(grid.step, *(model.least - grid.anchors))
            ):
                width = grid.step / max(math.floor(grid.step / finest), 1)
            if math.isclose(round(grid.step / width) * width, grid.step) and span / width <= MOST_CHAIN_NODES:
                return self._on_grid(grid, width)
        if finest * FEWEST_PER_SPREAD <= model.spreads.max():
            coarse, fine = corner_widths(self.raised, self.guess)
            return self._unrounded(
                max(coarse, min(finest * COARSER, model.spreads.max() / FEWEST_PER_SPREAD)), max(fine, finest)
            )
        plan = slide(self.routing, self.model, constraints, self.search.cheapest(self.raised).plan, self.target)
        return Found(plan, proven=len(model) == 1)

    @cached_property
    def horizon(self) -> float:
        """A total that the cheapest plan is unlikely to pass. The cheaper its first stock, the more it can afford."""
        model = self.model
        holding = model.holding[model.holding > 0]
        risk = (1 - self.target) / 2 * (holding.min() / holding.max() if holding.size else 0.0)
        tails = np.array([law.quantile(1 - max(risk, model.tail)) for law in model.laws]) - model.means
        usual = np.maximum(np.maximum(self.guess, self.constraints.shortest), model.means)
        if step := self.constraints.increment:
            usual = np.where(model.penalty > 0, np.ceil(usual / step) * step, usual)
        usual[-1] = max(self.constraints.shortest[-1], model.means[-1])
        return float(usual.sum() + 1.25 * np.linalg.norm(tails))

    def _on_grid(self, grid: Grid, width: float) -> Found:
        attempt = self._attempt(grid, width, self.guess, None, TIE)
        chain, nodes = attempt.chain, attempt.nodes
        if attempt.shortlist is not None:
            checked, proven = self._first_to_reach(chain, attempt.shortlist)
            if proven:
                return Found(self._plan(chain, checked), proven=True)
            nodes = checked
        # The chain's chance is out by much the same for all the plans near this one.
        plans = [self._plan(chain, nodes)]
        bias = chain.expect(chain.punctuality, nodes) - price(self.routing, plans[0]).on_time
        needed = self.target + bias - 1e-12
        plans.append(self._plan(chain, exchange(chain, needed, nodes, attempt.reward, self.search.work_left)))
        if price(self.routing, plans[-1]).on_time < self.target:
            needed += self._doubt(chain) / 4
            plans.append(self._plan(chain, exchange(chain, needed, nodes, attempt.reward, self.search.work_left)))
        reaching = [plan for plan in plans if price(self.routing, plan).on_time >= self.target]
        if not reaching or abs(bias) > self._doubt(chain):
            reaching.append(slide(self.routing, self.model, self.constraints, plans[0], self.target))
        return Found(min(reaching, key=lambda plan: price(self.routing, plan).cost), proven=False)

    def _unrounded(self, coarse: float, fine: float) -> Found:
        model, constraints = self.model, self.constraints
        lower = model.least if constraints.none else constraints.shortest
        smooth, needed = not any(law.sd for law in model.discrete), self.target - 1e-12
        plan = constraints.squeeze(self.guess, lower)
        chain, nodes, reward, rivals = self._attempt(
            through_plan(plan, lower, coarse), coarse, plan, None, UNROUNDED_TIE
        )
        bounded = rivals is not None and rivals.left_out >= _least_cost(rivals) * (1 - UNROUNDED_TIE)
        plan = between_nodes(chain, chain.rewarding(reward), nodes, lower, constraints.max_total)
        grid, work = through_plan(plan, lower, fine), self.search.work_left
        if smooth:  # No surplus needs spending, since sliding takes it away at the same rate.
            chain = Chain(model, constraints, grid, fine, (chain.most + len(chain)) * coarse)
            nodes, reward = by_reward(chain, needed, chain.nearest(plan), reward, work)
            nodes = settle(chain, chain.rewarding(reward), nodes, work).nodes
            plan = between_nodes(chain, chain.rewarding(reward), nodes, lower, constraints.max_total)
        else:
            chain, nodes, reward, _ = self._attempt(grid, fine, plan, reward, UNROUNDED_TIE)
            plan = chain.plan(exchange(chain, needed, nodes, reward, work))
        if constraints.increment:
            plan = constraints.roundings(plan, constraints.increment, constraints.shortest)[-1]
        plan = slide(self.routing, model, constraints, pass_slack_back(model, constraints, plan), self.target)
        # With log-concave densities the plans that reach the target are a convex set (Prekopa's theorem).
        convex = model.convex and all(law.log_concave for law in model.laws)
        return Found(plan, len(model) == 1 or (self.search.work_left > 0 and smooth and (convex or bounded)))

    def _attempt(self, grid: Grid, width: float, guess: Array, reward: float | None, tie: float) -> Attempt:
        """The best that one grid has, on a chain that is made longer until that seems long enough."""
        longest = max(self.horizon, float(guess.sum())) + 2 * grid.step + (grid.anchors - guess).clip(0).sum()
        attempt, retries = None, 0
        while True:
            chain = Chain(self.model, self.constraints, grid, width, longest)
            choices = Choices(chain, self.target - (self._doubt(chain) if tie == TIE else EXACT_DOUBT))
            longest *= GROWTH
            last_chance = chain.limited or longest / width > MOST_CHAIN_NODES
            if choices.dates[0].size:
                attempt, long_enough = self._on_chain(choices, guess, reward or self._first_reward(choices), tie)
                self.search.work_left -= chain.work
                chain.work = 0
                if long_enough or (retries := retries + 1) > MOST_RETRIES:
                    return attempt
            if last_chance or self.search.work_left < 0:
                return attempt or Attempt(chain, chain.nearest(guess), reward or 1.0, None)

    def _on_chain(self, choices: Choices, guess: Array, reward: float, tie: float) -> tuple[Attempt, bool]:
        chain = choices.chain
        tie = tie if chain.off_nodes else EXACT_TIE
        if np.count_nonzero(~choices.pinned) == 1:
            if len((shortlist := every_leadtime(choices)).nodes):
                nodes = shortlist.nodes[np.argmax(shortlist.on_time >= self.target - 1e-12)]
                return Attempt(chain, nodes, reward, shortlist), nodes.sum() < chain.most
        elif bounds := self._bounds(choices, reward):
            reward = float(bounds.rewards[bounds.at_start.min(axis=1).argmax()]) or reward
            sure = self.target + (self.target - choices.needed) * bool(chain.off_nodes) - 1e-12
            shortlist = branch(bounds, FIRST_BREADTH, math.inf)
            best = _least_cost(shortlist, sure)
            if best == math.inf:  # On a fine grid they may all lie within the doubt of the target.
                best = _least_cost(shortlist) + 2 * reward * (sure - choices.needed)
            if shortlist.left_out < best * (1 - tie):
                breadth = min(BRANCH_CELLS // (len(chain) * (chain.most + 1)), MOST_BREADTH)
                if breadth > FIRST_BREADTH and chain.work < self.search.work_left:
                    wider = branch(bounds, breadth, best * (1 + tie) + 1e-300)
                    shortlist = wider if _least_cost(wider) <= _least_cost(shortlist) * (1 + tie) else shortlist
            if len(shortlist.nodes):
                nodes = shortlist.nodes[np.argmax(shortlist.on_time >= self.target - 1e-12)]
                best = min(best, _least_cost(shortlist, sure)) * (1 - tie)
                beyond = math.inf if chain.limited else bounds.beyond_the_end()
                # A longer chain is worth it if it may hold a cheaper plan, or if nothing else is missing from a proof.
                long_enough = nodes.sum() < chain.most and (beyond >= best or shortlist.left_out < best)
                shortlist = shortlist._replace(left_out=min(shortlist.left_out, beyond))
                return Attempt(chain, nodes, reward, shortlist), long_enough
        nodes, reward = by_reward(chain, self.target - 1e-12, chain.nearest(guess), reward, self.search.work_left / 2)
        return Attempt(chain, nodes, reward, None), nodes.sum() < chain.most

    def _bounds(self, choices: Choices, reward: float) -> Bounds | None:
        chain = choices.chain
        untied = not chain.model.penalty[:-1].any() and chain.free.all() and not any(self.constraints.floors)
        if not untied and sum(map(len, choices.dates[1:-1])) * chain.most > MOST_TABLE_CELLS:
            return None
        kind = HoldingBounds if untied else DatedBounds
        count = FIRST_REWARDS if untied else TABLE_REWARDS
        powers = np.arange(count) - count // 2
        for _ in range(MOST_PASSES):
            bounds = kind(choices, np.append(0.0, reward * REWARD_RATIO**powers))
            lower = bounds.at_start.min(axis=1)
            best = int(lower.argmax())
            # The bound is concave in the reward, so a rise that has almost stopped leaves little to gain.
            if best < count or lower[-1] - lower[-2] < LEVELLING * (lower[-2] - lower[-3]):
                break
            reward *= REWARD_RATIO ** (count - 1)
        if untied and best:
            bounds = kind(choices, np.append(0.0, bounds.rewards[best] * REWARD_RATIO**FINER_REWARDS))
        return bounds

    def _first_reward(self, choices: Choices) -> float:
        """What more time at the last stage costs for each chance that it gains, if nothing waits before that."""
        chain, fitting, risk = choices.chain, choices.fitting[0], 1 - choices.needed
        low, high = np.searchsorted(fitting, [choices.needed * (1 - risk / 2), choices.needed * (1 + risk / 2)])
        holding = self.model.holding[-1] or self.model.holding.max() or self.model.penalty.max() or 1.0
        return float(holding * max(high - low, chain.stride) * chain.width / risk)

    def _doubt(self, chain: Chain) -> float:
        return max(DOUBT * min(1 - self.target, self.target) * bool(chain.off_nodes), EXACT_DOUBT)

    def _first_to_reach(self, chain: Chain, shortlist: Shortlist) -> tuple[Nodes, bool]:
        """The cheapest on the list that reaches the target when priced accurately, and whether it is proven."""
        tie, doubt = TIE if chain.off_nodes else EXACT_TIE, self._doubt(chain)
        costs, needed, checks, trusted = shortlist.costs, self.target - doubt, 0, True
        # Of those that tie, the one whose stages are most often on time comes first.
        levels = np.cumsum(np.diff(costs, prepend=costs[0]) > EXACT_TIE * np.abs(costs))
        for index in np.lexsort((-shortlist.stages_on_time - shortlist.on_time, levels)):
            if shortlist.on_time[index] < needed:
                continue
            on_time = price(self.routing, self._plan(chain, shortlist.nodes[index])).on_time
            bias, checks = shortlist.on_time[index] - on_time, checks + 1
            trusted = trusted and abs(bias) <= doubt
            if on_time >= self.target:
                return shortlist.nodes[index], trusted and shortlist.left_out >= costs[index] * (1 - tie)
            trusted = trusted and checks < MOST_CHECKS
            needed = self.target + bias + (-doubt / 4 if checks < MOST_CHECKS else doubt / 4)
            if checks > 2 * MOST_CHECKS:
                break
        return shortlist.nodes[index], False

    def _plan(self, chain: Chain, nodes: Nodes) -> Array:
        return self.constraints.tidy(chain.plan(nodes), self.model.least)


def _least_cost(shortlist: Shortlist, chance: float = 0.0) -> float:
    return float(shortlist.costs[shortlist.on_time >= chance].min(initial=math.inf))
