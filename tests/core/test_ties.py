import numpy as np
import pytest

from leadtime_xl import evaluate, solve
from tests.core import oracles
from tests.core.oracles import routing_of

SUPPLIER = routing_of([("lognormal", 20, 5), ("fixed", 2), ("fixed", 3)], [2, 2, 2], [0, 0, 38])


@pytest.mark.parametrize(
    ("limits", "chance"),
    [({}, 0.95), ({"locked": [None, 2, None]}, 0.95), ({"at_least": "mean"}, 0.95), ({"on_time": 0.97}, 0.97)],
)
def test_a_supplier_gets_the_time_that_fixed_stages_cannot_use(limits, chance):
    quantile = oracles.distribution(SUPPLIER.stages[0].duration).ppf(chance)
    assert solve(SUPPLIER, **limits).planned == (pytest.approx(quantile, abs=5e-3), 2, 3)
    assert solve(SUPPLIER, increment=1, **limits).planned == (round(quantile), 2, 3)


@pytest.mark.parametrize(
    ("durations", "holding", "planned"),
    [
        ([("gamma", 7, 2), ("fixed", 1)], [1, 1], (11, 1)),
        ([("gamma", 7, 2), ("fixed", 0.5), ("fixed", 0.5)], [1, 1, 1], (10, 1, 1)),
        ([("gamma", 7, 2), ("fixed", 2), ("fixed", 1)], [1, 3, 1], (11, 2, 1)),
        ([("gamma", 20, 5), ("gamma", 2, 0.3)], [1, 1], (26, 5)),
    ],
)
def test_level_holding_costs_leave_no_needless_zero(durations, holding, planned):
    routing = routing_of(durations, holding, [0] * (len(holding) - 1) + [19])
    solution = solve(routing, increment=1)
    assert solution.planned == planned
    assert solution.cost == pytest.approx(evaluate(routing, [0] * (len(planned) - 1) + [sum(planned)]).cost, rel=1e-5)


def test_an_indifferent_stage_gets_its_longer_value():
    assert solve(routing_of([("observed", *np.sqrt(range(1, 21)))], [1], [19])).planned[0] == pytest.approx(20**0.5)


@pytest.mark.parametrize("seed", range(80))
def test_no_plan_of_the_same_cost_has_stages_more_often_on_time(seed):
    rng = np.random.default_rng(seed)
    count, target = int(rng.integers(2, 4)), 0.75 * (seed % 5 == 0)
    durations = [("observed", *rng.integers(0, 5, rng.choice([1, 1, 2, 4]))) for _ in range(count)]
    routing = routing_of(durations, rng.choice([1, 1, 1, 2], count), [*rng.choice([0, 0, 0, 1], count - 1), 3])
    limits = {"increment": int(rng.choice([1, 1, 2])), **(oracles.random_limits(rng, count) if seed % 5 == 1 else {})}
    costs, plans, _, on_time = oracles.exhaustive(routing, 14, **limits)
    costs[on_time < target - 1e-12] = np.inf
    scores = [oracles.exact_figures(routing, plan)[2].sum() for plan in plans[costs <= costs.min() + 1e-9]]
    solution = solve(routing, on_time=target, **limits)
    assert solution.cost == pytest.approx(costs.min(), abs=1e-9)
    assert sum(stage.on_time for stage in solution.stages) == pytest.approx(max(scores))
