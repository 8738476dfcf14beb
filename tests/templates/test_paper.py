"""Change the paper template's inputs, and compare its figures with the Python API and with scipy."""

from dataclasses import astuple

import pytest
from scipy.stats import poisson

import leadtime_xl as lt
from tests.templates.books import changed, chart_series, close, error_cells, filled

CHANGES = {
    "nothing": {},
    "means": {"two_means": [2, 10], "three_means": [0.5, 2, 6]},
    "holding": {"two_holding": [0.2, 1.5], "three_holding": [0.9, 0.5, 1]},
    "penalties": {"two_penalty": [None, 4], "three_penalty": [40, 0, 100]},
    "your plan": {"two_trial": [10.5, 0], "three_trial": [12, 8, 4]},
}


@pytest.mark.parametrize("inputs", CHANGES.values(), ids=CHANGES)
def test_every_figure_and_chart_follows_the_inputs(inputs):
    book = changed("paper", inputs)
    assert not book.problems
    for chart, at, report in (1, "two", "'Two stages'!C13:I14"), (2, "three", "'Three stages'!C14:I16"):
        means, holding, penalty, trial = (
            [cell or 0 for (cell,) in book.value(f"{at}_{name}")] for name in ("means", "holding", "penalty", "trial")
        )
        rows = list(zip(means, holding, penalty, strict=True))
        routing = lt.Routing([lt.Stage(lt.Duration("poisson", mean), h, p) for mean, h, p in rows])
        best = lt.solve(routing, increment=1)
        alone = [max(poisson.ppf(p / (h + p), mean), 0) for mean, h, p in rows]
        for name, planned in ("optimal", list(best.planned)), ("alone", alone), ("trial", trial):
            cost = lt.evaluate(routing, planned).cost
            assert filled(book, f"{at}_{name}") == planned
            assert book.value(f"{at}_{name}_cost") == close(cost)
            assert book.value(f"{at}_{name}_excess") == close(cost / best.cost - 1)
        assert filled(book, report) == close([figure for stage in best.stages for figure in astuple(stage)[1:]])

        curves = chart_series(book, chart)
        assert len(curves) == len(rows)
        for stage, (leadtimes, costs) in enumerate(curves):
            assert best.planned[stage] in leadtimes
            plans = [[*best.planned[:stage], each, *best.planned[stage + 1 :]] for each in leadtimes]
            assert costs == close([lt.evaluate(routing, plan).cost for plan in plans])
    assert book.value("check_cost") == pytest.approx(book.value("two_optimal_cost"), rel=1e-9)


def test_a_bad_input_gives_one_message_and_one_error():
    book = changed("paper", {"two_holding": [0.6, "one"]})
    assert book.value("two_status").startswith("Row 2: the holding cost")
    assert error_cells(book) == ["Two stages!I7"]
    assert book.value("three_status").startswith("OK")


@pytest.mark.parametrize(("trial", "status"), [([8, None], "OK"), ([8, -1], "Row 2: the planned leadtime")])
def test_your_plan_is_optional_and_checked(trial, status):
    book = changed("paper", {"two_trial": trial})
    assert book.value("two_status").startswith(status)
    assert not book.value("two_trial_cost")
    assert error_cells(book) == []
