"""The formulas that the manual asks someone with Excel to try."""

import io
import re
from pathlib import Path

import xlsxwriter

from leadtime_xl.headless import calculate


def test_the_checklist_states_the_right_results():
    page = (Path(__file__).parents[2] / "docs" / "excel.md").read_text("utf-8")
    checks = re.findall(r"\| `(=.*)` \| `(\w+)` \|", page)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.add_worksheet("Checks").write_column("A1", [formula for formula, _ in checks])
    results = calculate(buffer.getvalue()).value(f"Checks!A1:A{len(checks)}")
    assert len(checks) == 6
    assert results == [[True if text == "TRUE" else float(text)] for _, text in checks]
