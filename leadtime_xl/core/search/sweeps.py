"""Descent on a chain: sweeps that give each leadtime and each date its best value, then a look at every set of dates.

Where rescheduling is dear the leadtimes hardly affect each other, and where it is cheap the dates hardly do. So a
sweep that tries both comes near the optimum in a few turns, and the sets have little left to find.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.chain import NODE_WORK, Chain, Measure, Nodes, Walk
from leadtime_xl.core.pricing.transition import convolve

MOST_LISTED = 12
"""The sets of this many stages' dates can all be priced in a few milliseconds, from two halves."""
REACH_IN_SPREADS, REACH_IN_STEPS = 2, 3
"""How far one sweep may move a leadtime or a date. Looking further takes longer than another sweep."""
MOST_SWEEPS = 6
"""In a row. After that they are creeping along a valley, which a set of dates follows better."""
EXACT_NOISE, NOISE = 1e-10, 1e-7
"""The share of the cost that lateness beyond the model's `tail` can account for, in discrete laws and in any."""


class Settled(NamedTuple):
    nodes: Nodes
    converged: bool
    """Whether no set of dates can gain a step."""


class Sets(NamedTuple):
    changes: Array
    """For each set of dates, the steps that it adds to the leadtimes."""
    extra: Array
    """What it adds to the measure. Infinite if it is not allowed."""
    noise: float


def tolerance(chain: Chain, measure: Measure, walk: Walk) -> float:
    """The least saving that is not just numerical noise."""
    cost = abs(walk.expected + chain.constant + measure.reward)
    return cost * (EXACT_NOISE if chain.model.all_discrete else NOISE) + 2e-14 * measure.weights[0] * sum(walk.nodes)


def settle(chain: Chain, measure: Measure, nodes: Nodes, work: float, around: int | None = None) -> Settled:
    """Descend from `nodes`. In a long line, only the sets of the dates `around` one stage are tried, if any."""
    count, seen = len(chain), set()
    first = 0 if around is None else min(max(around - MOST_LISTED // 2, 0), max(count - MOST_LISTED, 0))
    while True:
        walk = _swept(chain, measure, nodes, work)
        nodes = np.array(walk.nodes)
        if (count > MOST_LISTED and around is None) or chain.work > work:
            return Settled(nodes, converged=False)
        sets = price_sets(chain, measure, nodes, range(first, min(first + MOST_LISTED, count)), walk)
        # Plans that tie to within rounding could take turns for ever.
        if sets.extra.min() >= -sets.noise or nodes.tobytes() in seen:
            return Settled(nodes, converged=count <= MOST_LISTED)
        seen.add(nodes.tobytes())
        change = np.zeros_like(nodes)
        change[first : first + MOST_LISTED] = chain.stride * sets.changes[sets.extra.argmin()]
        nodes = _follow(chain, measure, nodes + change, change)


def swept(chain: Chain, measure: Measure, nodes: Nodes, work: float) -> Settled:
    """`settle` without the sets of dates."""
    return Settled(np.array(_swept(chain, measure, nodes, work).nodes), converged=False)


def _swept(chain: Chain, measure: Measure, nodes: Nodes, work: float) -> Walk:
    """Sweep until what is left to find is a matter of single steps."""
    for _ in range(MOST_SWEEPS):
        walk = _sweep(chain, measure, nodes)
        before, nodes = nodes, np.array(walk.nodes)
        if np.abs(nodes - before).max() <= chain.stride * (len(chain) <= MOST_LISTED) or chain.work > work:
            break
    return walk


def _follow(chain: Chain, measure: Measure, nodes: Nodes, change: Nodes) -> Nodes:
    """Go on by `change`, twice as far each time, while that saves anything."""
    value = chain.expect(measure, nodes)
    while chain.allows(trial := nodes + change) and (lower := chain.expect(measure, trial)) < value:
        nodes, value, change = trial, lower, 2 * change
    return nodes


def _sweep(chain: Chain, measure: Measure, nodes: Nodes) -> Walk:
    walk, stride = Walk(chain, measure, nodes), chain.stride
    noise, spare = tolerance(chain, measure, walk), chain.most - sum(walk.nodes)
    reach = stride * max(math.ceil(REACH_IN_SPREADS * chain.model.spreads.max() / chain.width / stride), REACH_IN_STEPS)

    def best(values: Array, least: int) -> int:
        index = stride * int(values[::stride].argmin())
        return least + index if values[index] < values[-least] - noise else 0

    for stage, (free, lowest) in enumerate(zip(chain.free.tolist(), chain.lowest.tolist(), strict=True)):
        if stage:
            walk.advance()
        if free:
            least = -min(reach, walk.nodes[stage] - lowest)
            change = best(walk.by_leadtime(least, min(reach, spare)), least)
            walk.nodes[stage] += change
            spare -= change
            least, most = walk.date_range(reach)
            if least < most:
                walk.move_date(best(walk.by_date(least, most), least))
    return walk


def price_sets(chain: Chain, measure: Measure, nodes: Nodes, stages: range, walk: Walk | None = None) -> Sets:
    """Each move of a set of the dates around `stages` one step later.

    The dates before them move with the first, and those after them with the last. `walk`, if given, has followed
    this plan to its end.
    """
    stride, count, entering = chain.stride, len(stages), np.ones(1)
    if not walk or count < len(chain):
        walk = Walk(chain, measure, nodes)
        while walk.stage < stages.stop - 1:
            walk.advance()
            if walk.stage == stages.start:
                entering = np.concatenate([np.zeros(walk.least_late), walk.late])
    leaving = len(walk.taken) + max(walk.least_taken - walk.nodes[walk.stage], 0)
    sizes = [size + stride for size in (*walk.sizes, leaving)]
    middle = stages.start + count // 2

    # Lateness counts from the dates as they are. Each date is one more bit in the number of a row, the highest so far.
    rows, values = np.zeros((2, len(entering) + stride)), np.zeros(2)
    rows[0, :-stride] = rows[1, stride:] = entering
    for stage in range(stages.start, middle):
        rows, values = _forwards(chain, measure, stage, walk.nodes[stage], rows, values, sizes[stage + 1])

    last, left = stages.stop - 1, walk.date - _latenesses(chain, stages.stop - 1, walk.nodes, sizes)
    outcomes = np.array([walk.outcome(left), walk.outcome(left + stride)])
    for stage in range(last, middle - 1, -1):
        later = convolve(outcomes, measure.masses[stage][: outcomes.shape[1]][::-1])
        start = min(len(measure.masses[stage]), outcomes.shape[1]) - 1
        later = later[:, start : start + sizes[stage]]
        chain.work += NODE_WORK * outcomes.size
        if stage > middle:
            outcomes = _backwards(chain, measure, stage - 1, _latenesses(chain, stage - 1, walk.nodes, sizes), later)
    changes, gains = _changes(count), np.array(measure.gains[stages.start : stages.stop])
    totals = (later @ rows.T + values).ravel() - stride * (changes @ gains)

    for place, stage in enumerate(stages):
        if not chain.free[stage]:
            totals[changes[:, place] > 0] = math.inf
        if nodes[stage] == chain.lowest[stage]:
            totals[changes[:, place] < 0] = math.inf
    if nodes.sum() + stride > chain.most:
        totals[changes.sum(axis=1) > 0] = math.inf
    return Sets(changes, totals - totals[0], tolerance(chain, measure, walk))


@cache
def _changes(count: int) -> Array:
    """For each set of the dates around `count` stages, the steps that it adds to their leadtimes."""
    return np.diff(np.arange(2 << count)[:, np.newaxis] >> np.arange(count + 1) & 1).astype(float)


def _latenesses(chain: Chain, stage: int, nodes: list[int], sizes: list[int]) -> Nodes:
    """From the earliest that a stage can finish, which is negative if that is early, to the latest that matters."""
    earliest = chain.firsts[stage] - nodes[stage]
    return np.arange(earliest, max(sizes[stage + 1], earliest + sizes[stage]))


def _forwards(
    chain: Chain, measure: Measure, stage: int, allowed: int, rows: Array, values: Array, size: int
) -> tuple[Array, Array]:
    """Each row and its value after a stage: first with the stage's date kept, then with it moved."""
    stride, count, due = chain.stride, len(rows), allowed - chain.firsts[stage]
    taken = convolve(rows, measure.masses[stage][: max(due + size, 1)])
    chain.work += NODE_WORK * taken.size
    # Pad it to run from the date or before, to the last lateness that matters.
    ahead, due = max(-due, 0), max(due, 0)
    finish = np.zeros((count, due + size))
    finish[:, ahead : ahead + taken.shape[1]] = taken[:, : max(due + size - ahead, 0)]
    by_then = finish[:, : due + stride + 1].cumsum(axis=1)
    rows = np.concatenate([finish[:, due:], finish[:, due:]])
    rows[:count, 0], rows[count:, :stride], rows[count:, stride] = by_then[:, due], 0.0, by_then[:, -1]
    kept = values + measure.weights[stage] * by_then[:, :due].sum(axis=1)
    return rows, np.concatenate([kept, kept + measure.weights[stage] * by_then[:, due:-1].sum(axis=1)])


def _backwards(chain: Chain, measure: Measure, stage: int, late: Nodes, later: Array) -> Array:
    """What is to come for each lateness at the end of a stage, with its date kept and moved as the lowest bit."""
    starts = np.maximum(late, [[0], [chain.stride]])
    waits = measure.weights[stage] * (starts - late)
    return (later.take(starts, axis=1, mode="clip") + waits).reshape(-1, len(late))
