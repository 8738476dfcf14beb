"""The expected cost and per-stage figures of any plan."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from leadtime_xl.core.assemblies.figures import price_assembly
from leadtime_xl.core.checks import planned_leadtimes
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.line_order import LineOrder
from leadtime_xl.core.plan import FeedingFigures, Plan, StageFigures
from leadtime_xl.core.pricing.atoms import NO_ATOMS, Atoms
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import TOO_WIDE, Lattice, extent, nodes_for_atoms, wanted_width
from leadtime_xl.core.routing import Routing

NODES_PER_SPREAD = 64
"""It leaves an error of at most about 2e-5 in the cost."""
MOST_NODES_PER_STAGE, MOST_NODES_IN_ALL = 1 << 17, 1 << 22
"""What pricing one plan can afford: a few tenths of a second."""
SPREADS_PER_SPAN, MOST_REFINEMENT = 16, 64
"""A span of fewer spreads means leadtimes far down in the tails, where the cost is small and nodes are cheap."""
LARGEST_DOUBT = 2e-4
"""If nodes twice as far apart change the cost by more than this share, it is not known to the accuracy promised."""


def evaluate(routing: Routing, planned: Iterable[float]) -> Plan:
    """Price a plan that gives one planned leadtime for each stage."""
    return _evaluate(routing, planned_leadtimes(planned, len(routing.stages)))


def price(routing: Routing, plan: Array) -> Plan:
    """`evaluate` for a plan that needs no checking."""
    return _evaluate(routing, tuple(plan.tolist()))


@lru_cache(maxsize=256)
def _evaluate(routing: Routing, planned: tuple[float, ...]) -> Plan:
    if order := LineOrder.of(routing):
        stages = order.to_rows(_evaluate(order.line, order.to_line(planned)).stages)
        return _with_blame(routing, Plan(stages, final=routing.final))
    if routing.feeds is not None:
        return price_assembly(routing, np.array(planned))
    model, plan = CostModel.of(routing), np.array(planned)
    waits, on_time = expectations(model, plan)
    lateness = np.zeros(len(plan))
    late = 0.0
    for stage, excess in enumerate(model.means - plan + waits):
        lateness[stage] = late = max(late + excess, 0.0) if on_time[stage] < 1 else 0.0
    offsets = np.array([float(f"{offset:.15g}") for offset in np.cumsum(plan[::-1])[::-1]])
    safety = np.where(np.isclose(plan, model.means, rtol=1e-13, atol=0), 0.0, plan - model.means)
    on_time = np.round(on_time, 13)  # So that 19 observations in 20 are 95%, and not a hair less.
    columns = plan, safety, offsets, on_time, waits, lateness, model.holding * waits, model.penalty * lateness
    return Plan(tuple(StageFigures(*row) for row in np.column_stack(columns).tolist()))


def _with_blame(routing: Routing, plan: Plan) -> Plan:
    """A line's own figures, to the last digit, with the shares of the blame that it has as an assembly."""
    blame = np.array([stage.blame for stage in price_assembly(routing, np.array(plan.planned)).stages])
    blame *= (1 - plan.on_time) / (blame.sum() or 1.0)
    stages = zip(plan.stages, blame.tolist(), strict=True)
    figures = (FeedingFigures(**vars(stage), last_to_arrive=1 - stage.on_time, blame=share) for stage, share in stages)
    return replace(plan, stages=tuple(figures))


def expectations(model: CostModel, plan: Array) -> tuple[Array, Array]:
    """Each stage's expected wait and on-time probability."""
    unit = model.unit()
    wanted = wanted_width(model, plan, NODES_PER_SPREAD if unit else nodes_for_atoms(model, NODES_PER_SPREAD))
    span = extent(model, plan)
    affordable = span / min(MOST_NODES_PER_STAGE, MOST_NODES_IN_ALL // len(model))
    width = max(min(wanted, span / (SPREADS_PER_SPAN * NODES_PER_SPREAD)), wanted / MOST_REFINEMENT, affordable)
    if unit and width <= unit < math.inf:
        width = unit / math.ceil(unit / width)
    waits, on_time = _carry(Lattice(model, width), plan)
    if affordable > 2 * wanted:
        cost, rough = model.cost(plan, waits), model.cost(plan, _carry(Lattice(model, 2 * width), plan)[0])
        if abs(rough - cost) > LARGEST_DOUBT * abs(cost) + 1e-12 * (model.wait_weight @ plan):
            raise NoSolutionError(TOO_WIDE)
    return np.maximum(waits, 0.0), np.where(on_time > 1 - 1e-15, 1.0, np.maximum(on_time, 0.0))


def _carry(lattice: Lattice, plan: Array) -> tuple[Array, Array]:
    """Carry lateness through the stages: as atoms while it takes exact values, and on the lattice after that."""
    frame, width = lattice.frame(plan), lattice.width
    waits, on_time = np.zeros(len(plan)), np.zeros(len(plan))
    atoms, diffuse = Atoms(np.zeros(1), np.ones(1)), np.zeros(0)
    for stage, (law, allowed) in enumerate(zip(lattice.laws, frame.allowances, strict=True)):
        left = allowed - atoms.places
        waits[stage] = atoms.masses @ law.wait(left)
        tie = 1e-11 * max(law.mean, atoms.places.max(initial=0.0))
        if isinstance(law, Discrete):
            sums, blurring = atoms.plus(law)
            late = sums.places > allowed + tie
            punctual = sums.masses[~late].sum()
            atoms = Atoms(sums.places - allowed, sums.masses).where(late & (sums.masses > 1e-18))
            atoms = Atoms(np.minimum(atoms.places, (frame.sizes[stage] - 1) * width), atoms.masses)
        else:
            punctual, blurring, atoms = 0.0, atoms, NO_ATOMS

        if diffuse.size or blurring.places.size:
            entering = max(len(diffuse), math.ceil(blurring.places.max(initial=0.0) / width) + 1)
            row = blurring.on_lattice(width, entering)
            row[: len(diffuse)] += diffuse
            step = lattice.planned_transition(frame, stage, entering)
            waits[stage] += diffuse @ step.wait[: len(diffuse)]
            remaining = allowed - blurring.places
            remaining[np.abs(remaining) < tie * (blurring.places > 0)] = 0.0
            landed = diffuse @ step.on_time[: len(diffuse)] + blurring.masses @ law.cdf(remaining)
            diffuse = lattice.trim(step.advance(row[np.newaxis]))[0]
            diffuse[0] -= landed
            punctual += landed

        on_time[stage] = 0.0 if frame.origins[stage] else punctual
        atoms = Atoms(np.append(0.0, atoms.places), np.append(punctual, atoms.masses))
    return waits, on_time
