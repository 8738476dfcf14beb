"""The results as a short text: each block of result cells, with the row names and headers found beside it."""

import itertools
import textwrap
from collections.abc import Iterator

from leadtime_xl import terminal
from leadtime_xl.xlsx.addresses import Area, column_letters
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.cell_styles import CellStyles
from leadtime_xl.xlsx.sheet import Sheet

MAX_LINES = 45
WIDTH = 116
_LONGEST_CELL = 32
_LABEL_REACH = 20

Cells = set[tuple[int, int]]


def summarise(book: Book, results: list[Area], first_only: bool) -> str:
    """The first sheet with results is always shown, and unless `first_only`, each later one that fits whole."""
    areas = {index: list(group) for index, group in itertools.groupby(results, lambda area: area.sheet)}
    if not areas:
        return "No cell uses a leadtime_xl function."
    sheets = [book.sheets[index] for index in areas]
    lines: list[str] = []
    left_out = []
    for sheet in [sheet for sheet in sheets if not sheet.hidden] or sheets:
        room = 0 if lines and first_only else MAX_LINES - len(lines)
        found = list(itertools.islice(_lines(sheet, book.styles, areas[sheet.index]), room + 1)) if room > 0 else None
        if found is None or (lines and len(found) > room):
            left_out.append(sheet.name)
        elif found:
            lines += [sheet.name, *found[:room], *["  ..."] * (len(found) > room), ""]
            left_out += [f"the rest of {sheet.name}"] * (len(found) > room)
    if left_out:
        names = ", ".join(left_out[:8]) + (f" and {len(left_out) - 8} more" if len(left_out) > 8 else "")
        lines += textwrap.wrap(f"Not shown: {names}. Use -o or --json for every result.", WIDTH)
    return "\n".join(lines).rstrip() or "Every result is blank."


def _lines(sheet: Sheet, styles: CellStyles, areas: list[Area]) -> Iterator[str]:
    cells = {at for area in areas for at in area.positions()}
    shown = {
        (row, column)
        for row, column in cells
        if sheet.value(row, column) != "" and row not in sheet.text.hidden_rows and column not in sheet.hidden_columns
    }
    was_table = None
    for _, side_by_side in itertools.groupby(_blocks(cells, shown), _rows):
        block = set().union(*side_by_side)
        is_table = len(block) > 1 and not _is_prose(sheet, block)
        if was_table is not None and (was_table or is_table):
            yield ""
        was_table = is_table
        for piece in [block] if is_table else [{at} for at in sorted(block)]:
            yield from _table(sheet, styles, piece, cells)


def _is_prose(sheet: Sheet, block: Cells) -> bool:
    one_column = len({column for _, column in block}) == 1
    return one_column and any(len(str(sheet.value(*at))) > 2 * _LONGEST_CELL for at in block)


def _rows(block: Cells) -> object:
    """Tall blocks that end in the same row are printed as one table."""
    rows = {row for row, _ in block}
    return max(rows) if len(rows) > 2 else block


def _blocks(cells: Cells, shown: Cells) -> Iterator[Cells]:
    """The cells to show, in groups that touch one another, from the top down."""
    unseen = set(cells)
    for start in sorted(shown):
        group = [start] if start in unseen else []
        unseen.discard(start)
        for row, column in group:
            near = unseen & {(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)}
            unseen -= near
            group += near
        if group:
            yield shown.intersection(group)


def _table(sheet: Sheet, styles: CellStyles, block: Cells, results: Cells) -> Iterator[str]:
    rows = sorted({row for row, _ in block})[: MAX_LINES + 1]
    columns = sorted({column for _, column in block})[: WIDTH // 3]
    first = [sheet.value(rows[0], column) for column in columns]
    has_header = len(rows) > 1 and all(isinstance(value, str) for value in first)
    has_header &= any(type(sheet.value(row, column)) is float for row in rows[1:] for column in columns)
    body = rows[has_header:]
    label = _label_column(sheet, body, columns[0]) if not _names_rows(sheet, body, columns) else None
    shown = [label, *columns] if label else columns

    def text(row: int, column: int) -> str:
        return "".join(c if c.isprintable() else " " for c in styles.shown(sheet, row, column))

    def address(row: int) -> str:
        return f"{column_letters(next((c for c in columns if (row, c) in block), columns[0]))}{row}"

    def heading(column: int) -> str:
        above = rows[0] if has_header else rows[0] - 1
        is_text = isinstance(sheet.value(above, column), str) and (has_header or (above, column) not in results)
        return text(above, column) if is_text else ""

    if len(block) == 1:
        name = text(rows[0], label) if label else heading(columns[0]) * (not isinstance(first[0], str))
        line = f"{name.rstrip(':')}: " * bool(name) + text(rows[0], columns[0])
        start = f"  {address(rows[0]):<4} "
        yield from textwrap.wrap(line, WIDTH, initial_indent=start, subsequent_indent=" " * len(start), max_lines=5)
        return
    table = [_column("", [address(row) for row in body], False, 4)]
    longest = max(_LONGEST_CELL, WIDTH - 10 - _LONGEST_CELL * (len(shown) - 1))
    titled = any(heading(column) for column in columns) and any(type(sheet.value(*at)) is float for at in block)
    for column in shown:
        texts = [text(row, column) for row in body]
        texts = [cell if len(cell) <= longest else f"{cell[: longest - 3]}..." for cell in texts]
        numbers = any(type(sheet.value(row, column)) is float for row in body)
        table.append(_column(heading(column) * titled, texts, numbers, 1))
    fitting = sum(width <= WIDTH for width in itertools.accumulate(terminal.width(column[-1]) + 2 for column in table))
    if fitting < len(table):
        table[fitting:] = [["..."] * len(body)]
    for up in range(max(map(len, table)), 0, -1):
        cells = (lines[-up] if up <= len(lines) else " " * terminal.width(lines[-1]) for lines in table)
        yield f"  {'  '.join(cells)}".rstrip()


def _column(heading: str, texts: list[str], numbers: bool, least: int) -> list[str]:
    """The lines of one column, all of one width. A long heading takes several lines."""
    width = max(
        least,
        *map(terminal.width, texts),
        min(len(heading) // 2 + 1, 12),
        *(min(len(word), 14) for word in heading.split()),
    )
    lines = [*textwrap.wrap(heading, width, max_lines=3, placeholder="..."), *texts] if heading else texts
    width = max(least, *map(terminal.width, lines))
    return [(terminal.rjust if numbers else terminal.ljust)(line, width) for line in lines]


def _names_rows(sheet: Sheet, rows: list[int], columns: list[int]) -> bool:
    return len(columns) > 1 and all(isinstance(sheet.value(row, columns[0]), str) for row in rows)


def _label_column(sheet: Sheet, rows: list[int], first: int) -> int | None:
    """In the nearest run of used columns to the left, the one that has the most different texts."""
    texts: dict[int, int] = {}
    for column in range(first - 1, max(first - _LABEL_REACH, 0), -1):
        values = {sheet.value(row, column) for row in rows} - {None, ""}
        if not values and any(texts.values()):
            break
        texts[column] = sum(isinstance(value, str) for value in values) * (column not in sheet.hidden_columns)
    best = max(texts, key=lambda column: (texts[column], column == first - 1, -column), default=None)
    return best if best and texts[best] else None
