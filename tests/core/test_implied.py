import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from leadtime_xl import Routing, evaluate, implied_penalties, solve
from tests.core import oracles
from tests.core.oracles import random_routing, routing_of


def repriced(routing, penalties):
    return Routing(replace(stage, penalty=penalty) for stage, penalty in zip(routing.stages, penalties, strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_continuous_durations_give_back_their_penalties(seed):
    def duration(rng):
        mean = np.exp(rng.uniform(-1, 3))
        return str(rng.choice(["gamma", "lognormal", "weibull"])), mean, mean * rng.choice([0.2, 0.5, 1, 4])

    rng, count = np.random.default_rng(seed), 1 + seed % 6
    holding = np.exp(rng.uniform(-1, 1, count))
    penalty = holding * np.exp(rng.uniform(-2, 3, count))
    routing = routing_of([duration(rng) for _ in range(count)], holding, penalty)
    assert implied_penalties(routing, solve(routing).planned) == pytest.approx(penalty, rel=0.01)


@pytest.mark.parametrize("seed", range(90))
def test_planning_with_them_gives_a_plan_as_cheap(seed):
    rng = np.random.default_rng(seed)
    whole, increment = seed % 2, seed % 3
    routing = random_routing(rng, 1 + seed % 5, oracles.random_whole_duration if whole else oracles.random_duration)
    plan = solve(routing, increment=increment)
    penalties = implied_penalties(routing, plan.planned, increment=increment)
    never_late = [index for index, stage in enumerate(plan.stages) if stage.on_time > 1 - 1e-10]
    first = max(never_late, default=-1) + 1
    assert np.isnan(penalties[:first]).all()
    if first < len(penalties):
        rest = repriced(Routing(routing.stages[first:]), penalties[first:])
        cheapest = solve(rest, increment=increment).cost
        assert evaluate(rest, plan.planned[first:]).cost == pytest.approx(cheapest, rel=1e-9 if whole else 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_ends_are_those_of_a_linear_program_over_every_neighbour(seed):
    rng = np.random.default_rng(seed)
    holding = np.sort(rng.uniform(0.2, 1, 3))
    penalty = holding * rng.uniform(1, 10, 3)
    routing = routing_of([("poisson", mean) for mean in rng.uniform(2, 8, 3)], holding, penalty)
    plan = np.array(solve(routing).planned)
    waits, lateness, _ = oracles.exact_figures(routing, plan)
    changes = {tuple(change) for change in np.diff(list(itertools.product([0, 1], repeat=4)))}
    others = [oracles.all_plans(routing, [[x] for x in plan + change]) for change in changes]
    rows = [lateness - other[2][0] for other in others]
    room = [holding @ (other[1][0] - waits) + 1e-10 for other in others]
    for bound, sign in [("low", 1), ("high", -1)]:
        expected = [sign * linprog(sign * unit, rows, room, bounds=(None, None)).fun for unit in np.eye(3)]
        ends = implied_penalties(routing, plan, increment=1, bound=bound)
        assert ends == pytest.approx(expected, rel=1e-5, abs=1e-6)
        assert (sign * (penalty - ends) >= 0).all()
        assert (sign * (np.array(implied_penalties(routing, plan, increment=1)) - ends) >= 0).all()


def test_time_that_would_be_cheaper_earlier_gives_a_negative_penalty():
    routing = routing_of([("gamma", 5, 2), ("gamma", 4, 2)], [0.2, 1], [0, 0])
    first, last = implied_penalties(routing, [5, 12])
    assert first < 0 < last
    assert implied_penalties(routing, [5, 12], increment=1)[0] < 0


def test_no_rescheduling_cost_comes_back_as_zero():
    routing = routing_of([("gamma", 5, 2)] * 3, [0.2, 0.5, 1], [0, 0, 9])
    assert implied_penalties(routing, solve(routing).planned) == (0, 0, pytest.approx(9, rel=1e-4))


def test_a_stage_that_is_never_late_hides_itself_and_those_before_it():
    routing = routing_of([("gamma", 5, 2), ("uniform", 1, 2), ("exponential", 1)], [1, 1, 2], [0, 0, 0])
    first, second, last = implied_penalties(routing, [5, 100, math.log(10)])
    assert math.isnan(first) and math.isnan(second)
    assert last == pytest.approx(18)


def test_a_leadtime_of_zero_has_no_low_end():
    routing = routing_of([("poisson", 2)], [1], [0])
    assert math.isnan(implied_penalties(routing, [0], bound="low")[0])
    assert implied_penalties(routing, [0], bound="high")[0] == pytest.approx(1 / math.expm1(2))
