import pickle

import numpy as np
import pytest

from leadtime_xl import InputError, NoSolutionError, evaluate, solve
from leadtime_xl.core.analysis.shortfall import shortfall
from tests.core import oracles
from tests.core.oracles import routing_of

PASSED_ON = routing_of([("gamma", 7, 2), ("gamma", 3.2, 1), ("poisson", 4)], [1, 1, 1], [0, 0.01, 19])


@pytest.mark.parametrize("seed", range(60))
def test_floors_match_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    count, increment = int(rng.integers(2, 4)), int(rng.choice([0, 1, 2]))
    whole = seed % 4 > 0
    routing = oracles.random_routing(rng, count, oracles.random_whole_duration if whole else oracles.random_duration)
    limits = oracles.with_random_floors(rng, count, increment, oracles.random_limits(rng, count))
    costs, plans, *_ = oracles.exhaustive(routing, 20, increment or 1, tick=1 if whole else 1 / 20, **limits)
    best = min(evaluate(routing, plan).cost for plan in plans[np.argsort(costs)[:3]])
    solution = solve(routing, increment=increment, **limits)
    assert solution.cost <= best * (1 + (1e-9 if whole else 1e-5)) + 1e-10
    oracles.assert_allowed(solution, increment, **limits)


def test_the_word_mean_stands_for_each_mean_and_gives_way_to_a_lock():
    assert solve(PASSED_ON, at_least="mean").planned[:2] == (7, 3.2)
    assert solve(PASSED_ON, increment=1, at_least=" Mean").planned[:2] == (7, 4)
    assert solve(PASSED_ON, increment=1, at_least=["MEAN", 4.5, None]).planned[:2] == (7, 5)
    assert solve(PASSED_ON, increment=1, at_least="mean", locked=[2, None, None]).planned[0] == 2


@pytest.mark.parametrize(
    ("limits", "error", "message"),
    [
        ({"at_least": "median"}, InputError, "At_least is 'median'"),
        ({"at_least": 3}, InputError, "for each stage"),
        ({"at_least": [1, "two", 3]}, InputError, 'Stage 2: at_least is "two"'),
        ({"at_least": [1, -2, 3]}, InputError, "Stage 2: at_least is negative"),
        ({"at_least": [1, 2]}, InputError, "2 values for 3 stages"),
        ({"at_least": [5, None, None], "locked": [4, None, None]}, NoSolutionError, "Stage 1: .* locked at 4"),
        ({"at_least": "mean", "increment": 1, "max_total": 14.5}, NoSolutionError, "at least 15, or lower at_least"),
    ],
)
def test_bad_floors_are_refused(limits, error, message):
    with pytest.raises(error, match=message):
        solve(PASSED_ON, **limits)


def test_a_short_stage_is_explained_with_the_cost_of_floors():
    note = pickle.loads(pickle.dumps(shortfall(PASSED_ON, increment=1)))
    extra = solve(PASSED_ON, increment=1, at_least="mean").cost - solve(PASSED_ON, increment=1).cost
    assert note.extra_cost == pytest.approx(extra) and extra > 0
    assert note.text().startswith("Stage 1: it gets ")
    assert "against a mean of 7, because finishing late here has no penalty" in note.reasons[0]
    assert f"{extra:.3g} more a batch" in note.text(str, only=0)
    level = routing_of([("gamma", 7, 3)] * 5, [1] * 5, [0, 0, 0, 0, 19])
    assert shortfall(level, increment=1).text().count("for the same reason. ") == 2
    assert shortfall(PASSED_ON, increment=1, at_least="mean") is None
    assert shortfall(PASSED_ON, increment=1, locked=[0, 0, None]) is None


@pytest.mark.parametrize(
    ("durations", "penalty", "limits", "reason"),
    [
        ([("gamma", 7, 2), ("gamma", 7, 2)], [5, 9], {"max_total": 4}, "max_total leaves no more"),
        ([("gamma", 7, 20)], [2], {}, "a few long durations raise the mean"),
        ([("gamma", 7, 5)], [0.05], {}, "late at the customer costs only 0.05"),
        ([("fixed", 0.2), ("gamma", 7, 2)], [1, 9], {"increment": 1}, "a whole increment of 1"),
        ([("gamma", 7, 7), ("gamma", 7, 4)], [0.001, 9], {}, "late here costs only 0.001"),
    ],
)
def test_each_reason_for_a_short_stage(durations, penalty, limits, reason):
    note = shortfall(routing_of(durations, [1] * len(penalty), penalty), **limits)
    assert reason in note.text()
    assert (note.extra_cost is None) == ("max_total" in limits) == ("Raise max_total to at least 14" in note.remedy)
