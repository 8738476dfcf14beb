import math

import numpy as np
import pytest
from scipy import integrate, stats

from leadtime_xl import Duration, InputError, Routing, Stage, evaluate, solve
from leadtime_xl.core.durations.families import FAMILIES
from tests.core import oracles
from tests.core.oracles import routing_of

SAMPLES = {
    "poisson": (4,),
    "exponential": (4,),
    "gamma": (4, 2),
    "lognormal": (4, 3),
    "weibull": (4, 2.5),
    "negbin": (4, 3),
    "normal": (3, 2.5),
    "uniform": (1, 7),
    "triangular": (1, 2, 9),
    "pert": (1, 3, 11),
    "fixed": (4.5,),
    "observed": (2, 3.25, 3.25, 4.1, 9),
    "discrete": (2, 5, 5, 3, 12, 1),
}


def figures(plan):
    return np.array([[stage.wait, stage.lateness, stage.on_time] for stage in plan.stages]).T


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_agrees_with_simulation(family):
    duration = (family, *SAMPLES[family])
    routing = routing_of([duration, ("gamma", 2, 1), duration, duration], [0.2, 0.5, 0.7, 1], [0.3, 0, 1, 9])
    planned = [4.5, 2, 3.25, 7]
    plan = evaluate(routing, planned)
    costs, simulated = oracles.simulated_figures(routing, planned)
    assert plan.cost == pytest.approx(costs.mean(), abs=4 * costs.std() / math.sqrt(len(costs)))
    np.testing.assert_allclose(figures(plan)[:2], simulated[:2], atol=0.025)
    np.testing.assert_allclose(figures(plan)[2], simulated[2], atol=0.003)


@pytest.mark.parametrize("seed", range(30))
def test_whole_period_durations_are_exact_under_any_plan(seed):
    rng = np.random.default_rng(seed)
    routing = oracles.random_routing(rng, 1 + seed % 4)
    planned = np.round(rng.uniform(0, 5, len(routing.stages)), [0, 1, 6][seed % 3])
    waits, lateness, on_time = exact = oracles.exact_figures(routing, planned)
    plan, (holding, penalty) = evaluate(routing, planned), oracles.costs_of(routing)
    assert plan.cost == pytest.approx(holding @ waits + penalty @ lateness, rel=1e-11)
    np.testing.assert_allclose(figures(plan), exact, atol=1e-11)
    assert plan.on_time == pytest.approx(on_time[-1], abs=1e-11)


def test_a_tie_reached_through_fractions_is_on_time():
    routing = routing_of([("observed", 0.1, 0.7), ("fixed", 0.2), ("observed", 0.3, 1 / 3)], [1, 1, 1], [1, 1, 1])
    assert [stage.on_time for stage in evaluate(routing, [0.1, 0.2, 0.9]).stages] == [0.5, 0.5, 0.75]


def test_large_poisson_means_are_exact():
    routing = routing_of([("poisson", 40_000), ("poisson", 60_000)], [1, 1], [0, 9])
    counts = np.arange(97_000, 103_000)
    excess = counts - 100_400
    expected = stats.poisson.pmf(counts, 100_000) @ np.where(excess > 0, 9 * excess, -excess)
    assert evaluate(routing, [0, 100_400]).cost == pytest.approx(expected, rel=1e-9)


def by_quadrature(first, between, last, holding, penalty, planned):
    """The cost of a continuous stage, a fixed one and another continuous one."""
    laws = [oracles.distribution(Duration(*duration)) for duration in (first, last)]
    shares = (np.arange(200_000) + 0.5) / 200_000
    sorted_last = laws[1].ppf(shares)
    below = np.append(0, np.cumsum(sorted_last)) / len(shares)

    def waits(taken):
        late = max(taken - planned[0], 0)
        left = planned[2] - max(late + between - planned[1], 0)
        count = np.searchsorted(sorted_last, left)
        last_wait = left * count / len(shares) - below[count]
        return np.array([max(planned[0] - taken, 0), max(planned[1] - between - late, 0), last_wait])

    corners = laws[0].cdf([planned[0], planned[0] + max(planned[1] - between, 0), sum(planned) - between])
    wait = integrate.quad_vec(lambda u: waits(laws[0].ppf(u)), 0, corners[-1], points=corners[:2], epsrel=1e-6)[0]
    return wait @ holding + np.cumsum([laws[0].mean(), between, laws[1].mean()] - np.array(planned) + wait) @ penalty


@pytest.mark.parametrize(
    ("first", "between", "last", "planned"),
    [
        (("gamma", 5, 20), 0, ("gamma", 3, 12), [8, 0, 15]),
        (("gamma", 5, 20), 2, ("gamma", 3, 12), [0, 2.01, 0.5]),
        (("lognormal", 5, 20), 1.37, ("lognormal", 3, 12), [6, 2, 12]),
        (("weibull", 5, 20), 3, ("uniform", 1, 2), [0.01, 2.5, 4]),
        (("gamma", 60, 15), 0, ("gamma", 1 / 48, 1 / 150), [75, 0, 0.03]),
        (("gamma", 1 / 48, 1 / 150), 0.5, ("lognormal", 60, 15), [0.02, 0.5, 85]),
        (("pert", 1, 2, 9), 4, ("triangular", 0, 0, 3), [3, 4, 2.2]),
    ],
)
def test_hard_continuous_cases_agree_with_quadrature(first, between, last, planned):
    holding, penalty = [0.3, 0.6, 1], [0.5, 0.2, 9]
    routing = routing_of([first, ("fixed", between), last], holding, penalty)
    expected = by_quadrature(first, between, last, holding, penalty, planned)
    assert evaluate(routing, planned).cost == pytest.approx(expected, rel=3e-5)


def test_a_half_hour_stage_between_long_ones_gets_its_own_figures_right():
    short = ("gamma", 1 / 48, 1 / 150)
    routing = routing_of([("gamma", 60, 15), short, short, ("gamma", 60, 15)], [1, 1, 1, 1], [3, 3, 3, 9])
    planned = [70, 0.022, 0.025, 80]
    simulated = oracles.simulated_figures(routing, planned, 2_000_000)[1]
    np.testing.assert_allclose(figures(evaluate(routing, planned))[[0, 2]], simulated[[0, 2]], rtol=3e-3)


@pytest.mark.parametrize("sd_ratio", [2, 4, 8])
@pytest.mark.parametrize("spare", [1e-8, 1e-5, 1e-3, 0.05])
def test_the_chance_of_being_on_time_after_a_very_skewed_stage(sd_ratio, spare):
    skewed, last = ("gamma", 5, 5 * sd_ratio), ("gamma", 30, 10)
    one, two = (stats.gamma(count / sd_ratio**2, scale=5 * sd_ratio**2).cdf(spare) for count in (1, 2))
    for second, planned, chance in [
        (skewed, spare, two),
        (("fixed", 2), 2 + spare, one),
        (("observed", 1, 500), 500 + spare, (one + oracles.distribution(Duration(*skewed)).cdf(499 + spare)) / 2),
    ]:
        plan = evaluate(routing_of([skewed, second, last], [1, 1, 1], [1, 1, 9]), [0, planned, 45])
        assert plan.stages[1].on_time == pytest.approx(chance, abs=5e-4)


def test_a_leadtime_far_down_in_the_tail():
    routing = routing_of([("exponential", 1), ("fixed", 2)], [1, 1], [0, 0.02])
    wait = 0.025 + math.expm1(-0.025)
    assert evaluate(routing, [0, 2.025]).cost == pytest.approx(wait + 0.02 * (1 - 0.025 + wait), rel=1e-5)


def test_a_long_chain_with_no_waiting_matches_the_sum_of_its_stages():
    count, total = 200, 640
    routing = routing_of([("gamma", 3, 1.5)] * count, [1] * count, [0] * (count - 1) + [9])
    law = stats.gamma(4 * count, scale=0.75)
    wait = total * law.cdf(total) - law.mean() * stats.gamma.cdf(total, 4 * count + 1, scale=0.75)
    expected = wait + 9 * (law.mean() - total + wait)
    assert evaluate(routing, [0] * (count - 1) + [total]).cost == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("factor", [1440, 1 / 7])
@pytest.mark.parametrize("increment", [0, 1])
def test_the_unit_of_time_changes_nothing(factor, increment):
    def solved(unit):
        durations = [("gamma", 60, 20), ("fixed", 2), ("lognormal", 1 / 48, 1 / 12), ("pert", 2, 4, 9)]
        restated = [(family, *(x * unit for x in times)) for family, *times in durations]
        routing = routing_of(restated, np.array([0.2, 0.4, 0.6, 1]) / unit, np.array([0.5, 0.5, 1, 9]) / unit)
        return solve(routing, increment=increment * unit)

    days, other = solved(1), solved(factor)
    assert other.cost == pytest.approx(days.cost, rel=1e-6)
    np.testing.assert_allclose(np.array(other.planned) / factor, days.planned, atol=1e-3)


def test_an_enormous_leadtime_leaves_the_other_stages_alone():
    routing = routing_of([("gamma", 0.01, 0.002), ("gamma", 4, 2)], [0, 1], [5, 9])
    alone = evaluate(Routing(routing.stages[1:]), [6])
    assert evaluate(routing, [1e11, 6]).cost == pytest.approx(alone.cost, rel=1e-9)


def test_the_figures_add_up():
    plan = evaluate(routing_of([("fixed", 3), ("discrete", 1, 1, 5, 1)], [2, 3], [7, 11]), [2, 4])
    assert [(s.safety_time, s.start_offset, s.wait, s.lateness) for s in plan.stages] == [(-1, 6, 0, 1), (1, 4, 1, 1)]
    assert (plan.holding_cost, plan.rescheduling_cost, plan.tardiness_cost, plan.cost) == (3, 7, 11, 21)
    assert str(plan) == "Plan 2, 4: total 6, cost 21, on time 50.0%"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Duration("gamma", 5), "The standard deviation is missing"),
        (lambda: Duration("poisson", 5, 2), "takes only the mean"),
        (lambda: Duration("discrete", 5, 1, 6), "Weight 2 is missing"),
        (lambda: Duration("gamma", "5", 2), "The mean is '5'"),
        (lambda: Duration("gamma", math.nan, 2), "The mean is nan"),
        (lambda: Stage(5, 1), "Give a Duration"),
        (lambda: Routing([]), "no stages"),
        (lambda: evaluate(routing_of([("poisson", 1)], [1], [1]), [1, 2]), "2 values for 1 stages"),
        (lambda: evaluate(routing_of([("poisson", 1)], [1], [1]), [-1]), "Stage 1: the planned leadtime is negative"),
    ],
)
def test_bad_input_raises(build, message):
    with pytest.raises(InputError, match=message):
        build()
