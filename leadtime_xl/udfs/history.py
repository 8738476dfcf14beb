"""From columns of past durations to `leadtimes` rows."""

import re
from collections import defaultdict
from itertools import zip_longest

from leadtime_xl.core.checks import amount
from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.history.fitting import fit
from leadtime_xl.core.names import match_names, name_key
from leadtime_xl.udfs import conversion
from leadtime_xl.udfs.declaration import Cell

WIDEST_ROW = 16_000
_STAGE_HEADER = re.compile(r"(stage|operation|step|activity|process|name)s?( name)?", re.IGNORECASE)


def durations_by_stage(stages: list[str], history_stage: object, history_duration: object) -> dict[str, list[float]]:
    """The durations under the `name_key` of each of the `stages`. A row with no duration is skipped."""
    names = conversion.column_of(history_stage, "history_stage")
    durations = conversion.column_of(history_duration, "history_duration")
    if len(names) != len(durations) and not (
        conversion.whole_column(history_stage) and conversion.whole_column(history_duration)
    ):
        raise InputError(
            f"history_stage has {len(names):,} rows but history_duration has {len(durations):,}. "
            "Select the same rows in each."
        )
    history: dict[str, list[float]] = defaultdict(list)
    for row, (cell, duration) in enumerate(zip_longest(names, durations), 1):
        is_header = not history and conversion.label(duration) and conversion.label(cell) and names.count(cell) == 1
        if is_header or (conversion.vacant(cell) and conversion.vacant(duration)):
            continue
        try:
            name = conversion.text(cell, "the stage")
            if not conversion.blank(duration):
                if not name:
                    raise InputError("the stage is blank. Enter its name, or clear the duration.")
                history[name].append(amount(conversion.number(duration, "the duration"), "the duration"))
        except LeadtimeError as error:
            raise type(error)(error.sentence(f"Row {row} of the history")) from None
    by_stage: dict[str, list[float]] = defaultdict(list)
    for spelling, stage in zip(history, match_names(stages, list(history)), strict=True):
        if stage >= 0:
            by_stage[name_key(stages[stage])] += history[spelling]
    return by_stage


def stands_for_no_stage(name: str, row: int) -> bool:
    """Whether a name that has no history is an empty cell, or the header of the stages."""
    return name in ("", "0") or (row == 0 and bool(_STAGE_HEADER.fullmatch(name)))


def fitted_row(durations: list[float], family: str) -> list[Cell]:
    """`family` is blank or "auto" to have one chosen."""
    chosen = name_key(family) in ("", "auto")
    duration = fit(durations, None if chosen else family)
    if (
        duration.family == "observed"
        and (chosen or len(durations) > WIDEST_ROW)
        and 2 * len(set(durations)) < len(durations)
    ):
        duration = fit(durations, "discrete")
    if len(duration.parameters) > WIDEST_ROW:
        raise InputError("there are too many different durations for one row. Round them, or name a family.")
    return [duration.family, *duration.parameters]
