"""A formula's text as a tree. Operators stay in a flat row, since their precedence is the engine's job."""

import re
from dataclasses import dataclass
from functools import lru_cache

from leadtime_xl.headless.engine.binding import Token, tokens
from leadtime_xl.xlsx.addresses import LAST_COLUMN, LAST_ROW, Area, column_letters, column_number
from leadtime_xl.xlsx.values import UnfaithfulError

MAX_DEPTH = 70  # Excel nests functions 64 deep.

_CELL = re.compile(
    r"""(?:"[^"]*"|'[^']*'|\[(?:'.|[^\]'])*\])"""
    r"|(?<![\w.$\\])(\$?)([A-Za-z]{1,3})(\$?)([0-9]{1,7})(?![\w.(!\[?])"
)
_LINES = re.compile(r"(?<![\w$])(?:\$?[A-Za-z]{1,3}:\$?[A-Za-z]{1,3}|\$?\d+:\$?\d+)(?![\w(!$])")


@dataclass(frozen=True)
class Constant:
    """A number, text, logical, error or array constant as written, or "" for an omitted argument."""

    text: str


@dataclass(frozen=True)
class Word:
    """An address, a name or a table reference, as written."""

    text: str


@dataclass(frozen=True)
class Call:
    """A function call. The reference operators ":", " " and "," are calls too."""

    name: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Operation:
    """Operands and the operators between them, in the order written."""

    items: tuple["Node | str", ...]


Node = Constant | Word | Call | Operation
OMITTED = Constant("")


@lru_cache(maxsize=1024)  # For defined names, which are parsed wherever they are used.
def parse(formula: str) -> Node:
    stream = tokens(f"({formula})")[::-1]
    try:
        node = _operand(stream, 0)
    except IndexError:
        node = OMITTED
    if stream or node == OMITTED:
        raise UnfaithfulError("the formula cannot be read")
    return node


def _operand(stream: list[tuple[Token, str]], depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise UnfaithfulError("the formula is nested too deeply")
    kind, text = stream.pop()
    node: Node
    if kind is Token.REFERENCE:
        node = Word(text)
    elif kind is Token.OPERAND:
        node = Constant(text)
    elif kind is Token.ARRAY:
        while stream[-1][0] is not Token.ARRAY:
            text += stream.pop()[1]
        node = Constant(text + stream.pop()[1])
    elif text.endswith("("):
        inside = [_expression(stream, depth + 1)]
        while stream.pop()[1] != ")":
            inside.append(_expression(stream, depth + 1))
        if kind is Token.FUNCTION:
            node = Call(text[:-1], () if inside == [OMITTED] else tuple(inside))
        else:
            node = inside[0] if len(inside) == 1 else Call(",", tuple(inside))
    else:
        raise UnfaithfulError("the formula cannot be read")
    if stream and stream[-1] == (Token.POSTFIX, "#"):
        stream.pop()
        node = Call("ANCHORARRAY", (node,))
    return node


def _expression(stream: list[tuple[Token, str]], depth: int) -> Node:
    items: list[Node | str] = []
    while stream[-1][1] not in (",", ")"):
        kind, text = stream[-1]
        if kind not in (Token.PREFIX, Token.INFIX, Token.POSTFIX):
            items.append(_operand(stream, depth))
            continue
        stream.pop()
        if text == "@":
            items.append(Call("SINGLE", (_operand(stream, depth + 1),)))
        elif (text == ":" or text.isspace()) and not isinstance(before := items[-1], str):
            items[-1] = Call(text.strip() or " ", (before, _operand(stream, depth + 1)))
        elif (kind, text) != (Token.PREFIX, "+"):
            items.append(text)
    if len(items) == 1 and not isinstance(items[0], str):
        return items[0]
    return Operation(tuple(items)) if items else OMITTED


def shape(formula: str, origin: Area) -> object:
    """A key that is the same for formulas filled down a column, so that they are translated only once."""
    row = origin.top

    def relative(cell: re.Match[str]) -> str:
        dollar, letters, fixed, digits = cell.groups()
        if letters is None or fixed or column_number(letters) > LAST_COLUMN or (number := int(digits)) > LAST_ROW:
            return cell[0]
        return f"{dollar}{letters}\0{number - row}\0"

    whole_rows = ":" in formula and any(not lines[-1].isalpha() for lines in _LINES.findall(formula))
    return _CELL.sub(relative, formula), origin.sheet, origin.left, whole_rows and row


def moved(formula: str, origin: Area, cell: Area) -> str:
    """The text of a formula written for `origin` when it is copied to `cell`."""

    def move(part: re.Match[str]) -> str:
        if part[1]:
            return part[0]
        if part[2].isdigit():
            return str(int(part[2]) + cell.top - origin.top)
        return column_letters(column_number(part[2]) + cell.left - origin.left)

    def move_all(match: re.Match[str]) -> str:
        return match[0] if match[0][0] in "\"'[" else re.sub(r"(\$?)([A-Za-z]+|\d+)", move, match[0])

    return re.sub(f"{_CELL.pattern}|{_LINES.pattern}", move_all, formula)


def pieces(formula: str) -> list[str]:
    """The ranges of "(A1:A3,A7)", as a chart lists them, or else the formula alone."""
    node = parse(formula)
    parts = node.arguments if isinstance(node, Call) and node.name == "," else ()
    return [part.text for part in parts if isinstance(part, Word)] or [formula]
