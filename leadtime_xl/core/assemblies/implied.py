"""The penalties under which a given plan for an assembly is the cheapest."""

import copy
import math

import numpy as np

from leadtime_xl.core.analysis.region import TOO_LONG, Region
from leadtime_xl.core.assemblies.beam import Beam
from leadtime_xl.core.assemblies.lateness import Outcome
from leadtime_xl.core.assemblies.mesh import Estimate, Mesh, advance
from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.assemblies.rules import Rules
from leadtime_xl.core.durations.discrete import common_unit
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.routing import Routing

NEVER_LATE = 1e-10
NODES, BREADTH = 192, 128
SLOPE_STEP, CORNER_STEP = 1 / 64, 1 / 16
"""In spreads: how far away an unrounded plan's neighbours are, for smooth durations and for others."""
MOST_STAGES_FOR_REGION, MOST_VISITS = 200, 20_000
"""A longer routing gets the penalties that balance each leadtime alone."""
SLOPE_ERROR = 2e-3
"""As a share of the terms of a slope. A penalty that it could account for is 0."""


def implied_for_assembly(routing: Routing, plan: Array, increment: float, bound: str | None) -> tuple[float, ...]:
    """NaN at a stage that is never late, and at all that feed it."""
    network = Network.of(routing)
    late = 1 - Outcome(network, plan).on_time
    telling = late > NEVER_LATE
    for feeder, user in network.edges.T[::-1]:
        telling[feeder] &= telling[user]
    penalties = np.full(len(plan), math.nan)
    if not telling.any():
        return tuple(penalties.tolist())

    spread = min(network.spreads[network.spreads > 0], default=network.means.max() or 1.0)
    step = max(increment, spread * (CORNER_STEP if network.discrete and not increment else SLOPE_STEP / 100))
    unit = common_unit(np.concatenate([*(law.values for law in network.discrete), plan, [increment]])) or 0.0
    whole = network.all_discrete and not increment and step <= unit < math.inf
    ranged = whole or increment >= step
    step = unit if whole else step if ranged or network.discrete else spread * SLOPE_STEP
    mesh = Mesh(
        network.with_penalties(0 * plan),
        plan,
        late[telling].min(),
        NODES,
        unit if ranged and 0 < unit < math.inf else step,
        smooth=False,
        step=step,
    )
    estimate = Estimate(mesh, plan)
    if (bound and ranged) or ((ranged or network.discrete) and len(plan) <= MOST_STAGES_FOR_REGION):
        if len(plan) > MOST_STAGES_FOR_REGION:
            raise NoSolutionError(TOO_LONG)
        region = Region(_Neighbours(estimate, telling, step))
        penalties[telling] = region.edge(bound) if bound and ranged else region.centre()
    else:
        penalties[telling] = _balancing(estimate, telling, step)[telling]
    return tuple(penalties.tolist())


def _balancing(estimate: Estimate, telling: np.ndarray, step: float) -> Array:
    """Those under which a step either way in any one leadtime costs the same. Each depends only on later ones."""
    mesh, network, penalties = estimate.mesh, estimate.mesh.network, np.zeros(len(telling))

    def add_penalty(stage: int, prices: Array) -> None:
        if telling[stage]:
            change = mesh.matrix(stage, estimate.plan[stage] + step) - mesh.matrix(stage, estimate.plan[stage] - step)
            slopes = (advance(estimate.prompt[stage], change) if network.feeders[stage] else change[0]) / (2 * step)
            unpaid = network.holding[stage] + prices @ slopes
            error = SLOPE_ERROR * np.abs(prices * slopes).sum()
            penalties[stage] = 0.0 if -error < unpaid < error / 4 else unpaid / max(-mesh.widths @ slopes, 1e-300)
            prices += penalties[stage] * mesh.widths

    estimate.prices(np.zeros(len(telling)), add_penalty)
    return penalties


class _Neighbours:
    """The plans that move the leadtimes of the `telling` stages by a step."""

    def __init__(self, estimate: Estimate, telling: np.ndarray, step: float) -> None:
        self.estimate, self.telling, self.step, self.visits = estimate, telling, step, 0
        self.plan, self.holding = estimate.plan[telling], estimate.mesh.network.holding[telling]

    def _spread(self, values: Array) -> Array:
        every = np.zeros(len(self.telling))
        every[self.telling] = values
        return every

    def extra_cost(self, change: Array) -> Array:
        now = self.estimate
        other = Estimate(now.mesh, now.plan + self.step * self._spread(change))
        return np.append(((other.rows - now.rows) @ now.mesh.widths)[self.telling], other.cost - now.cost)

    def cheaper(self, penalties: Array) -> Array | None:
        mesh, plan, count = copy.copy(self.estimate.mesh), self.estimate.plan, len(self.telling)
        self.visits += count
        if self.visits > MOST_VISITS:
            raise NoSolutionError(TOO_LONG)
        mesh.network = mesh.network.with_penalties(self._spread(penalties))
        rules = Rules(mesh.network, 0 * plan, 0 * plan, self.telling, np.full(count, math.inf), 0 * plan)
        moves = [
            [0, 1, -1][: 1 + free * (1 + int(x >= self.step * (1 - 1e-9)))]
            for free, x in zip(self.telling.tolist(), plan, strict=True)
        ]
        options = [x + self.step * np.array(each) for x, each in zip(plan, moves, strict=True)]
        now = Estimate(mesh, plan)
        found = Beam(rules, now, 0 * plan, rules.risks).best(options, BREADTH)
        saves = Estimate(mesh, found).cost < now.cost - 1e-9 * (abs(now.cost) + self.holding.max() * self.step)
        return np.rint((found - plan) / self.step)[self.telling] if saves else None
