"""Numbers to text, and text to numbers."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import Any

from leadtime_xl.headless.cells import VALUE, Error, UnfaithfulError, Value, as_text
from leadtime_xl.headless.corrections.arguments import number, parse_number, refuse_local_number
from leadtime_xl.headless.number_format import apply_format

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _text(value: Value, code: Value, epoch: datetime) -> Value:
    for given in (value, code):
        if isinstance(given, Error):
            return given
    if isinstance(value, bool) or (isinstance(value, str) and parse_number(value) is None):
        refuse_local_number(text := as_text(value))
        if "@" in as_text(code) or as_text(code).count(";") > 2:
            raise UnfaithfulError("it gives TEXT a format for text")
        return text
    return apply_format(number(value), as_text(code), epoch)


def _value(text: Value) -> Any:
    if isinstance(text, str) and (_ISO_DATE.fullmatch(text) or re.fullmatch(r"\d+:\d\d(:\d\d)?", text)):
        return NotImplemented
    return VALUE if isinstance(text, bool) else number(text)


def _date_value(text: Value) -> Any:
    if isinstance(text, str) and not _ISO_DATE.fullmatch(text):
        refuse_local_number(text)
    return NotImplemented


def _address(row: Value, column: Value, kind: Value = 1.0, a1: Value = True, sheet: Value = None) -> Any:
    if not number(a1):
        raise UnfaithfulError("it asks ADDRESS for an R1C1 address")
    return NotImplemented


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "TEXT": _text,
    "VALUE": _value,
    "DATEVALUE": _date_value,
    "ADDRESS": _address,
}
