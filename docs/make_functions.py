"""Write the second half of functions.md from the functions' declarations, with each example calculated."""

import datetime
import io
from pathlib import Path

import openpyxl

from leadtime_xl.headless import calculate
from leadtime_xl.udfs import FUNCTIONS

PAGE = Path(__file__).with_name("functions.md")
MARK = "<!-- The rest is written by docs/make_functions.py. -->"

SHEET = [
    ["Stage", "Family", "Mean", "Sd", "Holding", "Penalty", "Today", None, "Stage", "Took"],
    ["Cut", "gamma", 5, 2, 0.2, 0.4, 8, None, "Cut", 4],
    ["Paint", "gamma", 3, 1.5, 0.5, 1, 5, None, "Cut", 5],
    ["Pack", "poisson", 4, None, 1, 9, 6, None, "Cut", 9],
    *([*[None] * 8, "Paint", days] for days in (2, 3, 4)),
]


def orders():
    """The Orders sheet: 60 made-up orders, one every other day."""
    yield "Order", "Stage", "Start", "Finish"
    for order in range(60):
        start = datetime.date(2026, 1, 5) + datetime.timedelta(2 * order)
        cut = start + datetime.timedelta(4 + order * 5 % 7)
        yield 1001 + order, "Cut", start, cut
        yield 1001 + order, "Paint", cut, cut + datetime.timedelta(2 + order**2 % 5) if order < 59 else None


def table(header, rows):
    def line(cells):
        texts = (
            "" if cell is None else f"{cell:.{4 if cell < 1e4 else 6}g}" if isinstance(cell, float) else str(cell)
            for cell in cells
        )
        return f"| {' | '.join(texts)} |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def example(function):
    """What the example gives when it is typed on the sample sheet."""
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for row in SHEET:
        workbook.active.append(row)
    sheet = workbook.create_sheet("Orders")
    for row in orders():
        sheet.append(row)
    workbook.active["A10"] = function.example
    workbook.save(file)
    result = calculate(file.getvalue()).value("Sheet!A10#" if function.spills else "Sheet!A10")
    if not function.spills:
        return f"`{function.example}` gives `{f'{result:.4g}' if isinstance(result, float) else result}`"
    result = [row for row in result if any(cell not in ("", None) for cell in row)]
    has_header = all(isinstance(cell, str) and cell for cell in result[0])
    shown = table(result[0], result[1:]) if has_header else table([""] * len(result[0]), result)
    return f"`{function.example}` gives:\n\n{shown}"


def page():
    parts = [
        PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK,
        "## The sample sheet",
        table(["", *"ABCDEFGHIJ"], [[number, *row] for number, row in enumerate(SHEET, 1)]),
        "A second sheet, Orders, has 60 made-up orders, and begins:",
        table(next(rows := orders()), [next(rows), next(rows)]),
    ]
    explained = set()
    for name, function in FUNCTIONS.items():
        signature = ", ".join(f"[{a.name}]" if a.optional else a.name for a in function.arguments)
        parts += [f"## {name}", f"`{name}({signature})`", function.help]
        if new := [a for a in function.arguments if (a.name, a.help) not in explained]:
            parts.append(table(["Argument", "Meaning"], [[f"`{a.name}`", a.help] for a in new]))
            explained |= {(a.name, a.help) for a in new}
        parts.append(example(function))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
