import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from leadtime_xl import NoSolutionError, Routing, evaluate, frontier, solve
from leadtime_xl.core.search.targets import attempts, punctual
from tests.core import oracles
from tests.core.oracles import routing_of

GAMMAS = routing_of([("gamma", 5, 2), ("gamma", 3, 1.5), ("gamma", 4, 2)], [0.2, 0.5, 1], [0.3, 1, 4])


def with_customer_penalty(routing, penalty):
    return Routing([*routing.stages[:-1], replace(routing.stages[-1], penalty=penalty)])


def test_a_plan_that_no_penalty_makes_the_cheapest():
    solution = solve(routing_of([("poisson", 2.7), ("poisson", 1.9)], [2.3, 2.6], [1, 0]), increment=1, on_time=0.9)
    assert (solution.planned, round(solution.cost, 3), solution.proven) == ((2, 5), 7.617, True)
    assert solution.customer_penalty == pytest.approx(2.6 * 9)


@pytest.mark.parametrize("seed", range(160))
def test_whole_periods_cost_what_exhaustive_search_says(seed):
    routing, limits, target = oracles.random_target_problem(np.random.default_rng(seed), most_stages=3)
    costs, *_, on_time = oracles.exhaustive(routing, 27, **limits | {"increment": limits["increment"] or 1})
    if on_time.max() < target - 1e-12:
        with pytest.raises(NoSolutionError, match="cannot be reached"):
            solve(routing, on_time=target, **limits)
        return
    solution = solve(routing, on_time=target, **limits)
    assert solution.on_time >= target
    assert solution.cost == pytest.approx(costs[on_time >= target - 1e-12].min(), abs=1e-7)
    assert solution.proven or solution == solve(routing, **limits)
    oracles.assert_allowed(solution, **limits)


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_families_on_a_grid_costs_what_exhaustive_search_says(seed):
    rng = np.random.default_rng(seed)
    routing = with_customer_penalty(oracles.random_routing(rng, 3, oracles.random_duration), 0)
    costs, plans, _, on_time = oracles.exhaustive(routing, 18, tick=1 / 20)
    near = on_time >= 0.9 - 0.01
    priced = (evaluate(routing, plan) for plan in plans[near][np.argsort(costs[near])])
    solution = solve(routing, increment=1, on_time=0.9)
    assert solution.on_time >= 0.9
    assert solution.cost <= next(plan for plan in priced if plan.on_time >= 0.9).cost * (1 + 1e-5)


def test_a_short_fixed_time_is_not_taken_for_none():
    routing = routing_of([("gamma", 60, 20), ("fixed", 0.004), ("observed", 1, 6)], [1, 1.1, 1.2], [20, 0, 0])
    solution = solve(routing, increment=1, on_time=0.8)
    near = (evaluate(routing, plan) for plan in itertools.product(range(94, 101), range(2), range(5, 8)))
    assert solution.cost <= min(plan.cost for plan in near if plan.on_time >= 0.8) and solution.on_time >= 0.8


@pytest.mark.parametrize(
    ("durations", "increment"),
    [
        ([("gamma", 5e-6, 2e-6), ("gamma", 3e-6, 1e-6)], 1),
        ([("gamma", 5e6, 2e6), ("gamma", 3e6, 1e6)], 1),
        ([("poisson", 4e4), ("poisson", 6e4)], 1),
        ([("fixed", 1e5), ("observed", 1, 2.2, np.pi)], 0),
        ([("lognormal", 5, 400), ("gamma", 3, 100)], 0),
    ],
)
def test_at_any_scale_a_target_costs_no_more_than_a_penalty_that_reaches_it(durations, increment):
    routing = routing_of(durations, [1, 2], [1, 0])
    penalised = evaluate(
        routing, solve(with_customer_penalty(routing, 1e6 if durations[0][1] < 1 else 38), increment=increment).planned
    )
    solution = solve(routing, increment=increment, on_time=(target := min(penalised.on_time, 0.99) - 1e-4))
    assert solution.on_time >= target and solution.cost <= penalised.cost * (1 + 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_without_bounds_the_plan_is_nearly_as_cheap_and_not_called_proven(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    holding = np.cumsum(rng.uniform(0.1, 1, 5))
    routing = routing_of([("poisson", mean) for mean in rng.uniform(2, 9, 5)], holding, [*holding[:-1] / 2, 0])
    best = solve(routing, increment=1, on_time=0.95)
    monkeypatch.setattr(attempts, "MOST_TABLE_CELLS", 0)
    found = solve(routing, increment=1, on_time=0.95 + 1e-10)
    assert best.proven and not found.proven
    assert found.on_time >= 0.95 and best.cost <= found.cost <= best.cost * 1.005


def test_a_search_that_leaves_plans_out_is_not_called_proven(monkeypatch):
    monkeypatch.setattr(attempts, "FIRST_BREADTH", 1)
    monkeypatch.setattr(attempts, "MOST_BREADTH", 1)
    routing = routing_of([("poisson", 6.1)] * 5, [1, 2, 3, 4, 5], [2, 2, 2, 2, 0])
    solution = solve(routing, increment=1, on_time=0.95)
    assert solution.on_time >= 0.95 and not solution.proven


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"max_total": 19},
        {"max_total": 17.75},
        {"locked": [None, None, 8]},
        {"locked": [5, None, None]},
        {"at_least": [9, 0, 0]},
    ],
)
def test_an_unrounded_plan_just_reaches_the_target_and_no_such_plan_is_cheaper(limits):
    solution = solve(GAMMAS, on_time=0.95, **limits)
    assert 0.95 <= solution.on_time < 0.95001 and (solution.proven or limits == {"max_total": 17.75})
    floors, locks = limits.get("at_least", [0] * 3), limits.get("locked", [None] * 3)
    found = optimize.minimize(
        lambda x: evaluate(GAMMAS, x).cost,
        solution.planned,
        method="SLSQP",
        bounds=[(lock or floor, lock) for floor, lock in zip(floors, locks, strict=True)],
        constraints=[
            {"type": "ineq", "fun": lambda x: 100 * (evaluate(GAMMAS, x).on_time - 0.95)},
            {"type": "ineq", "fun": lambda x: limits.get("max_total", 99) - sum(x)},
        ],
        options={"eps": 1e-4, "ftol": 1e-7, "maxiter": 12},
    )
    assert solution.cost == pytest.approx(found.fun, rel=1e-4)


@pytest.mark.parametrize("seed", range(25))
def test_any_mix_of_families_reaches_the_target(seed):
    rng = np.random.default_rng(seed)
    routing, target = oracles.random_routing(rng, 3, oracles.random_duration), rng.uniform(0.5, 0.999)
    solution = solve(routing, increment=[0, 1, 0.25][seed % 3], on_time=target)
    assert evaluate(routing, solution.planned).on_time >= target


def test_a_target_already_met_changes_nothing():
    solution = solve(GAMMAS, increment=1, on_time=0.6)
    assert (solution.planned, solution.customer_penalty) == (solve(GAMMAS, increment=1).planned, 4)


def test_nineteen_observations_in_twenty_are_enough_for_95_percent():
    assert solve(routing_of([("observed", *range(1, 21))], [1], [0]), on_time=0.95).planned == (19,)


def test_certainty_needs_bounded_durations():
    assert (
        solve(routing_of([("uniform", 1, 3), ("observed", 2, 5)], [1, 2], [1, 3]), increment=1, on_time=1).on_time == 1
    )
    with pytest.raises(NoSolutionError, match="always possible"):
        solve(GAMMAS, on_time=1)


@pytest.mark.parametrize("increment", [0, 1])
def test_both_cures_in_the_message_work_and_neither_is_lax(increment):
    with pytest.raises(NoSolutionError) as caught:
        solve(GAMMAS, increment=increment, on_time=0.99, max_total=15)
    percent, total = map(
        float, re.search(r"to ([\d.]+)%, or raise max_total to ([\d.]+)\.", str(caught.value)).groups()
    )
    assert solve(GAMMAS, increment=increment, on_time=percent / 100, max_total=15).on_time >= percent / 100
    assert solve(GAMMAS, increment=increment, on_time=0.99, max_total=total).on_time >= 0.99
    for target, limit in [(percent / 100 + 2e-4, 15), (0.99, total - (increment or 0.02))]:
        with pytest.raises(NoSolutionError):
            solve(GAMMAS, increment=increment, on_time=target, max_total=limit)


def test_locks_that_rule_the_target_or_the_total_out():
    with pytest.raises(NoSolutionError, match=r"Stage 3: .* allow at most 56.65%"):
        solve(GAMMAS, on_time=0.9, locked=[None, None, 4])
    with pytest.raises(NoSolutionError, match="Raise max_total to at least 13"):
        solve(GAMMAS, max_total=12, locked=[9, None, 4])


def test_the_frontier_ignores_the_customer_penalty():
    plans = frontier(GAMMAS, [0.6, 0.9, 0.99])
    assert [plan.on_time for plan in plans] == pytest.approx([0.6, 0.9, 0.99], abs=1e-5)
    assert plans == frontier(with_customer_penalty(GAMMAS, 1000), [0.6, 0.9, 0.99])


def test_the_frontier_never_costs_more_for_a_lower_target(monkeypatch):
    monkeypatch.setattr(attempts, "MOST_TABLE_CELLS", 0)
    monkeypatch.setattr(punctual, "exchange", lambda chain, needed, nodes, *_: nodes)  # So that some plans are poor.
    routing, targets = routing_of([("poisson", 3.3)] * 4, [1, 2, 3, 4], [2, 2, 2, 0]), np.linspace(0.97, 0.85, 25)
    plans = frontier(routing, targets, increment=1)
    assert all(plan.on_time >= target for plan, target in zip(plans, targets, strict=True))
    assert (np.diff([plan.cost for plan in plans]) <= 0).all()
