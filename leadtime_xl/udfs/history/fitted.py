"""From past durations to `leadtimes` rows."""

from collections import defaultdict
from collections.abc import Callable, Container, Sequence

from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.history.fitting import fit
from leadtime_xl.core.routing import Duration
from leadtime_xl.udfs import conversion
from leadtime_xl.udfs.declaration import VALUE_ERROR, Cell, Outcome
from leadtime_xl.udfs.history import past

WIDEST_ROW = 16_000


def leadtimes(names: Sequence[str], stages: Container[int], duration_in: Callable[[int], Duration]) -> Outcome:
    """A row for each of `names`: blank unless it is among the `stages`, and an error if it has no duration."""
    rows: list[list[Cell]] = []
    problem = None
    for row, name in enumerate(names):
        try:
            rows.append(_cells(duration_in(row)) if row in stages else [""])
        except LeadtimeError as error:
            rows.append([VALUE_ERROR])
            problem = problem or error.sentence(f"Row {row + 1} ({name})")
    width = max(map(len, rows))
    return Outcome([[*row, *[""] * (width - len(row))] for row in rows], problem)


def as_they_are(
    names: Sequence[str], stages: past.Column, durations: past.Column, families: list[str | None]
) -> Outcome:
    """Every duration counts the same, and a row without one is skipped."""
    spellings, values = [], []
    for row in past.duration_rows(stages, durations):
        try:
            name = conversion.text(stages[row], "the stage")
            if not (name or conversion.blank(durations[row])):
                raise InputError("the stage is blank. Enter its name, or clear the duration.")
        except LeadtimeError as error:
            raise InputError(error.sentence(past.place(row))) from None
        if not conversion.blank(durations[row]):
            spellings.append(name)
            values.append(past.duration_of(durations[row], row))
    codes, matches = past.match_stages(names, spellings)
    by_code = defaultdict(list)
    for code, value in zip(matches.tolist(), values, strict=True):
        by_code[code].append(value)
    return leadtimes(names, codes, lambda row: _fitted(by_code[codes[row]], families[row]))


def _fitted(durations: list[float], family: str | None) -> Duration:
    duration = fit(durations, family)
    may_tally = duration.family == "observed" and (not family or len(durations) > WIDEST_ROW)
    return fit(durations, "discrete") if may_tally and 2 * len(set(durations)) < len(durations) else duration


def _cells(duration: Duration) -> list[Cell]:
    if len(duration.parameters) > WIDEST_ROW:
        raise InputError("there are too many different durations for one row. Round them, or name a family.")
    return [duration.family, *duration.parameters]
