"""One worksheet's cells, with where each sits in the XML so that it can be patched in place."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from typing import Any
from xml.parsers import expat

from openpyxl.utils.datetime import from_ISO8601, to_excel

from leadtime_xl.xlsx.addresses import Area, position
from leadtime_xl.xlsx.cell_sets import Blocks
from leadtime_xl.xlsx.values import MAX_ARRAY_CELLS, Error, Rows, Value
from leadtime_xl.xlsx.xml_edits import decode, is_true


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


@dataclass(slots=True)
class Row:
    """Byte offsets of a row's start tag, of each of its cells, and of its end tag."""

    start: int
    style: str | None
    cells: dict[int, int] = field(default_factory=dict)
    end: int = 0


@dataclass
class Sheet:
    index: int
    name: str
    hidden: bool
    part: str = ""
    xml: bytes = b""
    columns: defaultdict[int, dict[int, Value]] = field(default_factory=lambda: defaultdict(dict))
    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    """For each cell, the formula that fills it, which for a spill or an array is in the top left cell."""
    rows: dict[int, Row] = field(default_factory=dict)
    data_start: int = 0
    data_end: int = 0
    column_styles: dict[int, str] = field(default_factory=dict)
    merged: Blocks = field(default_factory=Blocks)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    filtered: bool = False

    def value(self, row: int, column: int) -> Value:
        return self.columns[column].get(row) if column in self.columns else None

    def values(self, area: Area) -> Rows:
        columns = [self.columns.get(column, {}) for column in range(area.left, area.right + 1)]
        return [[cells.get(row) for cells in columns] for row in range(area.top, area.bottom + 1)]

    def last_row(self, area: Area) -> int:
        """The last row that is in use in the columns of `area`, or 0."""
        inside = (cells for column, cells in self.columns.items() if area.left <= column <= area.right)
        return max((max(cells, default=0) for cells in inside), default=0)

    def inherited_style(self, row: int, column: int) -> str | None:
        """The style of a cell that the file does not list."""
        return (self.rows[row].style if row in self.rows else None) or self.column_styles.get(column)

    def anchors(self) -> list[Formula]:
        return list(dict.fromkeys(self.formulas.values()))


class SheetReader:
    """Fills a Sheet from its XML in one pass. Damage raises ExpatError, ValueError or LookupError."""

    def __init__(self, sheet: Sheet, strings: list[str], epoch: datetime) -> None:
        self.sheet, self.strings, self.epoch = sheet, strings, epoch
        self.parser = expat.ParserCreate()
        self.prefix = 0
        self.row_number = self.column = 0
        self.row = Row(0, None)
        self.cell: dict[str, str] = {}
        self.formula: dict[str, str] = {}
        self.text: list[str] = []
        self.inline: list[str] = []
        self.masters: dict[str, Formula] = {}

    def read(self) -> None:
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start_outside
        self.parser.Parse(self.sheet.xml, True)
        for formula in self.sheet.anchors():
            if formula.shared is not None and not formula.text:
                master = self.masters[formula.shared]
                formula.text, formula.origin = master.text, master.cell
            if formula.kind is not Kind.PLAIN:
                self.claim_cells(formula)

    def claim_cells(self, array: Formula) -> None:
        formulas = self.sheet.formulas
        if all(formulas.get(at, array) is array for at in array.area.positions()):
            formulas.update(dict.fromkeys(array.area.positions(), array))
        elif array.kind is Kind.SPILL:
            array.area = array.cell
        else:
            raise ValueError("an array formula lies over another formula")

    def start_outside(self, name: str, attributes: dict[str, str]) -> None:
        sheet, tag = self.sheet, name.rpartition(":")[2]
        if tag == "sheetData":
            sheet.data_start, self.prefix = self.parser.CurrentByteIndex, len(name) - len(tag)
            self.listen(self.start, self.end, self.text.append)
        elif tag == "mergeCell":
            sheet.merged.add(Area.parse(sheet.index, attributes["ref"]))
        elif tag == "filterColumn":
            sheet.filtered = True
        elif tag == "col" and "min" in attributes:
            columns = range(max(int(attributes["min"]), 1), min(int(attributes["max"]), 2**14) + 1)
            if is_true(attributes.get("hidden")):
                sheet.hidden_columns.update(columns)
            if "style" in attributes:
                sheet.column_styles.update(dict.fromkeys(columns, str(int(attributes["style"]))))

    def listen(self, start: Any, end: Any, text: Any) -> None:
        parser = self.parser
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name[self.prefix :]
        self.text.clear()
        if tag == "c":
            self.cell = attributes
            self.column = position(attributes["r"])[1] if "r" in attributes else self.column + 1
            self.row.cells[self.column] = self.parser.CurrentByteIndex
        elif tag == "f":
            self.formula = attributes
        elif tag == "row":
            self.row_number = position(f"A{attributes.get('r', self.row_number + 1)}")[0]
            style = str(int(attributes.get("s", 0))) if is_true(attributes.get("customFormat")) else None
            self.row = self.sheet.rows[self.row_number] = Row(self.parser.CurrentByteIndex, style)
            self.column = 0
            if is_true(attributes.get("hidden")):
                self.sheet.hidden_rows.add(self.row_number)

    def end(self, name: str) -> None:
        tag = name[self.prefix :]
        if tag == "c":  # The commonest, and there is nothing to do.
            return
        if tag == "v":
            self.read_value("".join(self.text))
        elif tag == "f":
            self.read_formula(decode("".join(self.text)))
        elif tag == "row":
            self.row.end = self.parser.CurrentByteIndex
        elif tag == "t":
            self.inline.append("".join(self.text))
        elif tag == "rPh":  # A reading aid for Japanese, which is no part of the text.
            self.inline.pop()
        elif tag == "is":
            self.sheet.columns[self.column][self.row_number] = decode("".join(self.inline))
            self.inline.clear()
        elif tag == "sheetData":
            self.sheet.data_end = self.parser.CurrentByteIndex
            self.listen(self.start_outside, None, None)

    def read_value(self, text: str) -> None:
        kind = self.cell.get("t", "n")
        value: Value
        if kind in ("str", "inlineStr"):
            value = decode(text)
        elif not text.strip():
            return
        elif kind == "n":
            value = float(text)
        elif kind == "s":
            value = self.strings[int(text)]
        elif kind == "b":
            value = is_true(text.strip().lower())
        elif kind == "d":
            value = float(to_excel(from_ISO8601(text), self.epoch))
        else:
            value = Error(text)
        self.sheet.columns[self.column][self.row_number] = value

    def read_formula(self, text: str) -> None:
        row, column, form = self.row_number, self.column, self.formula.get("t")
        if not row or not column:
            raise ValueError("a formula is outside any cell")
        cell = Area.of(self.sheet.index, row, column)
        formula = Formula(cell, text.removeprefix("="), cell, Kind.PLAIN, cell)
        if form == "shared":
            formula.shared = self.formula["si"]
            if text:
                self.masters[formula.shared] = formula
        elif not text and form != "dataTable":
            return
        elif form in ("array", "dataTable"):
            corner = Area.parse(cell.sheet, self.formula.get("ref", cell.a1))
            formula.area = cell._replace(bottom=max(row, corner.bottom), right=max(column, corner.right))
            if formula.area.height * formula.area.width > MAX_ARRAY_CELLS:
                raise ValueError("the array formula is larger than Excel could have made it")
            array = Kind.SPILL if "cm" in self.cell else Kind.FIXED_ARRAY
            formula.kind = array if form == "array" else Kind.DATA_TABLE
        self.sheet.formulas[row, column] = formula
