"""A cheap plan on a chain that reaches the target, where there are too many plans to bound.

A reward for each delivery on time is raised until the cheapest plan just reaches the target. On a grid that plan
overshoots, and the surplus can be spent: small moves are priced one by one, and the best two or three are combined.
"""

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.chain import Chain, Nodes, Walk
from leadtime_xl.core.search.sweeps import settle, swept, tolerance

MOST_REWARDS = 10
NEAR_ENOUGH = 0.02
"""Once the odds of being on time are within this share of the target's, exchanges do the rest for less."""
STEEPER = 10
"""Near the most that a limit on the total allows, each chance costs about so many times more."""
LEAST_LEAP, LARGEST_LEAP = 0.1, 3.0
"""In the logarithm of the reward, for one trial."""
MOST_MOVES, MOST_COMBINED = 36, 3
"""Those moves, and so many of them at once, make about 10,000 combinations."""
MOST_TRIALS, MOST_EXCHANGES = 16, 24
"""Moves interact, so the best combinations are priced before one is taken. Later exchanges save ever less."""


def log_odds(chance: float) -> float:
    chance = min(max(chance, 1e-12), 1 - 1e-12)
    return math.log(chance / (1 - chance))


class Rewarded(NamedTuple):
    plans: list[Nodes]
    """The nearest to the target on either side of it, or on one. The last is the one most recently found."""
    reward: float
    """Under which the cheapest plan would just reach the target, if there were plans between the nodes."""


def find_reward(chain: Chain, needed: float, nodes: Nodes, reward: float, work: float) -> Rewarded:
    trials: dict[bool, tuple[float, float, Nodes]] = {}
    level, aim = math.log(reward), log_odds(needed)
    # Sweeps alone will do, unless something ties dates together.
    descend = settle if chain.limited or not chain.free.all() or not chain.model.spreads.all() else swept
    nodes = _lengthened(chain, needed / (needed + (1 - needed) * math.exp(LARGEST_LEAP / 2)), nodes)
    for turn in range(MOST_REWARDS):
        found = descend(chain, chain.rewarding(math.exp(level)), nodes, work).nodes
        gap = aim - log_odds(chance := chain.expect(chain.punctuality, found))
        trials.pop(chance >= needed, None)
        trials[chance >= needed] = level, gap, found
        # Under too small a reward the plan gives up, and from there no larger one brings it back.
        nodes = found if gap < LARGEST_LEAP / 2 else nodes
        if abs(gap) < NEAR_ENOUGH / (1 + STEEPER * chain.limited) or chain.work > work:
            break
        if len(trials) == 2:
            (low, lacking, short), (high, surplus, enough) = trials[False], trials[True]
            share = lacking / max(lacking - surplus, 1e-9)
            if np.abs(enough - short).max() <= chain.stride or high - low < NEAR_ENOUGH:
                level = low + (high - low) * share
                break
            level = low + (high - low) * min(max(share, 0.2), 0.8)
        else:
            # The odds of being on time are about proportional to the reward. Overshoot, by more each turn.
            level += math.copysign(min(max(abs(gap), LEAST_LEAP) * 2**turn, LARGEST_LEAP), gap)
    return Rewarded([found for *_, found in trials.values()], math.exp(level))


def topped_up(chain: Chain, needed: float, nodes: Nodes, work: float) -> Nodes:
    """Add, one by one, the move that costs least for as much of its chance as is still lacking."""
    for _ in range(MOST_EXCHANGES):
        timing = Walk(chain, chain.punctuality, nodes)
        if timing.expected >= needed or chain.work > work:
            break
        (moves, chances), costs = _effects(timing), _effects(Walk(chain, chain.cost, nodes))[1]
        useful = np.minimum(chances, needed - timing.expected) * ((nodes + moves).sum(axis=1) <= chain.most)
        worthwhile = useful > (needed - timing.expected) / MOST_EXCHANGES
        if not worthwhile.any():
            break
        nodes = nodes + moves[worthwhile][np.argmin(costs[worthwhile] / useful[worthwhile])]
    return _lengthened(chain, needed, nodes)


def _lengthened(chain: Chain, needed: float, nodes: Nodes) -> Nodes:
    """The first plan that reaches `needed` on the way from `nodes` to the safest, which is the last resort."""
    if chain.expect(chain.punctuality, nodes) >= needed:
        return nodes
    last = int(np.flatnonzero(chain.free)[-1])
    spare, given = chain.most - int(nodes.sum()), np.cumsum((nodes - chain.lowest)[:last])

    def towards(steps: int) -> Nodes:
        """The last free stage takes what is spare, and then an equal share of what each earlier one has."""
        share = max(steps * chain.stride - spare, 0) / max(given[-1] if last else 0, 1)
        taken = np.diff(np.ceil(given * share / chain.stride - 1e-9).astype(np.intp), prepend=0) * chain.stride
        trial = nodes.copy()
        trial[:last] = nodes[:last] - taken
        trial[last] += min(steps * chain.stride, spare) + taken.sum()
        return trial

    most = (spare + (int(given[-1]) if last else 0)) // chain.stride
    too_few, enough = 0, min(1, most)
    while enough < most and chain.expect(chain.punctuality, towards(enough)) < needed:
        too_few, enough = enough, min(4 * enough, most)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        reached = chain.expect(chain.punctuality, towards(middle)) >= needed
        too_few, enough = (too_few, middle) if reached else (middle, enough)
    return towards(enough)


def exchange(chain: Chain, needed: float, nodes: Nodes, reward: float, work: float) -> Nodes:
    """A plan that reaches `needed`, and that no few moves make cheaper. `reward` says which moves are promising."""
    nodes = topped_up(chain, needed, nodes, work)
    for _ in range(MOST_EXCHANGES):
        pricing, timing = Walk(chain, chain.cost, nodes), Walk(chain, chain.punctuality, nodes)
        noise = tolerance(chain, chain.cost, pricing)
        moves, costs = _effects(pricing)
        chances = _effects(timing)[1]
        best = np.argsort(costs - reward * chances + (np.abs(costs) <= noise) * np.abs(costs).max())[:MOST_MOVES]
        moves = np.vstack([moves[best], np.zeros(len(nodes), dtype=np.intp)])
        groups = _groups(len(moves))
        extra, gained = (np.append(effects[best], 0.0)[groups].sum(axis=1) for effects in (costs, chances))
        hopeful = np.flatnonzero((extra < -noise) & (timing.expected + gained >= needed))
        for trial in _distinct(chain, nodes, moves, groups[hopeful[np.argsort(extra[hopeful])]]):
            if chain.work > work:
                return nodes
            if chain.expect(chain.cost, trial) < pricing.expected - noise and (
                chain.expect(chain.punctuality, trial) >= needed
            ):
                nodes = trial
                break
        else:
            break
    return nodes


def _effects(walk: Walk) -> tuple[Nodes, Array]:
    """The moves of a step in one leadtime or one date, and what each does to the walk's measure."""
    chain, stride = walk.chain, walk.chain.stride
    unit = stride * np.eye(len(chain) + 1, len(chain), dtype=np.intp)
    moves, effects = [unit[-1]], [0.0]
    for stage in range(len(chain)):
        if stage:
            walk.advance()
        if chain.free[stage]:
            down = -min(stride, walk.nodes[stage] - int(chain.lowest[stage]))
            kinds = (unit[stage], walk.by_leadtime, (down, stride))
            for move, curve, (least, most) in (
                kinds,
                (unit[stage] - unit[stage + 1], walk.by_date, walk.date_range(stride)),
            ):
                values = curve(least, most)
                for change in filter(None, (least, most)):
                    moves.append(move * (change // stride))
                    effects.append(values[change - least] - values[-least])
    return np.array(moves), np.array(effects)


@cache
def _groups(count: int) -> Nodes:
    return np.array(list(combinations_with_replacement(range(count), MOST_COMBINED)))


def _distinct(chain: Chain, nodes: Nodes, moves: Nodes, groups: Nodes) -> list[Nodes]:
    """The first few allowed plans that `groups` of moves make. Half are of moves that share no stage, and so add up."""
    found: dict[bytes, Nodes] = {}
    parts = moves[groups[: 64 * MOST_TRIALS]]
    trials = nodes + parts.sum(axis=1)
    allowed = (trials >= chain.lowest).all(axis=1) & (trials.sum(axis=1) <= chain.most)
    apart = (np.count_nonzero(parts, axis=1) <= 1).all(axis=1)
    for chosen, most in ((allowed & apart, MOST_TRIALS // 2), (allowed, MOST_TRIALS)):
        for trial in trials[chosen]:
            if len(found) == most:
                break
            found[trial.tobytes()] = trial
    return list(found.values())
