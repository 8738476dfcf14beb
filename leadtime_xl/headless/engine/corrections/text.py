"""Numbers to text, and text to numbers."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import Any

from leadtime_xl.headless.engine.corrections.arguments import (
    OMITTED,
    Range,
    number,
    refuse_local_number,
    spelled_number,
)
from leadtime_xl.xlsx.format_codes import apply_format, general
from leadtime_xl.xlsx.values import NA, VALUE, Error, UnfaithfulError, Value, as_text

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _text(value: Value, code: Value, epoch: datetime) -> Value:
    for given in (value, code):
        if isinstance(given, Error):
            return given
    pattern = as_text(code)
    if pattern.lower() in ("general", "@") and type(value) is float and len(general(value)) < 11:
        return general(value)
    spelled = spelled_number(value, epoch) if isinstance(value, str) else number(value)
    if spelled is not None and not isinstance(value, bool):
        return apply_format(spelled, pattern, epoch)
    if "@" in pattern or pattern.count(";") > 2:
        raise UnfaithfulError("it gives TEXT a format for text")
    return as_text(value)


def _value(text: Value, epoch: datetime) -> Value:
    if isinstance(text, str):
        return VALUE if (spelled := spelled_number(text, epoch)) is None else spelled
    return VALUE if isinstance(text, bool) else number(text)


def _around(after: bool) -> Callable[..., Value]:
    def function(
        text: Value,
        delimiters: Range,
        instance: Value = OMITTED,
        any_case: Value = OMITTED,
        to_end: Value = OMITTED,
        otherwise: Value = OMITTED,
    ) -> Value:
        if not isinstance(text, str):
            return text
        marks = [mark for _, mark in delimiters.used()]
        if not text or not all(mark and isinstance(mark, str) for mark in marks):
            raise UnfaithfulError("it splits an empty text, or at an empty delimiter")
        if not 0 < abs(count := int(number(instance, 1))) <= len(text):
            return VALUE
        pattern = "|".join(re.escape(as_text(mark)) for mark in marks)
        spans = [match.span() for match in re.finditer(pattern, text, re.IGNORECASE if number(any_case) else 0)]
        edge = len(text) if count > 0 else 0
        spans = spans[:: 1 if count > 0 else -1] + [(edge, edge)] * bool(number(to_end))
        if abs(count) > len(spans):
            return NA if otherwise is OMITTED else otherwise
        start, end = spans[abs(count) - 1]
        return text[end:] if after else text[:start]

    return function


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
    "TEXTAFTER": _around(after=True),
    "TEXTBEFORE": _around(after=False),
    "HYPERLINK": lambda link, shown=OMITTED: link if shown is OMITTED or isinstance(link, Error) else shown,
    "DATEVALUE": _date_value,
    "ADDRESS": _address,
}
