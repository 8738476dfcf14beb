"""The look that the templates share. A style is a dict of XlsxWriter properties; combine them with `|`."""

from typing import Any

Style = dict[str, Any]

NAVY = "#1F3A5F"
BLUE = "#4A7FB5"
TEAL = "#2A9D8F"
MINT = "#A8DDD3"
AMBER = "#E69F3A"
GREY = "#5F6B7A"
RULE = "#D5DBE3"
WASH = "#EEF2F7"

BASE: Style = {"font_name": "Calibri", "font_size": 11, "valign": "vcenter"}
TEXT: Style = {"align": "left", "indent": 1}
NAME = TEXT | {"shrink": True}
PROSE = TEXT | {"text_wrap": True}
BOLD: Style = {"bold": True}
TITLE = TEXT | BOLD | {"font_size": 18, "font_color": NAVY}
SECTION = TEXT | BOLD | {"font_size": 12, "font_color": NAVY, "valign": "bottom"}
ANSWER = PROSE | {"font_size": 14, "font_color": NAVY, "bg_color": WASH}
MUTED: Style = {"font_size": 10, "font_color": GREY}
NOTE = PROSE | MUTED
HEADER = BOLD | {"font_size": 10, "font_color": "#FFFFFF", "bg_color": NAVY, "text_wrap": True, "indent": 1}
RULED: Style = {"bottom": 1, "bottom_color": RULE}
SPACED: Style = {"top": 2, "top_color": "#FFFFFF", "bottom": 2, "bottom_color": "#FFFFFF"}
RESULT = BOLD | {"font_color": NAVY}
INPUT: Style = {"font_color": "#0B45B5", "bg_color": "#FFF9E5", "border": 1, "border_color": "#E6DBB3", "locked": False}
STEPS = PROSE | {"font_size": 10, "font_color": NAVY, "bg_color": "#E3EEFA"}
UNSEEN: Style = {"num_format": ";;;"}

# For conditional formats.
GOOD: Style = {"font_color": "#1B6B4A", "bg_color": "#E6F4EC"}
REMARK: Style = {"font_color": "#7A4B00", "bg_color": "#FDF0D9"}
BAD: Style = {"font_color": "#A61C1C", "bg_color": "#FDE7E7", "bold": True}
UNUSED: Style = {"font_color": GREY, "bg_color": WASH}

_PAD = "_)_)"
"""Keeps a number off the right edge. LibreOffice draws an indent there unevenly."""


def _number(digits: str) -> Style:
    """A number too wide for its column shrinks, where Excel would show ####."""
    return {"align": "right", "num_format": digits + _PAD, "shrink": True}


NUMBER = _number("General")
DAYS = _number("#,##0.0")
PERCENT = _number("0.0%")
FINE_PERCENT = _number("0.00%")
COUNT = _number("#,##0")
MONEY = _number("#,##0.00")
EXACT = _number("#,##0.0000")
DATE = _number("ddd d mmm yyyy")
LABEL: Style = {"align": "right", "indent": 1, "shrink": True}


def signed(style: Style) -> Style:
    """The same number format for a difference: with its sign, and a dash for none."""
    digits = style["num_format"]
    return style | {"num_format": f'+{digits};-{digits};"\N{EN DASH}"{_PAD}'}


def or_text(style: Style) -> Style:
    """The same number format for a cell that may show a word instead."""
    return style | {"num_format": f"{style['num_format']};@{_PAD}"}
