"""Decides, for each formula, how it is to be read and whether its stored result can stand."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from leadtime_xl.headless.formulas.expression import Expression, Use
from leadtime_xl.headless.formulas.references import Reference
from leadtime_xl.headless.formulas.syntax import shape
from leadtime_xl.headless.formulas.translation import translate
from leadtime_xl.xlsx.addresses import LAST_ROW, Address, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.cell_sets import Marks
from leadtime_xl.xlsx.sheet import Formula, Kind, Sheet
from leadtime_xl.xlsx.values import NAME, Error, Value, same


@dataclass(slots=True, eq=False)
class Job:
    """A formula, and what has become of it."""

    formula: Formula
    expression: Expression
    stored: Value
    stored_area: Area
    stored_kind: Kind
    unproven: bool
    """The stored result is missing, or is a placeholder."""
    spills: bool
    due: bool
    """It is to be calculated even if nothing that it reads changes."""
    frozen: bool = False
    """It may have been a spill, until openpyxl saved it as an array formula of fixed size."""
    disturbed: bool = False
    """Something that it reads has changed."""
    calculated: bool = False
    blocked: bool = False
    checked: bool = False
    """It has been worked out or tried, though its stored result may have been kept."""
    trusted: str | None = None
    """Why its stored result could not be checked."""
    reads: list[Area] = field(default_factory=list)
    problem: str | None = None
    cause: "Job | None" = None
    """If it has no result, the formula that could not be calculated, which may be itself."""


def make_jobs(book: Book) -> list[Job]:
    """A job for every formula: ours first, then others that spill, then the rest column by column."""
    expressions: dict[object, Expression] = {}
    shapes: dict[Area, object] = {}

    def translated(formula: Formula, arrays: bool) -> Expression:
        if formula.kind is Kind.DATA_TABLE:
            return _data_table(formula.area)
        text, origin = formula.text, formula.origin
        if (form := shapes.get(origin)) is None:
            form = shapes[origin] = shape(text, origin)
        key = form, arrays, "[" in text and book.table_over(formula.cell)
        if (expression := expressions.get(key)) is None:
            expression = expressions[key] = translate(book, text, origin, arrays)
        return expression

    jobs = []
    resaved = any(_has_leftovers(sheet, formula) for sheet in book.sheets for formula in sheet.anchors())
    for sheet in book.sheets:
        for formula in sheet.anchors():
            stored = sheet.value(formula.cell.top, formula.cell.left)
            unproven = stored is None or (book.awaits_calculation and stored in (0, "") and stored is not False)
            expression = translated(formula, arrays=True)
            kind, frozen = formula.kind, _has_leftovers(sheet, formula)
            # openpyxl saves a spill as an array formula of fixed size. Only an old-style formula may be truly so.
            is_modern = expression.calls_ours or "_xlfn." in formula.text
            if kind is Kind.FIXED_ARRAY and stored is None and is_modern and (resaved or formula.area.is_cell):
                formula.kind = Kind.SPILL
            spills = formula.kind is Kind.SPILL
            if formula.kind is Kind.PLAIN:
                # A script's formula means what it would if typed into Excel today. Excel itself stores one that
                # works on arrays as a spill, so any other takes the cell in its own row.
                spills = (unproven or stored == NAME) if expression.calls_ours else unproven and not book.from_excel
                if expression.needs_arrays and not (spills and expression.calls_ours):
                    ordinary = translated(formula, arrays=False)
                    if not spills or _is_repeated(sheet, formula) or _runs_off_sheet(expression, ordinary):
                        expression, spills = ordinary, False
            # A placeholder may have passed through another program, which leaves no sign of it.
            suspect = same(stored, 0.0) and not (book.from_excel or expression.is_volatile)
            due = unproven or suspect or expression.calls_ours
            jobs.append(Job(formula, expression, stored, formula.area, kind, unproven, spills, due, frozen))
    return sorted(jobs, key=_turn)


def followers(order: list[Job], inputs: Iterable[Address], leads: Callable[[Job], bool]) -> list[Job]:
    """The formulas that `leads` picks, and all that depend on them or on an input."""
    cells, found = Marks(), []
    for address in inputs:
        cells.set(Area.of(*address))
    for job in order:
        if leads(job) or cells.first_of(job.reads):
            cells.set(job.formula.area)
            cells.set(job.stored_area)
            found.append(job)
    return found


def may_be_blocked(job: Job) -> bool:
    """Whether a spill was stored as an error, which is all that a file shows of its being blocked."""
    return job.stored_kind is Kind.SPILL and job.stored_area.is_cell and isinstance(job.stored, Error)


def _turn(job: Job) -> tuple[int, ...]:
    sheet, row, column, _, _ = job.formula.cell
    return not job.expression.calls_ours, not job.expression.gives_array, sheet, column, row


def _has_leftovers(sheet: Sheet, formula: Formula) -> bool:
    """openpyxl drops the result of an array formula from its first cell only."""
    held = (sheet.value(*at) is not None for at in formula.area.positions())
    return formula.kind is Kind.FIXED_ARRAY and not next(held) and any(held)


def _is_repeated(sheet: Sheet, formula: Formula) -> bool:
    """As `=Price*Quantity` is in each row of a list."""
    _, row, column, _, _ = formula.cell
    around = ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1))
    return any(at in sheet.formulas and sheet.formulas[at].text == formula.text for at in around)


def _runs_off_sheet(as_array: Expression, ordinary: Expression) -> bool:
    """As `=VLOOKUP(A:A,...)` would if it spilled."""
    narrowed = (place for place, use in ordinary.slots if use is Use.IN_LINE and isinstance(place, Reference))
    return as_array.gives_array and not ordinary.gives_array and any(place.edges[2] == LAST_ROW for place in narrowed)


def _data_table(area: Area) -> Expression:
    above, before = max(area.top - 1, 1), max(area.left - 1, 1)
    borders = (above, before, above, area.right), (above, before, area.bottom, before)
    return Expression(
        slots=[(Reference(area.sheet, border), Use.RANGE) for border in borders], fault="it is a what-if data table"
    )
