"""A worksheet's XML as text, cut into rows. Cells are picked out only on demand, so empty ones cost little."""

import re
from array import array
from functools import lru_cache

from leadtime_xl.xlsx.addresses import LAST_ROW, column_number
from leadtime_xl.xlsx.xml_edits import attribute, is_true

_CELL_COLUMN = re.compile(r"""[^>]*?\sr\s*=\s*["']([A-Za-z]+)""")


class SheetText:
    def __init__(self, xml: bytes = b"<sheetData/>") -> None:
        """Damage raises ValueError."""
        if not (data := re.search(rb"<([\w.-]+:|)sheetData\b[^>]*?(/?)>", xml)):
            raise ValueError("the sheet has no data")
        self.xml = xml.replace(data[0], b"<%bsheetData></%bsheetData>" % (data[1], data[1]), 1) if data[2] else xml
        self.prefix = data[1].decode()
        self.hidden_rows: set[int] = set()
        self.row = lru_cache(maxsize=1024)(self._row)
        self._starts = array("q")  # For each number, where that row starts or would go.
        for row in self._pattern(r"""<@row\b(?:[^>]*?\sr\s*=\s*["'](\d+))?[^>]*>""").finditer(self.xml):
            number = int(row[1] or len(self._starts) or 1)
            if not len(self._starts) <= number <= LAST_ROW:
                raise ValueError("the rows are out of order")
            self._starts.extend([row.start()] * (number + 1 - len(self._starts)))
            if b"hidden" in row[0] and is_true(attribute(row[0].decode(), "hidden")):
                self.hidden_rows.add(number)
        self._starts.append(self.xml.rindex(b"</%bsheetData" % data[1]))

    def _pattern(self, pattern: str) -> re.Pattern[bytes]:
        return re.compile(pattern.replace("@", re.escape(self.prefix)).encode())

    def without_empty_cells(self) -> bytes:
        if self._pattern(r"<@(?:c|row)\b(?![^>]*?\sr=)").search(self.xml):  # Then places are found by counting.
            return self.xml
        cell = r"<@c\s[^>]*+(?:(?<=/)>|></@c>)"
        return self._pattern(rf"<@row\s[^>]*+(?:(?<=/)>|>(?:{cell})*+</@row>)|{cell}(?:{cell})*+").sub(b"", self.xml)

    def span(self, number: int) -> tuple[int, int]:
        """Where a row starts and ends. If the file does not list it, both are where it would go."""
        last = len(self._starts) - 1
        return self._starts[min(number, last)], self._starts[min(number + 1, last)]

    def _row(self, number: int) -> tuple[str, dict[int, str]]:
        """The attributes of a row, and the element of each of its cells by column."""
        text = self.xml[slice(*self.span(number))].decode() or f'<{self.prefix}row r="{number}">'
        tag, *elements = re.split(rf"(?=<{self.prefix}c[\s/>])", text.partition(f"</{self.prefix}row")[0])
        cells, column = {}, 0
        for element in elements:
            column = column_number(given[1]) if (given := _CELL_COLUMN.match(element)) else column + 1
            cells[column] = element
        return tag.removeprefix(f"<{self.prefix}row").rstrip().rstrip("/>"), cells
