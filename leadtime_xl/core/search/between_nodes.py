"""From the best plan on a chain's nodes to the best plan between them.

A batch that starts on time meets its stage's own law exactly, with all its corners. That part of the cost is known
at any leadtime. The rest is blurred by lateness, and a parabola through three nodes stands for it.
"""

import numpy as np

from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.chain import Chain, Measure, Nodes, Walk

OFFSETS = np.linspace(-1, 1, 129)
"""The leadtimes that are tried, in widths from a node. A 64th of a width is worth under 1e-8 of the cost."""
HALVINGS = 50
"""Of the price of time, where the total is limited. That is as many as a float has room for."""


def between_nodes(chain: Chain, measure: Measure, nodes: Nodes, lower: Array, max_total: float) -> Array:
    """Each free leadtime moves by up to a width, to no less than `lower`."""
    plan, width, walk = chain.plan(nodes), chain.width, Walk(chain, measure, nodes)
    choices, at_limit = [], plan.sum() + width > max_total
    for stage, (law, planned) in enumerate(zip(chain.model.laws, plan.tolist(), strict=True)):
        if stage:
            walk.advance()
        if not chain.free[stage]:
            choices.append((np.array([planned]), np.zeros(1)))
            continue
        corners = law.values[np.abs(law.values - planned) <= width] if isinstance(law, Discrete) else []
        tried = np.maximum(np.concatenate([planned + width * OFFSETS, corners]), lower[stage])
        kink = np.diff(walk.outcome(walk.date + np.arange(-1, 2)), 2)[0] / width
        own = law.wait(np.append(planned + width * np.arange(-1.0, 2), tried)) * kink
        own *= 0.0 if walk.least_late else walk.late[0]
        before, here, after = walk.by_leadtime(-1, 1) - own[:3]
        offsets = (tried - planned) / width
        rest = offsets * (after - before) / 2 + offsets**2 * (after - 2 * here + before) / 2
        # Where the cost is level, stay.
        costs = own[3:] + rest + np.abs(offsets) * 1e-12 * measure.weights[stage]
        choices.append((tried, costs))
        if not at_limit:  # Or else each later stage would make the same correction again.
            walk.lengthen(float(offsets[costs.argmin()]))

    def best(time_price: float) -> Array:
        return np.array([tried[(costs + time_price * (tried - tried[0])).argmin()] for tried, costs in choices])

    if (long := best(0.0)).sum() <= max_total:
        return long
    cheap, dear = 0.0, 2 * (max(measure.weights) + measure.reward) / width
    short = best(dear)
    for _ in range(HALVINGS):
        if (trial := best(middle := (cheap + dear) / 2)).sum() > max_total:
            cheap, long = middle, trial
        else:
            dear, short = middle, trial
    return short + (long - short) * max(max_total - short.sum(), 0.0) / ((long - short).sum() or 1.0)
