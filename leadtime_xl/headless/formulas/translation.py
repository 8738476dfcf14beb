"""Turns a workbook's formula into an expression that the engine is known to get right.

Names and tables are replaced by what they stand for. Each reference becomes a slot, which is filled for one
cell at a time. What Excel does silently is spelled out: a function of one value that is given many is called for
each or, in an ordinary formula, is given the one in its own row.
"""

import contextlib
import re
from functools import partial

from leadtime_xl.headless.formulas import operators
from leadtime_xl.headless.formulas.builtin_calls import builtin, measure
from leadtime_xl.headless.formulas.builtins import BUILTINS, without_aggregate
from leadtime_xl.headless.formulas.expression import Computed, Expression, Part, Place, Use, is_cell
from leadtime_xl.headless.formulas.scope import Scope, plain
from leadtime_xl.headless.formulas.syntax import OMITTED, Call, Constant, Node, Operation, Word, parse
from leadtime_xl.headless.formulas.variables import let, named_function
from leadtime_xl.udfs import FUNCTIONS
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import REF, Error, UnfaithfulError

MAX_NODES = 20_000  # Names that each use the next one twice double a formula at every step.

_OURS = re.compile(rf"(?:.*[!.]|_XLDUDF_(?:\w+_)?)?({'|'.join(FUNCTIONS)})", re.DOTALL | re.IGNORECASE)
_SLOT = re.compile(r"\{(\d+)\}")
_MAY_BE_TEXT = re.compile(r'"|\(?TEXT_\(|(?:EACH_|CONCAT\w*|LEFT|MID|REPLACE|RIGHT|SUBSTITUTE|TRIM)\(')
_REFUSALS = {
    ",": "it joins ranges with a comma",
    "AGGREGATE": "its AGGREGATE does not start with a plain number and the option 6",
    **dict.fromkeys(("ROW", "COLUMN"), "it builds a reference in a way that calc cannot follow"),
}
_PLACES_TAKEN = {":": 2, " ": 2, "ANCHORARRAY": 1, "OFFSET": 1, "INDEX": 1, "INDIRECT": 0}


def translate(book: Book, formula: str, cell: Area, arrays: bool) -> Expression:
    """Translate a formula written for `cell`. With `arrays` false it is an ordinary formula."""
    scope = Scope(book, cell, cell)
    try:
        return Translator(arrays).expression(parse(formula), scope)
    except UnfaithfulError as error:
        return _salvage(formula, scope, str(error))
    except RecursionError:
        return _salvage(formula, scope, "the formula is too long or deep once its names are written out")


def translate_reference(book: Book, text: str, cell: Area) -> Place:
    """What an address or a name points to, as INDIRECT reads it."""
    text = text.strip()
    node = Call("ANCHORARRAY", (Word(text[:-1]),)) if text.endswith("#") else Word(text)
    with contextlib.suppress(RecursionError):
        return Translator(True).place(node, Scope(book, cell, cell), True) or REF
    return REF


def _salvage(formula: str, scope: Scope, fault: str) -> Expression:
    """Find what an unreadable formula seems to read, so that it is reported only if that changes."""
    translator = Translator(True)
    for word, call in re.findall(r"((?:'[^']*'!)?[\w.$:!]+)(\(?)", formula):
        if call:
            translator.result.calls_ours |= bool(_OURS.fullmatch(word))
        else:
            with contextlib.suppress(RecursionError):
                translator.part(Word(word), scope)
    translator.result.fault = fault
    return translator.result


class Translator:
    """Walks a formula's tree, and gathers the slots and any fault in `result`."""

    def __init__(self, arrays: bool) -> None:
        self.arrays = arrays
        self.result = Expression()
        self.nodes = 0

    def expression(self, node: Node, scope: Scope) -> Expression:
        outer, self.result = self.result, Expression()
        if isinstance(node, Operation):
            part = operators.whole_formula(node.items, partial(self.operand, scope))
        else:
            part = self.part(node, scope)
        inner, self.result = self.result, outer
        inner.text, inner.gives_array = part
        outer.calls_ours |= inner.calls_ours
        outer.needs_arrays |= inner.needs_arrays
        return inner

    def refuse(self, fault: str) -> Part:
        """Note a fault but go on, since we must still know every cell that the formula reads."""
        self.result.fault = self.result.fault or fault
        return Part("0")

    def slot(self, place: Place, use: Use) -> str:
        self.result.slots.append((place, use))
        return f"{{{len(self.result.slots) - 1}}}"

    def part(self, node: Node, scope: Scope, use: Use = Use.VALUES) -> Part:
        if isinstance(node, Constant):
            return Part(node.text.replace("{", "{{").replace("}", "}}"), node.text.startswith("{"))
        if isinstance(node, Operation):
            part = operators.operation(node.items, partial(self.operand, scope._replace(one_value=True)))
            return Part(f"({part.text})", part.many)
        try:
            if (place := self.place(node, scope)) is not None:
                if not is_cell(place) and self.narrows(scope):
                    return Part(self.slot(place, Use.IN_LINE))
                return Part(self.slot(place, use), not is_cell(place))
            if isinstance(node, Call):
                part = self.call(node, scope)
            else:
                meaning = scope.meaning(node)
                part = meaning.bound or self.part(meaning.node, meaning.scope, use)
        except UnfaithfulError as error:
            return self.refuse(str(error))
        self.result.needs_arrays |= part.many and scope.one_value and not scope.in_array
        return part

    def operand(self, scope: Scope, node: Node, in_arithmetic: bool) -> Part:
        part = self.part(node, scope)
        return part._replace(text=self.converted("NUMBER_", part.text)) if in_arithmetic else part

    def converted(self, conversion: str, text: str) -> str:
        """Text is seldom used as a number, so that conversion is made only where there may be some."""
        slot = _SLOT.fullmatch(text)
        if conversion == "NUMBER_" and slot:
            self.result.as_numbers.add(int(slot[1]))
        if (conversion == "NUMBER_" and not _MAY_BE_TEXT.match(text)) or (conversion == "NO_ERRORS_" and slot):
            return text
        return operators.converted(conversion, text)

    def narrows(self, scope: Scope) -> bool:
        """Whether a range here is narrowed to the formula's own row or column."""
        would = scope.one_value and not scope.in_array
        self.result.needs_arrays |= would
        return would and not self.arrays

    def place(self, node: Node, scope: Scope, wanted: bool = False) -> Place | None:
        """The reference that `node` is, if any. An error counts only where a reference is `wanted`."""
        self.nodes += 1
        if self.nodes > MAX_NODES:
            raise RecursionError
        if isinstance(node, Word):
            return scope.reference(node) or self.place(*scope.meaning(node)[:2], wanted)
        if not isinstance(node, Call):
            return Error(node.text) if wanted and isinstance(node, Constant) and node.text[:1] == "#" else None
        name = plain(node.name)
        if (count := _PLACES_TAKEN.get(name)) is None:
            return None
        places = [place for argument in node.arguments[:count] if (place := self.place(argument, scope, True))]
        if name == "INDEX" and not (places and len(node.arguments) > 1):
            return None
        if len(places) < count or not node.arguments:
            for argument in node.arguments:
                self.part(argument, scope)
            raise UnfaithfulError("it builds a reference in a way that calc cannot follow")
        inner = scope.unbound()._replace(one_value=True)
        arguments = tuple(None if a == OMITTED else self.expression(a, inner) for a in node.arguments[count:])
        if name == "INDEX" and any(argument and (argument.gives_array or argument.fault) for argument in arguments):
            return None
        return Computed(name, tuple(places), arguments)

    def call(self, node: Call, scope: Scope) -> Part:
        name, arguments = plain(node.name), node.arguments
        if ours := _OURS.fullmatch(name):
            self.result.calls_ours = True
            inner = scope._replace(one_value=False, in_array=True)
            texts = "".join("," + (self.part(argument, inner, Use.OURS).text or '""') for argument in arguments)
            return Part(f'OURS_("{ours[1]}"{texts})', FUNCTIONS[ours[1]].spills)
        if name == "LET":
            return let(self, arguments, scope)
        if name in ("ROW", "COLUMN", "ROWS", "COLUMNS") and (part := measure(self, name, arguments, scope)):
            return part
        if name == "SINGLE" and len(arguments) == 1:
            if place := self.place(arguments[0], scope, True):
                return Part(self.slot(place, Use.IN_LINE))
            return builtin(self, "INDEX", (arguments[0], Constant("1"), Constant("1")), scope)
        if name in BUILTINS:
            return builtin(self, name, arguments, scope)
        if name == "AGGREGATE" and (simpler := without_aggregate(arguments)):
            return self.call(simpler, scope)
        if part := named_function(self, node, scope):
            return part
        self.refuse(_REFUSALS.get(name, f"calc does not know the function {name}"))
        for argument in (*scope.spread(arguments), Word(node.name)):
            self.part(argument, scope._replace(one_value=False))
        return Part("0")
