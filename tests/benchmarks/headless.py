"""Times `calc` beside the work that it cannot avoid: python -m tests.benchmarks.headless [ROUTINGS] [TIMES]

The workbook is written by openpyxl, so no formula has a stored result and all are calculated. Each figure is the
CPU time of a fresh process after its imports, so that nothing comes from the solver's cache.
"""

import multiprocessing
import random
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import openpyxl
from python_calamine import CalamineWorkbook

from leadtime_xl.headless import calculate
from leadtime_xl.udfs import PLANNED_LEADTIMES
from leadtime_xl.xlsx.zip_package import Package

STAGES = 5
RATES = 200
ORDINARY = (
    "=F{row}-B{row}",
    "=G{row}/C{row}",
    '=IF(G{row}>2,"long","short")',
    "=ROUNDUP(F{row}*1.4,0)",
    "=SUM(F{row}:F${last})",
    "=VLOOKUP(A{row},Rates!$A$1:$B$200,2,FALSE)",
    "=L{row}*F{row}",
    "=WORKDAY(46500,-K{row})",
    "=MAX(0,G{row})*D{row}",
    '=A{row}&": "&F{row}',
)


def routings(count):
    generator = random.Random(1)
    for _ in range(count):
        rows = []
        for stage in range(1, STAGES + 1):
            mean = generator.uniform(2, 12)
            penalty = generator.uniform(40, 200) if stage == STAGES else generator.uniform(0, 5)
            rows.append([mean, mean * generator.uniform(0.2, 0.6), stage + generator.random(), penalty])
        yield rows


def write_workbook(path, count):
    book = openpyxl.Workbook()
    sheet, rates = book.active, book.create_sheet("Rates")
    for centre in range(RATES):
        rates.append([f"Centre {centre}", 40 + centre])
    for number, rows in enumerate(routings(count)):
        first, last = number * STAGES + 1, (number + 1) * STAGES
        call = f"=PLANNED_LEADTIMES(B{first}:C{last},D{first}:D{last},E{first}:E{last},1)"
        for row, inputs in enumerate(rows, first):
            formulas = [formula.format(row=row, last=last) for formula in ORDINARY]
            sheet.append([f"Centre {row % RATES}", *inputs, call if row == first else None, *formulas])
    book.save(path)


def solves(count):
    problems = [([r[:2] for r in rows], [r[2:3] for r in rows], [r[3:] for r in rows]) for rows in routings(count)]
    start = time.process_time()
    plans = [PLANNED_LEADTIMES(*problem, 1) for problem in problems]
    assert all(len(plan) == STAGES for plan in plans)
    return time.process_time() - start


def load(path):
    start = time.process_time()
    openpyxl.load_workbook(path)
    return time.process_time() - start


def calc(path):
    start = time.process_time()
    calculation = calculate(path)
    calculation.save(path.with_name("calculated.xlsx"))
    assert not calculation.problems
    return time.process_time() - start


def write_wide_row(path, width):
    book = openpyxl.Workbook()
    book.active.append([1] * width)
    book.active["A2"] = "=SUM(1:1)"
    book.save(path)


def write_empty_formats(path):
    """One call, and three columns that are formatted but empty down to the last row."""
    book = openpyxl.Workbook()
    book.active.append([5, 1, 9, "=PLANNED_LEADTIMES(A1,B1,C1)"])
    book.active["A1"].number_format = "0.00"
    book.save(path)
    package, part = Package.open(path), "xl/worksheets/sheet1.xml"
    row = '<row r="{0}"><c r="A{0}" s="1"/><c r="B{0}" s="1"/><c r="C{0}" s="1"/></row>'
    rows = "".join(map(row.format, range(2, 2**20 + 1))).encode()
    package.write(part, package.read(part).replace(b"</sheetData>", rows + b"</sheetData>"))
    path.write_bytes(package.to_bytes())


def calamine(path):
    start = time.process_time()
    CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    return time.process_time() - start


def awkward_shapes(path):
    seconds = []
    for width in (2000, 16000):
        write_wide_row(path, width)
        seconds.append(in_fresh_process(calc, path))
    print(f"| `SUM` of a row of 16,000 | {seconds[1]:.1f} | {seconds[1] / seconds[0]:.1f} times a row of 2,000 | 8 |")
    write_empty_formats(path)
    ours, theirs = in_fresh_process(calc, path), in_fresh_process(calamine, path)
    print(f"| 3 million empty formatted cells | {ours:.1f} | {ours / theirs:.1f} times one calamine read | |")


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main(count=1000, times=10):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.xlsx")
        write_workbook(path, count)
        solving, loading, usual = (in_fresh_process(*job) for job in ((solves, count), (load, path), (calc, path)))
        print(f"{count:,} five-stage gamma routings and {count * STAGES * len(ORDINARY):,} ordinary formulas\n")
        print("| Work | Seconds | Ratio | Target |\n|---|---:|---|---|")
        print(f"| The solves alone | {solving:.1f} | | |\n| One openpyxl load | {loading:.1f} | | |")
        ratio = usual / (solving + loading)
        print(f"| `calc -o` | {usual:.1f} | {ratio:.2f} times their sum | 1.5 |", flush=True)
        if times > 1:
            write_workbook(path, count * times)
            large = in_fresh_process(calc, path)
            print(f"| `calc -o`, {times} times the size | {large:.1f} | {large / usual:.1f} times | {1.2 * times:g} |")
        awkward_shapes(path)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
