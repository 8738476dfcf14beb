"""A coarse look at all plans, to find the valleys that a descent cannot see when the cost is not convex.

Stage by stage, every partial plan is given every leadtime. Partial plans that pass on much the same lateness have
much the same future, so only the cheapest of each kind goes on. On a small problem that leaves little out.
"""

import math

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.transition import convolve

MOST_NODES, MOST_NODES_PER_STEP = 160, 8
"""Enough to tell one valley from another. A descent finds the bottom."""
LUMPY_VALUES = 12
"""A law with fewer values than this has gaps wide enough to hold a valley."""
FEW_STAGES, KINDS_IF_FEW, KINDS_IF_MANY = 5, (48, 12, 1), (24, 5, 1)
"""Partial plans are told apart by this many levels of the mean and the variance of their lateness, and of time used."""
KINDS_OF_TIME_USED = 16
"""The levels of time used, where the total is limited."""
COARSENESS = 1.03
"""These nodes can overstate a cost by about this factor."""


def may_have_valleys(model: CostModel, constraints: Constraints, step: float) -> bool:
    """Whether the cost may have more than one.

    With smooth durations and no constraint it curves upwards wherever it is level, which leaves room for only one.
    A lock, a limit, a lumpy duration or a grid that is coarse beside a stage's spread can each make more.
    """
    lumpy = any(len(law.values) < LUMPY_VALUES and law.most < math.inf for law in model.discrete)
    return not model.convex and (lumpy or not constraints.none or step > 2 * model.spreads.min())


def survey(model: CostModel, constraints: Constraints, step: float, known: Array, to_beat: float) -> Array | None:
    """A plan, roughly in multiples of `step`, that may lie in a deeper valley than `known`, which costs `to_beat`."""
    longest = float(np.sort([law.quantile(0.99) for law in model.laws])[-4:].sum())
    longest = max(longest, 1.5 * known.max()) + step
    width, stride = _nodes(model, step, longest)
    size = math.ceil(longest / width) + 1
    kinds = KINDS_IF_FEW if len(model) <= FEW_STAGES else KINDS_IF_MANY
    if constraints.room < math.inf:
        kinds = (kinds[0] // 2, kinds[1] // 2, KINDS_OF_TIME_USED)

    rows, plans = np.ones((1, 1)), np.zeros((1, 0))
    costs, means, variances, used = np.zeros((4, 1, 1))
    for stage, law in enumerate(model.laws):
        first = round(constraints.shortest[stage] / width)
        nodes = np.arange(first, size, stride) if constraints.free[stage] else np.array([first])
        masses = np.diff(law.wait(width * np.arange(-1.0, 2 * size + 1)), 2) / width
        finish = convolve(rows, masses)[:, : 2 * size]
        by_then = np.cumsum(finish, axis=1)
        waits = np.cumsum(by_then, axis=1) - by_then
        squared_waits = (2 * np.cumsum(waits, axis=1) - waits)[:, nodes] * width**2
        waits, excess = waits[:, nodes] * width, means + law.mean - nodes * width

        # From here on there is a row for each partial plan, and a column for each leadtime.
        means = np.maximum(excess + waits, 0.0)
        variances = np.maximum(variances + law.sd**2 + excess**2 - squared_waits - means**2, 0.0)
        costs = costs + model.holding[stage] * waits + model.penalty[stage] * means
        used = np.broadcast_to(used + (nodes - first) * width, costs.shape)
        alive = np.flatnonzero((costs <= COARSENESS * to_beat) & (used <= constraints.room + 1e-9 * width))
        if not alive.size:
            return None
        if stage == len(model) - 1:
            alive = alive[[np.argmin(costs.flat[alive])]]
        elif alive.size > math.prod(kinds):
            features = np.sqrt(means.flat[alive]), variances.flat[alive] ** 0.25, used.flat[alive]
            alive = alive[_cheapest_of_each_kind(costs.flat[alive], features, kinds)]
        source, choice = np.divmod(alive, len(nodes))
        rows = np.lib.stride_tricks.sliding_window_view(finish, size, axis=1)[source, nodes[choice]]
        rows[:, 0] = by_then[source, nodes[choice]]
        plans = np.column_stack([plans[source], nodes[choice] * width])
        costs, means, variances, used = (x.flat[alive][:, np.newaxis] for x in (costs, means, variances, used))
    return constraints.squeeze(plans[0], constraints.shortest)


def _nodes(model: CostModel, step: float, longest: float) -> tuple[float, int]:
    """The width of a node, and the nodes from one leadtime that is tried to the next."""
    finest = longest / MOST_NODES
    unit = model.unit(step, *model.least) if model.all_discrete else None
    if unit and finest <= unit < math.inf:
        return unit, max(round(step / unit), 1)
    if step < finest:
        return step * math.ceil(finest / step) if step else finest, 1
    stride = min(math.floor(step / finest), MOST_NODES_PER_STEP)
    return step / stride, stride


def _cheapest_of_each_kind(costs: Array, features: tuple[Array, ...], counts: tuple[int, ...]) -> np.ndarray:
    kinds = np.zeros(len(costs), dtype=np.intp)
    for feature, count in zip(features, counts, strict=True):
        if count > 1:
            least = feature.min()
            kinds = kinds * count + ((feature - least) * ((count - 0.01) / (feature.max() - least or 1))).astype(
                np.intp
            )
    cheapest, chosen = np.full(math.prod(counts), math.inf), np.full(math.prod(counts), -1)
    np.minimum.at(cheapest, kinds, costs)
    winners = np.flatnonzero(costs == cheapest[kinds])
    chosen[kinds[winners]] = winners
    return chosen[chosen >= 0]
