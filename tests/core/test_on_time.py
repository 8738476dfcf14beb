import re
from dataclasses import replace

import numpy as np
import pytest

from leadtime_xl import NoSolutionError, Routing, evaluate, frontier, solve
from tests.core import oracles
from tests.core.oracles import routing_of

GAMMAS = routing_of([("gamma", 5, 2), ("gamma", 3, 1.5), ("gamma", 4, 2)], [0.2, 0.5, 1], [0.3, 1, 4])


def with_customer_penalty(routing, penalty):
    return Routing([*routing.stages[:-1], replace(routing.stages[-1], penalty=penalty)])


@pytest.mark.parametrize("seed", range(120))
def test_the_penalty_is_raised_as_far_as_exhaustive_search_says(seed):
    rng = np.random.default_rng(seed)
    count, increment, target = int(rng.integers(1, 4)), int(rng.choice([0, 1, 2])), rng.choice([0.5, 0.9, 0.95, 0.99])
    routing, limits = oracles.random_routing(rng, count), oracles.random_limits(rng, count)
    routing = routing if seed % 3 else with_customer_penalty(routing, 0)
    costs, _, lateness, on_time = oracles.exhaustive(routing, 26, increment or 1, **limits)
    if on_time.max() < target:
        with pytest.raises(NoSolutionError, match="cannot be reached"):
            solve(routing, increment=increment, on_time=target, **limits)
        return

    # Follow the cheapest plan as the penalty rises, until one reaches the target.
    late, rise = lateness[:, -1], 0.0
    best = np.lexsort((late, costs.round(10)))[0]
    while on_time[best] < target - 1e-12:
        safer = np.flatnonzero(late < late[best] - 1e-11)
        rises = (costs[safer] - costs[best]) / (late[best] - late[safer])
        best, rise = safer[np.lexsort((late[safer], rises.round(7)))[0]], rises.min()
    solution = solve(routing, increment=increment, on_time=target, **limits)
    assert solution.on_time >= target
    assert solution.cost == pytest.approx(costs[best], abs=1e-7)
    assert solution.customer_penalty == pytest.approx(routing.stages[-1].penalty + rise, rel=1e-6, abs=1e-6)
    oracles.assert_allowed(solution, increment, **limits)


@pytest.mark.parametrize("limits", [{}, {"max_total": 19}, {"locked": [None, None, 8]}, {"locked": [5, None, None]}])
def test_an_unrounded_plan_just_reaches_the_target_and_no_such_plan_is_cheaper(limits):
    solution = solve(GAMMAS, on_time=0.95, **limits)
    assert 0.95 <= solution.on_time < 0.95001
    raised = with_customer_penalty(GAMMAS, solution.customer_penalty)
    best_on_grid = oracles.exhaustive(raised, 14, 0.5, tick=1 / 50, **limits)[0].min()
    assert evaluate(raised, solution.planned).cost <= best_on_grid * (1 + 1e-4)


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
    for plan, penalty in zip(plans, [1.5, 9, 99], strict=True):
        assert plan.planned == pytest.approx(solve(with_customer_penalty(GAMMAS, penalty)).planned, abs=2e-3)
