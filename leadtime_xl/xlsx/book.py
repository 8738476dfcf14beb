"""A workbook's sheets, names and tables, read from its package."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.cell_styles import CellStyles
from leadtime_xl.xlsx.sheet import Sheet, read_cells, rich_text
from leadtime_xl.xlsx.sheet_text import SheetText
from leadtime_xl.xlsx.xml_edits import decode, is_true, read_utf8
from leadtime_xl.xlsx.zip_package import Package

MAX_FORMULA_SPAN = 200_000_000
"""Cells from the top of each column to its last formula. Keeping track of each takes a few bytes."""


@dataclass(frozen=True)
class Table:
    name: str
    area: Area
    columns: tuple[str, ...]
    header_rows: int
    total_rows: int


class Book:
    def __init__(self, package: Package) -> None:
        self.package = package
        self.sheets: list[Sheet] = []
        self.tables: dict[str, Table] = {}
        self.names: dict[tuple[int | None, str], str] = {}
        """The formula of each defined name, by its sheet (None for the whole workbook) and lower-case name."""
        root = package.xml(package.workbook)
        settings = {key: value for entry in root if entry.tag.endswith("Pr") for key, value in entry.items()}
        self.epoch = MAC_EPOCH if is_true(settings.get("date1904")) else WINDOWS_EPOCH
        self.styles = CellStyles(package, self.epoch)
        self.rounds_as_shown = not is_true(settings.get("fullPrecision", "1"))
        on_demand = settings.get("calcMode") == "manual" and not is_true(settings.get("calcOnSave", "1"))
        self.saved_uncalculated = on_demand or not is_true(settings.get("calcCompleted", "1"))
        self.awaits_calculation = self.saved_uncalculated or is_true(settings.get("fullCalcOnLoad"))
        """Set by programs that write workbooks without calculating them, and store 0 for each formula."""
        self.from_excel = bool(package.related(package.workbook, "calcChain"))
        """Other programs write no calculation chain."""
        self._read(root)
        last_rows = {(sheet.index, column): row for sheet in self.sheets for row, column in sorted(sheet.formulas)}
        if sum(last_rows.values()) > MAX_FORMULA_SPAN:
            raise package.refusal("its formulas are spread over too much of the grid. Move them nearer the top.")
        self._sheet_index = {sheet.name.lower(): sheet.index for sheet in self.sheets}

    def sheet_index(self, name: str) -> int | None:
        return self._sheet_index.get(name.lower())

    def table_over(self, area: Area) -> Table | None:
        tables = (table for table in self.tables.values() if table.area.sheet == area.sheet)
        return next((table for table in tables if table.area.overlap(area)), None)

    def address(self, area: Area) -> str:
        name = self.sheets[area.sheet].name
        if not re.fullmatch(r"(?![A-Za-z]{1,3}\d+$)[^\W\d]\w*", name):
            name = "'" + name.replace("'", "''") + "'"
        return f"{name}!{area.a1}"

    def _read(self, root: Element) -> None:
        package = self.package
        links = {link.id: link for link in package.relationships(package.workbook)}
        parts = package.related(package.workbook, "sharedStrings")
        strings = [rich_text(item) for part in parts if part in package for item in package.xml(part)]
        part = package.workbook
        try:
            for name in root.iterfind("{*}definedNames/{*}definedName"):
                scope = name.get("localSheetId")
                key = (None if scope is None else int(scope), name.attrib["name"].lower())
                self.names[key] = decode(name.text or "").removeprefix("=")
            for index, entry in enumerate(root.iterfind("{*}sheets/{*}sheet")):
                sheet = Sheet(index, decode(entry.attrib["name"]), entry.get("state", "visible") != "visible")
                self.sheets.append(sheet)
                link = links.get(next((id for key, id in entry.items() if key.endswith("}id")), ""))
                if link and link.kind == "worksheet":
                    part = sheet.part = link.target
                    sheet.text = SheetText(read_utf8(package, part))
                    read_cells(sheet, strings, self.epoch)
                    for part in package.related(sheet.part, "table"):
                        self._read_table(package.xml(part), sheet)
        except (ParseError, ValueError, LookupError, TypeError) as error:
            raise package.damaged(part) from error

    def _read_table(self, root: Element, sheet: Sheet) -> None:
        name = root.attrib["displayName"]
        columns = root.iterfind("{*}tableColumns/{*}tableColumn")
        self.tables[name.lower()] = Table(
            name,
            Area.parse(sheet.index, root.attrib["ref"]),
            tuple(decode(column.attrib["name"]).lower() for column in columns),
            int(root.get("headerRowCount", 1)),
            int(root.get("totalsRowCount", 0)),
        )
        sheet.filtered |= root.find("{*}autoFilter/{*}filterColumn") is not None
