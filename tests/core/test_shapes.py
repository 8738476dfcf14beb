"""Lines given through `feeds`, and the checks and analyses that lines and assemblies share."""

import re

import numpy as np
import pytest

from leadtime_xl import NoSolutionError, Routing, evaluate, frontier, implied_penalties, sensitivity, solve
from leadtime_xl.core.analysis import tradeoffs
from leadtime_xl.core.analysis.shortfall import shortfall
from tests.core.oracles import routing_of

LINE = routing_of([("gamma", 5, 2), ("poisson", 3), ("pert", 1, 2, 6)], [0.2, 0.5, 1], [0.4, 1, 9])
ROWS = [2, 0, 1]
SHUFFLED = Routing([LINE.stages[row] for row in ROWS], feeds=[None, 3, 1])
PARTS = routing_of([("poisson", 2), ("poisson", 6), ("poisson", 3)], [2, 0.5, 1], [19, 0, 0]).stages
ASSEMBLY = Routing(PARTS, feeds=[None, 1, 1])


def shuffled(values):
    return tuple(values[row] for row in ROWS)


@pytest.mark.parametrize("limits", [{}, {"increment": 1, "on_time": 0.97}, {"max_total": 12}])
def test_a_line_in_any_row_order_gets_the_same_plan(limits):
    locked, at_least = [None, 4, None], [6, None, None]
    line = solve(LINE, locked=locked, at_least=at_least, **limits)
    rows = solve(SHUFFLED, locked=shuffled(locked), at_least=shuffled(at_least), **limits)
    assert (rows.planned, rows.on_time, rows.total) == (shuffled(line.planned), line.on_time, line.total)
    assert (rows.cost, rows.proven) == (pytest.approx(line.cost, rel=1e-14), line.proven)
    assert sum(stage.blame for stage in rows.stages) == pytest.approx(1 - line.on_time)


def test_and_the_same_analyses():
    assert implied_penalties(SHUFFLED, shuffled([8, 5, 6])) == shuffled(implied_penalties(LINE, [8, 5, 6]))
    assert frontier(SHUFFLED, [0.8], increment=1)[0].planned == shuffled(frontier(LINE, [0.8], increment=1)[0].planned)
    savings = [[saving.cost for saving in sensitivity(routing, increment=1)] for routing in (SHUFFLED, LINE)]
    assert savings[0] == pytest.approx(shuffled(savings[1]))


def test_an_error_names_the_row_and_not_the_place_in_the_line():
    with pytest.raises(NoSolutionError, match=r"Stage 1: .* locked leadtimes"):
        solve(SHUFFLED, on_time=0.9, locked=[2, None, None])


def test_the_limit_of_an_assembly_is_on_its_longest_path():
    assert solve(ASSEMBLY, at_least="mean", max_total=8).total == 8
    with pytest.raises(NoSolutionError, match="add up to 8,"):
        solve(ASSEMBLY, at_least="mean", max_total=7)


@pytest.mark.parametrize("limits", [{}, {"locked": [4, None, None]}, {"at_least": [None, 7, None]}])
def test_both_cures_for_an_assembly_work_and_neither_is_lax(limits):
    with pytest.raises(NoSolutionError) as caught:
        solve(ASSEMBLY, increment=1, on_time=0.93, max_total=11, **limits)
    percent, total = map(float, re.search(r"to ([\d.]+)%, or raise max_total to (\d+)", str(caught.value)).groups())
    for target, limit in (percent / 100, 11), (0.93, total):
        solution = solve(ASSEMBLY, increment=1, on_time=target, max_total=limit, **limits)
        assert solution.on_time >= target and solution.total <= limit
    plans = [(x, total - 1 - x, total - 1 - x) for x in ([4] if "locked" in limits else range(int(total) - 7))]
    assert max(evaluate(ASSEMBLY, plan).on_time for plan in plans) < 0.93


def test_the_analyses_take_an_assembly():
    plans = frontier(ASSEMBLY, [0.8, 0.95], increment=1)
    assert plans[0].on_time >= 0.8 and plans[1].on_time >= 0.95 and plans[0].cost < plans[1].cost
    assert all(saving.cost > 0 for saving in sensitivity(ASSEMBLY, increment=1))
    assert implied_penalties(ASSEMBLY, [5, 9, 5], increment=1)[0] > 0
    level = Routing(
        routing_of([("poisson", 2), ("poisson", 6), ("poisson", 6)], [1] * 3, [19, 0, 0]).stages, [None, 1, 1]
    )
    assert set(shortfall(level, increment=1).reasons) == {1, 2}


@pytest.mark.parametrize("increment", [0, 1])
def test_the_sensitivity_of_a_long_line_is_that_of_planning_each_change_afresh(increment, monkeypatch):
    rng = np.random.default_rng(0)
    holding = np.cumsum(rng.uniform(0.1, 0.3, 5))
    routing = routing_of([("gamma", x, x / 3) for x in rng.uniform(2, 9, 5)], holding, [*holding[:-1], 19])
    afresh = sensitivity(routing, increment=increment)
    monkeypatch.setattr(tradeoffs, "MOST_LISTED", 2)
    for local, whole in zip(sensitivity(routing, increment=increment), afresh, strict=True):
        assert (local.cost, local.total) == pytest.approx((whole.cost, whole.total), rel=0.01)
