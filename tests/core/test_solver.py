import itertools
import json

import numpy as np
import pytest
from scipy import optimize

from leadtime_xl import Duration, NoSolutionError, evaluate, solve
from leadtime_xl.core.constraints import Constraints, Grid
from leadtime_xl.core.pricing.chain import Chain
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice
from leadtime_xl.core.search import methods
from leadtime_xl.core.search.date_sets.dominance import by_dominance
from leadtime_xl.core.search.date_sets.minimum_norm import by_minimum_norm
from leadtime_xl.core.search.date_sets.neighbourhood import Neighbourhood
from leadtime_xl.core.search.sweeps import price_sets
from tests.core import oracles
from tests.core.oracles import random_routing, routing_of


def test_reference_cases(shared):
    cases = json.loads((shared / "data" / "reference-cases.json").read_text(encoding="utf-8"))
    assert cases
    for case in cases:
        routing = routing_of(case["leadtimes"], case["holding"], case["penalty"])
        solution = solve(routing, increment=case.get("increment", 0))
        assert solution.planned == pytest.approx(case["planned"], abs=1e-3), case["source"]
        assert solution.cost == pytest.approx(case["cost"], abs=case["cost_tolerance"]), case["source"]


def test_shang_and_song_2003_table_1_row_9():
    solution = solve(routing_of([("poisson", 4)] * 4, [0.25, 2.75, 5.25, 5.5], [0, 0, 0, 9]))
    assert (solution.planned, round(solution.cost, 3), solution.proven) == ((6, 3, 1, 9), 20.008, True)


@pytest.mark.parametrize("duration", [("gamma", 5, 20), ("lognormal", 5, 2), ("weibull", 5, 1), ("pert", 1, 2, 9)])
@pytest.mark.parametrize("penalty", [0.25, 19, 1e5])
def test_one_stage_gets_the_newsvendor_quantile(duration, penalty):
    expected = oracles.distribution(Duration(*duration)).ppf(penalty / (1 + penalty))
    assert solve(routing_of([duration], [1], [penalty])).planned[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(200))
def test_whole_periods_match_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    count, increment = int(rng.integers(2, 5)), int(rng.choice([0, 1, 2, 3]))
    routing, limits = random_routing(rng, count), oracles.random_limits(rng, count)
    costs = oracles.exhaustive(routing, 15 if count == 4 else 27, increment or 1, **limits)[0]
    solution = solve(routing, increment=increment, **limits)
    assert solution.cost <= costs.min() * (1 + 1e-9) + 1e-10
    oracles.assert_allowed(solution, increment, **limits)


@pytest.mark.parametrize("seed", range(40))
def test_mixed_families_match_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    count, increment = int(rng.integers(2, 4)), int(rng.choice([0, 1, 2]))
    routing, limits = random_routing(rng, count, oracles.random_duration), oracles.random_limits(rng, count)
    costs, plans, *_ = oracles.exhaustive(routing, 20, increment or 1, tick=1 / 20, **limits)
    solution = solve(routing, increment=increment, **limits)
    assert solution.cost <= min(evaluate(routing, plan).cost for plan in plans[np.argsort(costs)[:5]]) * (1 + 1e-5)
    oracles.assert_allowed(solution, increment, **limits)


@pytest.mark.parametrize("seed", range(12))
def test_a_general_optimiser_cannot_improve_an_unrounded_plan(seed):
    routing = random_routing(np.random.default_rng(seed), 3, oracles.random_duration)
    solution = solve(routing)
    simplex = np.vstack([solution.planned, solution.planned + 0.2 * np.eye(3)])
    options = {"maxfev": 60, "initial_simplex": simplex}
    found = optimize.minimize(
        lambda x: evaluate(routing, abs(x)).cost, simplex[0], method="Nelder-Mead", options=options
    )
    assert found.fun >= solution.cost * (1 - 3e-5)


@pytest.mark.parametrize(
    ("durations", "holding", "penalty", "limits"),
    [
        (
            [("observed", 6, 1), ("discrete", 7, 13, 2, 5), ("fixed", 1)],
            [0.28, 0.07, 4.86],
            [0.12, 0.26, 13.55],
            {"increment": 2},
        ),
        (
            [("discrete", 5, 21, 6, 98), ("fixed", 5), ("discrete", 3, 11, 4, 46)],
            [0.28, 0.37, 16.47],
            [0, 0.01, 25],
            {"locked": [None, None, 6]},
        ),
        (
            [("poisson", 1.92), ("fixed", 0), ("discrete", 0, 28, 4, 62)],
            [0.16, 1.76, 8.97],
            [0.001, 0, 18.18],
            {"increment": 3},
        ),
        (
            [("fixed", 1), ("discrete", 6, 20, 5, 24), ("discrete", 5, 7, 1, 66)],
            [0.08, 0.08, 3.33],
            [0.01, 0, 13.28],
            {"max_total": 11},
        ),
    ],
)
def test_routings_with_more_than_one_valley(durations, holding, penalty, limits):
    routing = routing_of(durations, holding, penalty)
    solution = solve(routing, **limits)
    assert solution.cost == pytest.approx(oracles.exhaustive(routing, 24, **limits)[0].min(), rel=1e-9)
    assert not solution.proven


@pytest.mark.parametrize("seed", range(60))
def test_no_rescheduling_cost_is_proven_on_any_grid(seed):
    rng = np.random.default_rng(seed)
    durations = [oracles.random_whole_duration(rng) for _ in range(4)]
    routing = routing_of(durations, np.sort(np.exp(rng.uniform(-3, 2, 4))), [0, 0, 0, np.exp(rng.uniform(0, 4))])
    limits = {"increment": int(rng.choice([2, 3, 5])), "max_total": int(rng.choice([10, 1000]))}
    solution = solve(routing, **limits)
    assert solution.proven
    assert solution.cost == pytest.approx(oracles.exhaustive(routing, 24, **limits)[0].min(), rel=1e-9)


def convex_routing(rng, count, share):
    holding = np.cumsum(rng.uniform(0, 0.1, count)) + 1
    penalty = np.append(np.diff(holding) + share * rng.uniform(0.1, 1, count - 1), 19)
    return routing_of([("poisson", mean) for mean in rng.uniform(1, 6, count)], holding, penalty)


@pytest.mark.parametrize("seed", range(12))
def test_both_searches_over_sets_of_dates_agree_with_listing_them(seed, monkeypatch):
    monkeypatch.setattr("leadtime_xl.core.search.date_sets.dominance.CHEAPER_TO_LIST", 0)
    rng, count = np.random.default_rng(seed), 7
    routing = convex_routing(rng, count, [0.05, 2][seed % 2])
    plan = np.array(solve(routing, increment=1).planned)
    if seed % 3:
        plan = np.maximum(plan + rng.integers(-1, 2, count), 0)
    limits = Constraints.checked(routing, 1, plan.sum() if seed % 4 == 1 else None, [None] * 3 + [plan[3]] + [None] * 3)
    changes = np.diff(list(itertools.product([0, 1], repeat=count + 1)))
    allowed = [x for x in plan + changes if x.min() >= 0 and x[3] == plan[3] and x.sum() <= limits.max_total]
    cheapest, own = min(evaluate(routing, x).cost for x in allowed), evaluate(routing, plan).cost

    model = CostModel.of(routing)
    near = Neighbourhood(model, Lattice(model, 1.0), limits, plan, 1.0)
    dominance, minimum_norm = by_dominance(near), by_minimum_norm(near, 1e9)
    assert dominance.complete
    if cheapest < own - 1e-9:
        assert evaluate(routing, plan + dominance.change).cost == pytest.approx(cheapest, rel=1e-10)
        assert evaluate(routing, plan + minimum_norm.change).cost < own
        assert any((plan + minimum_norm.change == x).all() for x in allowed)
    else:
        assert dominance.change is None and minimum_norm.change is None and minimum_norm.complete


@pytest.mark.parametrize(("count", "share"), [(50, 0.02), (200, 2)])
@pytest.mark.slow
def test_long_convex_routings_are_proven(count, share):
    rng = np.random.default_rng(count)
    routing = convex_routing(rng, count, share)
    solution = solve(routing, increment=1)
    assert solution.proven
    for first, last in np.sort(rng.integers(count + 1, size=(10, 2))):
        moved = np.diff((np.arange(count + 1) >= first) * 1 - (np.arange(count + 1) > last))
        assert evaluate(routing, np.maximum(solution.planned + moved, 0)).cost >= solution.cost * (1 - 1e-10)


@pytest.mark.parametrize("seed", range(30))
def test_a_chain_prices_each_set_of_dates_as_evaluate_does(seed):
    rng = np.random.default_rng(seed)
    count, step, reward = int(rng.integers(1, 5)), int(rng.integers(1, 4)), 5.0 * (seed % 2)
    routing, nodes = random_routing(rng, count), step * rng.integers(0, 4, count)
    limits = Constraints.checked(routing, step)
    chain = Chain(CostModel.of(routing), limits, Grid(step, limits.shortest), 1.0, 200)
    first = int(rng.integers(count)) * (seed % 3 == 0)
    sets = price_sets(chain, chain.rewarding(reward), nodes, range(first, count))

    def net(plan):
        return evaluate(routing, plan).cost - reward * evaluate(routing, plan).on_time if plan.min() >= 0 else np.inf

    assert chain.expect(chain.rewarding(reward), nodes) + chain.constant == pytest.approx(net(nodes), abs=1e-7)
    extra = [net(nodes + step * np.append(np.zeros(first), change)) - net(nodes) for change in sets.changes]
    assert sets.extra == pytest.approx(extra, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_unrounded_observed_durations_cost_what_the_linear_program_over_all_outcomes_says(seed):
    rng = np.random.default_rng(seed)
    samples, holding = rng.gamma(4, 1, (3, rng.choice([3, 8]))), np.cumsum(rng.uniform(0.1, 1, 3))
    penalty = np.append(np.diff(holding) + rng.choice([0.01, 2], 2), 9)
    taken, limit = np.array(list(itertools.product(*samples))), [1000, 13][seed % 2]
    # The unknowns are the plan, then each outcome's lateness and waits.
    carried = np.kron(np.eye(len(taken)), np.eye(3) - np.eye(3, k=-1))
    weights = np.concatenate([np.zeros(3), np.tile(penalty, len(taken)), np.tile(holding, len(taken))]) / len(taken)
    balance = np.hstack([np.tile(np.eye(3), (len(taken), 1)), carried, -np.eye(taken.size)])
    best = optimize.linprog(weights, [np.arange(len(weights)) < 3], [limit], balance, taken.ravel()).fun
    solution = solve(routing_of([("observed", *sample) for sample in samples], holding, penalty), max_total=limit)
    assert solution.proven and solution.cost == pytest.approx(best, rel=1e-4)


def test_a_search_cut_short_is_not_called_proven(monkeypatch):
    monkeypatch.setattr(methods, "MOST_WORK", 1000)
    routing = convex_routing(np.random.default_rng(99), 12, 1)
    assert not solve(routing, increment=1).proven
    solution = solve(routing, increment=1, on_time=0.999)
    assert solution.on_time >= 0.999 and not solution.proven


def test_only_the_provable_cases_are_called_proven():
    def proven(penalty, **limits):
        return solve(
            routing_of([("gamma", 5, 2), ("gamma", 3, 1.5), ("gamma", 4, 2)], [0.2, 0.5, 1], penalty), **limits
        ).proven

    assert proven([0.3, 0.5, 9]) and proven([0.3, 0.5, 9], increment=1, max_total=14, locked=[None, 3, None])
    assert proven([0, 0, 9]) and proven([0, 0, 9], increment=1)
    assert not proven([0.1, 0.5, 9]) and not proven([0, 0, 9], locked=[None, 3, None])


def test_the_best_plan_on_a_grid_is_not_the_rounded_optimum():
    routing = routing_of([("gamma", 5, 0.5)], [1], [19])
    assert solve(routing).planned[0] < 6
    assert solve(routing, increment=5).planned == (5,) and solve(routing, increment=4).planned == (8,)


def test_fixed_times_are_planned_as_they_are():
    routing = routing_of([("fixed", 0), ("fixed", np.pi), ("poisson", 3), ("fixed", 2.5)], [0, 0, 1, 5], [1, 1, 1, 4])
    assert solve(routing).planned == pytest.approx([0, np.pi, 5, 2.5], abs=1e-12)


@pytest.mark.parametrize("first", [("gamma", 5, 2), ("uniform", 1, 3)])
def test_free_waiting_has_no_optimum_unless_something_limits_it(first):
    routing = routing_of([first, ("gamma", 4, 2)], [0, 1], [1, 9])
    with pytest.raises(NoSolutionError, match="Stage 1: the holding cost is 0"):
        solve(routing)
    assert solve(routing, locked=[8, None]).planned[0] == 8
    assert solve(routing, max_total=8).total == pytest.approx(8)


def test_repeated_calls_come_from_the_cache():
    first, again = (routing_of([("gamma", 7, 2)] * 3, [1, 2, 3], [1, 2, 30]) for _ in range(2))
    assert solve(first, increment=1) is solve(again, increment=1.0)
