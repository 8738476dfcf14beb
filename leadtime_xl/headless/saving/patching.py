"""Patches the results into a copy of the workbook. Parts that need no change are left byte for byte."""

from collections import defaultdict

from leadtime_xl.headless.formulas.syntax import moved
from leadtime_xl.headless.order.traversal import Traversal
from leadtime_xl.headless.saving.charts import Charts
from leadtime_xl.headless.saving.values_only import stand_alone
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.cell_sets import Marks
from leadtime_xl.xlsx.sheet import Kind
from leadtime_xl.xlsx.sheet_writer import Patch, patch_sheet
from leadtime_xl.xlsx.spill_metadata import spill_mark
from leadtime_xl.xlsx.values import NA, UNKNOWN, same
from leadtime_xl.xlsx.zip_package import Package

Patches = defaultdict[int, dict[tuple[int, int], Patch]]


def write(done: Traversal, values_only: bool) -> Package:
    book = done.book
    package = book.package.copy()
    patches = _results(done)
    if done.order:
        Charts(done, _fresh_cells(done, patches)).refresh(package)
    if values_only:
        _drop_formulas(done, patches)
    else:
        _restate_formulas(done, package, patches)
    for index, cells in patches.items():
        package.write(book.sheets[index].part, patch_sheet(book.sheets[index], cells))
    if values_only:
        stand_alone(package, done)
    if values_only or done.replaced:  # Excel repairs a file whose chain lists a cell that has no formula.
        package.remove_related(package.workbook, "calcChain")
    return package


def _results(done: Traversal) -> Patches:
    patches: Patches = defaultdict(dict)
    replaced = {formula.cell[:3]: done.ledger.before.get(formula.cell[:3]) for formula in done.replaced}
    for (index, row, column), before in (done.ledger.before | replaced).items():
        sheet = done.book.sheets[index]
        value, formula = sheet.value(row, column), sheet.formulas.get((row, column))
        if formula is None:
            patches[index][row, column] = Patch(value, constant=True)
        elif not same(before, value):
            patches[index][row, column] = Patch(value)
    return patches


def _fresh_cells(done: Traversal, patches: Patches) -> Marks:
    fresh = Marks()
    for index, cells in patches.items():
        for row, column in cells:
            fresh.set(Area.of(index, row, column))
    for job in done.order:
        if job.calculated and job.unproven:
            fresh.set(job.formula.area)
    return fresh


def _restate_formulas(done: Traversal, package: Package, patches: Patches) -> None:
    """Record how far each result spills. A shared formula that cannot stay so is written out in full."""
    unshared = {(formula.cell.sheet, formula.shared) for formula in done.replaced}
    unshared |= {(formula.cell.sheet, formula.shared) for formula in done.jobs if formula.kind is Kind.SPILL}
    mark = None
    for formula, job in done.jobs.items():
        index, row, column, _, _ = formula.cell
        if formula.kind is not job.stored_kind or formula.area != job.stored_area:
            attributes = f' t="array" ref="{formula.area.a1}"'
        elif formula.shared is not None and (index, formula.shared) in unshared:
            attributes = ""
        else:
            continue
        newly_spills = bool(attributes) and formula.kind is not job.stored_kind
        mark = mark or (spill_mark(package) if newly_spills else None)
        text = formula.text if formula.origin == formula.cell else moved(formula.text, formula.origin, formula.cell)
        value = done.book.sheets[index].value(row, column)
        patches[index][row, column] = Patch(value, False, (attributes, text), mark if newly_spills else None)


def _drop_formulas(done: Traversal, patches: Patches) -> None:
    for sheet in done.book.sheets:
        for at in sheet.formulas:
            value = sheet.value(*at)
            patches[sheet.index][at] = Patch(NA if value is UNKNOWN else None if value == "" else value, True)
