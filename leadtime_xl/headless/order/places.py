"""Finds the cells behind a formula's references, including those that are computed."""

from collections.abc import Generator

from leadtime_xl.headless.engine.corrections.arrays import index_area
from leadtime_xl.headless.engine.evaluator import Evaluator
from leadtime_xl.headless.formulas.expression import MEASURES, Computed, Expression, Found, Place, Use
from leadtime_xl.headless.formulas.references import Reference
from leadtime_xl.headless.formulas.translation import translate_reference
from leadtime_xl.xlsx.addresses import LAST_COLUMN, LAST_ROW, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.sheet import Kind
from leadtime_xl.xlsx.values import REF, VALUE, Error, Result, UnfaithfulError


def locate(evaluator: Evaluator, expression: Expression, cell: Area) -> Generator[Area, None, list[Found]]:
    """The cells for each slot. Yields each area that is read, which must be up to date before going on."""
    found = []
    for place, use in expression.slots:
        if type(place) is Reference:
            area: Found = place.seen_from(cell.top, cell.left)
        else:
            area = yield from _find(evaluator, place, cell)
        if use is Use.IN_LINE and isinstance(area, Area):
            area = _in_line(area, cell)
        if type(area) is Area and use not in MEASURES:
            yield area
        found.append(area)
    return found


def finish(search: Generator[Area, None, list[Found]]) -> tuple[list[Area], list[Found]]:
    """Run `locate` where nothing has to be waited for. Returns what was read, and what was found."""
    reads = []
    try:
        while True:
            reads.append(next(search))
    except StopIteration as end:
        return reads, end.value


def find_now(evaluator: Evaluator, text: str, cell: Area) -> Area | None:
    """The cells that an address or a name stands for at present."""
    expression = Expression(slots=[(translate_reference(evaluator.book, text, cell), Use.RANGE)])
    _, (area,) = finish(locate(evaluator, expression, cell))
    return area if isinstance(area, Area) else None


def _find(evaluator: Evaluator, place: Place, cell: Area) -> Generator[Area, None, Found]:
    if not isinstance(place, Computed):
        return place if isinstance(place, Error) else place.seen_from(cell.top, cell.left)
    areas, values = [], []
    for inner in place.places:
        area = yield from _find(evaluator, inner, cell)
        if isinstance(area, Error):
            return area
        areas.append(area)
    for argument in place.arguments:
        value: Result = None
        if argument:
            value = evaluator.evaluate(argument, (yield from locate(evaluator, argument, cell)))
        if isinstance(value, Error):
            return value
        if isinstance(value, list):
            raise UnfaithfulError(f"it gives {place.function} an array where calc expects one value")
        values.append((value or 0.0) if argument and value != "" else value)
    if place.function == "INDIRECT":
        if values[1:] not in ([], [True]):
            raise UnfaithfulError("it uses INDIRECT with R1C1 addresses")
        return (yield from _find(evaluator, translate_reference(evaluator.book, str(values[0]), cell), cell))
    if place.function == "ANCHORARRAY":
        yield areas[0]
        return _spill(evaluator.book, areas[0])
    if place.function == ":":
        return areas[0].span(areas[1]) if areas[0].sheet == areas[1].sheet else VALUE
    if place.function == " ":
        return areas[0].overlap(areas[1]) or Error("#NULL!")
    if place.function == "SIZED LIKE":
        return _offset(areas[0], 0, 0, areas[1].height, areas[1].width)
    if place.function == "HERE":
        return _own_cells(evaluator.book, cell)
    try:
        numbers = [None if value is None else int(float(value)) for value in values]
        return (_offset if place.function == "OFFSET" else index_area)(areas[0], *numbers)
    except (ValueError, OverflowError, TypeError):
        return VALUE


def _own_cells(book: Book, cell: Area) -> Area:
    formula = book.sheets[cell.sheet].formulas.get((cell.top, cell.left))
    return formula.area if formula and formula.kind is Kind.FIXED_ARRAY else cell


def _spill(book: Book, anchor: Area) -> Found:
    formula = book.sheets[anchor.sheet].formulas.get((anchor.top, anchor.left))
    return formula.area if formula and formula.cell == anchor else REF


def _offset(
    area: Area, down: int | None, across: int | None, height: int | None = None, width: int | None = None
) -> Found:
    height, width = area.height if height is None else height, area.width if width is None else width
    row, column = area.top + (down or 0), area.left + (across or 0)
    top, bottom = sorted((row, row + height + (1 if height < 0 else -1)))
    left, right = sorted((column, column + width + (1 if width < 0 else -1)))
    on_sheet = height and width and top > 0 and left > 0 and bottom <= LAST_ROW and right <= LAST_COLUMN
    return Area(area.sheet, top, left, bottom, right) if on_sheet else REF


def _in_line(area: Area, cell: Area) -> Found:
    row = area.top if area.height == 1 else cell.top
    column = area.left if area.width == 1 else cell.left
    return Area.of(area.sheet, row, column) if area.holds(row, column) else VALUE
