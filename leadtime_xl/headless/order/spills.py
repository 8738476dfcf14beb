"""Where a result may spill."""

from leadtime_xl.xlsx.addresses import LAST_COLUMN, LAST_ROW, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.sheet import Formula
from leadtime_xl.xlsx.values import Result, as_rows

_MOST_STAGES, _MOST_COLUMNS = 250, 10


def obstacle(book: Book, formula: Formula, area: Area) -> str | None:
    """Why the result cannot fill `area`, and the cure."""
    sheet = book.sheets[area.sheet]
    if area.bottom > LAST_ROW or area.right > LAST_COLUMN:
        return "The result would spill off the sheet. Move the formula, or give it shorter ranges."
    needs = f"The result needs {area.a1}, but"
    if table := book.table_over(area):
        return f"{needs} cannot spill in the table {table.name}. Move the formula outside it."
    if merged := sheet.merged.over(area):
        return f"{needs} {merged.a1} is merged. Unmerge it, or move the formula."
    for row, column in area.positions():
        owner = sheet.formulas.get((row, column))
        if owner is not formula and (owner or sheet.value(row, column) is not None):
            taken = Area.of(area.sheet, row, column)
            return f"{needs} {taken.a1} is in the way. Clear it, or move the formula."
    return None


def cut_off(area: Area, result: Result) -> str | None:
    """Why an array formula of fixed size loses part of its result."""
    rows = as_rows(result)
    lost = (value for number, row in enumerate(rows) for value in row[area.width if number < area.height else 0 :])
    if all(value in (None, "") for value in lost):
        return None
    needed = area._replace(bottom=area.top + len(rows) - 1, right=area.left + len(rows[0]) - 1)
    return f"The result needs {needed.a1}, but the array formula covers only {area.a1}. Enter it again in Excel."


def room(book: Book, formula: Formula) -> Area:
    """The empty cells that a result of unknown size might well have filled."""
    sheet, area = book.sheets[formula.cell.sheet], formula.area

    def is_free(cells: Area) -> bool:
        return not any(at in sheet.formulas or sheet.value(*at) is not None for at in cells.positions())

    while area.height < _MOST_STAGES and is_free(area._replace(top=area.bottom + 1, bottom=area.bottom + 1)):
        area = area._replace(bottom=area.bottom + 1)
    while area.width < _MOST_COLUMNS and is_free(area._replace(left=area.right + 1, right=area.right + 1)):
        area = area._replace(right=area.right + 1)
    return area
