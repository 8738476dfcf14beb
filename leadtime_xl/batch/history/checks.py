"""What a planner should know about a routing's history before trusting its plan."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from leadtime_xl.batch.history.matching import Key
from leadtime_xl.batch.history.records import History
from leadtime_xl.batch.history.samples import Estimate, Samples
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.results import Problem, counted
from leadtime_xl.batch.routings import RoutingRows

_TOO_MANY_ALIKE = 30
_STRONG_CORRELATION = 0.3
_STANDARD_ERRORS = 3.5  # Chance gets this far once in 2,000 pairs, and a plant has thousands.


def check_history(
    routing: RoutingRows,
    keys: Sequence[Key],
    estimates: Sequence[Estimate | None],
    samples: Samples,
    history: History,
    options: Options,
) -> Iterator[Problem]:
    for stage, key, estimate in zip(routing.stages, keys, estimates, strict=True):
        if estimate is None:
            continue
        records = samples.records(key)
        if estimate.borrowed:
            message = (
                f"{stage.place} has {counted(len(records), 'duration')} of its own, so it uses all "
                f"{estimate.count:,} recorded for this stage."
            )
            yield Problem("borrowed history", routing.name, message)
        elif estimate.count < options.borrow_below:
            message = f"{stage.place} rests on only {estimate.count} durations, and has none to borrow."
            yield Problem("warning", routing.name, message)
        elif not estimate.duration.sd and estimate.count >= _TOO_MANY_ALIKE and not stage.family:
            message = (
                f"{stage.place} took exactly {estimate.duration.mean:,.6g} all {estimate.count:,} times. "
                "Check that the history holds actual times, and not planned ones."
            )
            yield Problem("warning", routing.name, message)
        if len(outliers := records[samples.is_outlier[records]]):
            message = (
                f"{stage.place} has {counted(len(outliers), 'outlier')} in {len(records):,} durations, "
                f"{'left out' if options.drop_outliers else 'kept in the plan'}. The longest is "
                f"{history.duration[outliers[-1]]:,.6g} (history row {history.row_number(outliers[-1])}), "
                f"against a median of {np.median(history.duration[records]):,.6g}."
            )
            yield Problem("outliers", routing.name, message)
    yield from _correlations(routing, keys, samples)


def _correlations(routing: RoutingRows, keys: Sequence[Key], samples: Samples) -> Iterator[Problem]:
    for index in range(1, len(keys)):
        orders, durations = samples.by_order(keys[index - 1 : index + 1])
        if len(orders) < 3 or keys[index - 1] == keys[index]:
            continue
        correlation = _rank_correlation(*durations)
        if abs(correlation) >= max(_STRONG_CORRELATION, _STANDARD_ERRORS / math.sqrt(len(orders) - 1)):
            earlier, later = routing.stages[index - 1 : index + 1]
            message = (
                f"{earlier.name} and {later.name} are correlated (rank correlation {correlation:.2f} over "
                f"{len(orders):,} orders), and the plan assumes that they are not. Check whether the recorded "
                "times include waiting for a planned date."
            )
            yield Problem("correlation", routing.name, message)


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Spearman's, so that a few enormous durations neither make nor hide it."""
    a, b = _centred_ranks(first), _centred_ranks(second)
    spread = math.sqrt((a @ a) * (b @ b))
    return float(a @ b) / spread if spread else 0.0


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2 - len(values) / 2)[places]
