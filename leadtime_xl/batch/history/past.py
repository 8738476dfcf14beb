"""The history, matched to the routings and handed to the core."""

from collections.abc import Sequence

import numpy as np

from leadtime_xl.batch.history.matching import Matching
from leadtime_xl.batch.history.reasons import Reason
from leadtime_xl.batch.history.records import History
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.routings.table import RoutingTable
from leadtime_xl.batch.tables.dates import as_moment
from leadtime_xl.batch.workdays import Calendar
from leadtime_xl.core.history.knowledge import Knowledge, Method
from leadtime_xl.core.history.log import Log


class Past:
    def __init__(
        self, table: RoutingTable, history: History, group_by: Sequence[str], options: Options, calendar: Calendar
    ) -> None:
        self.history, self.options = history, options
        history.times.in_periods(calendar)
        self.matching = matching = Matching(table, history, group_by)
        self.routings = matching.routings
        rows = history.rows(matching.stage, matching.route, calendar)
        self.log = Log(rows, [matching.as_route(routing) for routing in self.routings], calendar.clock)
        since = as_moment(options.since) if options.since else -np.inf
        method = Method(options.estimate == "adaptive", options.borrow_below, options.drop_outliers, since)
        as_of = history.as_of()
        self.known = Knowledge(self.log, method, as_of if self.log.is_dated else None)
        self._leave_out_the_rest()

    def of_records(self, of_visits: np.ndarray) -> np.ndarray:
        """A mask of visits as one of records."""
        return np.append(of_visits, False)[self.known.timeline.visit_of]

    def _leave_out_the_rest(self) -> None:
        history, known, log = self.history, self.known, self.log
        visits, as_of = known.visits, known.timeline.as_of
        unknown = self.of_records(np.isnan(visits.duration))
        history.leave_out(unknown & np.isfinite(log.finish) & (log.rows.duration is None), Reason.NO_START_DATE)
        history.leave_out((log.began > as_of) | (log.finish > as_of), Reason.OUTSIDE_THE_CUTOFF)
        history.leave_out(unknown | (self.of_records(visits.open) & (not known.method.adaptive)), Reason.UNFINISHED)
        history.leave_out(self.of_records(~known.usable), Reason.OUTSIDE_THE_CUTOFF)
        history.leave_out(log.series < 0, Reason.STAGE_IN_NO_ROUTING)
        history.leave_out(known.timeline.visit_of < 0, Reason.UNFINISHED)
        if self.options.drop_outliers:
            history.leave_out(self.of_records(known.is_outlier), Reason.OUTLIER)
