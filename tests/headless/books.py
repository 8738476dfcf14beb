"""Small workbooks for the tests, and ways to read them back with other libraries."""

import io
import re
import zipfile

import openpyxl
import xlsxwriter

from leadtime_xl import Duration, Routing, Stage, solve

STAGES = [("Cut", 4, 1, 1, 0.5), ("Paint", 6, 2, 2, 1), ("Ship", 3, 1.5, 3, 40)]
ROUTING = {
    f"{letter}{row}": value
    for row, values in enumerate([("Stage", "Mean", "Sd", "Holding", "Penalty", "Planned"), *STAGES], 1)
    for letter, value in zip("ABCDEF", values, strict=False)
}
ARGUMENTS = "B2:C4,D2:D4,E2:E4"
CALL = f"PLANNED_LEADTIMES({ARGUMENTS},1)"


def solution(stages=STAGES, **options):
    routing = Routing([Stage(Duration("gamma", mean, sd), *costs) for _, mean, sd, *costs in stages])
    return solve(routing, **{"increment": 1} | options)


PLAN = list(solution().planned)


def column(values):
    return [[value] for value in values]


def scripted(cells, prepare=None):
    """As a plain openpyxl script writes it: no stored results. The first sheet, S, holds the routing."""
    book = openpyxl.Workbook()
    book.active.title = "S"
    for address, value in (ROUTING | cells).items():
        name, _, cell = address.rpartition("!")
        sheet = book[name or "S"] if (name or "S") in book else book.create_sheet(name)
        sheet[cell] = value
    if prepare:
        prepare(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def written(fill, as_excel=True):
    """Made by XlsxWriter with `fill(book, sheet)`, so that stored results can be chosen."""
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("S")
        for address, value in ROUTING.items():
            sheet.write(address, value)
        fill(book, sheet)
    data = buffer.getvalue()
    return edited(data, "xl/workbook.xml", ' fullCalcOnLoad="1"', "") if as_excel else data


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(contents):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def edited(data, part, pattern, replacement):
    contents = parts(data)
    text, count = re.subn(pattern, replacement, contents[part].decode())
    assert count, pattern
    return packed(contents | {part: text.encode()})


def sheet_xml(data):
    return parts(data)["xl/worksheets/sheet1.xml"].decode()


def stored(data, formulas=False):
    """The cells of the first sheet that are not blank, as openpyxl reads them."""
    sheet = openpyxl.load_workbook(io.BytesIO(data), data_only=not formulas).worksheets[0]
    return {cell.coordinate: cell.value for row in sheet.iter_rows() for cell in row if cell.value is not None}


def problems(calculation):
    return {problem.cell.removeprefix("S!"): problem.message for problem in calculation.problems}
