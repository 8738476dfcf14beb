"""Turns a workbook's formula into an expression that the engine is known to get right.

Names and tables are replaced by what they stand for. Each reference becomes a slot, which is filled for one
cell at a time. What Excel does silently is spelled out: a function of one value given many is called for each,
or, in an ordinary formula, is given the one in its own row.
"""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from leadtime_xl.headless.book import Book
from leadtime_xl.headless.builtins import BUILTINS
from leadtime_xl.headless.cells import NAME, REF, Area, Error, UnfaithfulError
from leadtime_xl.headless.corrections import CORRECTIONS
from leadtime_xl.headless.references import Reference, address, split_sheet, table_reference
from leadtime_xl.headless.syntax import OMITTED, Call, Constant, Node, Operation, Word, parse
from leadtime_xl.udfs import FUNCTIONS

MAX_NODES = 50_000  # Names that use each other twice over can double a formula at every step.
MAX_NAME_DEPTH = 30

_OURS = re.compile(rf"(?:.*[!.]|_XLDUDF_(?:\w+_)?)?({'|'.join(FUNCTIONS)})", re.DOTALL)
_PREFIXES = re.compile(r"^(?:_XL(?:FN|WS|PM)\.)+")


class Use(Enum):
    """How a slot is filled."""

    VALUES = auto()  # Each value is worked on, so a whole column is cut short where it is blank.
    RANGE = auto()
    HANDLE = auto()  # For a stand-in.
    OURS = auto()  # An argument of one of our functions.
    IN_LINE = auto()  # The one cell in the formula's own row or column.
    SHOWN = auto()  # For SUBTOTAL(101 to 111): without hidden rows and other subtotals.
    UNFILTERED = auto()  # For SUBTOTAL(1 to 11): without filtered rows and other subtotals.
    ALL_SHOWN = auto()  # For AGGREGATE, which is refused if there is anything to leave out.
    ROW = auto()
    COLUMN = auto()
    ROWS = auto()
    COLUMNS = auto()


MEASURES = (Use.ROW, Use.COLUMN, Use.ROWS, Use.COLUMNS)


@dataclass(frozen=True)
class Computed:
    """A reference that is known only during calculation, such as A2# or OFFSET(...)."""

    function: str
    places: tuple["Place", ...]
    arguments: tuple["Expression | None", ...] = ()


Place = Reference | Computed | Error


@dataclass
class Expression:
    text: str = ""
    """For the engine, with {0}, {1} and so on where the slots go."""
    slots: list[tuple[Place, Use]] = field(default_factory=list)
    calls_ours: bool = False
    gives_array: bool = False
    needs_arrays: bool = False
    """Whether it would mean something else as an ordinary formula."""
    fault: str | None = None


class Context(NamedTuple):
    origin: Area
    variables: dict[str, "tuple[Node, Context, Part | None]"]
    one_value: bool = True
    in_array: bool = False
    name_depth: int = 0


class Part(NamedTuple):
    text: str
    many: bool = False


def translate(book: Book, formula: str, origin: Area, arrays: bool) -> Expression:
    """Translate a formula written for the cell `origin`. With `arrays` false it is an ordinary formula."""
    translator = Translator(book, origin, arrays)
    try:
        return translator.expression(parse(formula), Context(origin, {}))
    except (UnfaithfulError, RecursionError) as error:
        fault = str(error) if isinstance(error, UnfaithfulError) else "the formula is nested too deeply"
        return translator.salvage(formula, fault)


def translate_reference(book: Book, text: str, cell: Area) -> Place:
    """What an address or a name points to, as INDIRECT reads it."""
    text = text.strip()
    node = Call("ANCHORARRAY", (Word(text[:-1]),)) if text.endswith("#") else Word(text)
    return Translator(book, cell, True).place(node, Context(cell, {}), True) or REF


def our_function(spelling: str) -> str | None:
    match = _OURS.fullmatch(spelling.upper())
    return match and match[1]


def _plain(name: str) -> str:
    return _PREFIXES.sub("", name.upper())


class Translator:
    def __init__(self, book: Book, cell: Area, arrays: bool) -> None:
        self.book, self.cell, self.arrays = book, cell, arrays
        self.result = Expression()
        self.nodes = 0

    def expression(self, node: Node, context: Context) -> Expression:
        outer, self.result = self.result, Expression()
        try:
            self.result.text, self.result.gives_array = self.part(node, context)
            outer.calls_ours |= self.result.calls_ours
            outer.needs_arrays |= self.result.needs_arrays
            return self.result
        finally:
            self.result = outer

    def salvage(self, formula: str, fault: str) -> Expression:
        """Find what an unreadable formula seems to read, so that it is reported only if that changes."""
        self.result, self.nodes = Expression(fault=fault), 0
        for word, call in re.findall(r"((?:'[^']*'!)?[\w.$:!]+)(\(?)", formula):
            if call:
                self.result.calls_ours |= bool(our_function(word))
            elif self.nodes < MAX_NODES:
                try:
                    self.part(Word(word), Context(self.cell, {}, one_value=False))
                except (UnfaithfulError, RecursionError):
                    continue
        return self.result

    def refuse(self, fault: str) -> Part:
        self.result.fault = self.result.fault or fault
        return Part("0")

    def slot(self, place: Place, use: Use) -> str:
        self.result.slots.append((place, use))
        return f"{{{len(self.result.slots) - 1}}}"

    def part(self, node: Node, context: Context, use: Use = Use.VALUES) -> Part:
        self.nodes += 1
        if self.nodes > MAX_NODES:
            raise UnfaithfulError("the formula is too long once its names are written out")
        try:
            return self._part(node, context, use)
        except UnfaithfulError as error:
            if self.nodes > MAX_NODES:
                raise
            return self.refuse(str(error))

    def _part(self, node: Node, context: Context, use: Use) -> Part:
        if isinstance(node, Constant):
            many = node.text.startswith("{")
            return Part(node.text.replace("{", "{{").replace("}", "}}"), many)
        if isinstance(node, Operation):
            inner = context._replace(one_value=True)
            parts = [Part(item) if isinstance(item, str) else self.part(item, inner) for item in node.items]
            return Part(f"({''.join(part.text for part in parts)})", any(part.many for part in parts))
        if (place := self.place(node, context)) is not None:
            many = not _is_cell(place)
            if many and self.takes_one(context):
                return Part(self.slot(place, Use.IN_LINE))
            return Part(self.slot(place, use), many)
        if isinstance(node, Call):
            part = self.call(node, context)
            self.result.needs_arrays |= part.many and context.one_value and not context.in_array
            return part
        meaning, inner, bound = self.meaning(node, context)
        return bound or self.part(meaning, inner, use)

    def takes_one(self, context: Context) -> bool:
        """Whether a range in this place is narrowed to the formula's own row or column."""
        narrowed = context.one_value and not context.in_array
        self.result.needs_arrays |= narrowed
        return narrowed and not self.arrays

    def meaning(self, word: Word, context: Context) -> "tuple[Node, Context, Part | None]":
        """What a variable of LET or a defined name stands for."""
        if variable := context.variables.get(_plain(word.text)):
            node, inner, bound = variable
            return node, inner._replace(one_value=context.one_value, in_array=context.in_array), bound
        sheet, name = split_sheet(word.text)
        scope = self.book.sheet_index(sheet) if sheet else self.cell.sheet
        formula = self.book.names.get((scope, name.lower())) or self.book.names.get((None, name.lower()))
        if not formula:
            return Constant((REF if scope is None else NAME).code), context, None
        if context.name_depth > MAX_NAME_DEPTH:
            raise UnfaithfulError(f"the name {name} refers to itself")
        node = parse(formula)
        in_array = context.in_array or not isinstance(node, Word)  # A name's formula always works on arrays.
        origin = Area(self.cell.sheet, 1, 1, 1, 1)
        return node, Context(origin, {}, context.one_value, in_array, context.name_depth + 1), None

    def place(self, node: Node, context: Context, wanted: bool = False) -> Place | None:
        """The reference that `node` is, if any. An error counts only where a reference is `wanted`."""
        if isinstance(node, Word):
            return self.word_place(node, context, wanted)
        if not isinstance(node, Call):
            return Error(node.text) if wanted and isinstance(node, Constant) and node.text[:1] == "#" else None
        name = _plain(node.name)
        count = {":": 2, " ": 2, "ANCHORARRAY": 1, "OFFSET": 1, "INDIRECT": 0, "INDEX": 1}.get(name)
        if count is None:
            return None
        places = [self.place(argument, context, True) for argument in node.arguments[:count]]
        if name == "INDEX" and (None in places or not 1 < len(node.arguments) < 4):
            return None
        if None in places or len(node.arguments) < max(count, 1):
            for argument in node.arguments:
                self.part(argument, context)
            raise UnfaithfulError("it builds a reference in a way that calc cannot follow")
        # The arguments are worked out on their own, outside any LET, so its variables are written out.
        inner = _unbound(context)._replace(one_value=True)
        arguments = tuple(None if a == OMITTED else self.expression(a, inner) for a in node.arguments[count:])
        if name == "INDEX" and any(argument and (argument.gives_array or argument.fault) for argument in arguments):
            return None
        return Computed(name, tuple(place for place in places if place is not None), arguments)

    def word_place(self, word: Word, context: Context, wanted: bool) -> Place | None:
        if _plain(word.text) not in context.variables:
            name, rest = split_sheet(word.text)
            if ":" in name:
                raise UnfaithfulError("it reads across sheets in a way that calc cannot follow")
            sheet = self.book.sheet_index(name) if name else self.cell.sheet
            if sheet is not None and (found := address(rest, sheet, context.origin)):
                return found
            if table := table_reference(self.book, rest, self.cell):
                return table
            if ":" in rest:
                first, _, last = word.text.rpartition(":")
                return self.place(Call(":", (Word(first), Word(last))), context)
        meaning, inner, _ = self.meaning(word, context)
        self.nodes += 1
        return self.place(meaning, inner, wanted) if self.nodes < MAX_NODES else None

    def call(self, node: Call, context: Context) -> Part:
        name = _plain(node.name)
        if ours := our_function(name):
            return self.our_call(ours, node.arguments, context)
        if name == "LET":
            return self.let(node.arguments, context)
        if name in ("ROW", "COLUMN", "ROWS", "COLUMNS") and (part := self.measure(name, node, context)):
            return part
        if name == "SINGLE" and len(node.arguments) == 1:
            if place := self.place(node.arguments[0], context, True):
                return Part(self.slot(place, Use.IN_LINE))
            return self.call(Call("INDEX", (node.arguments[0], Constant("1"), Constant("1"))), context)
        if name in BUILTINS:
            return self.builtin(name, node.arguments, context)
        self.refuse("it joins ranges with a comma" if name == "," else f"calc does not know the function {name}")
        for argument in (*self.spread(node.arguments, context), Word(node.name)):  # It may be a named LAMBDA.
            self.part(argument, context._replace(one_value=False))
        return Part("0")

    def our_call(self, name: str, arguments: tuple[Node, ...], context: Context) -> Part:
        self.result.calls_ours = True
        inner = context._replace(one_value=False, in_array=True)
        texts = [self.part(argument, inner, Use.OURS).text or '""' for argument in arguments]
        return Part(f"OURS_({','.join([f'{chr(34)}{name}{chr(34)}', *texts])})", FUNCTIONS[name].spills)

    def let(self, arguments: tuple[Node, ...], context: Context) -> Part:
        if len(arguments) < 3 or not len(arguments) % 2:
            raise UnfaithfulError("LET lacks an argument")
        texts = []
        for variable, node in zip(arguments[:-1:2], arguments[1::2], strict=True):
            if not isinstance(variable, Word):
                raise UnfaithfulError("LET has a name that is not valid")
            bound = None
            if self.place(node, context) is None:
                value = self.part(node, context._replace(one_value=False))
                bound = Part(f"v_{self.nodes}_", value.many)
                texts += [bound.text, value.text]
            variables = {**context.variables, _plain(variable.text): (node, context, bound)}
            context = context._replace(variables=variables)
        body = self.part(arguments[-1], context)
        return Part(f"LET({','.join(texts)},{body.text})", body.many) if texts else body

    def measure(self, name: str, node: Call, context: Context) -> Part | None:
        """ROW and its like, which do not read the cells that they are given."""
        here = Computed("HERE", ())
        place = self.place(node.arguments[0], context, True) if node.arguments else here
        if place is None:
            return None
        many = name in ("ROW", "COLUMN") and not _is_cell(place) and place is not here
        if many and self.takes_one(context):
            return Part(f"INDEX({self.slot(place, Use[name])},1,1)")
        return Part(self.slot(place, Use[name]), many)

    def spread(self, arguments: tuple[Node, ...], context: Context) -> list[Node]:
        """Arguments with (A1,B2) and Jan:Dec!A1 written out as one argument for each range."""
        found: list[Node] = []
        for node in arguments:
            sheets, _, rest = node.text.rpartition("!") if isinstance(node, Word) else ("", "", "")
            ends = [self.book.sheet_index(end) for end in sheets.strip("'").replace("''", "'").split(":")]
            if isinstance(node, Call) and node.name == ",":
                found += node.arguments
            elif len(ends) == 2 and ends[0] is not None and ends[1] is not None:
                names = (sheet.name.replace("'", "''") for sheet in self.book.sheets[ends[0] : ends[1] + 1])
                found += [Word(f"'{name}'!{rest}") for name in names]
            else:
                found.append(node)
        return found

    def builtin(self, name: str, arguments: tuple[Node, ...], context: Context) -> Part:
        builtin = BUILTINS[name]
        if (builtin.first, builtin.repeated) == ("", "r"):
            arguments = tuple(self.spread(arguments, context))
        letters = "".join(builtin.takes(index) for index in range(len(arguments)))
        ranges = self.range_use(name, arguments)
        first_slot = len(self.result.slots)
        parts = []
        for index, (letter, node) in enumerate(zip(letters, arguments, strict=True)):
            if name in CORRECTIONS and letter in "ar" and (place := self.place(node, context)):
                if name in ("SUMIF", "AVERAGEIF") and index == 2 and letters[0] == "h":
                    place = Computed("SIZED LIKE", (place, self.result.slots[first_slot][0]))
                parts.append(Part(self.slot(place, Use.HANDLE)))
                letters = f"{letters[:index]}h{letters[index + 1 :]}"
                continue
            one_value = letter == "v" or (letter == "b" and context.one_value)
            inner = context._replace(one_value=one_value, in_array=context.in_array or letter == "a")
            parts.append(self.part(node, inner, Use.VALUES if letter in "vb" else ranges))
        each = any(part.many for letter, part in zip(letters, parts, strict=True) if letter == "v")
        branches = any(part.many for letter, part in zip(letters, parts, strict=True) if letter == "b")
        many = each or branches or builtin.gives_array or self.picks_line(name, arguments, context)
        if not each and name not in CORRECTIONS:
            return Part(f"{name}({','.join(part.text for part in parts)})", many)
        slots = self.result.slots
        slots[first_slot:] = [(place, Use.VALUES if use is Use.RANGE else use) for place, use in slots[first_slot:]]
        letters = "".join(letter if part.text else "-" for letter, part in zip(letters, parts, strict=True))
        return Part(f'EACH_("{name}","{letters}"{"".join("," + (part.text or "0") for part in parts)})', many)

    def range_use(self, name: str, arguments: tuple[Node, ...]) -> Use:
        if name == "SUBTOTAL" and arguments and isinstance(code := arguments[0], Constant):
            return Use.SHOWN if len(code.text) == 3 else Use.UNFILTERED
        if name in ("SUBTOTAL", "AGGREGATE"):
            return Use.ALL_SHOWN
        return Use.VALUES if "a" in "".join(BUILTINS[name][:2]) or name == "TEXTJOIN" else Use.RANGE

    def picks_line(self, name: str, arguments: tuple[Node, ...], context: Context) -> bool:
        """Whether INDEX or XLOOKUP is written so as to return a whole row or column."""
        if name == "INDEX":
            return any(argument in (OMITTED, Constant("0")) for argument in arguments[1:])
        if name == "XLOOKUP" and len(arguments) > 2:
            place = self.place(arguments[2], context)
            if isinstance(place, Reference):
                area = place.seen_from(self.cell.top, self.cell.left)
                return area.height > 1 and area.width > 1
            return True
        return False


def _is_cell(place: Place) -> bool:
    if isinstance(place, Computed) and place.function == "INDEX":
        source = place.places[0]
        block = (
            isinstance(source, Reference) and source.edges[0] != source.edges[2] and source.edges[1] != source.edges[3]
        )
        return all(a and a.text != "0" for a in place.arguments) and not (block and len(place.arguments) == 1)
    if isinstance(place, Computed):
        return place.function == "OFFSET" and not any(place.arguments[2:]) and _is_cell(place.places[0])
    return isinstance(place, Error) or place.is_cell


def _unbound(context: Context) -> Context:
    variables = {name: (node, _unbound(inner), None) for name, (node, inner, _) in context.variables.items()}
    return context._replace(variables=variables)
