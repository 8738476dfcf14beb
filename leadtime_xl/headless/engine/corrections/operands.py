"""Conversions that Excel makes of an operand or an argument, and the engine does not."""

import re
from collections.abc import Callable
from datetime import datetime

from leadtime_xl.headless.engine.corrections.arguments import collated, spelled_number
from leadtime_xl.xlsx.format_codes import general
from leadtime_xl.xlsx.values import NUM, VALUE, Error, Result, UnfaithfulError, Value, as_rows, as_text

_LAST_DATE = 2_958_465  # 31 December 9999.


def _for_each(convert: Callable[[Value], Value]) -> Callable[[Result], Result]:
    def function(given: Result) -> Result:
        return [[convert(value) for value in row] for row in given] if isinstance(given, list) else convert(given)

    return function


def _to_15_digits(value: Value) -> Value:
    return float(f"{value:.15g}") if type(value) is float else value


def _to_date(value: Value) -> Value:
    """The engine lacks Excel's 29 February 1900, and counts days back from months after 9999."""
    if type(value) is float and (value == 61 or _LAST_DATE - 31 < value < _LAST_DATE):
        raise UnfaithfulError("it gives a date at the edge of Excel's calendar")
    return NUM if type(value) is float and not 0 <= value <= _LAST_DATE else value


def _to_text(value: Value) -> Value:
    return general(value) if type(value) is float else value if isinstance(value, Error) else as_text(value)


def _to_number(value: Value, epoch: datetime) -> Value:
    spelled = spelled_number(value, epoch) if isinstance(value, str) else None
    return value if spelled is None else spelled


def _dates(given: Result) -> Result:
    """The engine would pass over a holiday that is an error, or a date stored as text."""
    for value in (value for row in as_rows(given) for value in row):
        if isinstance(value, Error) or (isinstance(value, str) and re.search(r"\d\W", value)):
            raise UnfaithfulError(f'its holiday "{as_text(value)}" is not a date')
    return given


def _last_sum(total: Result, term: Result) -> Result:
    """Excel makes 0 of a last addition or subtraction that leaves only rounding error."""
    cancels = type(total) is float and type(term) is float and abs(total) < abs(term) * 2**-50
    return 0.0 if cancels else total


def conversions(epoch: datetime) -> dict[str, Callable[..., Result]]:
    """Each conversion, by the name under which expressions call it."""
    return {
        "COMPARED_": _for_each(lambda value: collated(value) if isinstance(value, str) else _to_15_digits(value)),
        "DATED_": _for_each(_to_date),
        "NOT_LOGICAL_": _for_each(lambda value: VALUE if isinstance(value, bool) else _to_number(value, epoch)),
        "FIFTEEN_DIGITS_": _for_each(lambda value: _to_15_digits(_to_number(value, epoch))),
        "YEAR_": _for_each(lambda value: NUM if type(value) is float and not 0 <= value < 10_000 else value),
        "TEXT_": _for_each(_to_text),
        "NUMBER_": _for_each(lambda value: _to_number(value, epoch)),
        "NO_ERRORS_": _for_each(lambda value: None if isinstance(value, Error) else value),
        "DATES_": _dates,
        "LAST_SUM_": _last_sum,
    }
