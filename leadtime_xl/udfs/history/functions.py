"""The worksheet functions that learn from history, each declared once with its help."""

from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.history.study import Source, Study, Terms
from leadtime_xl.udfs import conversion
from leadtime_xl.udfs.declaration import Outcome, worksheet_function
from leadtime_xl.udfs.functions import AT_LEAST, LIMITS, ROUTING
from leadtime_xl.udfs.history import dates, findings, fitted
from leadtime_xl.udfs.history.past import Column, Past, read_durations, read_history
from leadtime_xl.udfs.problem import Problem
from leadtime_xl.udfs.ranges import Ranges

STAGES = {
    "stages": "The names of the stages to estimate, in flow order.",
    "as_of": "The date on which the history was exported. If left out, it is the latest date in the history.",
}
EXPORT = STAGES | {
    "history": "Four columns of an export: order, stage, start and finish, with a blank finish while an order is open. "
    "Or two columns: stage and duration.",
    "weekend": 'To count working days, the days off as in WORKDAY.INTL: 1 or "0000011" for Saturday and Sunday. '
    "If left out, every day counts.",
    "holidays": "Further dates that do not count.",
    "family": "A family to fit, for all stages or for each. If left out, the durations keep their own shape.",
}


@worksheet_function(
    STAGES
    | {
        "history_stage": "For each past duration, the name of its stage.",
        "history_duration": "The past durations. Blank ones are skipped, unless history_start is given.",
        "family": "A family to fit, for all stages or for each. If left out, and without history_start, 30 or more "
        "durations are used as they are, and fewer give a gamma duration.",
        "history_start": "The date on which each duration began. Durations are then in calendar days, a blank one is "
        "an order still open, recent ones may count for more, and the tail runs past the longest.",
    },
    example="=LEADTIME_FIT(A2:A3, I2:I7, J2:J7)",
)
def LEADTIME_FIT(
    stages: object,
    history_stage: object,
    history_duration: object,
    family: object = None,
    history_start: object = None,
    as_of: object = None,
) -> Outcome:
    """One row for each stage, estimated from past durations, to use as the leadtimes of the other functions."""
    names = _names(stages)
    families, day = _families(family, len(names)), dates.one_date(as_of, "as_of")
    arguments = {"history_stage": history_stage, "history_duration": history_duration}
    if all(map(conversion.vacant, conversion.column_of(history_start, "history_start"))):
        if day is not None:
            raise InputError("as_of is given without history_start. Give the date on which each duration began.")
        spellings, durations = _columns(arguments)
        return fitted.as_they_are(names, spellings, durations, families)
    spellings, durations, starts = _columns(arguments | {"history_start": history_start})
    return _leadtimes(read_durations(tuple(names), spellings, durations, starts, day), names, families)


@worksheet_function(
    EXPORT | {"show": '"basis" for what the estimates rest on, or for the fault and its cure if there is one.'},
    example='=LEADTIME_HISTORY(A2:A3, Orders!A:D, , 1, , , "basis")',
)
def LEADTIME_HISTORY(
    stages: object,
    history: object,
    as_of: object = None,
    weekend: object = None,
    holidays: object = None,
    family: object = None,
    show: object = None,
) -> Outcome:
    """One row for each stage, estimated from an export of orders, to use as the leadtimes of the other functions.
    Queues and open orders count, and recent orders may count for more."""
    as_basis = _shows(show, "basis")
    try:
        names = _names(stages)
        families, past = _families(family, len(names)), read_history(names, history, as_of, weekend, holidays)
        return Outcome(findings.basis(past, names, families)) if as_basis else _leadtimes(past, names, families)
    except LeadtimeError as error:
        if not as_basis:
            raise
        return Outcome(findings.filled([[str(error)]], 2 + len(conversion.rows_of(stages))), str(error))


@worksheet_function(
    EXPORT
    | ROUTING
    | LIMITS
    | AT_LEAST
    | {
        "planned": "Today's plan, to compare with.",
        "show": '"forecast" for only the on-time forecast of the next orders and its range, which is quicker.',
    },
    example="=LEADTIME_BACKTEST(A2:A3, Orders!A:D, E2:E3, , 1, 90%, , , , G2:G3, , 1)",
)
def LEADTIME_BACKTEST(
    stages: object,
    history: object,
    holding: object,
    penalty: object,
    increment: object = None,
    on_time: object = None,
    max_total: object = None,
    locked: object = None,
    at_least: object = None,
    planned: object = None,
    as_of: object = None,
    weekend: object = None,
    holidays: object = None,
    family: object = None,
    show: object = None,
) -> Outcome:
    """How plans made from the earlier orders would have done on the later ones, against today's plan and the usual
    rules, and how sure the on-time forecast is. A fault is told in its first cell."""
    try:
        names, replaying = _names(stages), not _shows(show, "forecast")
        families, past = _families(family, len(names)), read_history(names, history, as_of, weekend, holidays)
        estimates = _leadtimes(past, names, families)
        if estimates.problem:
            raise InputError(estimates.problem)
        ranges = Ranges(
            estimates.value, names, holding=holding, penalty=penalty, locked=locked, at_least=at_least, planned=planned
        )
        problem = Problem.read(ranges, increment, on_time, max_total)
        sources = [
            Source(stage.holding, stage.penalty, past.series[row], family=families[row])
            for stage, row in zip(problem.routing.stages, ranges.rows, strict=True)
        ]
        today = tuple(ranges.planned()) if ranges.given("planned") else ()
        study = Study(sources, Terms(**problem.limits), current=today if any(today) else None)
        with ranges.naming_rows():
            return Outcome(findings.backtest_table(past.known, study, replaying))
    except LeadtimeError as error:
        return Outcome(findings.filled([[str(error)]], findings.BACKTEST_HEIGHT), str(error))


def _leadtimes(past: Past, names: list[str], families: list[str | None]) -> Outcome:
    return fitted.leadtimes(names, past.series, lambda row: past.estimate(row, families[row]).duration)


def _names(stages: object) -> list[str]:
    cells = conversion.column_of(stages, "stages")
    return [conversion.text(cell, f"row {row} of stages") for row, cell in enumerate(cells, 1)]


def _families(family: object, count: int) -> list[str | None]:
    """None where it is to be chosen. A name that is no family's is a fault of its own row, later."""
    words = [conversion.word(cell, "family") for cell in conversion.column_of(family, "family")]
    if len(words) not in (1, count):
        raise InputError(f"family has {len(words)} rows but stages has {count}. Give one family, or one for each.")
    return [None if word in ("", "auto") else word.replace(" ", "") for word in words] * (count // len(words))


def _shows(show: object, choice: str) -> bool:
    if (word := conversion.word(conversion.cell_of(show, "show"), "show")) not in ("", choice):
        raise InputError(f'show is "{word[:40]}". Enter "{choice}", or leave it out.')
    return word == choice


def _columns(arguments: dict[str, object]) -> list[Column]:
    """Of one height. Whole columns have lost their blank rows at the end, and get them back."""
    columns = {name: conversion.column_of(argument, name) for name, argument in arguments.items()}
    height = max(map(len, columns.values()))
    if not all(map(conversion.whole_column, arguments.values())):
        for name, column in columns.items():
            if len(column) != (rows := len(columns["history_stage"])):
                raise InputError(
                    f"history_stage has {rows:,} rows but {name} has {len(column):,}. Select the same rows in each."
                )
    return [(*column, *[None] * (height - len(column))) for column in columns.values()]
