"""Answers worked out without the package's mathematics: from scipy.stats, enumeration and simulation."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy import optimize, stats

from leadtime_xl import Duration, Routing, Stage


def routing_of(durations, holding, penalty):
    return Routing(Stage(Duration(*d), h, p) for d, h, p in zip(durations, holding, penalty, strict=True))


def costs_of(routing):
    return np.array([[stage.holding, stage.penalty] for stage in routing.stages]).T


def distribution(duration):
    """The scipy.stats law of a continuous duration. A normal one is before negative values are cut."""
    family, (a, *rest) = duration.family, duration.parameters
    if family == "exponential":
        return stats.expon(scale=a)
    b = rest[0]
    if family == "gamma":
        return stats.gamma((a / b) ** 2, scale=b * b / a)
    if family == "lognormal":
        return stats.lognorm(math.sqrt(math.log(1 + (b / a) ** 2)), scale=a / math.sqrt(1 + (b / a) ** 2))
    if family == "weibull":
        shape = optimize.brentq(
            lambda k: math.gamma(1 + 2 / k) / math.gamma(1 + 1 / k) ** 2 - 1 - (b / a) ** 2, 0.1, 500
        )
        return stats.weibull_min(shape, scale=a / math.gamma(1 + 1 / shape))
    if family == "normal":
        return stats.norm(a, b)
    if family == "uniform":
        return stats.uniform(a, b - a)
    length = rest[1] - a
    if family == "triangular":
        return stats.triang((b - a) / length, a, length)
    return stats.beta(1 + 4 * (b - a) / length, 1 + 4 * (rest[1] - b) / length, a, length)


def table(duration):
    """The values and probabilities of a discrete duration, or None for a continuous one."""
    family, values = duration.family, np.array(duration.parameters)
    if family in ("poisson", "negbin"):
        mean, variance = values[0], values[-1] ** 2
        law = stats.poisson(mean) if family == "poisson" else stats.nbinom(mean**2 / (variance - mean), mean / variance)
        counts = np.arange(int(law.isf(1e-15)) + 8.0)
        return counts, law.pmf(counts)
    if family in ("fixed", "observed"):
        return values, np.full(len(values), 1 / len(values))
    if family == "discrete":
        return values[::2], values[1::2] / values[1::2].sum()
    return None


def exact_figures(routing, planned):
    """Wait, lateness and on-time probability of discrete stages, by following every outcome in fractions."""
    late, figures = {Fraction(0): 1.0}, []
    for stage, allowed in zip(routing.stages, planned, strict=True):
        values, masses = table(stage.duration)
        excesses = [Fraction(str(value)) - Fraction(str(float(allowed))) for value in values.tolist()]
        after, wait = defaultdict(float), 0.0
        for (before, chance), (excess, mass) in itertools.product(late.items(), zip(excesses, masses, strict=True)):
            total = before + excess
            after[max(total, 0)] += chance * mass
            wait += chance * mass * max(-float(total), 0)
        late = {value: chance for value, chance in after.items() if chance > 1e-20}
        figures.append((wait, sum(float(value) * chance for value, chance in late.items()), after[0]))
    return np.array(figures).T


def simulated_figures(routing, planned, count=400_000, seed=0):
    """Each batch's cost, and the mean wait, lateness and on-time rate of each stage."""
    rng, late, cost, figures = np.random.default_rng(seed), 0.0, 0.0, []
    for stage, allowed in zip(routing.stages, planned, strict=True):
        if values := table(stage.duration):
            taken = rng.choice(values[0], count, p=values[1] / values[1].sum())
        else:
            taken = np.maximum(distribution(stage.duration).rvs(count, random_state=rng), 0)
        excess = late + taken - allowed
        wait, late = np.maximum(-excess, 0), np.maximum(excess, 0)
        cost = cost + stage.holding * wait + stage.penalty * late
        figures.append((wait.mean(), late.mean(), (excess <= 1e-12).mean()))
    return cost, np.array(figures).T


def _masses(duration, tick, size):
    """Probabilities of 0, 1, ... ticks, by rounding to the nearest, and the mean that goes with them."""
    if values := table(duration):
        ticks = np.rint(values[0] / tick).astype(int)
        assert np.allclose(ticks * tick, values[0])
        return np.bincount(np.minimum(ticks, size), values[1], size + 1)[:size], values[0] @ values[1]
    law = distribution(duration)
    edges = (np.arange(size) + 0.5) * tick
    masses = np.diff(law.cdf(edges), prepend=0.0)
    score = (edges[-1] - law.mean()) / law.std()
    beyond = (
        law.mean() * law.sf(edges[-1]) + law.std() * stats.norm.pdf(score)
        if duration.family == "normal"
        else _mean_beyond(law, edges[-1])
    )
    return masses, masses @ np.arange(size) * tick + beyond


def _mean_beyond(law, edge):
    """E[T; T > edge], as an integral over the logarithm of the tail probability."""
    tail = law.sf(edge)
    if tail < 1e-18:
        return 0.0
    points, weights = np.polynomial.laguerre.laggauss(24)
    return tail * (weights @ law.isf(np.maximum(tail * np.exp(-points), 1e-300)))


def all_plans(routing, choices, tick=1.0):
    """Every plan with one of `choices[i]` at stage i: the plans, waits, lateness and customer on-time probability."""
    ticks = [np.rint(np.asarray(options) / tick).astype(int) for options in choices]
    size = int(sum(options.max() for options in ticks)) + 1
    rows, plans, waits, lates = np.ones((1, 1)), np.zeros((1, 0)), np.zeros((1, 0)), np.zeros((1, 1))
    for index, (stage, options) in enumerate(zip(routing.stages, ticks, strict=True)):
        masses, mean = _masses(stage.duration, tick, size)
        finish = np.fft.irfft(np.fft.rfft(rows, 2 * size) * np.fft.rfft(masses, 2 * size), 2 * size)[:, :size]
        by_then = np.cumsum(finish, axis=1)
        wait = (np.cumsum(by_then, axis=1) - by_then)[:, options].T.ravel() * tick
        allowed = np.repeat(options * tick, len(rows))
        plans, waits, lates = (np.tile(earlier, (len(options), 1)) for earlier in (plans, waits, lates))
        plans, waits = np.column_stack([plans, allowed]), np.column_stack([waits, wait])
        lates = np.column_stack([lates, lates[:, -1] + mean - allowed + wait])
        size -= options.max()
        if index < len(ticks) - 1:
            rows = np.vstack([np.column_stack([by_then[:, x], finish[:, x + 1 : x + size]]) for x in options])
    return plans, waits, lates[:, 1:], by_then[:, options].T.ravel()


def fine_cost(routing, planned, tick):
    """The cost of a plan in whole ticks, with every duration rounded to the nearest tick."""
    _, waits, lates, _ = all_plans(routing, [[x] for x in planned], tick)
    holding, penalty = costs_of(routing)
    return float(waits[0] @ holding + lates[0] @ penalty)


def exhaustive(routing, longest, increment=1, max_total=math.inf, locked=None, at_least=None, tick=1.0):
    """The cost of each allowed plan with no stage above `longest`, with the figures of `all_plans`."""
    grid = np.arange(0, longest + increment, increment)
    blank = [None] * len(routing.stages)
    choices = [
        grid[grid >= (floor or 0)] if lock is None else [lock]
        for lock, floor in zip(locked or blank, at_least or blank, strict=True)
    ]
    figures = all_plans(routing, choices, tick)
    plans, waits, lates, on_time = (figure[figures[0].sum(axis=1) <= max_total + 1e-9] for figure in figures)
    holding, penalty = costs_of(routing)
    return waits @ holding + lates @ penalty, plans, lates, on_time


def random_whole_duration(rng):
    kind = rng.integers(6)
    if kind < 2:
        return "poisson", round(rng.uniform(0.1, 3), 2)
    if kind == 2:
        mean = round(rng.uniform(0.5, 2), 2)
        return "negbin", mean, round(math.sqrt(mean) * rng.uniform(1.1, 1.3), 2)
    if kind == 3:
        return "fixed", int(rng.integers(4))
    values = rng.choice(7, rng.integers(2, 4), replace=False)
    return "discrete", *np.column_stack([values, rng.uniform(0.05, 1, len(values)) ** 2]).ravel().tolist()


def random_continuous_duration(rng):
    family = rng.choice(["gamma", "lognormal", "weibull", "normal", "exponential", "uniform", "triangular", "pert"])
    mean, points = rng.uniform(0.5, 3), np.sort(rng.uniform(0, 4, 3)) + np.array([0, 0.2, 0.5])
    if family in ("triangular", "pert", "uniform"):
        return str(family), *points[:: 2 if family == "uniform" else 1].tolist()
    return (str(family), mean, mean * rng.uniform(0.15, 0.7))[: 2 if family == "exponential" else 3]


def random_routing(rng, count, duration=random_whole_duration):
    """Holding costs in any order, and rescheduling costs that are zero, small or large."""
    holding = np.exp(rng.uniform(-2, 2, count))
    holding = np.sort(holding) if rng.random() < 0.5 else holding
    penalty = holding * rng.choice([0, 0.05, 1, 10], count if rng.random() < 0.7 else 1) * rng.uniform(0.3, 2, count)
    penalty[-1] = holding[-1] * np.exp(rng.uniform(-2, 3))
    return routing_of([duration(rng) for _ in range(count)], holding, penalty)


def random_duration(rng):
    return random_continuous_duration(rng) if rng.random() < 0.7 else random_whole_duration(rng)


def random_limits(rng, count):
    """`max_total` and `locked`: neither, either or both."""
    limits = {}
    if rng.random() < 0.4:
        limits["locked"] = [int(rng.integers(7)) if rng.random() < 0.3 else None for _ in range(count)]
    if rng.random() < 0.4:
        limits["max_total"] = sum(filter(None, limits.get("locked", []))) + int(rng.integers(4 * count))
    return limits


def with_random_floors(rng, count, increment, limits):
    """`limits` with `at_least` on some of the free stages, and room for it in `max_total`."""
    locks = limits.get("locked", [None] * count)
    floors = [int(rng.integers(1, 6)) if lock is None and rng.random() < 0.6 else None for lock in locks]
    needed = sum(math.ceil(floor / (increment or 1)) * (increment or 1) for floor in filter(None, floors))
    return (
        limits | {"at_least": floors} | ({"max_total": limits["max_total"] + needed} if "max_total" in limits else {})
    )


def random_target_problem(rng, most_stages=4):
    """Whole-period durations, any constraints, and a target. Holding costs are often level, and penalties often 0."""
    count, increment = int(rng.integers(1, most_stages + 1)), int(rng.choice([0, 1, 1, 2]))
    holding, penalty = costs_of(random_routing(rng, count))
    holding = rng.choice([1, 1, 2], count) if rng.random() < 0.25 else holding
    penalty[0 if rng.random() < 0.3 else -1 :] *= rng.random() < 0.3
    routing = routing_of([random_whole_duration(rng) for _ in range(count)], holding, penalty)
    limits = random_limits(rng, count)
    limits = with_random_floors(rng, count, increment, limits) if rng.random() < 0.3 else limits
    return routing, limits | {"increment": increment}, float(rng.choice([0.3, 0.5, 0.8, 0.9, 0.95, 0.99]))


def assert_allowed(solution, increment, max_total=math.inf, locked=None, at_least=()):
    assert solution.total <= max_total
    assert all(planned >= (floor or 0) for planned, floor in zip(solution.planned, at_least, strict=False))
    for planned, lock in zip(solution.planned, locked or [None] * len(solution.planned), strict=True):
        assert planned == lock if lock is not None else planned >= 0 and (not increment or planned % increment == 0)
