"""The durations recorded for each stage of each group, and the distribution that they suggest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadtime_xl import Duration, InputError, fit
from leadtime_xl.batch.history.matching import Key
from leadtime_xl.batch.history.records import History
from leadtime_xl.batch.options import Options

_FEWEST_FOR_QUARTILES = 5
_MOST_TO_LIST = 100


@dataclass(frozen=True)
class Estimate:
    duration: Duration
    count: int
    """How many durations it rests on."""
    borrowed: bool


class Samples:
    """A choice of the history's records. Nothing in it depends on the others."""

    def __init__(self, history: History, chosen: np.ndarray, options: Options) -> None:
        self._history, self._options = history, options
        records = np.flatnonzero(chosen)
        places = history.stage[records] * len(history.groups) + history.group[records]
        by_place = np.lexsort((history.duration[records], places))
        self._records, self._places = records[by_place], places[by_place]
        self.is_outlier = np.zeros(len(chosen), bool)
        self.is_outlier[self._records] = history.duration[self._records] > self._fences()
        self._estimates: dict[tuple[int, int | None, str | None], Estimate] = {}
        self._orders: dict[Key, tuple[np.ndarray, np.ndarray]] = {}

    def records(self, key: Key) -> np.ndarray:
        if min(key) < 0:
            return self._records[:0]
        place = key.stage * len(self._history.groups) + key.group
        return self._between(place, place + 1)

    def estimate(self, key: Key, family: str | None) -> Estimate:
        """Raises InputError if there is too little to go on."""
        records = self._kept(self.records(key))
        group: int | None = key.group
        if len(records) < self._options.borrow_below:
            if known := self._estimates.get((key.stage, None, family)):
                pool_size = known.count
            else:
                pool_size = len(self._kept(self._pool(key.stage)))
            group = None if pool_size > len(records) else group
        if (key.stage, group, family) not in self._estimates:
            records = records if group is not None else self._kept(self._pool(key.stage))
            if len(records) < 2:
                raise InputError(
                    f"the history has {'only one' if len(records) else 'no'} usable duration for this stage. "
                    "Check its name, or enter its mean and sd."
                )
            duration = _fit(self._history.duration[records], family)
            self._estimates[key.stage, group, family] = Estimate(duration, len(records), group is None)
        return self._estimates[key.stage, group, family]

    def by_order(self, keys: Sequence[Key]) -> tuple[np.ndarray, np.ndarray]:
        """The orders that went just once through each of the stages, and their durations, a row a stage."""
        stages = [self._by_order(key) for key in keys]
        common = min((orders for orders, _ in stages), key=len)
        for orders, _ in stages:
            common = common[orders[np.searchsorted(orders, common).clip(max=len(orders) - 1)] == common]
        return common, np.array([durations[np.searchsorted(orders, common)] for orders, durations in stages])

    def _by_order(self, key: Key) -> tuple[np.ndarray, np.ndarray]:
        if key not in self._orders:
            records = self.records(key)
            orders, first, counts = np.unique(self._history.order[records], return_index=True, return_counts=True)
            once = (counts == 1) & (orders >= 0)
            self._orders[key] = orders[once], self._history.duration[records[first[once]]]
        return self._orders[key]

    def _between(self, first_place: int, end_place: int) -> np.ndarray:
        return self._records[slice(*np.searchsorted(self._places, (first_place, end_place)))]

    def _pool(self, stage: int) -> np.ndarray:
        width = len(self._history.groups)
        return self._between(stage * width, (stage + 1) * width)

    def _kept(self, records: np.ndarray) -> np.ndarray:
        return records[~self.is_outlier[records]] if self._options.drop_outliers else records

    def _fences(self) -> np.ndarray:
        """For each record, the most that is usual in its group, or in its whole stage if the group is tiny."""
        durations = self._history.duration[self._records]
        stages = self._history.stage[self._records]
        own, sizes = _fences(durations, self._places)
        pooled, _ = _fences(durations[np.lexsort((durations, stages))], stages)
        return np.where(sizes >= _FEWEST_FOR_QUARTILES, own, pooled)


def _fit(durations: np.ndarray, family: str | None) -> Duration:
    """Thousands of whole days are the same distribution as their tally, which is far lighter to pass around."""
    if family is None and len(durations) > _MOST_TO_LIST and 1 < len(np.unique(durations)) < len(durations) / 4:
        family = "discrete"
    return fit(durations.tolist(), family)


def _fences(durations: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the durations, which are sorted within sorted labels, its label's fence and count.

    The fence is Tukey's far one, taken on square roots because durations are skewed to begin with.
    """
    _, starts, sizes = np.unique(labels, return_index=True, return_counts=True)
    low, high = durations[starts + (sizes - 1) // 4], durations[starts + sizes - 1 - (sizes - 1) // 4]
    fences = np.maximum((4 * np.sqrt(high) - 3 * np.sqrt(low)) ** 2, 2 * high)
    return np.repeat(np.where(high > 0, fences, np.inf), sizes), np.repeat(sizes, sizes)
