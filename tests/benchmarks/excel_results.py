"""Compares `calc` with the results that Excel stored: python -m tests.benchmarks.excel_results FOLDER [--list]

Every result is stripped from each workbook under FOLDER, and worked out again. Each cell that a formula filled is then
equal, reported, or silently different. Cells that follow from the clock or from chance are left out.
"""

import math
import re
import sys
from collections import Counter
from pathlib import Path

from leadtime_xl.headless import UnusableError, calculate
from leadtime_xl.headless.order.triage import followers
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.sheet_writer import Patch, patch_sheet
from leadtime_xl.xlsx.values import CLASSIC_ERRORS, UNKNOWN, VALUE, Error
from leadtime_xl.xlsx.zip_package import Package

VOLATILE = re.compile(r"\b(?:NOW|TODAY|RAND|RANDBETWEEN|RANDARRAY)\(")
VERDICTS = ("equal", "reported", "silently different")


def stripped(book):
    package = book.package.copy()
    for sheet in book.sheets:
        if sheet.formulas:
            package.write(sheet.part, patch_sheet(sheet, dict.fromkeys(sheet.formulas, Patch(None))))
    return package.to_bytes()


def is_equal(excel, ours):
    if type(excel) is float and type(ours) is float:
        return math.isclose(excel, ours, rel_tol=1e-9, abs_tol=1e-14)
    if isinstance(ours, Error) and ours is not UNKNOWN and ours.code not in CLASSIC_ERRORS:
        return excel in (ours, VALUE)  # A file holds #SPILL! and #CALC! as #VALUE!.
    if isinstance(ours, Error) and excel == ours.code:
        return True  # Some programs store an error as its text.
    return (type(excel), excel) == (type(ours), ours)


def compare(path):
    """Yields the verdict on each cell, with a line that describes it."""
    excel = Book(Package.open(path))
    calculation = calculate(stripped(excel))
    done, reported = calculation._done, {problem.cell for problem in calculation.problems}
    volatile = {job.formula.cell for job in followers(done.order, (), lambda job: VOLATILE.search(job.formula.text))}
    for theirs, ours in zip(excel.sheets, done.book.sheets, strict=True):
        for at, formula in (ours.formulas | theirs.formulas).items():
            expected, found = theirs.value(*at), ours.value(*at)
            if formula.cell in volatile or theirs.value(formula.cell.top, formula.cell.left) is None:
                continue
            verdict = VERDICTS[0 if is_equal(expected, found) else 1 if excel.address(formula.cell) in reported else 2]
            cell = excel.address(Area.of(theirs.index, *at))
            yield verdict, f"{path.name} {cell} ={formula.text}: Excel {expected!r}, calc {found!r}"


def main(folder, *options):
    counts, books = Counter(), 0
    for path in sorted(Path(folder).rglob("*.xls[xm]")):
        try:
            for verdict, line in compare(path):
                counts[verdict] += 1
                if verdict == VERDICTS[2] and "--list" in options:
                    print(line)
            books += 1
        except UnusableError as error:
            print(error)
    print("| Workbooks | Cells | Equal | Reported | Silently different |\n|---:|---:|---:|---:|---:|")
    print("|", " | ".join(f"{n:,}" for n in (books, counts.total(), *(counts[name] for name in VERDICTS))), "|")
    return int(counts[VERDICTS[2]] > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
