"""The hidden Workings sheet, to which each of the other sheets adds the tables and figures that it needs."""

from collections.abc import Sequence
from dataclasses import dataclass

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import NOT_LOADED, when
from leadtime_xl.templates.toolkit.styles import Style


@dataclass(frozen=True)
class _Figure:
    name: str
    label: str
    formula: str
    style: Style


class Workings:
    def __init__(self, book: Book, stages: int = 20) -> None:
        self.book = book
        self.stages = stages
        """How many stages the template has room for."""
        self._tables: list[tuple[str, int, Sequence[Column]]] = []
        self._figures: list[_Figure] = []
        self.blockers: list[tuple[str, str]] = []
        """What to check and a formula for its message, for faults that leave no plan to show."""
        self.warnings: list[tuple[str, str]] = []
        """The same for faults that spoil only some other part of the workbook."""
        self.notes: list[str] = []
        """Formulas for remarks that follow an OK, each starting with a space."""

    def table(self, title: str, columns: Sequence[Column], height: int = 0) -> None:
        """A table with a row for each stage, unless a `height` is given."""
        self._tables.append((title, height or self.stages, columns))

    def figure(self, name: str, label: str, formula: str, style: Style = styles.NUMBER) -> None:
        """One cell, which other formulas know by its defined name."""
        self._figures.append(_Figure(name, label, formula, style))

    def stage_fault(self, key: str, title: str, message: str) -> str:
        """Try the formula `message` on each stage; return a formula for the first that it objects to."""
        named = f'"Stage "&[number]&" ("&[name]&"): "&[{key}]'
        first = f'=IF(AND([number]>1,[{key}_first:above]<>""),[{key}_first:above],IF([{key}]="","",{named}))'
        columns = [
            Column(key, "Fault", when("[used]", message), styles.NAME),
            Column(f"{key}_first", "First fault so far", first, styles.TEXT),
        ]
        self.table(f"Checks, stage by stage: {title.lower()}", columns)
        return f"INDEX([{key}_first:all],{self.stages})"

    def write(self) -> None:
        """Add the sheet. The status line shows the first fault, or else the verdict of LEADTIME_CHECK."""
        self.first_fault("input_fault", "Faults that stop the plan", self.blockers)
        self.first_fault("other_fault", "Faults that leave the plan standing", self.warnings)
        fine = f'IF(other_fault<>"",other_fault,{"&".join(["verdict", *self.notes])})'
        answered = f'IF(LEFT(verdict,2)="OK",IF(has_plan,{fine},not_loaded),verdict)'
        status = f'IF(input_fault<>"",input_fault,{answered})'
        self.figure("not_loaded", "If the add-in fails", f'="{NOT_LOADED}"', styles.TEXT)
        self.figure("status_line", "Status line", f"=IFERROR({status},not_loaded)", styles.TEXT)

        width = max(len(columns) for _, _, columns in self._tables)
        page = Page(self.book, "Workings", "Workings: nothing to enter here", [260] + [110] * (width - 1), styles.GREY)
        page.sheet.hide()
        row = 3
        for figure in self._figures:
            self.book.write(page.sheet, row, 1, figure.label, styles.TEXT)
            self.book.write(page.sheet, row, 2, figure.formula, figure.style, dynamic="(" in figure.formula)
            self.book.name_cell(figure.name, page.sheet, row, 2)
            row += 1
        for title, height, columns in self._tables:
            self.book.write(page.sheet, row + 1, 1, title, styles.SECTION)
            page.table(row + 2, height, columns, lines=3)
            row += height + 3

    def first_fault(self, name: str, title: str, checks: Sequence[tuple[str, str]]) -> None:
        """Give the figure `name` the first message of the `checks`. Later ones are then not tried."""
        first, *rest = (message for _, message in checks)
        messages = [f"={first}", *(f'=IF([{name}:above]<>"",[{name}:above],{message})' for message in rest)]
        columns = [
            Column(f"{name}_subject", "Checked", [subject for subject, _ in checks], styles.TEXT),
            Column(name, "First fault so far", messages, styles.TEXT),
        ]
        self.table(title, columns, len(checks))
        self.figure(name, title, f"=INDEX([{name}:all],{len(checks)})", styles.TEXT)
