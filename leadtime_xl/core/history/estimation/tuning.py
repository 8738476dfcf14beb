"""Choosing the estimator's settings by how each would have done, had it been used on the earlier orders."""

import math
from collections.abc import Sequence

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.estimation.curves import Curves, Sample
from leadtime_xl.core.history.estimation.estimator import Estimator, Settings

HALVINGS = np.array([0.0, 1.5, 3, 6, 12, 24, 48])
"""Of an order's weight, over the whole history."""
HALVING_PRIOR = np.array([4, 4, 2, 1, 0.5, 0.25, 0.1])
LEANS = (5.0, 40.0, 400.0)
WANDERS = (0.0, 0.15, 0.5)
WANDER_PRIOR = np.array([4, 2, 1])
CHANCES = np.array([0.5, 0.8, 0.9, 0.95])
"""The quantiles that plans are made of."""
TRUST = 0.5
"""In the losses as evidence. Orders share their luck, so they are not worth as much as independent ones."""
MOST_IN_A_TRIAL = 30
"""However many orders follow one date, they all meet the same months, and tell no more than this many would."""
TRIALS = 6
SHARE_TRIED = 0.7
_FEWEST_TO_JUDGE = 3
_MOST_DURATIONS, _MOST_SERIES = 16_000, 100  # A large plant is tuned on some of its series.


def tuned(sample: Sample, stage_of: np.ndarray, resolution: float) -> Settings:
    """Each setting is the average of its candidates, weighted by their success, so it moves smoothly with the data."""
    usual = Settings()
    if not sample.age.any():
        return usual
    sample, stage_of = _some_series(sample, stage_of)
    span = max(float(np.quantile(sample.age, 0.95)), 1e-9)
    trials = _Trials(sample, stage_of, resolution)
    by_rate = [trials.losses(halvings / span, [usual.wander], [usual.lean]) for halvings in HALVINGS]
    rate = math.expm1(trials.weights(np.ravel(by_rate), HALVING_PRIOR) @ np.log1p(HALVINGS)) / span
    weights = trials.weights(trials.losses(rate, WANDERS, LEANS), WANDER_PRIOR[:, None])
    return Settings(rate, math.exp(weights.sum(axis=0) @ np.log(LEANS)), float(weights.sum(axis=1) @ WANDERS))


class _Trials:
    """Forecasts made at several past dates, each for the stages that began before the next. They run side by side."""

    def __init__(self, sample: Sample, stage_of: np.ndarray, resolution: float) -> None:
        lags = np.unique(np.quantile(sample.age, np.linspace(0, SHARE_TRIED, TRIALS + 1)[1:], method="lower"))
        count, copies = len(stage_of), np.arange(len(lags))
        views = [sample._replace(series=sample.series + copy * count).earlier(lags[copy]) for copy in copies]
        known = Sample(*map(np.concatenate, zip(*views, strict=True)))
        self._estimator = Estimator(known, (stage_of + (stage_of.max() + 1) * copies[:, None]).ravel(), resolution)
        finished = np.bincount(known.series, ~known.open, count * (len(lags) + 1))
        series = sample.series + count * np.searchsorted(lags, sample.age, side="right")
        self._later = sample._replace(series=series).where(finished[series] >= _FEWEST_TO_JUDGE)
        orders = np.bincount(self._later.series // count)
        self._evidence = TRUST * (orders / (1 + orders / MOST_IN_A_TRIAL)).sum()
        means = np.bincount(sample.series, sample.duration) / np.bincount(sample.series).clip(1)
        self._weights = 1 / (means[self._later.series % count] + resolution + 1e-9)

    def weights(self, losses: Array, prior: np.ndarray) -> Array:
        weights = prior * np.exp(-self._evidence * (losses - losses.min()) / max(losses.min(), 1e-300))
        return weights / weights.sum()

    def losses(self, rate: float, wanders: Sequence[float], leans: Sequence[float]) -> Array:
        """A row for each wander."""
        found = [self._loss(forecasts.curves) for forecasts in self._estimator.forecasts(rate, wanders, leans)]
        return np.reshape(found, (len(wanders), len(leans)))

    def _loss(self, curves: Curves) -> float:
        """The quantile loss. A forecast is judged only as far as its order's age, which is fair to open ones."""
        later = self._later
        forecasts = np.clip(curves.durations(curves.quantile_scores(CHANCES))[later.series], 0, later.age[:, None])
        errors = later.duration[:, None] - forecasts
        return float(self._weights @ (errors * (CHANCES - (errors < 0))) @ (CHANCES * (1 - CHANCES)) ** -0.5)


def _some_series(sample: Sample, stage_of: np.ndarray) -> tuple[Sample, np.ndarray]:
    present, series = np.unique(sample.series, return_inverse=True)
    share = min(_MOST_DURATIONS / len(series), _MOST_SERIES / len(present), 1)
    kept = np.sort(np.random.default_rng(0).permutation(len(present))[: max(round(share * len(present)), 1)])
    some = sample._replace(series=series).where(np.isin(series, kept))
    some = some.where(slice(None, None, max(len(some.series) // _MOST_DURATIONS, 1)))
    return some._replace(series=np.searchsorted(kept, some.series)), stage_of[present[kept]]
