"""The cheapest plan for a network: a smooth descent, then steps on the grid or into the corners, then the targets."""

import math
from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.assemblies.beam import Beam
from leadtime_xl.core.assemblies.figures import plan_of
from leadtime_xl.core.assemblies.lateness import Outcome
from leadtime_xl.core.assemblies.mesh import Estimate, Mesh
from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.assemblies.rules import Rules
from leadtime_xl.core.assemblies.smooth import NEVER_LATE, TIGHTEST, Smooth
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.discrete import Discrete, common_unit
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Routing

ROUGH_NODES, FINE_NODES = 48, 96
ROUGH, FINE = 5e-2, 2e-3
"""How near a descent goes to the optimum, in spreads."""
FINEST_STEP = 1 / 256
"""In spreads. An unrounded plan is no nearer than this to a corner that is not a value of the stage's own duration."""
MOST_LISTED = 20_000
"""So many neighbours of a plan are all priced, which can prove it."""
MOST_VISITS = 60_000
"""Of stages, by the rounds of one search, which takes some seconds. Past that, it returns the best plan so far."""


@dataclass(frozen=True)
class Cheapest:
    outcome: Outcome
    proven: bool
    penalties: Array
    """Each stage's own, but where a product's target costs something, about the one that would have the same effect."""


def solve_assembly(routing: Routing, constraints: Constraints, target: float, start: Array | None) -> Solution:
    """The problem must have a solution. `start` is the cheapest plan of a similar one."""
    found = cheapest(Rules.of(Network.of(routing), constraints, target), start)
    plan = plan_of(found.outcome)
    return Solution(plan.stages, found.proven, float(found.penalties[plan.final]), final=plan.final)


def cheapest(rules: Rules, start: Array | None = None) -> Cheapest:
    return _Search(rules).run(start)


class _Search:
    def __init__(self, rules: Rules) -> None:
        self.rules, self.network = rules, rules.network
        network, sensible = rules.network, rules.sensible()
        self.lower, self.upper = sensible if rules.unrestricted else rules.shortest, rules.longest()
        # A fixed time makes a corner, which the smooth descent can only rest against as a bound.
        corners = np.where(rules.free & (rules.unrestricted | (network.spreads == 0)), network.least, 0.0)
        corners = np.maximum(corners, rules.shortest)
        self.corners = corners if (network.heights(corners) <= rules.limits).all() else rules.shortest
        pinned = np.where(self.upper < math.inf, np.maximum(self.corners, network.least * rules.free), math.inf)
        self.smooth = Smooth(rules, self.corners, pinned)
        self.risks = np.where(rules.targets, 1 - rules.targets, 1.0)
        own = network.holding / np.maximum(network.holding + network.penalty, 1e-300)
        self.risk = max(np.minimum(np.where(own, own, 1.0), self.risks)[network.products].min(), NEVER_LATE)
        self.visits = 0

    def run(self, start: Array | None) -> Cheapest:
        rules, network = self.rules, self.network
        if not rules.free.any():
            return Cheapest(Outcome(network, rules.shortest), True, network.penalty)
        rounded = bool(rules.increments[rules.free].any())
        stepped = rounded or any(law.sd if isinstance(law, Discrete) else law.steep for law in network.laws)
        stepped = stepped or (bool(network.discrete) and not rules.unrestricted)

        plan = np.clip(self._guess() if start is None else start, self.smooth.lower, self.smooth.upper)
        aims = np.maximum(self.risks, NEVER_LATE)
        estimate, _ = self.smooth.descend(self._mesh(plan, ROUGH_NODES), plan, aims, ROUGH)
        if stepped:
            outcome, complete = self._stepwise(estimate.plan)
        else:
            outcome, complete = self._unrounded(estimate.plan, aims)
        outcome = self._on_target(outcome)
        raised = network.holding * rules.targets / np.maximum(self.risks, NEVER_LATE) * (self.smooth.charges > 0)
        return Cheapest(outcome, complete and network.convex, np.maximum(network.penalty, raised))

    def _guess(self) -> Array:
        """Each stage alone, and generously: where dates are seldom met the cost is flat, and a descent gets lost."""
        network, held = self.network, self.network.weights.planned
        stakes = network.volumes * network.penalty
        for feeder, user in network.edges.T:
            stakes[feeder] += (network.weights.delay[user] + 2 * held[user]) * 2
        risks = np.minimum(held / np.maximum(held + stakes, 1e-300), self.risks)
        risks = np.where(held, np.clip(risks, NEVER_LATE, 0.5), 0.01)
        return np.array([law.quantile(1 - risk) for law, risk in zip(network.laws, risks, strict=True)])

    def _mesh(self, plan: Array, nodes: int, unit: float | None = None, smooth: bool = True) -> Mesh:
        return Mesh(self.network, plan, self.risk, nodes, unit, smooth)

    def _unrounded(self, plan: Array, aims: Array) -> tuple[Outcome, bool]:
        mesh = self._mesh(plan, FINE_NODES)
        for _ in range(3):
            estimate, settled = self.smooth.descend(mesh, plan, aims * (1 - 3 * TIGHTEST), FINE)
            plan = self.rules.within_limits(estimate.plan, self.corners)
            outcome = Outcome(self.network, _tidy(plan))
            late, binding = 1 - outcome.on_time, self.smooth.charges > 0
            off = (late > self.risks) | (binding & (late < self.risks * (1 - 10 * TIGHTEST)))
            if not off.any():
                break
            aims = np.where(off, self.risks * estimate.late / np.maximum(late, NEVER_LATE), aims)
        return outcome, settled and not binding.any()

    def _stepwise(self, plan: Array) -> tuple[Outcome, bool]:
        rules, network = self.rules, self.network
        values = [law.values for law in network.discrete]
        unit = common_unit(
            np.concatenate([*values, rules.increments, rules.shortest, rules.limits[rules.limits < np.inf]])
        )
        unit = unit if unit != math.inf else None
        variable = network.spreads[network.spreads > 0]
        finest = FINEST_STEP * (variable.min() if variable.size else network.means.max() or 1.0)
        # The cost of discrete durations is linear between multiples of their unit, so it is least at one.
        whole = unit is not None and network.all_discrete and unit >= finest
        steps = np.where(rules.increments, rules.increments, (whole and unit) or finest)
        if unit and not whole:
            steps = np.where(rules.increments, steps, unit / 2 ** np.ceil(np.log2(max(unit / finest, 1))))
        exact = whole or bool(rules.increments[rules.free].all())

        small = len(network) <= 8
        mesh = self._mesh(plan, FINE_NODES * (2 if small else 1), unit, smooth=False)
        plan = np.where(
            (rules.increments > 0) | (unit is not None and unit >= finest), np.rint(plan / steps) * steps, plan
        )
        plan = rules.within_limits(np.clip(rules.on_grid(plan), self.lower, self.upper), self.lower)
        risks = self.risks + 1e-12
        estimate = Estimate(mesh, plan)
        level = network.spreads.max() / 4 if not exact else max(network.spreads.max() / 16, steps.min())
        while True:
            estimate, complete = self._descend(estimate, steps * np.maximum(np.rint(level / steps), 1), risks)
            if level <= steps[rules.free].min():
                break
            level /= 4
        for _ in range(3):
            outcome = Outcome(network, _tidy(estimate.plan))
            if (outcome.on_time >= rules.targets).all():
                break
            risks = np.where(rules.targets, self.risks + estimate.late - (1 - outcome.on_time), 1.0)
            estimate, _ = self._descend(estimate, steps, risks)
        return outcome, complete and exact and not network.shared and not rules.targets.any()

    def _descend(self, estimate: Estimate, steps: Array, risks: Array) -> tuple[Estimate, bool]:
        """Go from plan to cheaper plan by `steps`. Also returns whether every neighbour of the last was priced."""
        network = self.network
        radius, breadth = (2, 64) if len(network) <= 8 else (1, 24)
        while self.visits < MOST_VISITS:
            options = self._options(estimate.plan, steps, radius)
            beam = Beam(self.rules, estimate, self.smooth.charges, risks, breadth)
            trial = self._better(beam, options)
            if trial is None and network.shared:
                for stage in network.shared:
                    options[stage] = options[stage][:1]
                trial = self._better(beam, options)
            if trial is None:
                options = self._options(estimate.plan, steps, 1)
                listed = network.convex and math.prod(map(len, options)) <= MOST_LISTED
                beam.breadth = MOST_LISTED
                if not listed or (trial := self._better(beam, options)) is None:
                    return estimate, listed
            estimate = trial
        return estimate, False

    def _options(self, plan: Array, steps: Array, radius: int) -> list[Array]:
        moves = np.array(sorted(range(-radius, radius + 1), key=abs))
        table = np.clip(plan[:, np.newaxis] + np.outer(steps, moves), self.lower[:, None], self.upper[:, None])
        options = []
        for stage, (law, leadtimes) in enumerate(zip(self.network.laws, table.tolist(), strict=True)):
            if isinstance(law, Discrete) and not self.rules.increments[stage]:
                corner = law.values[np.argmin(np.abs(law.values - plan[stage]))]
                leadtimes.append(np.clip(corner, min(leadtimes), max(leadtimes)))
            options.append(np.array(list(dict.fromkeys(leadtimes))))
        return options

    def _better(self, beam: Beam, options: list[Array]) -> Estimate | None:
        self.visits += len(options)
        plan, now = beam.best(options), beam.estimate
        if np.array_equal(plan, now.plan):
            return None
        trial = Estimate(now.mesh, plan)
        before, after = (np.maximum(each.late - beam.risks, 0.0).sum() for each in (now, trial))
        return trial if (after, trial.cost) < (before, now.cost) else None

    def _on_target(self, outcome: Outcome) -> Outcome:
        """`outcome`, or if it misses a target, the first plan on the way to the safest that does not."""
        rules = self.rules
        short = np.flatnonzero(outcome.on_time < rules.targets).tolist()
        if not short:
            return outcome
        plan, safest = outcome.plan, rules.safest(outcome.plan, short)

        def towards(share: float) -> Outcome:
            trial = rules.on_grid(plan + share * (safest - plan), np.ceil, -1e-9)
            return Outcome(self.network, _tidy(rules.within_limits(trial, rules.shortest)))

        low, high, best = -24.0, 0.0, towards(1.0)
        for _ in range(9):
            middle = (low + high) / 2
            if ((trial := towards(2**middle)).on_time >= rules.targets).all():
                high, best = middle, trial
            else:
                low = middle
        return best


def _tidy(plan: Array) -> Array:
    return np.array([float(f"{x:.14g}") for x in plan])
