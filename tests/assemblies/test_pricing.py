import numpy as np
import pytest

from leadtime_xl import NoSolutionError, Routing, evaluate
from tests.assemblies import oracles
from tests.assemblies.oracles import assembly_of, random_assembly
from tests.core.oracles import random_duration, random_routing

FIGURES = "wait", "lateness", "on_time", "last_to_arrive", "blame"


def column(plan, name):
    return np.array([getattr(stage, name) for stage in plan.stages])


def lumpy_duration(rng):
    values = rng.choice(8, rng.integers(1, 4), replace=False) * rng.choice([1, 1, 0.5, 0.37]) + rng.choice([0, 0, 1.1])
    return "discrete", *np.column_stack([values, rng.uniform(0.05, 1, len(values))]).ravel().tolist()


@pytest.mark.parametrize("count", [2, 40])
def test_the_closed_form(count):
    routing, planned, cost = oracles.star(count)
    plan = evaluate(routing, [planned] * count + [0])
    assert (plan.cost, plan.on_time) == pytest.approx((cost, 0.8), rel=1e-5)
    assert column(plan, "blame") == pytest.approx([0.2 / count] * count + [0], rel=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_discrete_durations_are_exact_under_fractional_plans_and_ties(seed):
    rng = np.random.default_rng(seed)
    routing = random_assembly(rng, rng.integers(2, 8), lumpy_duration)
    planned = rng.integers(6, size=len(routing.stages)) + rng.choice([0, 0, 0.1, np.pi / 10], len(routing.stages))
    plan, exact = evaluate(routing, planned), oracles.exact_figures(routing, planned)
    assert plan.cost == pytest.approx(exact["cost"], rel=1e-11)
    for name in FIGURES:
        assert column(plan, name) == pytest.approx(exact[name], abs=1e-11), name


@pytest.mark.parametrize(("seed", "count"), [*enumerate([3, 4, 5, 6, 8, 12])])
def test_every_family_agrees_with_simulation(seed, count):
    rng, batches = np.random.default_rng(seed), 40_000
    routing = random_assembly(rng, count, random_duration)
    planned = [round(stage.duration.mean * rng.uniform(0.7, 1.9), 1) for stage in routing.stages]
    plan, played = evaluate(routing, planned), oracles.played(routing, planned, oracles.sampled(routing, batches))
    for name, figure in [("cost", plan.cost), *((name, column(plan, name)) for name in FIGURES)]:
        error = played[name].std(axis=-1) / batches**0.5
        assert np.all(np.abs(figure - played[name].mean(axis=-1)) < 4.5 * error + 2e-4), name
    assert column(plan, "blame").sum() == pytest.approx(1 - plan.on_time, abs=1e-12)


@pytest.mark.parametrize("seed", range(15))
def test_a_line_with_an_idle_branch_costs_what_the_line_does(seed):
    rng = np.random.default_rng(seed)
    line = random_routing(rng, 4, random_duration)
    planned = [stage.duration.mean * rng.uniform(0.3, 2) for stage in line.stages]
    nothing = assembly_of([("fixed", 0)], [0], [0], [None]).stages
    plan = evaluate(Routing([*line.stages[::-1], *nothing], [None, 1, 2, 3, 2]), [*planned[::-1], 0])
    expected = evaluate(line, planned)
    for name in ("cost", "total", "tardiness_cost", "rescheduling_cost"):
        assert getattr(plan, name) == pytest.approx(getattr(expected, name), rel=3e-5, abs=1e-7), name
    assert plan.on_time == pytest.approx(expected.on_time, abs=3e-4)


@pytest.mark.parametrize(("family", "ratio"), [("lognormal", 1), ("lognormal", 4), ("gamma", 4), ("weibull", 3)])
def test_heavy_tails_that_meet_agree_with_quadrature(family, ratio):
    durations = [(family, 5, 5 * ratio), (family, 8, 8 * ratio), ("gamma", 4, 1), ("fixed", 2)]
    routing, planned = assembly_of(durations, [1] * 4, [0, 0, 0, 1], [4, 4, 4, None]), [9, 6, 5, 3]
    laws = [oracles.distribution(stage.duration) for stage in routing.stages[:3]]
    beyond = np.geomspace(1e-6, 1e8, 20_001)
    late = -np.expm1(sum(np.log1p(-law.sf(x + 1 + beyond)) for law, x in zip(laws, planned, strict=False)))
    plan = evaluate(routing, planned)
    assert plan.tardiness_cost == pytest.approx(np.trapezoid(late, beyond), rel=2e-5)
    assert plan.on_time == pytest.approx(1 - late[0], abs=1e-4)


def test_a_line_has_blame_when_it_is_given_feeds():
    routing, planned = assembly_of([("observed", 1, 3), ("observed", 1, 2, 4)], [1, 1], [1, 1], [2, None]), [2, 2]
    assert column(evaluate(routing, planned), "blame") == pytest.approx([1 / 2 * 2 / 3, 1 / 2 * 1 / 3])
    assert np.isnan(column(evaluate(Routing(routing.stages), planned), "blame")).all()


def test_scales_too_far_apart_are_refused():
    durations = [("gamma", 1e5, 3e4)] * 2 + [("gamma", 0.02, 0.01)] * 2
    routing = assembly_of(durations, [1e-6, 1e-6, 1, 1], [0, 0, 1, 19], [3, 3, 4, None])
    with pytest.raises(NoSolutionError, match="differ too much in scale"):
        evaluate(routing, [3e5, 3e5, 0.02, 0.04])
