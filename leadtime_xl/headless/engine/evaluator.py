"""Works out translated formulas from the workbook's present values."""

import itertools
import re
from collections.abc import Sequence

from openpyxl.utils.datetime import MAC_EPOCH

from leadtime_xl.headless.engine.binding import Engine, literal, reference
from leadtime_xl.headless.engine.corrections.arguments import LOCAL_NUMBER
from leadtime_xl.headless.engine.corrections.operands import conversions
from leadtime_xl.headless.engine.elementwise import Elementwise, handle
from leadtime_xl.headless.formulas.expression import MEASURES, Expression, Found, Use
from leadtime_xl.udfs import FUNCTIONS
from leadtime_xl.udfs.declaration import Outcome
from leadtime_xl.xlsx.addresses import LAST_ROW, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import NUM, UNKNOWN, VALUE, Error, Result, UnfaithfulError, Value, as_rows, refuse_if_huge

_SUBTOTAL = re.compile(r"\b(?:SUBTOTAL|AGGREGATE)\(", re.IGNORECASE)
_OUR_ERRORS = {error.code: error for error in (VALUE, NUM)}


class Evaluator:
    def __init__(self, book: Book) -> None:
        self.book = book
        self.failures: list[Outcome] = []
        """The calls of our functions that had a problem, since the list was last emptied."""
        self._engine = Engine(len(book.sheets), book.epoch == MAC_EPOCH)
        self._engine.define("OURS_", self._call_ours)
        self._elementwise = Elementwise(book)
        self._engine.define("EACH_", self._elementwise.call)
        for name, conversion in conversions(book.epoch).items():
            self._engine.define(name, conversion)
        self._heights = [max(sheet.rows, default=1) for sheet in book.sheets]
        self._unsent: dict[tuple[int, int], dict[int, Value]] = {}
        """For each column that the engine has been given, what has changed since."""
        self._with_spelled_numbers: set[tuple[int, int]] = set()
        """The columns in which the engine has been given text such as "1,000" or "2027-03-01"."""
        self._last_row = LAST_ROW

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

    def evaluate_many(self, texts: list[str]) -> Sequence[Result | UnfaithfulError]:
        """Work out the texts that `fill` gave."""
        try:
            return self._engine.evaluate(texts) if texts else []
        except UnfaithfulError as error:
            return [error] if len(texts) == 1 else [self.evaluate_many([text])[0] for text in texts]

    def evaluate(self, expression: Expression, found: Sequence[Found]) -> Result:
        """Work out one formula.

        Operating on a million blanks takes half a second, so whole columns are cut off after their last
        value. If leaving one more blank row changes the result, the blanks matter and are all included.
        """
        slots = zip(found, expression.slots, strict=True)
        whole = [(area, use) for area, (_, use) in slots if isinstance(area, Area) and _is_cut(area, use)]
        if all(use is Use.HANDLE for _, use in whole):  # Those are cut only to match the others in height.
            return self._evaluate(expression, found, LAST_ROW)
        last = max(max(self.book.sheets[area.sheet].last_row(area), area.top) for area, _ in whole)
        result = self._evaluate(expression, found, min(last + 1, LAST_ROW))
        if all(use is Use.OURS for _, use in whole):
            return result
        if result == self._evaluate(expression, found, min(last + 2, LAST_ROW)):
            return result
        return self._evaluate(expression, found, LAST_ROW)

    def evaluate_known(self, expression: Expression, reads: list[Area], found: Sequence[Found]) -> Result:
        """Work out a formula that is in no cell, once all the cells have had their turn."""
        for area in reads:
            for column, cells in self.book.sheets[area.sheet].columns.items():
                if area.left <= column <= area.right and any(
                    value is UNKNOWN and area.holds(row, column) for row, value in cells.items()
                ):
                    raise UnfaithfulError("it reads a cell that was not calculated")
        return self.evaluate(expression, found)

    def _evaluate(self, expression: Expression, found: Sequence[Found], last_row: int) -> Result:
        if expression.text.isdecimal() and not expression.fault:
            return float(expression.text)
        self._last_row = last_row
        return self._engine.evaluate([self.fill(expression, found, last_row)])[0]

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
            if use is Use.VALUES and top == bottom and left == right:
                value = self.book.sheets[sheet].value(top, left)
                if type(value) is float:
                    texts.append(literal(value))
                    continue
            if bottom == LAST_ROW and _is_cut(area, use):
                area = area._replace(bottom=last_row)
            text = _measure(area, use) if use in MEASURES else self._range(area, use)
            if len(texts) in expression.as_numbers and self._may_spell_numbers(area):
                text = f"NUMBER_({text})"
            texts.append(text)
        return expression.text.format(*texts)

    def _may_spell_numbers(self, area: Area) -> bool:
        return any((area.sheet, column) in self._with_spelled_numbers for column in range(area.left, area.right + 1))

    def _range(self, area: Area, use: Use) -> str:
        if use is Use.HANDLE:
            return handle(area)
        if use not in (Use.VALUES, Use.OURS):  # The engine can take minutes over a million blanks.
            area = area._replace(bottom=min(area.bottom, max(self._heights[area.sheet], area.top + 1)))
        else:
            refuse_if_huge(area.height * area.width)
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
        hidden = sheet.hidden_rows if use is not Use.UNFILTERED or sheet.filtered else set()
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

    def _call_ours(self, name: str, *arguments: Result) -> Result:
        function = FUNCTIONS[name]
        least, most = sum(not argument.optional for argument in function.arguments), len(function.arguments)
        if least <= len(arguments) <= most:
            outcome = function.run(*map(_for_udf, self._without_blank_tail(arguments)))
        else:
            usage = ", ".join(f"[{a.name}]" if a.optional else a.name for a in function.arguments)
            outcome = Outcome(VALUE.code, f"{name} has the wrong number of arguments. Use {name}({usage}).")
        if outcome.problem:
            self.failures.append(outcome)
        return [[_from_udf(cell) for cell in row] for row in as_rows(outcome.value)]  # type: ignore[arg-type]

    def _without_blank_tail(self, arguments: Sequence[Result]) -> list[Result]:
        """Drop the rows at the foot of whole columns that are blank in all of them."""
        whole = [rows for rows in arguments if isinstance(rows, list) and len(rows) == self._last_row]
        across = zip(*map(reversed, whole), strict=True)
        blank = itertools.takewhile(lambda rows: all(c in (None, "") for row in rows for c in row), across)
        height = max(self._last_row - sum(1 for _ in blank), 1)
        return [r[:height] if isinstance(r, list) and len(r) == self._last_row else r for r in arguments]


def needs_own_turn(expression: Expression, found: Sequence[Found]) -> bool:
    """Whether a formula must go through `evaluate`, rather than `evaluate_many`."""
    if expression.calls_ours or expression.gives_array:
        return True
    for area, (_, use) in zip(found, expression.slots, strict=True):
        if type(area) is Area and area.bottom == LAST_ROW and use is not Use.HANDLE and _is_cut(area, use):
            return True
    return False


def _is_cut(area: Area, use: Use) -> bool:
    return area.bottom == LAST_ROW and area.top < LAST_ROW and use in (Use.VALUES, Use.OURS, Use.ROW, Use.HANDLE)


def _measure(area: Area, use: Use) -> str:
    if use is Use.ROW:
        return f"SEQUENCE({area.height},1,{area.top})" if area.height > 1 else str(area.top)
    if use is Use.COLUMN:
        return f"SEQUENCE(1,{area.width},{area.left})" if area.width > 1 else str(area.left)
    return str(area.height if use is Use.ROWS else area.width)


def _for_udf(value: Result) -> object:
    if isinstance(value, list):
        return [[cell.code if isinstance(cell, Error) else cell for cell in row] for row in value]
    return value.code if isinstance(value, Error) else value


def _from_udf(cell: Value) -> Value:
    return _OUR_ERRORS.get(cell, cell) if isinstance(cell, str) else "" if cell is None else float(cell)  # type: ignore[arg-type]
