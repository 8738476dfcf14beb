"""Branch and bound over the plans on a chain that reach the target, from the first date to the last.

Only so many partial plans go on from each stage. If none that was left out could have won, the result is proven.
"""

import math
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.chain import Nodes, Walk
from leadtime_xl.core.search.targets.bounds import Bounds, Choices, after_holding


class Shortlist(NamedTuple):
    """Plans that are on time with the chance needed, the cheapest first."""

    nodes: Nodes
    costs: Array
    on_time: Array
    stages_on_time: Array
    """The sum of the earlier stages' chances."""
    left_out: float
    """No plan that is missing from the list costs less."""

    def least_cost(self, chance: float = 0.0) -> float:
        return float(self.costs[self.on_time >= chance].min(initial=math.inf))


def branch(bounds: Bounds, breadth: int, ceiling: float) -> Shortlist:
    """Follow the `breadth` most promising partial plans that may cost less than `ceiling`."""
    chain, choices, cost = bounds.chain, bounds.choices, bounds.chain.cost
    left_out, last = ceiling, len(chain) - 1

    def most_promising(lower: Array) -> Nodes:
        nonlocal left_out
        alive = np.flatnonzero(lower + bounds.constant < ceiling)
        if len(alive) <= breadth:
            return alive
        order = alive[np.argpartition(lower[alive], breadth)]
        left_out = min(left_out, lower[order[breadth]] + bounds.constant)
        return order[:breadth]

    dates = choices.dates[0][most_promising(bounds.at_start.max(axis=0)), np.newaxis]
    costs, met = -cost.gains[0] * dates[:, 0].astype(float), np.zeros(len(dates))
    # `rows` gives the costs. `timely` gives the chances, and is the same array while their masses are the same.
    rows = timely = (chain.most - dates == np.arange(chain.most + 1)).astype(float)
    for stage in range(len(chain)):
        if not len(rows):
            return Shortlist(np.zeros((0, len(chain)), dtype=np.intp), costs, costs, costs, left_out)
        same = timely is rows and chain.punctuality.masses[stage] is cost.masses[stage]
        taken = chain.through(cost.masses[stage], stage, rows)
        timely = taken if same else chain.through(chain.punctuality.masses[stage], stage, timely)
        by_then = taken.cumsum(axis=1)
        if stage == last:
            break

        latest = dates[:, -1:] - chain.lowest[stage]
        ends = choices.dates[stage + 1]
        ends = ends[: ends.searchsorted(latest.max(), side="right")]
        held = by_then[:, chain.most - ends]
        waits = by_then.cumsum(axis=1)[:, chain.most - ends] - held
        so_far = costs[:, np.newaxis] + cost.weights[stage] * waits + choices.date_costs(stage)[: len(ends)]
        chances = after_holding(timely, choices.fitting[stage + 1][np.newaxis], ends)[:, 0]
        # A date that holds no batch back, and saves no penalty, does nothing that an earlier one does not.
        idle = (held < chain.model.tail) & (chain.free[stage + 1] and not chain.model.penalty[stage])
        allowed = (ends == latest) | ((ends < latest) & ~idle & ~choices.pinned[stage])
        lower = np.where(
            allowed & (chances >= choices.needed), so_far + bounds.after(stage, taken, len(ends)), math.inf
        )
        chain.work += lower.size * len(bounds.rewards) * chain.stride

        source, choice = np.divmod(most_promising(lower.ravel()), len(ends))
        dates = np.column_stack([dates[source], ends[choice]])
        costs, met = so_far[source, choice], met[source] + held[source, choice]
        rows = _held(taken[source], chain.most - ends[choice])
        timely = rows if same else _held(timely[source], chain.most - ends[choice])

    costs = costs + cost.weights[last] * by_then[:, :-1].sum(axis=1) + bounds.constant
    on_time = timely.sum(axis=1)
    order = np.argsort(costs, kind="stable")
    order = order[on_time[order] >= choices.needed]
    return Shortlist(-np.diff(dates[order], append=0), costs[order], on_time[order], met[order], left_out)


def every_leadtime(choices: Choices) -> Shortlist:
    """The whole list, where all the stages but one are pinned."""
    chain, stage = choices.chain, int(choices.pinned.argmin())
    changes = np.arange(0, chain.most - chain.lowest.sum() + 1, chain.stride)
    curves = []
    for measure in (chain.cost, chain.punctuality):
        walk = Walk(chain, measure, chain.lowest)
        for _ in range(stage):
            walk.advance()
        curve = walk.by_leadtime(0, int(changes[-1]))[changes]
        curves.append(curve - curve[0] + walk.expected)
    costs, on_time = curves
    order = np.argsort(costs, kind="stable")
    order = order[on_time[order] >= choices.needed]
    nodes = chain.lowest + np.outer(changes[order], np.arange(len(chain)) == stage)
    return Shortlist(nodes, costs[order] + chain.constant, on_time[order], np.zeros(len(order)), math.inf)


def _held(taken: Array, until: Nodes) -> Array:
    rows = taken * (np.arange(taken.shape[1]) > until[:, np.newaxis])
    rows[np.arange(len(rows)), until] = taken.sum(axis=1) - rows.sum(axis=1)
    return rows
