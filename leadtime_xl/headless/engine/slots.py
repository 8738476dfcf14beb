"""Fills an expression's slots, and keeps the engine's copy of the cells that they read up to date."""

import re
from collections.abc import Sequence

from leadtime_xl.headless.engine.binding import Engine, handle, literal, reference
from leadtime_xl.headless.engine.corrections.arguments import LOCAL_NUMBER
from leadtime_xl.headless.engine.elementwise import Elementwise
from leadtime_xl.headless.formulas.expression import MEASURES, Expression, Found, Use
from leadtime_xl.xlsx.addresses import LAST_COLUMN, LAST_ROW, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import Error, UnfaithfulError, Value, refuse_if_huge

_SUBTOTAL = re.compile(r"\b(?:SUBTOTAL|AGGREGATE)\(", re.IGNORECASE)


class Slots:
    def __init__(self, book: Book, engine: Engine, elementwise: Elementwise) -> None:
        self.book, self._engine, self._elementwise = book, engine, elementwise
        self._heights = [sheet.last_row(Area(0, 1, 1, 1, LAST_COLUMN)) for sheet in book.sheets]
        self._unsent: dict[tuple[int, int], dict[int, Value]] = {}
        """For each column that the engine has been given, what has changed since."""
        self._with_spelled_numbers: set[tuple[int, int]] = set()
        """The columns in which the engine has been given text such as "1,000" or "2027-03-01"."""

    def store(self, sheet: int, row: int, column: int, value: Value) -> None:
        self._elementwise.will_hold(sheet, row, column, value)
        cells = self.book.sheets[sheet].columns[column]
        if value is None:
            cells.pop(row, None)
        else:
            cells[row] = value
        if row > self._heights[sheet]:
            self._heights[sheet] = row
        if (sheet, column) in self._unsent:
            self._unsent[sheet, column][row] = value

    def fill(self, expression: Expression, found: Sequence[Found], last_row: int = LAST_ROW) -> str:
        """The text for the engine, which is also sent the values that the text reads."""
        if expression.fault:
            raise UnfaithfulError(expression.fault)
        if self.book.rounds_as_shown:
            raise UnfaithfulError("the workbook is set to precision as displayed")
        texts = []
        for area, (_, use) in zip(found, expression.slots, strict=True):
            if isinstance(area, Error):
                texts.append(area.code)
                continue
            sheet, top, left, bottom, right = area
            if "ERROR.TYPE" in expression.text and any(area.holds(*at) for at in self.book.sheets[sheet].rich_cells):
                raise UnfaithfulError("it asks for the type of an error that is stored as another")
            if use is Use.VALUES and top == bottom and left == right:
                value = self.book.sheets[sheet].value(top, left)
                if type(value) is float:
                    texts.append(literal(value))
                    continue
            if bottom == LAST_ROW and is_cut(area, use):
                area = area._replace(bottom=last_row)
            text = _measure(area, use) if use in MEASURES else self._range(area, use)
            if len(texts) in expression.as_numbers and self._may_spell_numbers(area):
                text = f"NUMBER_({text})"
            texts.append(text)
        return expression.text.format(*texts)

    def _may_spell_numbers(self, area: Area) -> bool:
        return any((area.sheet, column) in self._with_spelled_numbers for column in range(area.left, area.right + 1))

    def _range(self, area: Area, use: Use) -> str:
        if use in (Use.VALUES, Use.OURS):
            refuse_if_huge(area.height * area.width)
        if use in (Use.HANDLE, Use.OURS):
            return handle(area)
        if use is not Use.VALUES:  # The engine can take minutes over a million blanks.
            area = area._replace(bottom=min(area.bottom, max(self._heights[area.sheet], area.top + 1)))
        columns = self.book.sheets[area.sheet].columns
        for column in range(area.left, area.right + 1):
            unsent = self._unsent.get((area.sheet, column))
            if unsent or (unsent is None and column in columns):
                self._send(area.sheet, column, unsent or columns[column])
        if use in (Use.SHOWN, Use.UNFILTERED):
            return ",".join(map(reference, self._subtotalled(area, use))) or literal(None)
        return reference(area)

    def _send(self, sheet: int, column: int, values: dict[int, Value]) -> None:
        self._engine.put(sheet, column, values)
        if any(type(value) is str and LOCAL_NUMBER.fullmatch(value) for value in values.values()):
            self._with_spelled_numbers.add((sheet, column))
        self._unsent[sheet, column] = {}

    def _subtotalled(self, area: Area, use: Use) -> list[Area]:
        """The pieces of `area` that SUBTOTAL counts."""
        sheet = self.book.sheets[area.sheet]
        hidden = sheet.text.hidden_rows if use is not Use.UNFILTERED or sheet.filtered else set()
        pieces = []
        for column in range(area.left, area.right + 1):
            top = area.top
            for row in sorted(row for row in sheet.columns.get(column, ()) if area.holds(row, column)):
                formula = sheet.formulas.get((row, column))
                if row in hidden or (formula and _SUBTOTAL.search(formula.text)):
                    pieces.append(Area(area.sheet, top, column, row - 1, column))
                    top = row + 1
            pieces.append(Area(area.sheet, top, column, area.bottom, column))
        return [area] if len(pieces) == area.width else [piece for piece in pieces if piece.height]


def is_cut(area: Area, use: Use) -> bool:
    return area.bottom == LAST_ROW and area.top < LAST_ROW and use in (Use.VALUES, Use.OURS, Use.ROW, Use.HANDLE)


def _measure(area: Area, use: Use) -> str:
    if use is Use.ROW:
        return f"SEQUENCE({area.height},1,{area.top})" if area.height > 1 else str(area.top)
    if use is Use.COLUMN:
        return f"SEQUENCE(1,{area.width},{area.left})" if area.width > 1 else str(area.left)
    return str(area.height if use is Use.ROWS else area.width)
