"""The cheapest plan on one grid that reaches the target, as far as a chain can tell."""

import math
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.constraints import Grid
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.chain import MOST_CHAIN_NODES, Chain, Nodes
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.search.methods import Search
from leadtime_xl.core.search.targets.bounds import Bounds, Choices, DatedBounds, HoldingBounds
from leadtime_xl.core.search.targets.branching import Shortlist, branch, every_leadtime
from leadtime_xl.core.search.targets.exchange import find_reward, topped_up

REWARD_RATIO, FIRST_REWARDS, TABLE_REWARDS = 1.7, 7, 3
"""The ratio of each reward to the last, and how many are tried around a guess: fewer where each takes a table."""
FINER_REWARDS = np.linspace(-0.6, 0.6, 5)
"""Around the best of those, in powers of that ratio. It is only worth a second pass where passes are quick."""
MOST_PASSES, LEVELLING = 8, 0.5
"""Larger rewards are tried while the last one still raised the bound by this share of what the one before did."""
MOST_TABLE_CELLS = 300_000
"""Dates times nodes, over all stages, for the bounds that take a table: under a tenth of a second."""
FIRST_BREADTH, BRANCH_CELLS, MOST_BREADTH = 24, 700_000, 4000
"""Partial plans at first, which is enough for most proofs; then as many as make so many nodes over all stages."""
GROWTH, MOST_RETRIES = 1.6, 3
"""By how much, and how often, a chain that holds a plan is made longer because one beyond its end may be cheaper."""

ROUNDING = 1e-12
"""A chance this far below the target has reached it."""
EXACT_DOUBT, DOUBT = 1e-9, 4e-3
"""How far out a chain's chance of being on time can be: outright if it is exact, or else as a share of the risk."""
EXACT_TIE, TIE, UNROUNDED_TIE = 1e-10, 1e-6, 1e-4
"""Shares of the cost that an exact chain, any chain, and a chain that stands for all plans cannot tell apart."""


class Attempt(NamedTuple):
    chain: Chain
    nodes: Nodes
    reward: float
    """For each delivery on time, under which this plan would be about the cheapest."""
    rivals: Shortlist | None = None
    """If they were bounded."""
    wants_longer: bool = False
    """Whether a longer chain may hold a cheaper plan, or is all that a proof lacks."""


class Attempts:
    def __init__(self, model: CostModel, search: Search, target: float, horizon: float, rounded: bool) -> None:
        """`rounded` says that the grids are the user's own, and do not stand for the plans between their steps."""
        self.model, self.search, self.target, self.horizon, self.rounded = model, search, target, horizon, rounded

    def doubt(self, chain: Chain) -> float:
        return max(DOUBT * min(1 - self.target, self.target) * (self.rounded and bool(chain.off_nodes)), EXACT_DOUBT)

    def tie(self, chain: Chain) -> float:
        return UNROUNDED_TIE if not self.rounded else TIE if chain.off_nodes else EXACT_TIE

    def on(
        self,
        grid: Grid,
        width: float,
        guess: Array,
        reward: float = 0.0,
        *,
        bounding: bool = True,
        reaching: bool = True,
    ) -> Attempt:
        """Without `bounding`, only a reward is tried. Without `reaching`, its plan may fall a little short."""
        longest = max(self.horizon, float(np.maximum(guess, grid.anchors).sum())) + 2 * grid.step
        attempt, retries = None, 0
        while True:
            chain = Chain(self.model, self.search.constraints, grid, width, longest)
            choices = Choices(chain, self.target - self.doubt(chain))
            if choices.dates[0].size:
                attempt = self._on_chain(choices, guess, reward or self._first_reward(choices), bounding, reaching)
                retries += 1
                self.search.work_left, chain.work = self.search.work_left - chain.work, 0
                if not attempt.wants_longer or retries > MOST_RETRIES:
                    return attempt
            longest *= GROWTH
            if chain.limited or longest / width > MOST_CHAIN_NODES or self.search.work_left < 0:
                return attempt or Attempt(chain, chain.nearest(guess), reward or 1.0)

    def _on_chain(self, choices: Choices, guess: Array, reward: float, bounding: bool, reaching: bool) -> Attempt:
        chain, rivals, beyond = choices.chain, None, math.inf
        if np.count_nonzero(~choices.pinned) == 1:
            rivals = every_leadtime(choices)
        elif bounding and (bounds := self._bounds(choices, reward)):
            reward = float(bounds.rewards[bounds.at_start.min(axis=1).argmax()]) or reward
            rivals, beyond = self._branch(bounds, reward), bounds.beyond_the_end()
        if rivals is None or not len(rivals.nodes):
            work = self.search.work_left / 2
            plans, reward = find_reward(chain, self.target - ROUNDING, chain.nearest(guess), reward, work)
            if reaching:
                plans = [topped_up(chain, self.target - ROUNDING, plan, work) for plan in plans]
                plans.sort(key=lambda plan: -chain.expect(chain.cost, plan))
            nodes = plans[-1]
            return Attempt(chain, nodes, reward, wants_longer=nodes.sum() == chain.most)

        nodes = rivals.nodes[np.argmax(rivals.on_time >= self.target - ROUNDING)]
        if chain.limited:
            return Attempt(chain, nodes, reward, rivals)
        at_the_end, to_beat = nodes.sum() == chain.most, self._to_beat(chain, rivals, reward) * (1 - self.tie(chain))
        wants_longer = at_the_end or beyond < to_beat <= rivals.left_out
        rivals = rivals._replace(left_out=-math.inf if at_the_end else min(rivals.left_out, beyond))
        return Attempt(chain, nodes, reward, rivals, wants_longer)

    def _branch(self, bounds: Bounds, reward: float) -> Shortlist:
        """Narrowly first, for a plan to beat; then widely, if that left out any that might."""
        chain, tie = bounds.chain, self.tie(bounds.chain)
        narrow = branch(bounds, FIRST_BREADTH, math.inf)
        to_beat = self._to_beat(chain, narrow, reward)
        breadth = min(BRANCH_CELLS // (len(chain) * (chain.most + 1)), MOST_BREADTH)
        if narrow.left_out >= to_beat * (1 - tie) or breadth <= FIRST_BREADTH or chain.work > self.search.work_left:
            return narrow
        wide = branch(bounds, breadth, to_beat * (1 + tie) + 1e-300)
        return wide if wide.least_cost() <= narrow.least_cost() * (1 + tie) else narrow

    def _to_beat(self, chain: Chain, rivals: Shortlist, reward: float) -> float:
        """The cost of a plan that is sure to reach the target. On a fine grid all may be in doubt: then a guess."""
        doubt = self.doubt(chain)
        sure = rivals.least_cost(self.target - ROUNDING + doubt * bool(chain.off_nodes))
        return sure if sure < math.inf else rivals.least_cost() + 4 * reward * doubt

    def _bounds(self, choices: Choices, reward: float) -> Bounds | None:
        chain = choices.chain
        untied = not chain.model.penalty[:-1].any() and chain.free.all() and not any(self.search.constraints.floors)
        if not untied and sum(map(len, choices.dates[1:-1])) * chain.most > MOST_TABLE_CELLS:
            return None
        kind, count = (HoldingBounds, FIRST_REWARDS) if untied else (DatedBounds, TABLE_REWARDS)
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
        return float(holding * max(high - low, chain.stride) * chain.width / max(risk, EXACT_DOUBT))
