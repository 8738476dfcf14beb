"""Works out translated formulas from the workbook's present values."""

from collections.abc import Sequence

from openpyxl.utils.datetime import MAC_EPOCH

from leadtime_xl.headless.engine.binding import Engine
from leadtime_xl.headless.engine.corrections.operands import conversions
from leadtime_xl.headless.engine.elementwise import Elementwise
from leadtime_xl.headless.engine.our_calls import OurCalls
from leadtime_xl.headless.engine.slots import Slots, is_cut
from leadtime_xl.headless.formulas.expression import Expression, Found, Use
from leadtime_xl.xlsx.addresses import LAST_ROW, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import Result, UnfaithfulError


class Evaluator:
    def __init__(self, book: Book) -> None:
        self.book = book
        self.ours = OurCalls(book)
        self._engine = Engine(len(book.sheets), book.epoch == MAC_EPOCH)
        self._engine.define("OURS_", self.ours.call)
        elementwise = Elementwise(book)
        self._engine.define("EACH_", elementwise.call)
        for name, conversion in conversions(book.epoch).items():
            self._engine.define(name, conversion)
        self.slots = Slots(book, self._engine, elementwise)

    def evaluate_many(self, texts: list[str]) -> Sequence[Result | UnfaithfulError]:
        """Work out the texts that `Slots.fill` gave."""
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
        whole = [(area, use) for area, (_, use) in slots if isinstance(area, Area) and is_cut(area, use)]
        if all(use is Use.HANDLE for _, use in whole):  # Those are cut only to match the others in height.
            return self._evaluate(expression, found, LAST_ROW)
        last = max(max(self.book.sheets[area.sheet].last_row(area), area.top) for area, _ in whole)
        result = self._evaluate(expression, found, min(last + 1, LAST_ROW))
        if all(use is Use.OURS for _, use in whole):
            return result
        if result == self._evaluate(expression, found, min(last + 2, LAST_ROW)):
            return result
        return self._evaluate(expression, found, LAST_ROW)

    def _evaluate(self, expression: Expression, found: Sequence[Found], last_row: int) -> Result:
        if expression.text.isdecimal() and not expression.fault:
            return float(expression.text)
        self.ours.last_row = last_row
        return self._engine.evaluate([self.slots.fill(expression, found, last_row)])[0]


def needs_own_turn(expression: Expression, found: Sequence[Found]) -> bool:
    """Whether a formula must go through `evaluate`, rather than `evaluate_many`."""
    if expression.calls_ours or expression.gives_array:
        return True
    slots = zip(found, expression.slots, strict=True)
    return any(type(area) is Area and is_cut(area, use) and use is not Use.HANDLE for area, (_, use) in slots)
