import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from leadtime_xl import NoSolutionError, Routing, evaluate, implied_penalties, solve
from tests.assemblies import oracles
from tests.assemblies.oracles import assembly_of, random_assembly, seeds
from tests.core.oracles import assert_allowed, random_continuous_duration, random_duration, random_routing


def test_reference_cases(shared):
    for case in json.loads((shared / "data" / "assembly-cases.json").read_text()):
        routing = assembly_of(*(case[key] for key in ("leadtimes", "holding", "penalty", "feeds")))
        best = solve(routing, increment=case["increment"])
        assert list(best.planned) == case["planned"]
        assert (best.cost, best.on_time) == pytest.approx((case["cost"], case["on_time"]), abs=1e-6)


@pytest.mark.parametrize("count", [2, 200])
def test_the_closed_form(count):
    routing, planned, cost = oracles.star(count)
    best = solve(routing)
    assert best.planned == pytest.approx([planned] * count + [0], abs=5e-4)
    assert best.cost == pytest.approx(cost, rel=1e-6)
    assert best.proven


@pytest.mark.parametrize("seed", seeds(8, 120))
def test_a_small_tree_costs_what_exhaustive_search_finds(seed):
    routing, terms = oracles.random_problem(np.random.default_rng(seed))
    least = oracles.least_cost(routing, **terms)
    try:
        best = solve(routing, **terms)
    except NoSolutionError:
        assert least == math.inf
        return
    assert best.on_time >= terms.pop("on_time")
    assert_allowed(best, **terms)
    assert best.cost <= least * (1 + 1e-7) + 1e-9


@pytest.mark.parametrize("seed", seeds(1, 6))
@pytest.mark.parametrize("terms", [{}, {"on_time": 0.97}, {"at_least": "mean"}, {"max_total": 9}])
def test_no_small_move_improves_an_unrounded_plan(seed, terms):
    routing = random_assembly(np.random.default_rng(seed), 4, random_duration)
    best, moves = solve(routing, **terms), np.eye(4)
    floors = [stage.duration.mean * ("at_least" in terms) for stage in routing.stages]
    dates = [moves[stage] - moves[feeders].sum(axis=0) for stage, feeders in enumerate(oracles.feeders_of(routing))]
    for move in np.unique([*moves, *dates], axis=0):
        for step in (-0.05, 0.05):
            other = evaluate(routing, np.maximum(best.planned + step * move, floors))
            if other.on_time >= terms.get("on_time", 0) and other.total <= terms.get("max_total", math.inf):
                assert best.cost <= other.cost * (1 + 2e-4)
    assert best.on_time >= terms.get("on_time", 0) and best.total <= terms.get("max_total", math.inf)


@pytest.mark.parametrize("seed", seeds(2, 10))
@pytest.mark.parametrize("increment", [0, 1])
def test_a_part_that_takes_no_time_and_costs_nothing_leaves_a_line_as_it_was(seed, increment):
    line = random_routing(np.random.default_rng(seed), 5, random_continuous_duration)
    nothing = assembly_of([("fixed", 0)], [0], [0], [None]).stages
    tree = Routing([*line.stages, *nothing], [2, 3, 4, 5, None, 3])
    assert solve(tree, increment=increment).cost == pytest.approx(solve(line, increment=increment).cost, rel=2e-4)


def test_the_order_of_the_rows_does_not_matter():
    routing = random_assembly(np.random.default_rng(4), 7)
    backwards = Routing(routing.stages[::-1], [fed and 8 - fed for fed in routing.feeds[::-1]])
    assert solve(backwards, increment=1).cost == pytest.approx(solve(routing, increment=1).cost, rel=1e-12)


def test_only_a_convex_cost_is_proven():
    def proven(holding, **terms):
        routing = assembly_of([("gamma", 4, 1), ("gamma", 6, 2), ("gamma", 2, 1)], holding, [1, 1, 20], [3, 3, None])
        return solve(routing, **terms).proven

    assert proven([1, 1, 2]) and proven([1, 1, 2], increment=1) and proven([1, 1, 2], increment=1, on_time=0.5)
    assert not proven([1, 1, 2.5]) and not proven([1, 1, 2.5], increment=1)
    assert not proven([1, 1, 2], on_time=0.99) and not proven([1, 1, 2], increment=1, on_time=0.99)


def test_slack_goes_before_a_fixed_time_when_that_costs_the_same():
    durations = [("lognormal", 20, 5), ("lognormal", 10, 2), ("fixed", 2), ("fixed", 3)]
    best = solve(assembly_of(durations, [1, 1, 2, 2], [0, 0, 0, 38], [3, 3, 4, None]), increment=1)
    assert best.planned[2:] == (2, 3)


def test_a_target_of_always_is_reached_where_durations_have_a_maximum():
    routing = assembly_of([("uniform", 1, 4), ("pert", 2, 3, 6), ("observed", 1, 2)], [1, 1, 3], [0] * 3, [3, 3, None])
    for increment in (0, 1):
        best = solve(routing, on_time=1, increment=increment)
        assert best.on_time == 1 and best.total == pytest.approx(8, abs=0.05)


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_a_cheapest_plan_implies_its_own_penalties(seed):
    routing = random_assembly(np.random.default_rng(seed), 5, lambda rng: ("gamma", rng.uniform(2, 6), 1))
    routing = Routing([replace(stage, penalty=3 * stage.holding) for stage in routing.stages], routing.feeds)
    own = np.array([stage.penalty for stage in routing.stages])
    assert implied_penalties(routing, solve(routing).planned) == pytest.approx(own, rel=0.02)
    whole = solve(routing, increment=1).planned
    low, high = (np.array(implied_penalties(routing, whole, increment=1, bound=bound)) for bound in ("low", "high"))
    assert not (own < low).any() and not (own > high).any() and np.isfinite([low[-1], high[-1]]).all()


def test_a_part_that_is_never_late_hides_only_its_own_branch():
    durations = [("gamma", 1, 0.1), ("fixed", 2), ("gamma", 5, 2), ("gamma", 2, 1)]
    implied = implied_penalties(assembly_of(durations, [1, 1, 1, 3], [0] * 4, [2, 4, 4, None]), [1, 5, 7, 4])
    assert np.isnan(implied).tolist() == [True, True, False, False]


@pytest.mark.slow
@pytest.mark.parametrize("increment", [0, 1])
def test_willems_networks_cost_no_more_than_planning_path_by_path(shared, increment):
    networks = list(oracles.willems_networks(shared))
    assert len(networks) == 47
    for routing in networks:
        start = evaluate(routing, oracles.path_by_path(routing, increment))
        assert solve(routing, increment=increment).cost <= start.cost * (1 + 1e-6)


@pytest.mark.slow
def test_a_thousand_stages_agree_with_simulation():
    routing, batches = random_assembly(np.random.default_rng(1), 1000, random_duration), 4000
    best = solve(routing, increment=1, on_time=0.9)
    played = oracles.played(routing, best.planned, oracles.sampled(routing, batches))
    for figure, batch in [(best.cost, played["cost"]), (best.on_time, played["on_time"][-1])]:
        assert abs(figure - batch.mean()) < 4 * batch.std() / batches**0.5
    assert best.on_time >= 0.9


@pytest.mark.parametrize("fraction", [0, np.pi / 10])
def test_a_plan_that_reaches_its_target_exactly_is_allowed(fraction):
    times = np.arange(1, 21) - fraction
    routing = assembly_of([("observed", *times), ("fixed", 1), ("fixed", 2)], [1, 0.01, 2], [0] * 3, [3, 3, None])
    best = solve(routing, increment=1, on_time=0.9)
    assert (best.total, best.on_time) == (20, 0.9)


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_no_neighbour_is_cheaper_with_a_few_fractional_observations(seed):
    rng = np.random.default_rng(seed)
    routing = random_assembly(rng, 3, lambda rng: ("observed", *rng.gamma(4, 1, rng.choice([2, 4, 10])).round(2)))
    routing, target = Routing(routing.stages, [3, 3, None]), rng.choice([0, 0.8, 0.9])
    best = solve(routing, increment=1, on_time=target)
    for move in itertools.product([-1, 0, 1], repeat=3):
        exact = oracles.exact_figures(routing, np.maximum(np.add(best.planned, move), 0))
        assert exact["on_time"][-1] < target - 1e-12 or best.cost <= exact["cost"] * (1 + 1e-9)
