"""Whether a routing's history can carry a plan, and what a planner should know before trusting it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from leadtime_xl.batch.history.past import Past
from leadtime_xl.batch.history.reasons import UNREADABLE, Reason
from leadtime_xl.batch.routings.rows import Doubt, RoutingRows, StageRow
from leadtime_xl.batch.tables.dates import as_datetime
from leadtime_xl.core.history.knowledge import PLAIN_BORROWS_BELOW, Estimate, counted
from leadtime_xl.core.history.log import are_many
from leadtime_xl.core.history.orders import Orders

_TOO_MANY_ALIKE = 30
_STRONG_CORRELATION = 0.3
_STANDARD_ERRORS = 3.5  # Chance gets this far once in 2,000 pairs, and a plant has thousands.


class Checks:
    def __init__(self, past: Past) -> None:
        self._past, self._known, log = past, past.known, past.log
        listed = log.series >= 0
        cells = log.series[listed] * len(Reason) + past.history.reason[listed]
        self._reasons = np.bincount(cells, minlength=len(log.stage_of) * len(Reason)).reshape(-1, len(Reason))
        self._considered = self._reasons[:, [Reason.NONE, Reason.UNFINISHED, *UNREADABLE]].sum(axis=1)
        self._usable_in_stage = np.bincount(log.stage_of, self._reasons[:, Reason.NONE])

    def fault(self, routing: RoutingRows, series: Sequence[int]) -> str | None:
        """Why the history cannot carry the routing's plan, with the cure."""
        past = self._past
        learned = [(stage, number) for stage, number in zip(routing.stages, series, strict=True) if not stage.duration]
        if not learned:
            return None
        if fault := past.history.times.fault:
            return fault[0].upper() + fault[1:]
        if past.matching.no_match and not past.options.borrow_below:
            return (
                f'No group of the history, such as "{past.matching.stranger}", matches the routing table. Name the '
                "column that does with --group-by HEADER, or use all groups' durations with --borrow-below 5."
            )
        for stage, number in learned:
            negative, usable = self._reasons[number, [Reason.NEGATIVE, Reason.NONE]]
            if are_many(negative, negative + usable):
                return (
                    f"{stage.place}: {negative / (negative + usable):.0%} of its durations are negative, as in history "
                    f"{self._example(number, Reason.NEGATIVE)}. If day and month are swapped, give --date-order. "
                    "If the columns are, correct --column or --milestones. To leave such rows out, use --where."
                )
            lost = self._reasons[number, list(UNREADABLE)]
            if lost.sum() >= 2 and self._usable_in_stage[past.log.stage_of[number]] < 2:
                reason = UNREADABLE[lost.argmax()]
                return (
                    f"{stage.place}: its history rows are left out, mostly as {reason}, as in "
                    f"{self._example(number, reason)}. Check the columns used, and name the right ones with --column."
                )
        if all(self._known.timeline.untimed[number] for _, number in learned):
            return (
                "The history has one date for each order, so no durations. Name its start with --column start=HEADER."
            )
        return None

    def _example(self, series: int, reason: Reason) -> str:
        history = self._past.history
        record = int(((self._past.log.series == series) & (history.reason == reason)).argmax())
        return f"row {history.row_number(record)} ({history.as_recorded(record)})"

    def doubts(
        self, routing: RoutingRows, series: Sequence[int], estimates: Sequence[Estimate | None], orders: Orders
    ) -> Iterator[Doubt]:
        for index, (stage, number, estimate) in enumerate(zip(routing.stages, series, estimates, strict=True)):
            if estimate:
                for kind, message in (*self._of_rows(number), *self._of_durations(stage, number, estimate)):
                    yield Doubt(f"{stage.place} {message}", index, kind)
        yield from _correlations(routing, series, orders)

    def _of_rows(self, series: int) -> Iterator[tuple[str, str]]:
        counts, timeline = self._reasons[series], self._known.timeline
        unusable = [*UNREADABLE, Reason.UNFINISHED]
        if are_many(lost := counts[unusable].sum(), self._considered[series]):
            commonest = unusable[counts[unusable].argmax()]
            yield (
                "warning",
                f"has {lost:,} of {self._considered[series]:,} history rows left out, mostly as {commonest}. "
                "If those are the slow ones, the plan is too short.",
            )
        if are_many(stopped := timeline.stopped[series], stopped + counts[Reason.NONE]):
            yield (
                "warning",
                f"has no row in {counted(stopped, 'order')} that finished the stage before it long ago. They are taken "
                "to have ended there. If they are still waiting, give each a row for this stage with no finish.",
            )
        if timeline.untimed[series]:
            yield (
                "warning",
                "has no start in the history, and nothing before it, so its time is missing from the plan. "
                "Enter its mean and sd, or add each order's start to the export.",
            )

    def _of_durations(self, stage: StageRow, series: int, estimate: Estimate) -> Iterator[tuple[str, str]]:
        known, history, options = self._known, self._past.history, self._past.options
        visits = known.visits_of(series)
        visits = visits[known.usable[visits] & ~known.visits.open[visits]]
        durations = known.visits.duration[visits]
        if estimate.borrowed:
            own = counted(len(visits), "duration")
            yield (
                "borrowed history",
                f"has {own} of its own, so it uses all {estimate.count:,} recorded for this stage.",
            )
        elif estimate.count < (PLAIN_BORROWS_BELOW if options.borrow_below is None else options.borrow_below):
            yield "warning", f"rests on only {counted(estimate.count, 'duration')} of its own."
        elif known.timeline.untimed[series] or stage.family:
            pass
        elif 2 * (overlapped := self._overlapped(visits)) > len(visits):
            yield (
                "warning",
                f"finished no later than a stage before it in {overlapped:,} of {len(visits):,} orders. Time that "
                "stages share counts once, for the earlier one. If they run side by side, say so in a feeds column.",
            )
        elif len(durations) >= _TOO_MANY_ALIKE and np.ptp(durations) == 0:
            yield (
                "warning",
                f"took exactly {durations[0]:,.6g} all {estimate.count:,} times. "
                "Check that the history holds actual times, and not planned ones.",
            )
        if len(outliers := visits[known.is_outlier[visits]]):
            longest = outliers[known.visits.duration[outliers].argmax()]
            yield (
                "outliers",
                f"has {counted(len(outliers), 'outlier')} in {len(visits):,} durations, "
                f"{'left out' if options.drop_outliers else 'kept in the plan'}. The longest is "
                f"{known.visits.duration[longest]:,.6g} (history row {history.row_number(known.visits.row[longest])}), "
                f"against a median of {np.median(durations):,.6g}.",
            )
        if pace := estimate.pace:
            yield (
                "change of pace",
                f"has become {pace.word} since about {as_datetime(pace.since):%Y-%m-%d}: its median went from "
                f"{pace.before:,.3g} to {pace.after:,.3g}. The plan follows the new pace.",
            )

    def _overlapped(self, visits: np.ndarray) -> int:
        own, rows = self._known.visits, self._past.log.rows
        lasted = rows.finish[own.row[visits]] > rows.start[own.row[visits]]
        return int((lasted & (own.ready[visits] >= own.finish[visits])).sum())


def _correlations(routing: RoutingRows, series: Sequence[int], orders: Orders) -> Iterator[Doubt]:
    durations = orders.durations[:, ~orders.open]
    count = durations.shape[1]
    for earlier, fed in enumerate(routing.feeds or range(2, len(series) + 1)):
        if fed is None or count < 3 or series[earlier] == series[fed - 1]:
            continue
        correlation = _rank_correlation(durations[earlier], durations[fed - 1])
        if abs(correlation) >= max(_STRONG_CORRELATION, _STANDARD_ERRORS / math.sqrt(count - 1)):
            yield Doubt(
                f"{routing.stages[earlier].name} and {routing.stages[fed - 1].name} are correlated (rank correlation "
                f"{correlation:.2f} over {count:,} orders), and the plan assumes that they are not. Check whether the "
                "recorded times include waiting for a planned date.",
                kind="correlation",
            )


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Spearman's, so that a few enormous durations neither make nor hide it."""
    a, b = _centred_ranks(first), _centred_ranks(second)
    spread = math.sqrt((a @ a) * (b @ b))
    return float(a @ b) / spread if spread else 0.0


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2 - len(values) / 2)[places]
