"""Calls a built-in function, or its stand-in, once for each value of an array."""

from typing import Any

from openpyxl.utils.datetime import MAC_EPOCH

from leadtime_xl.headless.engine.binding import Engine, handled_area, literal, reference
from leadtime_xl.headless.engine.corrections import CORRECTIONS, TAKE_EPOCH, TAKE_ERRORS
from leadtime_xl.headless.engine.corrections.arguments import OMITTED, Column, GivesError, Range
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import Error, Result, UnfaithfulError, Value, as_rows, element, refuse_if_huge

_BATCH = 200


class Elementwise:
    """It has an engine of its own, since the one that calls it is busy."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._engine = Engine(1, book.epoch == MAC_EPOCH)
        self._next_column = 1
        self._columns: dict[tuple[int, int], Column] = {}

    def will_hold(self, sheet: int, row: int, column: int, value: Value) -> None:
        if (sheet, column) in self._columns:
            self._columns[sheet, column].will_hold(row, value)

    def call(self, name: str, letters: str, *arguments: Any) -> Result:
        """`letters` are those of the table of built-in functions, "h" for a handle and "-" for an omission."""
        pairs = list(zip(letters, arguments, strict=True))
        if name in CORRECTIONS:
            errors = [given for letter, given in pairs if letter in "har" and type(given) is Error]
            if errors and name not in TAKE_ERRORS:
                return errors[0]
            pairs = [(letter, self._for_stand_in(letter, given)) for letter, given in pairs]
        if not any(letter == "v" and isinstance(given, list) for letter, given in pairs):
            return self._results(name, letters, [[given for _, given in pairs]])[0]
        varied = [as_rows(given) for letter, given in pairs if letter in "vb"]
        height, width = max(map(len, varied)), max(len(rows[0]) for rows in varied)
        refuse_if_huge(height * width)
        calls = [
            [element(given, row, column) if letter in "vb" else given for letter, given in pairs]
            for row in range(height)
            for column in range(width)
        ]
        results = [element(result, 0, 0) for result in self._results(name, letters, calls)]
        return [results[start : start + width] for start in range(0, len(results), width)]

    def _for_stand_in(self, letter: str, given: Any) -> Any:
        if letter == "h" and (area := handled_area(given)):
            sheet, top, left, bottom, right = area
            columns = [self._column(sheet, column) for column in range(left, right + 1)]
            return Range(columns, top, bottom - top + 1, self._book.epoch)
        if letter in "ar":
            return Range.of(as_rows(given), self._book.epoch)
        return OMITTED if letter == "-" else given

    def _column(self, sheet: int, column: int) -> Column:
        if (sheet, column) not in self._columns:
            self._columns[sheet, column] = Column(self._book.sheets[sheet].columns[column])
        return self._columns[sheet, column]

    def _results(self, name: str, letters: str, calls: list[list[Any]]) -> list[Result]:
        results = [self._stand_in(name, call) if name in CORRECTIONS else NotImplemented for call in calls]
        left = [number for number, result in enumerate(results) if result is NotImplemented]
        self._next_column = 1
        ranges: dict[int, str] = {}

        def spell(index: int, given: Any) -> str:
            if letters[index] in "-vb" and not isinstance(given, list):
                return "" if letters[index] == "-" else literal(given)
            if index not in ranges:
                ranges[index] = self._range(given)
            return ranges[index]

        for start in range(0, len(left), _BATCH):
            batch = left[start : start + _BATCH]
            texts = [f"{name}({','.join(spell(*given) for given in enumerate(calls[n]))})" for n in batch]
            for number, result in zip(batch, self._engine.evaluate(texts), strict=True):
                results[number] = result
        return results

    def _range(self, given: Result) -> str:
        rows, left = as_rows(given), self._next_column
        for column, cells in enumerate(zip(*rows, strict=True), left):
            self._engine.put(0, column, dict(enumerate(cells, 1)))
        self._next_column += len(rows[0])
        return reference(Area(0, 1, left, len(rows), self._next_column - 1))

    def _stand_in(self, name: str, arguments: list[Any]) -> Any:
        try:
            return CORRECTIONS[name](*arguments, *[self._book.epoch] * (name in TAKE_EPOCH))
        except GivesError as stop:
            return stop.error
        except (TypeError, AttributeError, IndexError, ValueError, ArithmeticError) as error:
            raise UnfaithfulError(f"calc cannot work out {name} with these arguments") from error
