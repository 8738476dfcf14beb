"""The cheapest plan for a network: a smooth descent, then steps on the grid or into the corners, then the targets."""

from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.assemblies.figures import plan_of
from leadtime_xl.core.assemblies.lateness import Outcome
from leadtime_xl.core.assemblies.mesh import Estimate, Mesh
from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.assemblies.rules import NEVER_LATE, Rules
from leadtime_xl.core.assemblies.smooth import TIGHTEST, Smooth
from leadtime_xl.core.assemblies.steps import SMALL, Steps
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Routing

ROUGH_NODES, FINE_NODES, MATRIX_ENTRIES = 40, 80, 30_000
"""A network with few stages that are fed gets up to twice the fine nodes, within this many entries in all."""
ROUGH, FINE = 0.1, 0.01
"""How near a descent goes to the optimum, in spreads."""
NEAR_ENOUGH = 0.01
"""As a share of a product's best chance of being late. It leaves about 1e-5 of the cost."""
MOST_CORRECTIONS = 3
"""Of a plan, for the difference between the mesh and the full calculation."""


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
    network = rules.network
    if not rules.free.any():
        return Cheapest(Outcome(network, rules.shortest), True, network.penalty)
    smooth, plan = Smooth(rules), _guess(rules) if start is None else start
    if start is None or rules.targets.any():
        mesh = Mesh(network, np.clip(plan, smooth.lower, smooth.upper), rules.least_risk, ROUGH_NODES, 0.0, smooth=True)
        smooth.descend(mesh, plan, rules.risks, ROUGH)
        plan = smooth.plan
    cornered = any(law.sd if isinstance(law, Discrete) else law.steep for law in network.laws)
    if cornered or rules.increments[rules.free].any() or (network.discrete and not rules.unrestricted):
        outcome, settled = _in_steps(smooth, plan)
    else:
        outcome, settled = _unrounded(smooth, plan)
    raised = network.holding * rules.targets / np.maximum(rules.risks, NEVER_LATE) * (smooth.charges > 0)
    outcome = _on_target(rules, outcome)
    return Cheapest(outcome, (settled and network.convex) or not outcome.cost, np.maximum(network.penalty, raised))


def _guess(rules: Rules) -> Array:
    """Each stage alone, and generously: where dates are seldom met the cost is flat, and a descent gets lost."""
    network, held = rules.network, rules.network.weights.planned
    stakes, (feeders, users) = network.volumes * network.penalty, network.edges
    stakes += np.bincount(feeders, 2 * (network.weights.delay + 2 * held)[users], len(network))
    risks = np.minimum(held / np.maximum(held + stakes, 1e-300), rules.risks)
    risks = np.where(held, np.clip(risks, NEVER_LATE, 0.5), 0.01)
    return np.array([law.quantile(1 - risk) for law, risk in zip(network.laws, risks, strict=True)])


def _fine_mesh(rules: Rules, plan: Array) -> Mesh:
    affordable = (MATRIX_ENTRIES / (sum(map(bool, rules.network.feeders)) or 1)) ** 0.5
    nodes = int(np.clip(affordable, FINE_NODES, 2 * FINE_NODES))
    return Mesh(rules.network, plan, rules.least_risk, nodes, 0.0, smooth=True)


def _unrounded(smooth: Smooth, plan: Array) -> tuple[Outcome, bool]:
    """Also returns whether no small change, even one that misses a target, makes the plan cheaper."""
    rules, aims = smooth.rules, smooth.rules.risks
    mesh = _fine_mesh(rules, plan)
    for _ in range(MOST_CORRECTIONS):
        estimate, settled = smooth.descend(mesh, plan, aims * (1 - 3 * TIGHTEST), FINE)
        plan = rules.within_limits(smooth.plan, smooth.lower)
        outcome = _outcome(rules, plan)
        late, binding = 1 - outcome.on_time, smooth.charges > 0
        off = (late > rules.risks) | (binding & (late < rules.risks * (1 - 10 * TIGHTEST)))
        if not off.any():
            break
        aims = np.where(off, rules.risks * estimate.late / np.maximum(late, NEVER_LATE), aims)
    return _balanced(smooth, estimate, outcome), settled and not binding.any() and not off.any()


def _balanced(smooth: Smooth, estimate: Estimate, outcome: Outcome) -> Outcome:
    """With each product as often late as is known to be best, since the mesh's error adds up along a long path."""
    rules, network, plan = smooth.rules, smooth.network, estimate.plan
    own = network.holding / np.maximum(network.holding + network.penalty, 1e-300)
    hazards = -(estimate.rows @ estimate.mesh.drift[:, 0]) / np.maximum(estimate.late, NEVER_LATE)
    inside = (plan > smooth.lower) & (plan < smooth.upper) & (rules.limits == np.inf) & (own > 0) & (hazards > 0)
    inside &= np.isin(range(len(plan)), network.products) & (own < rules.risks)
    for _ in range(MOST_CORRECTIONS):
        errors = np.log(np.maximum(1 - outcome.on_time, NEVER_LATE) / np.where(inside, own, 1.0)) * inside
        if np.abs(errors).max() < NEAR_ENOUGH:
            break
        moves = errors / np.where(inside, hazards, 1.0)
        trial = _outcome(rules, np.clip(outcome.plan + moves, smooth.lower, smooth.upper))
        if (np.abs(1 - trial.on_time - own) > np.abs(1 - outcome.on_time - own))[inside].any():
            break
        outcome = trial
    return outcome


def _in_steps(smooth: Smooth, plan: Array) -> tuple[Outcome, bool]:
    """As `_unrounded`."""
    rules = smooth.rules
    if not rules.increments.any() and not any(law.sd for law in rules.network.discrete):
        mesh = _fine_mesh(rules, plan)
        smooth.descend(mesh, plan, rules.risks, FINE)
        plan = smooth.plan
    steps = Steps(rules, plan, smooth.charges)
    complete = steps.run()
    outcome = _outcome(rules, steps.estimate.plan)
    for _ in range(MOST_CORRECTIONS):
        # The mesh may also have turned down a plan that just reaches a target.
        doubt = (steps.estimate.late - (1 - outcome.on_time)) * (rules.targets > 0)
        if (outcome.on_time >= rules.targets).all() and (rules.risks + doubt <= steps.risks + 1e-9).all():
            break
        steps.risks, before = rules.risks + doubt + 1e-10, steps.estimate
        steps.descend(1.0, wide=steps.exact)
        if steps.estimate is before:
            break
        trial = _outcome(rules, steps.estimate.plan)
        if (trial.on_time < rules.targets).any() and (outcome.on_time >= rules.targets).all():
            break
        outcome = trial
    if steps.blur:
        return _checked_closely(steps, outcome) if steps.exact and len(plan) <= SMALL else outcome, False
    if complete and rules.targets.any() and rules.network.convex:
        steps.risks = np.ones(len(plan))
        complete = steps.descend(1.0, wide=True) and np.allclose(steps.estimate.plan, outcome.plan, 1e-12, 0)
    return outcome, complete and bool((outcome.on_time >= rules.targets).all())


def _checked_closely(steps: Steps, outcome: Outcome) -> Outcome:
    """Price in full the plans that the mesh may have wrongly turned down, as it blurs the values of a duration."""
    for _ in range(MOST_CORRECTIONS):
        trials = [outcome, *(_outcome(steps.rules, plan) for plan in steps.rivals(outcome.plan))]
        best = min(trials, key=lambda trial: ((trial.on_time < steps.rules.targets).any(), trial.cost))
        if best is outcome:
            break
        outcome = best
    return outcome


def _on_target(rules: Rules, outcome: Outcome) -> Outcome:
    """`outcome`, or if it misses a target, about the first plan on the way to the safest that does not."""
    short = np.flatnonzero(outcome.on_time < rules.targets).tolist()
    if not short:
        return outcome
    plan, safest = outcome.plan, rules.safest(outcome.plan, short)

    def towards(share: float) -> Outcome:
        return _outcome(
            rules, rules.within_limits(rules.on_grid(plan + share * (safest - plan), np.ceil), rules.shortest)
        )

    low, high, best = -24.0, 0.0, None
    for _ in range(8):  # Halve the range of the share's logarithm.
        middle = (low + high) / 2
        if ((trial := towards(2**middle)).on_time >= rules.targets).all():
            high, best = middle, trial
        else:
            low = middle
    return best or _outcome(rules, rules.safest(plan, rules.network.products))


def _outcome(rules: Rules, plan: Array) -> Outcome:
    """Of `plan` without rounding noise."""
    tidy = np.maximum([float(f"{x:.14g}") for x in plan], rules.shortest)
    return Outcome(rules.network, np.where(rules.free, tidy, rules.shortest))
