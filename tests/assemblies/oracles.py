"""Answers for assemblies worked out without the package's mathematics: by playing batches out, and by listing plans."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from leadtime_xl import Duration, Routing, Stage
from tests.core.oracles import distribution, random_whole_duration, table

TIE = 1e-9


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
