"""Sets of cells that can say quickly whether any lies in an area, even a whole column."""

from collections import defaultdict

from leadtime_xl.xlsx.addresses import Address, Area

_NO_ROWS = bytearray()


class Marks:
    """One byte for each cell, column by column, so that a search runs at the speed of memory."""

    def __init__(self) -> None:
        self._sheets: defaultdict[int, dict[int, bytearray]] = defaultdict(dict)

    def set(self, area: Area, marked: bool = True) -> None:
        sheet, top, left, bottom, right = area
        columns = self._sheets[sheet]
        if top == bottom and left == right and top < len(rows := columns.get(left, _NO_ROWS)):
            rows[top] = marked
            return
        for column in range(left, right + 1):
            rows = columns.setdefault(column, bytearray())
            if len(rows) <= bottom:
                rows.extend(bytes(bottom + bottom // 8 + 16 - len(rows)))
            rows[top : bottom + 1] = bytes([marked]) * (bottom + 1 - top)

    def first(self, area: Area) -> tuple[int, int] | None:
        """The row and column of a marked cell in `area`."""
        sheet, top, left, bottom, right = area
        columns = self._sheets[sheet]
        if left == right:
            row = columns.get(left, _NO_ROWS).find(1, top, bottom + 1)
            return (row, left) if row > 0 else None
        for column in range(left, right + 1) if right - left < len(columns) else columns:
            if left <= column <= right and (row := columns.get(column, _NO_ROWS).find(1, top, bottom + 1)) > 0:
                return row, column
        return None

    def first_of(self, areas: list[Area]) -> Address | None:
        """The sheet, row and column of a marked cell in any of `areas`."""
        for area in areas:
            if found := self.first(area):
                return area.sheet, *found
        return None


class Blocks:
    """Areas such as merged cells, filed by the bands of rows that they cross."""

    def __init__(self) -> None:
        self._bands: defaultdict[int, list[Area]] = defaultdict(list)

    def add(self, block: Area) -> None:
        for band in _bands(block):
            self._bands[band].append(block)

    def over(self, area: Area) -> Area | None:
        """A block that overlaps `area`."""
        return next(
            (block for band in _bands(area) for block in self._bands.get(band, ()) if block.overlap(area)), None
        )


def _bands(area: Area) -> range:
    return range(area.top // 64, area.bottom // 64 + 1)
