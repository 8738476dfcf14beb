"""The backward pass of Clark and Scarf (1960), for routings with no rescheduling costs.

Going backwards, each stage gets the start date that is best however late the batch arrives. On a grid that
the durations do not keep to, the dates on either side of the ideal one can each be best for some arrivals,
so both are carried along until the first stage settles it.
"""

import math

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.transition import convolve
from leadtime_xl.core.search.found import Found

MOST_CELLS = 1 << 18
"""Nodes times rival dates that a stage may carry, which takes about ten milliseconds."""


def horizon(model: CostModel) -> float:
    """A total that no cheapest plan exceeds: with it, even a batch that never waits is on time often enough."""
    holding = model.holding[np.maximum.accumulate(model.spreads) > 0].min(initial=math.inf)
    if holding == 0:
        return math.inf
    risk = 1 / (1 + model.penalty[-1] / holding) / len(model)
    return sum(law.quantile(1 - risk) for law in model.laws)


def backward_pass(model: CostModel, anchors: Array, width: float, stride: int, steps: int) -> Found:
    """The cheapest plan that adds at most `steps` steps of `stride` widths to `anchors`."""
    left = width * np.arange(steps * stride + 1)  # Time left until the due date, less the later anchors.
    weights = np.append(model.penalty[-1], model.wait_weight)
    tolerance = 2e-15 * weights.max() * left[-1]
    costs = weights[-1] * left[np.newaxis]
    starts, proven = np.zeros((1, 0), dtype=np.intp), True
    for stage in reversed(range(len(model))):
        law = model.laws[stage]
        waits = law.wait(anchors[stage] + width * np.arange(-1.0, len(left) + 1))
        masses = np.diff(waits, 2)[: math.ceil((law.quantile(1 - 1e-15) - anchors[stage]) / width) + 2] / width
        net = convolve(costs, masses)[:, : len(left)] - weights[stage] * left
        on_grid = net[:, ::stride]
        if stage == 0:
            row, start = np.argwhere(on_grid <= on_grid.min() + tolerance)[0]
            dates = np.minimum.accumulate(np.concatenate([[start], starts[row], [0]]))
            break
        row, start = _undominated(net, stride, tolerance)
        if len(row) > max(MOST_CELLS // len(left), 1):
            best = np.argmin(on_grid[row, start], keepdims=True)
            row, start, proven = row[best], start[best], False
        held = np.arange(len(left)) > stride * start[:, np.newaxis]
        costs = np.where(held, on_grid[row, start][:, np.newaxis], net[row]) + weights[stage] * left
        starts = np.column_stack([start, starts[row]])
    return Found(anchors - np.diff(dates) * stride * width, proven)


def _undominated(net: Array, stride: int, tolerance: float) -> tuple[np.ndarray, ...]:
    """The rows and grid dates for which neither neighbouring date is as good for every arrival."""
    on_grid = net[:, ::stride]
    cells = net[:, 1:].reshape(len(net), -1, stride)
    earlier_wins = cells.max(axis=2) <= on_grid[:, :-1] + tolerance
    later_wins = ~earlier_wins & (cells.min(axis=2) >= on_grid[:, :-1] - tolerance)
    kept = np.ones(on_grid.shape, dtype=bool)
    kept[:, :-1] &= ~earlier_wins
    kept[:, 1:] &= ~later_wins
    return np.nonzero(kept)
