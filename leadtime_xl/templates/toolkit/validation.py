"""Rules that Excel applies as a planner types. Pasted values get past them, so the status line checks again."""

from collections.abc import Iterable
from datetime import date
from typing import Any

Rule = dict[str, Any]


def _rule(kind: str, message: str, **limits: object) -> Rule:
    return {"validate": kind, "error_title": "Check this entry", "error_message": message, **limits}


def one_of(choices: Iterable[str]) -> Rule:
    return _rule("list", "Choose from the list.", source=list(choices))


def one_in(name: str) -> Rule:
    """A choice among the cells of a defined name. Other entries pass, as the list may not be complete yet."""
    return _rule("list", "", source=f"={name}", show_error=False)


def between(low: float, high: float, message: str) -> Rule:
    return _rule("decimal", message, criteria="between", minimum=low, maximum=high)


AMOUNT = _rule("decimal", "Enter a number, 0 or more.", criteria=">=", value=0)
CHANCE = between(0.000001, 0.999999, "Enter a percentage above 0% and below 100%, such as 95%.")
FLOOR = _rule("list", "", source=["mean"], show_error=False)
"""Offers the word, and lets any number be typed."""
DAY = _rule("date", "Enter a date.", criteria=">=", value=date(1990, 1, 1))
