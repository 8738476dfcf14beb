"""Translates a row of operators, adding the conversions that Excel makes and the engine does not."""

import itertools
import re
from collections.abc import Callable

from leadtime_xl.headless.formulas.expression import Part
from leadtime_xl.headless.formulas.syntax import Constant, Node

Items = tuple[Node | str, ...]
Operand = Callable[[Node, bool], Part]
"""Translates an operand, given whether arithmetic is done on it."""

_COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
_UNCHANGED = {"TEXT_": r'"[^"]*"', "COMPARED_": r"[\d.]{1,15}"}
_ARITHMETIC = ("+", "-", "*", "/", "^")


def operation(items: Items, operand: Operand) -> Part:
    """Comparisons bind most loosely, then &. All other precedence is left to the engine."""
    texts = (item.text for item in items if isinstance(item, Constant) and item.text[:1] == '"')
    plain_match = len(items) == 3 and items[1] in ("=", "<>") and any(text.isascii() for text in texts)
    for signs, conversion in ((_COMPARISONS, "" if plain_match else "COMPARED_"), (("&",), "TEXT_")):
        if any(item in signs for item in items):
            parts = []
            for is_sign, run in itertools.groupby(items, signs.__contains__):
                part = (_arithmetic if is_sign else operation)(tuple(run), operand)
                parts.append(part if is_sign else Part(converted(conversion, part.text), part.many))
            return _joined(parts)
    if len(items) == 1 and not isinstance(items[0], str):
        return operand(items[0], False)
    return _arithmetic(items, operand)


def whole_formula(items: Items, operand: Operand) -> Part:
    """As `operation`, but a last addition or subtraction that leaves only rounding error gives 0."""
    sums = [at for at in range(1, len(items)) if items[at] in ("+", "-") and items[at - 1] not in _ARITHMETIC]
    if not sums or any(item in (*_COMPARISONS, "&") for item in items):
        return operation(items, operand)
    rest, term = _arithmetic(items[: sums[-1] + 1], operand), _arithmetic(items[sums[-1] + 1 :], operand)
    if rest.many or term.many:
        return _joined([rest, term])
    if "(" not in term.text:  # Cheaper to work out twice than to name.
        return Part(f"LAST_SUM_({rest.text}{term.text},{term.text})")
    return Part(f"LET(t_,{term.text},LAST_SUM_({rest.text}t_,t_))")


def converted(conversion: str, text: str) -> str:
    needless = not conversion or not text or re.fullmatch(_UNCHANGED.get(conversion, ""), text)
    return text if needless else f"{conversion}({text})"


def _arithmetic(items: Items, operand: Operand) -> Part:
    return _joined([Part(item) if isinstance(item, str) else operand(item, True) for item in items])


def _joined(parts: list[Part]) -> Part:
    return Part("".join(part.text for part in parts), any(part.many for part in parts))
