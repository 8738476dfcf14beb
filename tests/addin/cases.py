"""A call of every function, with an argument of each name, for the tests of each route into Excel."""

import pytest

from leadtime_xl.udfs import FUNCTIONS


def _orders():
    """Two a week through three stages, as serial numbers. The last is still open."""
    rows = []
    for order in range(24):
        day = 46_027.0 + order * 7 // 2
        for step, stage in enumerate(["Cut", "Weld", "Paint"]):
            rows.append([f"A{order}", stage, day, day := day + 2 + (order * (step + 2) + order // 3) % 5])
    rows[-1][-1] = None
    return rows


CELLS = {
    "leadtimes": [["gamma", 5.0, 2.0], ["poisson", 3.0, None], [None, None, None], ["lognormal", 4.0, 1.5]],
    "holding": [[1.0], [2.0], [None], [3.0]],
    "penalty": [[0.5], [None], [None], [40.0]],
    "planned": [[6.0], [4.0], [None], [7.0]],
    "increment": 1.0,
    "on_time": 0.95,
    "max_total": 30.0,
    "locked": [[None], [4.0], [None], [None]],
    "at_least": [["mean"], [None], [None], [5.0]],
    "feeds": [[2.0], [4.0], [None], [None]],
    "bound": "low",
    "targets": [[0.9], [0.99]],
    "stages": [["Cut"], ["Weld"], [None], ["Paint"]],
    "history_stage": [["Cut"], ["Weld"], ["Paint"]] * 3,
    "history_duration": [[4.0], [2.0], [3.0], [6.0], [3.5], [4.0], [5.5], [3.0], [7.0]],
    "history_start": [[46_027.0 + 3 * row] for row in range(9)],
    "history": _orders(),
    "as_of": 46_125.0,
    "weekend": 1.0,
    "holidays": [[46_055.0], [None]],
    "family": "gamma",
    "show": None,
}


def arguments_of(name, *, optional=True, **changes):
    cells = CELLS | changes
    return [cells[a.name] for a in FUNCTIONS[name].arguments if optional or not a.optional]


def as_rows(result):
    """A result as the cells that it fills."""
    if not isinstance(result, list):
        return [[result]]
    return result if isinstance(result[0], list) else [result]


def assert_same_cells(actual, expected, rel=1e-12):
    def close_to(cell):
        return cell if isinstance(cell, str) else pytest.approx(cell, rel=rel, abs=rel)

    rows = [list(map(close_to, row)) for row in as_rows(expected)]
    assert as_rows(actual) == rows, (actual, expected)
