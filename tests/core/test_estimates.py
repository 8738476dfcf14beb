import numpy as np
import pytest

from leadtime_xl import Duration, InputError, fit, sensitivity, solve
from tests.core import oracles
from tests.core.oracles import routing_of


def test_thin_history_gives_a_gamma_and_enough_is_used_as_it_is():
    assert fit([2, 4, 6]) == Duration("gamma", 4, 2)
    assert fit(range(29)).family == "gamma"
    assert fit(range(30)) == Duration("observed", *range(30))
    assert fit([0.1] * 40) == Duration("fixed", 0.1)


@pytest.mark.parametrize(
    "duration",
    [
        ("gamma", 5, 2),
        ("lognormal", 5, 2),
        ("weibull", 5, 2),
        ("exponential", 5),
        ("uniform", 2, 9),
        ("triangular", 1, 3, 9),
    ],
)
def test_a_named_family_is_recovered_from_a_large_sample(duration):
    sample = oracles.distribution(Duration(*duration)).rvs(50_000, random_state=1)
    assert fit(sample, duration[0].upper()).parameters == pytest.approx(duration[1:], rel=0.03)


@pytest.mark.parametrize(
    ("history", "message"), [([], "no past durations"), ([3], "only 1"), ([3, -1], "duration 2 is negative")]
)
def test_unusable_history(history, message):
    with pytest.raises(InputError, match=message):
        fit(history)


@pytest.mark.parametrize(
    "duration", [("normal", 50, 4), ("uniform", 2, 9), ("pert", 1, 3, 9), ("poisson", 6), ("observed", 2, 3, 8)]
)
def test_a_tenth_less_spread_saves_a_tenth_of_one_stages_cost_and_safety_time(duration):
    routing = routing_of([duration], [1], [4])
    (saving,), today = sensitivity(routing), solve(routing)
    assert saving.cost == pytest.approx(today.cost / 10, rel=1e-6)
    assert saving.total == pytest.approx(today.stages[0].safety_time / 10, rel=1e-4)


@pytest.mark.parametrize("increment", [0, 1])
def test_sensitivity_is_the_saving_after_replanning(increment):
    def solved(sds):
        routing = routing_of(zip(["gamma"] * 3, [5, 3, 9], sds, strict=True), [0.2, 0.5, 1], [0.3, 1, 9])
        return routing, solve(routing, increment=increment)

    sds = np.array([2, 0, 4])
    routing, today = solved(sds)
    for saving, cut in zip(sensitivity(routing, increment=increment), np.eye(3), strict=True):
        after = solved(sds * (1 - cut / 10))[1]
        assert (saving.cost, saving.total) == pytest.approx(
            (today.cost - after.cost, today.total - after.total), abs=1e-3
        )
