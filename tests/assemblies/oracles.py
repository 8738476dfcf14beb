"""Answers for assemblies worked out without the package's mathematics: by playing batches out, and by listing plans."""

import csv
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pytest

from leadtime_xl import Duration, Routing, Stage, solve
from leadtime_xl.batch.bom.bill import Bill
from leadtime_xl.batch.bom.items import Item
from leadtime_xl.batch.bom.planning import plan_bill
from tests.core.oracles import distribution, random_whole_duration, table

TIE = 1e-9


def seeds(quick, count):
    """The first few for every run, and the rest for the slow one."""
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(count)]


def assembly_of(durations, holding, penalty, feeds):
    return Routing((Stage(Duration(*d), h, p) for d, h, p in zip(durations, holding, penalty, strict=True)), feeds)


def random_assembly(rng, count, duration=random_whole_duration):
    """In flow order. Holding costs add value or are in any order; rescheduling costs are zero, small or large."""
    feeds = [int(rng.integers(stage + 2, count + 1)) for stage in range(count - 1)] + [None]
    holding = np.exp(rng.uniform(-2, 1, count))
    if rng.random() < 0.6:
        for stage, position in enumerate(feeds[:-1]):
            holding[position - 1] += holding[stage]
    penalty = holding * rng.choice([0, 0.05, 1, 5], count if rng.random() < 0.6 else 1) * rng.uniform(0.3, 2, count)
    penalty[-1] = holding[-1] * np.exp(rng.uniform(-1, 3))
    return assembly_of([duration(rng) for _ in range(count)], holding, penalty, feeds)


def feeders_of(routing):
    return [[i for i, fed in enumerate(routing.feeds) if fed == stage + 1] for stage in range(len(routing.feeds))]


def played(routing, planned, taken):
    """Each batch's figures by the model's own definitions, as arrays of [stage, batch]. Needs flow order."""
    feeders, count = feeders_of(routing), len(planned)
    dates = np.zeros(count + 1)
    onward = [count if position is None else position - 1 for position in routing.feeds]
    for stage in reversed(range(count)):
        dates[stage] = dates[onward[stage]] - planned[stage]
    start, finish = np.zeros((2, count + 1, taken.shape[1]))
    for stage, arriving in enumerate([*feeders, [count - 1]]):
        start[stage] = finish[arriving].max(axis=0, initial=dates[stage])
        finish[stage] = start[stage] + taken[stage % count]
    wait, late = start[onward] - finish[:-1], np.maximum(finish[:-1] - dates[onward, np.newaxis], 0)
    last = ((late > TIE) & (wait < TIE)).astype(float)
    for arriving in feeders:
        last[arriving] /= np.maximum(last[arriving].sum(axis=0), 1)
    trail = last.copy()
    for stage in reversed(range(count - 1)):
        trail[stage] *= trail[onward[stage]]
    blame = trail * (start[:-1] < dates[:-1, np.newaxis] + TIE)
    cost = sum(stage.holding * wait[i] + stage.penalty * late[i] for i, stage in enumerate(routing.stages))
    return {
        "cost": cost,
        "wait": wait,
        "lateness": late,
        "on_time": late <= TIE,
        "last_to_arrive": last,
        "blame": blame,
    }


def exact_figures(routing, planned):
    """The means of `played` over every combination of discrete durations."""
    values, masses = zip(*(table(stage.duration) for stage in routing.stages), strict=True)
    taken, chances = (np.array([x.ravel() for x in np.meshgrid(*columns)]) for columns in (values, masses))
    return {name: figure @ chances.prod(axis=0) for name, figure in played(routing, planned, taken).items()}


def sampled(routing, count, seed=0):
    rng, rows = np.random.default_rng(seed), []
    for stage in routing.stages:
        if values := table(stage.duration):
            rows.append(rng.choice(values[0], count, p=values[1] / values[1].sum()))
        else:
            rows.append(np.maximum(distribution(stage.duration).rvs(count, random_state=rng), 0))
    return np.array(rows, dtype=float)


@dataclass
class Listed:
    """Plans for a stage and all that feeds it, with a row for each."""

    plans: np.ndarray
    within: np.ndarray
    """The chance of being at most 0, 1, 2, ... periods late."""
    cost: np.ndarray
    total: np.ndarray

    @property
    def on_time(self):
        return self.within[:, 0]


def all_plans(routing, choices, size=48):
    """Every plan with one of `choices[i]` at stage i, for whole-period durations. Needs flow order."""
    plans = np.array(list(itertools.product(*choices)), dtype=np.intp)
    return priced(routing, plans, size)


def priced(routing, plans, size=48):
    within, finish, height, cost = {}, {}, {}, np.zeros(len(plans))
    for index, (stage, feeders) in enumerate(zip(routing.stages, feeders_of(routing), strict=True)):
        delay = math.prod((within[feeder] for feeder in feeders), start=np.ones((len(plans), size)))
        mean_delay = (1 - delay).sum(axis=1)
        cost += sum(routing.stages[feeder].holding * (mean_delay - finish[feeder]) for feeder in feeders)
        values, masses = table(stage.duration)
        gaps = np.arange(size + plans[:, index].max()) - np.arange(size)[:, np.newaxis]
        done = np.diff(delay, prepend=0.0) @ ((values <= gaps[..., np.newaxis]) @ masses)
        within[index] = np.take_along_axis(done, plans[:, [index]] + np.arange(size), axis=1)
        finish[index] = mean_delay + values @ masses - plans[:, index]
        height[index] = plans[:, index] + np.max([0 * cost, *(height[feeder] for feeder in feeders)], axis=0)
        late = (1 - within[index]).sum(axis=1)
        cost += stage.penalty * late
    return Listed(plans, within[index], cost + stage.holding * (late - finish[index]), height[index])


def star(count):
    """Exponential parts that feed an instant assembly: the routing, each part's best leadtime, and the cost."""
    routing = assembly_of(
        [("exponential", 1)] * count + [("fixed", 0)],
        [1] * count + [count],
        [0] * count + [4 * count],
        [count + 1] * count + [None],
    )
    fits = 0.8 ** (1 / count)
    planned = -math.log(1 - fits)
    return routing, planned, count * (planned - 1) + 5 * count * sum((1 - fits**k) / k for k in range(1, count + 1))


def random_problem(rng):
    """A small whole-period assembly with any constraints, as a routing and the arguments of `solve`."""
    count = int(rng.integers(3, 5))
    routing, terms = random_assembly(rng, count), {"increment": int(rng.choice([0, 1, 1, 1, 2]))}
    locks = [int(rng.integers(6)) if rng.random() < 0.3 else None for _ in range(count)]
    floors = [2 * int(rng.integers(3)) if lock is None and rng.random() < 0.4 else None for lock in locks]
    terms |= {name: value for name, value in [("locked", locks), ("at_least", floors)] if rng.random() < 0.3}
    if rng.random() < 0.35:
        least = [lock or floor or 0 for lock, floor in zip(locks, floors, strict=True)]
        terms["max_total"] = max(routing.offsets(least)) + int(rng.integers(12))
    return routing, terms | {"on_time": float(rng.choice([0, 0, 0, 0.3, 0.5, 0.8, 0.9, 0.95, 0.99]))}


def least_cost(routing, increment, on_time, max_total=math.inf, locked=None, at_least=None):
    """Of all plans that give no stage more than about 10 periods. Infinite if none of them is allowed."""
    count = len(routing.stages)
    pairs = zip(locked or [None] * count, at_least or [None] * count, strict=True)
    choices = [range(floor or 0, 26 - 4 * count, increment or 1) if lock is None else [lock] for lock, floor in pairs]
    listed = all_plans(routing, choices, 36)
    return listed.cost[(listed.on_time >= on_time - 1e-13) & (listed.total <= max_total)].min(initial=math.inf)


def path_by_path(routing, increment):
    """Each path from a leaf planned as a line, and each stage given the longest of its leadtimes."""
    planned = np.zeros(len(routing.stages))
    for leaf in set(range(len(planned))).difference(routing.successors):
        path = [leaf]
        while routing.successors[path[-1]] is not None:
            path.append(routing.successors[path[-1]])
        line = Routing(routing.stages[stage] for stage in path)
        planned[path] = np.maximum(planned[path], solve(line, increment=increment).planned)
    return planned


def willems_networks(shared):
    networks = defaultdict(list)
    for row in csv.DictReader((shared / "data" / "willems-assemblies.csv").read_text().splitlines()):
        networks[row["routing"]].append(row)
    for rows in networks.values():
        names = [row["stage"] for row in rows]
        yield assembly_of(
            [("gamma", float(row["mean"]), float(row["sd"])) for row in rows],
            *([float(row[cost]) for row in rows] for cost in ("holding", "penalty")),
            [names.index(row["feeds"]) + 1 if row["feeds"] else None for row in rows],
        )


def exploded(stages, components, product):
    """One product of a bill of one-stage items as a tree, with a copy of an item for each use; and each copy's item."""
    copies = []

    def visit(item, quantity):
        parts = [visit(part, quantity * each) for part, each in components.get(item, {}).items()]
        copies.append([item, quantity, None])
        for part in parts:
            copies[part][2] = len(copies)
        return len(copies) - 1

    visit(product, 1)
    scaled = (Stage(stages[i].duration, stages[i].holding * n, stages[i].penalty * n) for i, n, _ in copies)
    return Routing(scaled, [feeds for *_, feeds in copies]), [item for item, *_ in copies]


def random_bill(rng):
    """Four whole-period items, of which the last two are products: stages, components, volumes and targets."""
    stages = random_assembly(rng, 4).stages
    stages = [*stages[:2], *(replace(s, penalty=s.holding * rng.uniform(1, 12)) for s in stages[2:])]
    components = {1: {0: 2}} if rng.random() < 0.5 else {}
    for product in (2, 3):
        parts = [[0], [1], [0, 1], [0, 1]][rng.integers(4) if product == 3 else 2]
        components[product] = {part: int(rng.integers(1, 4)) for part in parts}
    targets = {product: float(rng.choice([0, 0, 0.8, 0.95])) for product in (2, 3)}
    return stages, components, {product: float(rng.choice([1, 3, 40])) for product in (2, 3)}, targets


def least_cost_of_bill(stages, components, volumes, targets):
    shared = np.array(list(itertools.product(range(12), repeat=3)))
    total = np.zeros(12 * 12)
    for product, volume in volumes.items():
        routing, items = exploded(stages, components, product)
        listed = priced(routing, shared[:, np.minimum(items, 2)], 36)
        total += volume * np.where(listed.on_time >= targets[product], listed.cost, np.inf).reshape(-1, 12).min(axis=1)
    return total.min()


def planned_bill(stages, components, volumes, targets=None, increment=0, **terms):
    """Not an oracle: the package's plan for a bill of one-stage items, which are numbered components first."""
    joined = {item: components.get(item, {}) for item in range(len(stages))}
    bill = Bill([str(item) for item in joined], joined, list(volumes), {}, [], [])
    items = [
        Item(Routing([stage]), [f"Row {i}"], volume=volumes.get(i), on_time=(targets or {}).get(i), **terms)
        for i, stage in enumerate(stages)
    ]
    return plan_bill(bill, items, increment)
