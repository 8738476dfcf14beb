"""The tables that say what an estimate rests on, and how a plan would have done."""

import datetime
from collections.abc import Sequence

import numpy as np

from leadtime_xl.core.errors import LeadtimeError
from leadtime_xl.core.history import backtest
from leadtime_xl.core.history.assurance import NOTABLE_SHARE, assure
from leadtime_xl.core.history.clock import DAY
from leadtime_xl.core.history.knowledge import Knowledge, counted
from leadtime_xl.core.history.study import Study
from leadtime_xl.core.history.verdict import TODAY, compare
from leadtime_xl.core.plan import Plan
from leadtime_xl.udfs.declaration import Cell
from leadtime_xl.udfs.history.dates import SERIAL_OF_1970
from leadtime_xl.udfs.history.past import Past

Table = list[list[Cell]]

WIDTH, BACKTEST_HEIGHT = 6, 20
"""Formulas read these tables by position, so their shape never varies."""
REPLAYED_SHARE = 0.3
_MOST_NAMED = 3
_DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def filled(rows: Sequence[Sequence[Cell]], height: int) -> Table:
    return [[*row, *[""] * (WIDTH - len(row))] for row in [*rows, *[[]] * (height - len(rows))]]


def basis(past: Past, names: Sequence[str], families: Sequence[str | None]) -> Table:
    known, fault = past.known, None
    rows: Table = [[] for _ in names]
    for row, series in past.series.items():
        rows[row] = [len(known.finished(series)), int(known.visits.open[known.visits_of(series)].sum())]
        try:
            estimate = past.estimate(row, families[row])
        except LeadtimeError as error:
            rows[row] += ["", "", "", error.sentence(None)]
            fault = fault or error.sentence(f"Row {row + 1} ({names[row]})")
            continue
        remark = ""
        if pace := estimate.pace:
            since = f"since {_day(pace.since)}" if known.log.is_dated else "lately"
            remark = f"{pace.word.capitalize()} {since}: the median went from {pace.before:.3g} to {pace.after:.3g}."
        rows[row] += [estimate.duration.mean, estimate.duration.sd, estimate.basis, remark]
    header = ["Finished", "Open", "Mean", "Sd", "Basis", "Remark"]
    return filled([[fault or _account(past)], header, *rows], 0)


def _account(past: Past) -> str:
    known, log = past.known, past.known.log
    used = int((log.series >= 0).sum()) - sum(map(len, past.left_out.values()))
    orders = len(np.unique(log.order[log.has_order]))
    sentences = [
        f"OK: {counted(used, 'row')}"
        + (f" of {counted(orders, 'order')}" if orders else "")
        + (f", as of {_day(known.timeline.as_of)}." if log.is_dated else ".")
    ]
    if off := [day for day, is_open in zip(_DAYS, log.clocks[0].open_days, strict=True) if not is_open]:
        sentences.append(f"Not counting {' and '.join(off)}.")  # A mask typed as a number, 11, means Sunday alone.
    for reason, rows in past.left_out.items():
        sentences.append(f"Left out, with {reason}: {counted(len(rows), 'row')}, first row {rows[0] + 1}.")
    if names := past.unlisted:
        more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
        fate = "Their time counts in the next listed stage." if orders else "They are left out."
        sentences.append(f"Not among the stages: {', '.join(name[:30] for name in names[:_MOST_NAMED])}{more}. {fate}")
    return " ".join(sentences)


def backtest_table(known: Knowledge, study: Study, replaying: bool) -> Table:
    plan = study.terms.solve(study.routing(known)[0])
    sure = assure(known, study, plan)
    verdict = miss = ""
    if sure.contradicted:
        miss = f"Only {sure.within:,} of {counted(sure.orders, 'past order')} took no longer than the plan's total."
    rules: Table = [["Recommended"], ["Today's plan"], ["Mean"], ["Mean plus one sd"]]
    periods: Table = []
    if replaying and not known.log.has_order.any():
        verdict = "No backtest: it needs each row's order and dates."
    elif replaying and not (
        replays := backtest.run(known, [study], backtest.replanning_dates(known, REPLAYED_SHARE))[0]
    ):
        verdict = "No backtest: too few orders have been through every stage."
    elif replaying and replays:
        test = compare([replays])
        totals = [plan.total, sum(study.current or ()), *backtest.usual_rules(study, known).sum(axis=1).tolist()]
        results = test.recommended, test.current, test.mean, test.mean_plus_sd
        for row, replay, total in zip(rules, results, totals, strict=True):
            if replay:
                forecast = "" if np.isnan(replay.forecast_on_time) else replay.forecast_on_time
                row += [test.orders, forecast, replay.on_time, replay.cost, total]
        for period in test.periods:
            own = replays.replanned == period.replanned
            today = float(replays.on_time[TODAY, own].mean()) if test.current else ""
            periods.append(
                [period.replanned // DAY + SERIAL_OF_1970, period.orders, period.forecast, period.on_time, today]
            )
        ours = test.recommended
        rates = f"{ours.on_time:.1%} on time, against a forecast of {ours.forecast_on_time:.1%}"
        verdict = (
            f"Verdict: {test.verdict}. Replanned as it went, it had {counted(test.orders, 'later order')} {rates}."
        )
        if test.missed:
            miss = f"The backtest missed the forecast: {rates}."
    rows: Table = [
        [verdict, miss, _long_open(known, study, plan)],
        ["Plan", "Orders", "Forecast on time", "On time", "Cost per order", "Total leadtime"],
        *rules,
        ["Next orders", "", plan.on_time, sure.low, sure.high],
        ["Planned on", "Orders", "Forecast on time", "On time", "Today's plan on time"],
        *periods,
    ]
    return filled(rows[:BACKTEST_HEIGHT], BACKTEST_HEIGHT)


def _long_open(known: Knowledge, study: Study, plan: Plan) -> str:
    """How much the plan depends on orders that may have been abandoned."""
    if not (count := len(np.unique(known.visits.order[known.is_long_open]))):
        return ""
    total = study.terms.solve(study.routing(known.without_long_open)[0]).total
    if abs(total - plan.total) <= NOTABLE_SHARE * plan.total:
        return ""
    return (
        f"Without {counted(count, 'long-open order')}, the total would be {total:.4g}, not {plan.total:.4g}. "
        "Remove any that were abandoned."
    )


def _day(moment: float) -> str:
    return f"{datetime.date(1970, 1, 1) + datetime.timedelta(moment // DAY)}"
