"""Each stage's expected wait and on-time probability under one plan for a line, as accurately as they are reported."""

import math
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array, Law
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.pricing.atoms import NO_ATOMS, Atoms
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import TOO_WIDE, Lattice, extent, nodes_for_atoms, wanted_width

NODES_PER_SPREAD = 64
"""It leaves an error of at most about 2e-5 in the cost."""
USUAL_NODES_PER_STAGE, MOST_NODES_PER_STAGE, MOST_NODES_IN_ALL = 1 << 13, 1 << 17, 1 << 22
"""What pricing one plan spends at first, and what it can afford, which takes a few tenths of a second."""
USUAL_DOUBT, LARGEST_DOUBT = 5e-6, 2e-4
"""Nodes twice as far apart may change the cost by the first share before more are spent. Beyond the second, the cost
is not known to the accuracy promised."""
SPREADS_PER_SPAN, MOST_REFINEMENT = 16, 64
"""A span of fewer spreads means leadtimes far down in the tails, where the cost is small and nodes are cheap."""
FEW_NODES, CLOSE_UP_NODES = 32, 1024
"""A run of stages whose fate is decided within the first so many nodes is worked out again on the second."""
MOST_PLAIN_UNITS = 2000
"""Up to so many, following every unit is quicker than leaving out those that do not matter."""
RARE = 1e-5
"""A run that fewer batches get through is not worth that."""

INSTANT = Discrete(np.zeros(1), np.ones(1))


class Expectations(NamedTuple):
    waits: Array
    on_time: Array


def expectations(model: CostModel, plan: Array) -> Expectations:
    unit = model.unit()
    if unit and model.all_discrete and (exact := _in_whole_units(model, plan, unit)):
        return _clipped(exact)
    wanted = wanted_width(model, plan, NODES_PER_SPREAD if unit else nodes_for_atoms(model, NODES_PER_SPREAD))
    span = extent(model, plan)
    for nodes, doubt in (USUAL_NODES_PER_STAGE, USUAL_DOUBT), (MOST_NODES_PER_STAGE, LARGEST_DOUBT):
        affordable = span / min(nodes, MOST_NODES_IN_ALL // len(model))
        width = max(min(wanted, span / (SPREADS_PER_SPAN * NODES_PER_SPREAD)), wanted / MOST_REFINEMENT, affordable)
        if unit and width <= unit < math.inf:
            width = unit / math.ceil(unit / width)
        found = _in_detail(model, plan, width)
        if affordable <= 2 * wanted:
            break
        cost, rough = model.cost(plan, found.waits), model.cost(plan, _in_detail(model, plan, 2 * width).waits)
        if abs(rough - cost) <= doubt * abs(cost) + 1e-12 * (model.wait_weight @ plan):
            break
    else:
        raise NoSolutionError(TOO_WIDE)
    return _clipped(found)


def _clipped(found: Expectations) -> Expectations:
    waits, on_time = np.maximum(found, 0.0)
    return Expectations(waits, np.where(on_time > 1 - 1e-15, 1.0, on_time))


def _in_whole_units(model: CostModel, plan: Array, unit: float) -> Expectations | None:
    """Plain convolution, if the leadtimes keep to the unit of the durations and few units are needed."""
    firsts, lasts = np.array([(law.values[0], law.values[-1]) for law in model.discrete]).T
    dues = (plan - firsts) / unit
    if unit == math.inf or (dues % 1).any() or (lasts - firsts).sum() / unit - dues[dues < 0].sum() > MOST_PLAIN_UNITS:
        return None
    found, late = Expectations(np.zeros(len(plan)), np.zeros(len(plan))), np.ones(1)
    for stage, (law, due) in enumerate(zip(model.discrete, map(int, dues), strict=True)):
        steps = np.rint((law.values - law.values[0]) / unit).astype(np.intp) + max(-due, 0)
        taken, due = np.convolve(late, np.bincount(steps, law.masses)), max(due, 0)
        by_then = taken[: due + 1].cumsum()
        found.waits[stage] = unit * (by_then[:-1].sum() + (due + 1 - len(by_then)) * by_then[-1])
        found.on_time[stage] = by_then[-1]
        late = np.concatenate([by_then[-1:], taken[due + 1 :]])
    return found


def _in_detail(model: CostModel, plan: Array, width: float, only_last: bool = False) -> Expectations:
    """`_carry`, corrected where lateness is crowded into a few nodes.

    A very skewed or very short stage passes on such lateness, and if the stages after it have next to no time to
    spare, it decides whether they are on time. For the batches that begin such a run on time, its figures on a far
    finer lattice take the place of those on this one.
    """
    found, near = _carry(Lattice(model, width), plan), FEW_NODES * width
    crowded = [not isinstance(law, Discrete) and (law.steep or law.spread < near / 4) for law in model.laws]
    stages = range(crowded.index(True) + 1, len(plan)) if any(crowded) else range(0)
    for last in stages[-1:] if only_last else stages:
        if run := _tight_run(model, plan, last, near, crowded):
            first = last + 1 - len(run.laws)
            part = CostModel(run.laws, model.holding[first : last + 1], model.penalty[first : last + 1])
            fine, coarse = _in_detail(part, run.plan, run.width, only_last=True), _carry(Lattice(part, width), run.plan)
            share = run.chance * (found.on_time[first - 1] if first else 1.0)
            for figures, right, wrong in zip(found, fine, coarse, strict=True):
                figures[last] += share * (right[-1] - wrong[-1])
    return found


class _Run(NamedTuple):
    laws: tuple[Law, ...]
    plan: Array
    width: float
    chance: float
    """That each discrete stage takes the value that makes the run tight. Those stages stand in it as instants."""


def _tight_run(model: CostModel, plan: Array, last: int, near: float, crowded: list[bool]) -> _Run | None:
    """The longest run that ends at `last`, starts at a crowded stage, and has less than `near` to spare."""
    run, laws, allowed, spare = None, list[Law](), list[float](), list[float]()
    chance = passing = 1.0
    for stage in range(last, -1, -1):
        law, planned = model.laws[stage], float(plan[stage])
        if isinstance(law, Discrete):
            index = int(np.abs(law.values - planned).argmin())
            law, planned, chance = INSTANT, planned - float(law.values[index]), chance * float(law.masses[index])
            planned *= abs(planned) > 1e-11 * plan[stage]
        else:
            passing *= float(law.cdf(np.array([law.low + near]))[0])
        if chance * passing < RARE:
            break
        laws, allowed, spare = [law, *laws], [planned, *allowed], [planned - law.low, *spare]
        dates = np.cumsum(spare)
        if stage < last and crowded[stage] and 1e-11 * np.abs(spare).sum() < dates[-1] and dates.max() < near:
            run = _Run(tuple(laws), np.array(allowed), float(dates.max()) / CLOSE_UP_NODES, chance)
    return run


def _carry(lattice: Lattice, plan: Array) -> Expectations:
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
        atoms = Atoms(np.concatenate([[0.0], atoms.places]), np.concatenate([[punctual], atoms.masses]))
    return Expectations(waits, on_time)
