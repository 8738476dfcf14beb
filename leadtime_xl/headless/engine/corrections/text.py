"""Numbers to text, text to numbers, and the case of letters, which the engine knows for English only."""

import math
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
    wildcards,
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
        if not text or not all(isinstance(mark, str) and 0 < len(mark) <= len(text) for mark in marks):
            raise UnfaithfulError("it splits a text at a delimiter that is empty, or longer than the text")
        if not 0 < abs(count := math.floor(number(instance, 1))) <= len(text) or number(to_end) not in (0, 1):
            return VALUE
        pattern = "|".join(re.escape(as_text(mark)) for mark in marks)
        spans = [match.span() for match in re.finditer(pattern, text, re.IGNORECASE if number(any_case) else 0)]
        edge = len(text) if count > 0 else 0
        spans = spans[:: 1 if count > 0 else -1] + [(edge, edge)] * bool(number(to_end))
        if abs(count) > len(spans):
            return NA if otherwise is OMITTED else "" if otherwise is None else otherwise
        start, end = spans[abs(count) - 1]
        return text[end:] if after else text[:start]

    return function


def _search(wanted: Value, text: Value, start: Value = OMITTED) -> Value:
    if not isinstance(wanted, str) or not isinstance(text, str):
        return text if isinstance(wanted, str) else wanted
    first = int(number(start, 1)) - 1
    found = wildcards(re.sub("(~[*?~])|~", r"\1", wanted)).search(text, first)
    return found.start() + 1.0 if found and 0 <= first <= len(text) else VALUE


def _in_case(change: Callable[[str], str]) -> Callable[[Value], Value]:
    """Letter for letter, so that the German sharp s stays as it is."""
    return lambda text: "".join(c if len(change(c)) > 1 else change(c) for c in text) if isinstance(text, str) else text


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
    "SEARCH": _search,
    "UPPER": _in_case(str.upper),
    "LOWER": _in_case(str.lower),
    "TEXTAFTER": _around(after=True),
    "TEXTBEFORE": _around(after=False),
    "HYPERLINK": lambda link, shown=OMITTED: link if shown is OMITTED or isinstance(link, Error) else shown,
    "DATEVALUE": _date_value,
    "ADDRESS": _address,
}
