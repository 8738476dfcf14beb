"""What became of each row of the history."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.history.past import Past
from leadtime_xl.batch.history.reasons import Reason


class Entry(NamedTuple):
    row: int
    order: str
    group: str
    stage: str
    reason: str
    recorded: str


class Account:
    """A row holds one duration, or one for each stage if the history has a row for each order."""

    def __init__(self, past: Past) -> None:
        self._history = history = past.history
        known = past.known
        self._is_outlier = np.zeros(len(history.reason), bool)
        self._is_outlier[known.visits.row[known.is_outlier]] = not past.options.drop_outliers
        self.still_open = int((known.visits.open & known.usable).sum()) * known.method.adaptive
        """The stages under way, which count as lasting at least their age."""
        self.follows_orders = past.log.rows.duration is None and not history.is_wide and "order" in history.table.known
        self.orders = len(np.unique(history.order[(history.order >= 0) & (history.reason == Reason.NONE)]))
        """0 unless the rows name them."""
        self.orders *= "order" in history.table.known
        counts = np.bincount(history.reason).tolist()
        self.rows = len(history.table)
        self.complete_rows = int((history.reason.reshape(-1, self.rows) == Reason.NONE).all(axis=0).sum())
        self.durations = len(history.reason)
        self.usable: int = counts[Reason.NONE]
        self.outliers_kept = int(self._is_outlier.sum())
        self.left_out: dict[str, int] = {
            str(Reason(reason)): count for reason, count in enumerate(counts) if reason and count
        }
        """The number of durations left out, by reason."""

    def first_rows(self, reason: str, most: int) -> list[int]:
        (code,) = (code for code in Reason if str(code) == reason)
        rows = np.unique(np.flatnonzero(self._history.reason == code) % self.rows)
        return [self._history.row_number(row) for row in rows[:most]]

    def entries(self) -> Iterator[Entry]:
        """Every duration that is left out, and every outlier that is kept, by reason and then by row."""
        history = self._history
        records = np.flatnonzero((history.reason != Reason.NONE) | self._is_outlier)
        reasons = [str(reason) if reason else "outlier, kept" for reason in Reason]
        for record in records[np.lexsort((records % self.rows, history.reason[records]))].tolist():
            yield Entry(
                history.row_number(record),
                history.order_name(record),
                " / ".join(history.groups[history.group[record]]),
                history.stage_names[history.stage[record]],
                reasons[history.reason[record]],
                history.as_recorded(record),
            )
