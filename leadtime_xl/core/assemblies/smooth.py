"""The cheapest unrounded plan of a network whose corners are smoothed, by a quasi-Newton method (L-BFGS).

The targets and the limits enter the cost as an augmented Lagrangian. Progress is judged by each stage's slope beside
its own holding cost, so that a cheap part is planned as carefully as a dear one.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.assemblies.curvature import Curvature
from leadtime_xl.core.assemblies.mesh import Estimate, Mesh
from leadtime_xl.core.assemblies.rules import NEVER_LATE, Rules
from leadtime_xl.core.durations.laws import Array

MEMORY = 5
MOST_STEPS = (120, 30, 15, 15)
"""For the dearest band of stages, and for each cheaper one."""
STEPS_BETWEEN_UPDATES = 12
"""Of the multipliers, if the plan has not settled sooner."""
WIDEST_BAND = 1e7
"""Stages whose costs differ by more are moved in turn, since the dearer ones' roughness would hide the others."""
NOISE = 5e-4
"""The share of the cost by which the mesh can disagree with its own slopes, which are smoother."""
MOST_STALLS, MOST_TETHERS = 3, 256
LONGEST_STEP = 1
"""In scales. Longer ones can land where no date is ever met, and the cost is flat."""
SETTLED = 0.02
"""An error of this many spreads adds about 1e-4 to the cost."""
TIGHTEST = 5e-5
"""How nearly a target is met, as a share of the lateness that it allows."""


@dataclass(frozen=True)
class _Point:
    estimate: Estimate
    terms: Array
    """Of the cost with the targets and the limits."""
    slopes: Array
    curvature: Curvature
    tethers: Array
    """A row for each path that presses on its limit, for the curvature that this adds."""
    scales: Array
    """The time over which each stage's chance of being late changes much."""
    stakes: Array
    """What a period of each leadtime costs before it saves anything."""
    misses: Array
    """[targets or limits, stage]: by how much each is missed, in log odds or in time."""
    charges: Array

    @property
    def plan(self) -> Array:
        return self.estimate.plan


class Smooth:
    """Keeps its multipliers and what it has learnt of the curvature, so that a second descent is short."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.network, self.upper = rules, rules.network, rules.enough()
        network = rules.network
        # A fixed time makes a corner, which the descent can only rest against as a bound.
        lower = np.maximum(rules.enough_below(), network.least * rules.free * (network.spreads == 0))
        self.lower = lower = lower if (network.heights(lower) <= rules.limits).all() else rules.shortest
        self._scales = network.spreads.copy()
        for stage in network.order:
            before = max(self._scales[network.feeders[stage]], default=0.0)
            self._scales[stage] = math.hypot(self._scales[stage], 0.7 * before)
        self._scales[self._scales == 0] = self._scales.max() or network.means.max() or 1.0
        held = network.weights.planned
        self._held = np.where(
            held, held, 1e-2 * network.volumes * (network.holding.max() or network.penalty.max() or 1)
        )
        leaves = np.array([not feeders for feeders in network.feeders])
        self._bound = np.array([rules.targets > 0, leaves & (network.caps(lower, rules.limits) < math.inf)])
        self._firmness = np.array([4 * self._held * self._scales, 10 * self._held / self._scales])
        self.multipliers = np.zeros((2, len(network)))
        # A product alone would need about this, for the part of its target that its own penalty does not see to.
        unpaid = self._held - (1 - rules.targets) * network.weights.lateness
        self.multipliers[0] = self._bound[0] * np.maximum(unpaid, 0.0) * self._scales / 2
        self.charges = np.zeros(len(network))
        """What the targets add to the cost for each unit of the chance of being late."""
        self.plan = lower
        """Where the last descent ended, which may be a short step on from the last plan that it priced."""
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=MEMORY)

    def descend(self, mesh: Mesh, plan: Array, risks: Array, tolerance: float) -> tuple[Estimate, bool]:
        """`risks` are the chances of being late that the targets allow. Also returns whether the plan settled."""
        self._aims, weights = _log_odds(risks), self._held * self._scales
        estimate, settled, top = Estimate(mesh, np.clip(plan, self.lower, self.upper)), True, weights.max()
        for most_steps in MOST_STEPS:
            bottom = 0.0 if self.rules.limited else top / WIDEST_BAND
            self._awake = (weights <= top) & (weights > bottom)
            self._noise = NOISE * weights[self._awake].sum()
            estimate, rests = self._descend(estimate, tolerance, most_steps)
            settled = settled and rests
            if weights.min() > bottom:
                return estimate, settled
            top = weights[weights <= 100 * bottom].max()
        return estimate, False

    def _descend(self, estimate: Estimate, tolerance: float, most_steps: int) -> tuple[Estimate, bool]:
        point, plan = self._point(estimate), estimate.plan
        before, since, stalls = np.full((2, len(plan)), math.inf), 0, 0
        for _ in range(most_steps):
            direction = self._direction(point)
            # What the step would save at each stage, beside that stage's cost, is the square of its error in spreads.
            error = math.sqrt(np.abs(point.slopes * direction / (point.stakes * point.scales)).max())
            gaps = np.abs(np.maximum(point.misses, -self.multipliers / self._firmness))
            gaps = gaps * self._awake / [np.ones(len(plan)), self._scales]
            gap, resting = gaps.max(), error < tolerance or stalls >= MOST_STALLS
            met = gap < max(tolerance**2, TIGHTEST)
            if (resting and met) or stalls >= 3 * MOST_STALLS:
                break
            if not met and (resting or error < min(gap, 1) / 3 or since >= STEPS_BETWEEN_UPDATES):
                self.multipliers = np.maximum(self.multipliers + self._firmness * point.misses * self._awake, 0.0)
                self._firmness[(gaps > np.maximum(before / 3, tolerance)) & self.rules.limited] *= 3
                point, before, since = self._point(point.estimate), gaps, 0
                direction = self._direction(point)
            moved, whole = self._step(point, direction)
            # Steps that have to be cut, and yet save less than the mesh can tell, are following its roughness.
            stalls += not whole and (point.terms - moved.terms).sum() < self._noise / 10
            point, since = moved, since + 1
        self.charges = point.charges
        last = direction * (error < tolerance and not self.multipliers.any())
        self.plan = np.clip(point.plan + last, self.lower, self.upper)
        return point.estimate, max(error, gap) < SETTLED

    def _step(self, point: _Point, direction: Array) -> tuple[_Point, bool]:
        """The next point, and whether the first try found it."""
        direction = direction / max(np.abs(direction / point.scales).max() / LONGEST_STEP, 1.0)
        for tries in range(4):
            plan = np.clip(point.plan + direction, self.lower, self.upper)
            trial, step = self._point(Estimate(point.estimate.mesh, plan)), plan - point.plan
            start, end = float(point.slopes @ step), float(trial.slopes @ step)
            rise = (trial.terms - point.terms).sum()
            if rise < -self._noise or (rise < self._noise and start + end < 0):
                self._pairs.append((step, trial.slopes - point.slopes))
                return trial, not tries
            direction *= min(max(start / (start - end), 0.1), 0.5) if end > start else 0.3
        self._pairs.clear()
        return point, False

    def _direction(self, point: _Point) -> Array:
        """The step of the curvature's model, corrected by how the slopes have changed over the last few steps."""
        at_lower, at_upper = point.plan <= self.lower, point.plan >= self.upper
        moving = self._awake & ~np.where(point.slopes > 0, at_lower, at_upper)
        for _ in range(3):
            pairs = [(step * moving, change * moving) for step, change in self._pairs]
            useful = [(s, y, s @ y) for s, y in pairs if s @ y > 1e-3 * (s * point.curvature.stiffness) @ s]
            slopes, shares = point.slopes * moving, []
            for step, change, bend in reversed(useful):
                shares.append(step @ slopes / bend)
                slopes -= shares[-1] * change
            direction = point.curvature.step(slopes, moving, point.tethers)
            for step, change, bend in useful:
                direction -= (shares.pop() + change @ direction / bend) * step
            blocked = moving & np.where(direction < 0, at_lower, at_upper)
            if not blocked.any():
                break
            moving &= ~blocked
        return direction

    def _point(self, estimate: Estimate) -> _Point:
        mesh, plan, late = estimate.mesh, estimate.plan, np.clip(estimate.late, 1e-14, 1 - 1e-14)
        over, routes = self._over_limits(plan)
        misses = np.where(self._bound, [_log_odds(late) - self._aims, over], -self.multipliers / self._firmness)
        pulls = np.maximum(self.multipliers + self._firmness * misses, 0.0) * self._bound
        charges = pulls[0] / (late * (1 - late))
        drifts, prices = estimate.rows @ mesh.drift, estimate.prices(charges)
        saving = -(prices.lateness * drifts).sum(axis=1)
        tight = np.argsort(-pulls[1])[: min(np.count_nonzero(pulls[1]), MOST_TETHERS)]
        along = np.column_stack(
            [pulls[1], (np.arange(len(plan))[:, np.newaxis] == tight) * self._firmness[1, tight] ** 0.5]
        )
        for stage, user, share in routes:
            along[user] += share * along[stage]
        pushes, loose = along[:, 0], (pulls[1] > 0) & ~np.isin(np.arange(len(plan)), tight)
        scales = np.clip(late / np.maximum(-drifts[:, 0], 1e-300), self._scales / 2, self._scales)
        least = (self._held + pushes + np.abs(saving)) / 4 / scales + loose * self._firmness[1]
        pinning = (pulls[0] > 0) * self._firmness[0] * (drifts[:, 0] / (late * (1 - late))) ** 2
        terms = estimate.terms + (pulls**2 / (2 * self._firmness)).sum(axis=0)
        slopes, curvature = (
            self.network.weights.planned + pushes - saving,
            Curvature(estimate, prices, drifts, least, pinning),
        )
        return _Point(estimate, terms, slopes, curvature, along[:, 1:].T, scales, self._held + pushes, misses, charges)

    def _over_limits(self, plan: Array) -> tuple[Array, list[tuple[int, int, float]]]:
        """How far each stage starts before it may; and in flow order, how far that is owed to each of its users."""
        over, routes = plan - self.rules.limits, []
        for stage in reversed(self.network.order if self.rules.limited else ()):
            if (users := list(self.network.users[stage])) and (worst := over[users].max()) > -math.inf:
                softness = self._scales[stage] / 20  # So that users take turns smoothly at being the worst.
                shares = np.exp((over[users] - worst) / softness)
                over[stage] = plan[stage] + worst + softness * math.log(shares.sum())
                routes += [(stage, *pair) for pair in zip(users, (shares / shares.sum()).tolist(), strict=True)]
        return over, routes[::-1]


def _log_odds(chances: Array) -> Array:
    within = np.clip(chances, NEVER_LATE**1.5, 1 - NEVER_LATE)
    return np.log(within / (1 - within))
