"""How much each past duration counts: less with age, and little if the stage has changed pace since."""

from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.estimation.curves import Curves, Sample

CHANGE_ODDS = 0.15
"""Before looking, the odds that a stage changed pace at some time in its history."""
_CHANGE_SIZE = 1.0  # The usual size of such a change, in standard deviations.
_SPELLS = 24  # In a history. With fewer, a real change passes for unrest; with more, unrest is not seen.
_FEW_OPEN = 0.4  # Of the usual number. Fewer are more likely a gap in the export than a lull.
_LARGEST_CORRECTION = 2.0  # For slow orders missing from an export. A lone duration should not count for more.


class Changes(NamedTuple):
    """For each series."""

    chance: Array
    """That it changed pace."""
    age: Array
    """The likeliest time since the change."""
    unrest: Array
    """How many orders tell as much as one would if they did not share good and bad weeks."""


def changes(sample: Sample, curves: Curves, bins: np.ndarray, weights: Array) -> tuple[Array, Changes]:
    """Weigh every date as that of a change, by Peto's rank test of the durations before and after it.

    Also returns for each duration the chance that its stage has kept the same pace since.

    The `weights` must count every order of an entry. The open orders of one day are one entry, and its finished ones
    are several, so a busy stage would otherwise always seem to have just become faster.
    """
    count, series = len(curves.centre), sample.series
    evidence, portions, unrest = _rank_test(series, count, *_ranks(sample, curves, bins, weights))
    strongest = np.zeros(count)
    np.maximum.at(strongest, series, evidence)
    chances = CHANGE_ODDS * portions * np.exp(evidence - strongest[series])
    unchanged = np.exp(-strongest)
    whole = unchanged + np.bincount(series, chances, count)
    chances /= whole[series]
    since = np.clip(1 - _running(series, chances) + chances, 1e-9, 1)
    age = np.zeros(count)
    np.maximum.at(age, series, np.where(since > 0.5, sample.age, 0))
    return since, Changes(1 - unchanged / whole, age, unrest)


def _ranks(sample: Sample, curves: Curves, bins: np.ndarray, weights: Array) -> tuple[Array, Array]:
    """Each one's score, and the variance that chance gives it."""
    below = curves.below()
    shorter, up_to = below[:, :-1].ravel()[bins], below[:, 1:].ravel()[bins]
    ranks = np.sqrt(3) * np.where(sample.open, up_to, shorter + up_to - 1) * weights
    return ranks, np.where(sample.open, 1 - (1 - up_to) ** 3, 1.0) * weights


def _rank_test(series: np.ndarray, count: int, ranks: Array, information: Array) -> tuple[Array, Array, Array]:
    """The log likelihood ratio of a change before each duration, and its portion of the history; and the unrest."""
    total = np.maximum(np.bincount(series, information, count), 1e-9)
    portions = information / total[series]
    share = _running(series, portions)
    unrest = _unrest(((share - portions / 2) * _SPELLS).astype(np.intp), series, count, ranks, information)
    excess = (_running(series, ranks) - share * np.bincount(series, ranks, count)[series]) / unrest[series]
    doubt = 1 + _CHANGE_SIZE**2 * (total / unrest)[series] * share * (1 - share)
    return (excess * _CHANGE_SIZE) ** 2 / (2 * doubt) - np.log(doubt) / 2, portions, unrest


def _unrest(spell: np.ndarray, series: np.ndarray, count: int, ranks: Array, information: Array) -> Array:
    """How much more each spell differs from the next than chance explains. A lasting change is just one such step."""
    cells = spell.clip(0, _SPELLS - 1) + series * _SPELLS
    sums, sizes = (np.bincount(cells, each, count * _SPELLS).reshape(count, -1) for each in (ranks, information))
    products = sizes[:, 1:] * sizes[:, :-1] * (sizes[:, 1:] + sizes[:, :-1])
    steps = (sums[:, 1:] * sizes[:, :-1] - sums[:, :-1] * sizes[:, 1:]) ** 2 / np.maximum(products, 1e-9)
    return np.maximum(steps.mean(axis=1), 1)


def _running(series: np.ndarray, values: Array) -> Array:
    """Totals that start afresh with each series."""
    totals = np.append(0.0, np.cumsum(values))
    return totals[1:] - totals[np.searchsorted(series, np.arange(series.max(initial=-1) + 1))][series]


def by_age(sample: Sample, rate: Array) -> Array:
    """`rate` is each one's number of halvings in a period. Each series' newest duration has a weight of 1."""
    newest = sample.age[np.searchsorted(sample.series, np.arange(sample.series.max(initial=-1) + 1))][sample.series]
    return np.maximum(np.exp2(-rate * (sample.age - newest)), 1e-9)


def lacks_open_orders(sample: Sample, stage_of: np.ndarray) -> np.ndarray:
    """For each duration, whether its stage's unfinished orders are missing. An export may show them for only some.

    By Little's law, as many should be open as are under way on an average day.
    """
    missing = np.full(len(sample.age), not sample.open.any())
    for labels in (sample.series, stage_of[sample.series]):
        span = np.full(labels.max(initial=0) + 1, 1e-9)
        np.maximum.at(span, labels, sample.age)
        seen, time = (np.bincount(labels, each, 1) for each in (sample.lines * sample.open, sample.duration))
        missing |= (seen + 1 < _FEW_OPEN * time / span)[labels]
    return missing


def for_missing_orders(sample: Sample, rate: Array, stage_of: np.ndarray) -> Array:
    """An export of finished orders lacks the slow ones that began lately. So the slow ones that it has count for more.

    Each is divided by the share of the starting dates, as weighted, that left it time to finish.
    """
    stages = stage_of[sample.series]
    newest, last_finish = np.full((2, stage_of.max() + 1), np.inf)
    oldest = np.zeros(len(newest))
    np.minimum.at(newest, stages, sample.age)
    np.minimum.at(last_finish, stages, sample.age - sample.duration)
    np.maximum.at(oldest, stages, sample.age)
    span = np.maximum(oldest - newest, 1e-9)[stages]
    too_late = np.maximum(sample.duration + last_finish[stages] - newest[stages], 0)
    halvings = np.maximum(rate * span, 1e-6)
    share = (np.exp2(-halvings * too_late / span) - np.exp2(-halvings)) / (1 - np.exp2(-halvings))
    return 1 / np.maximum(share, 1 / _LARGEST_CORRECTION)
