"""Cells, and the names in them."""

import re
import unicodedata
from datetime import date, datetime, time

Cell = str | float | date
"""A blank is "". A date may be a datetime."""

NOT_CALCULATED = "#NOT CALCULATED"
"""Stands for a formula that has no stored result."""
FORMULA_STARTS = ("=", "+", "-", "@")

_WRAPPED = re.compile(r'="(.*)"')
_INVISIBLE = re.compile("[\x00-\x1f\x7f\u200b\ufeff]")
_TOTAL = re.compile(r"((grand |sub ?-?)?totals?|sum|summe|gesamt)[:.]?", re.IGNORECASE)


def as_text(cell: Cell) -> str:
    """The cell as it would be typed."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, datetime):
        return str(cell.date() if cell.time() == time() else cell)
    return str(cell) if isinstance(cell, date) else f"{cell:.15g}"


def as_name(cell: Cell) -> str:
    """A name on one line, without the marks that make a spreadsheet keep it as text: '=A and ="007"."""
    text = as_text(cell)
    if not text.isalnum():
        text = " ".join(_INVISIBLE.sub(" ", text).split())
        if text.startswith("'") and text[1:].startswith(FORMULA_STARTS):
            text = text[1:]
        if wrapped := _WRAPPED.fullmatch(text):
            text = wrapped[1]
    return unicodedata.normalize("NFC", text)


def says_total(cell: Cell) -> bool:
    return bool(_TOTAL.fullmatch(as_name(cell)))
