"""Rounding to a multiple, and numbers at the edge of a function's range."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from scipy import special

from leadtime_xl.headless.engine.corrections.arguments import OMITTED, number
from leadtime_xl.xlsx.values import DIV0, NUM, Value


def _multiple(value: float, step: float, rounding: Callable[[float], int]) -> float:
    """Excel works to 15 digits, so that 0.3 is a multiple of 0.1."""
    return float(rounding(float(f"{value / step:.15g}")) * Decimal(repr(step))) if step else 0.0


def _classic(rounding: Callable[[float], int]) -> Callable[[Value, Value], Value]:
    def function(given: Value, significance: Value) -> Value:
        value, step = number(given), number(significance)
        if value and not step and rounding is math.floor:
            return DIV0
        return NUM if value > 0 > step else _multiple(value, step, rounding)

    return function


def _modern(rounding: Callable[[float], int]) -> Callable[..., Value]:
    def function(given: Value, significance: Value = OMITTED, mode: Value = OMITTED) -> Value:
        value, step, mirrored = number(given), abs(number(significance, 1)), number(mode)
        return _multiple(value, -step if value < 0 and mirrored else step, rounding)

    return function


def _quotient(value: float, divisor: float) -> Value:
    return _multiple(value / divisor, 1, math.trunc) if divisor else DIV0


def _time(hour: Value, minute: Value, second: Value) -> Value:
    parts = [int(number(part)) for part in (hour, minute, second)]
    seconds = parts[0] * 3600 + parts[1] * 60 + parts[2]
    return NUM if seconds < 0 or max(parts) > 32_767 else seconds % 86_400 / 86_400


def _poisson(events: Value, given_mean: Value, cumulative: Value) -> Value:
    count, mean = math.floor(number(events)), number(given_mean)
    if count < 0 or mean < 0:
        return NUM
    if number(cumulative):
        return float(special.pdtr(count, mean))
    return math.exp(special.xlogy(count, mean) - mean - math.lgamma(count + 1))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "FLOOR": _classic(math.floor),
    "CEILING": _classic(math.ceil),
    **dict.fromkeys(("FLOOR.MATH", "FLOOR.PRECISE"), _modern(math.floor)),
    **dict.fromkeys(("CEILING.MATH", "CEILING.PRECISE", "ISO.CEILING"), _modern(math.ceil)),
    "QUOTIENT": lambda *pair: _quotient(*map(number, pair)),
    "ISODD": lambda value: _multiple(number(value), 1, math.trunc) % 2 == 1,
    "ISEVEN": lambda value: _multiple(number(value), 1, math.trunc) % 2 == 0,
    "TIME": _time,
    **dict.fromkeys(("POISSON", "POISSON.DIST"), _poisson),
}
