"""One worksheet's values and formulas."""

import io
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from xml.etree.ElementTree import Element, iterparse

from openpyxl.utils.datetime import from_ISO8601, to_excel

from leadtime_xl.xlsx.addresses import LAST_COLUMN, Area, position
from leadtime_xl.xlsx.cell_sets import Blocks
from leadtime_xl.xlsx.sheet_text import SheetText
from leadtime_xl.xlsx.values import MAX_ARRAY_CELLS, Error, Rows, Value
from leadtime_xl.xlsx.xml_edits import attribute, decode, is_true

_TEXTLESS = ("shared", "dataTable")


class Kind(Enum):
    PLAIN = auto()
    SPILL = auto()
    FIXED_ARRAY = auto()
    DATA_TABLE = auto()


@dataclass(slots=True, eq=False)
class Formula:
    cell: Area
    text: str
    origin: Area
    """The cell that `text` was written for. It is another cell if the formula is shared."""
    kind: Kind
    area: Area
    """The cells that its result fills."""
    shared: str | None = None


@dataclass
class Sheet:
    index: int
    name: str
    hidden: bool
    part: str = ""
    text: SheetText = field(default_factory=SheetText)
    columns: defaultdict[int, dict[int, Value]] = field(default_factory=lambda: defaultdict(dict))
    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    """For each cell, the formula that fills it, which for a spill or an array is in the top left cell."""
    column_styles: dict[int, int] = field(default_factory=dict)
    merged: Blocks = field(default_factory=Blocks)
    hidden_columns: set[int] = field(default_factory=set)
    filtered: bool = False
    dated_inputs: set[tuple[int, int]] = field(default_factory=set)
    rich_cells: list[tuple[int, int]] = field(default_factory=list)
    """Those stored as #VALUE! that hold something newer, such as #CALC! or a picture."""

    def value(self, row: int, column: int) -> Value:
        return self.columns[column].get(row) if column in self.columns else None

    def values(self, area: Area) -> Rows:
        columns = [self.columns.get(column, {}) for column in range(area.left, area.right + 1)]
        return [[cells.get(row) for cells in columns] for row in range(area.top, area.bottom + 1)]

    def last_row(self, area: Area) -> int:
        """The last row that is in use in the columns of `area`, or 0."""
        inside = filter(None, map(self.columns.get, range(area.left, area.right + 1)))
        return max(map(max, inside), default=0)

    def style(self, row: int, column: int) -> int:
        """The number of a cell's style. One that the file does not list has its row's, or else its column's."""
        attributes, cells = self.text.row(row)
        if column in cells or is_true(attribute(attributes, "customFormat")):
            return int(style) if (style := attribute(cells.get(column, attributes), "s")).isdecimal() else 0
        return self.column_styles.get(column, 0)

    def anchors(self) -> list[Formula]:
        return list(dict.fromkeys(self.formulas.values()))


def read_cells(sheet: Sheet, strings: list[str], epoch: datetime) -> None:
    """Fill a sheet from its text. Damage raises ParseError, ValueError or LookupError."""
    row = 0
    for _, element in iterparse(io.BytesIO(sheet.text.without_empty_cells())):
        if (tag := element.tag.rpartition("}")[2]) == "row":
            row, column, space = int(element.get("r", row + 1)), 0, element.tag.removesuffix("row")
            for cell in element.findall(f"{space}c"):
                column = position(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if (value := _value(cell, space, strings, epoch)) is not None:
                    sheet.columns[column][row] = value
                if cell.get("vm"):
                    sheet.rich_cells.append((row, column))
                if (formula := cell.find(f"{space}f")) is not None and (formula.text or formula.get("t") in _TEXTLESS):
                    sheet.formulas[row, column] = _formula(Area.of(sheet.index, row, column), formula, cell.get("cm"))
            element.clear()
        elif tag == "mergeCell":
            sheet.merged.add(Area.parse(sheet.index, element.attrib["ref"]))
        elif tag == "filterColumn":
            sheet.filtered = True
        elif tag == "col" and "min" in element.attrib:
            columns = range(max(int(element.attrib["min"]), 1), min(int(element.attrib["max"]), LAST_COLUMN) + 1)
            sheet.hidden_columns.update(columns if is_true(element.get("hidden")) else ())
            sheet.column_styles.update(dict.fromkeys(columns, int(element.get("style", 0))))
    _join_formulas(sheet)


def _join_formulas(sheet: Sheet) -> None:
    """Give each shared formula its text, and each array its cells."""
    masters = {formula.shared: formula for formula in sheet.anchors() if formula.text}
    for formula in sheet.anchors():
        if formula.shared is not None and not formula.text:
            formula.text, formula.origin = masters[formula.shared].text, masters[formula.shared].cell
        if formula.kind is Kind.PLAIN:
            continue
        if all(sheet.formulas.get(at, formula) is formula for at in formula.area.positions()):
            sheet.formulas.update(dict.fromkeys(formula.area.positions(), formula))
        elif formula.kind is Kind.SPILL:
            formula.area = formula.cell
        else:
            raise ValueError("an array formula lies over another formula")


def rich_text(item: Element, space: str = "{*}") -> str:
    return decode("".join(run.text or "" for run in (*item.findall(f"{space}t"), *item.findall(f"{space}r/{space}t"))))


def _value(cell: Element, space: str, strings: list[str], epoch: datetime) -> Value:
    kind, text = cell.get("t", "n"), cell.findtext(f"{space}v")
    if text is None:
        return None if (inline := cell.find(f"{space}is")) is None else rich_text(inline, space)
    if kind in ("str", "inlineStr"):
        return decode(text)
    if not text.strip():
        return None
    if kind in ("n", "s"):
        return float(text) if kind == "n" else strings[int(text)]
    if kind == "d":
        return float(to_excel(from_ISO8601(text), epoch))
    return is_true(text.strip().lower()) if kind == "b" else Error(text)


def _formula(cell: Area, element: Element, spill_mark: str | None) -> Formula:
    formula = Formula(cell, decode(element.text or "").removeprefix("="), cell, Kind.PLAIN, cell)
    if (form := element.get("t")) == "shared":
        formula.shared = element.attrib["si"]
    elif form in ("array", "dataTable"):
        corner = Area.parse(cell.sheet, element.get("ref", cell.a1))
        formula.area = cell._replace(bottom=max(cell.top, corner.bottom), right=max(cell.left, corner.right))
        if formula.area.height * formula.area.width > MAX_ARRAY_CELLS:
            raise ValueError("the array formula is larger than Excel could have made it")
        formula.kind = Kind.DATA_TABLE if form == "dataTable" else Kind.SPILL if spill_mark else Kind.FIXED_ARRAY
    return formula
