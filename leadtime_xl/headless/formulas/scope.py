"""What the words in a formula stand for: variables of LET, defined names, addresses and table columns."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from leadtime_xl.headless.formulas.expression import Part
from leadtime_xl.headless.formulas.references import Reference, address, split_sheet, table_reference
from leadtime_xl.headless.formulas.syntax import Call, Constant, Node, Word, parse
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import NAME, REF, Error, UnfaithfulError

MAX_NAME_DEPTH = 30

_PREFIXES = re.compile(r"^(?:_XL(?:FN|WS|PM)\.)+")


class Meaning(NamedTuple):
    node: Node
    scope: "Scope"
    bound: Part | None = None
    """The engine's own variable, if LET has already worked it out."""


class Scope(NamedTuple):
    """Where in a formula a node is."""

    book: Book
    cell: Area
    origin: Area
    """The cell that relative addresses are written for, which inside a defined name is A1."""
    variables: Mapping[str, Meaning] = {}
    one_value: bool = True
    """A single value is expected here."""
    in_array: bool = False
    """Operators work on whole ranges here, even in an ordinary formula."""
    name_depth: int = 0

    def binding(self, variable: Word, meaning: Meaning) -> "Scope":
        return self._replace(variables={**self.variables, plain(variable.text): meaning})

    def unbound(self) -> "Scope":
        """For a piece that is worked out apart from its LET, so that variables must be written out."""
        return self._replace(variables={name: meaning._replace(bound=None) for name, meaning in self.variables.items()})

    def reference(self, word: Word) -> Reference | Error | None:
        """The cells that a word points to, unless it is a name."""
        if plain(word.text) in self.variables:
            return None
        name, rest = split_sheet(word.text)
        if ":" in name:
            raise UnfaithfulError("it reads across sheets in a way that calc cannot follow")
        sheet = self.book.sheet_index(name) if name else self.cell.sheet
        found = None if sheet is None else address(rest, sheet, self.origin)
        return found or table_reference(self.book, rest, self.cell)

    def meaning(self, word: Word) -> Meaning:
        if variable := self.variables.get(plain(word.text)):
            scope = variable.scope if variable.bound else variable.scope.unbound()
            return variable._replace(scope=scope._replace(one_value=self.one_value, in_array=self.in_array))
        sheet, name = split_sheet(word.text)
        if ":" in name:
            first, _, last = word.text.rpartition(":")
            return Meaning(Call(":", (Word(first), Word(last))), self)
        index = self.book.sheet_index(sheet) if sheet else self.cell.sheet
        formula = self.book.names.get((index, name.lower())) or self.book.names.get((None, name.lower()))
        if not formula:
            return Meaning(Constant((REF if index is None else NAME).code), self)
        if self.name_depth > MAX_NAME_DEPTH:
            raise UnfaithfulError(f"the name {name} refers to itself")
        node = parse(formula)
        in_array = self.in_array or not isinstance(node, Word)  # A name's formula always works on arrays.
        origin = Area(self.cell.sheet, 1, 1, 1, 1)
        return Meaning(
            node, self._replace(origin=origin, variables={}, in_array=in_array, name_depth=self.name_depth + 1)
        )

    def spread(self, arguments: tuple[Node, ...]) -> tuple[Node, ...]:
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
        return tuple(found)


def plain(name: str) -> str:
    """A function's or a variable's name without the prefixes that the file format adds."""
    return _PREFIXES.sub("", name.upper())
