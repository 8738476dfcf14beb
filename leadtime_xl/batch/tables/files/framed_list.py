"""Reading a list that is framed in bars and dashes, as SAP prints one and saves it "unconverted"."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from leadtime_xl.batch.tables.files.sheet import TOP_ROWS, Dialect, Sheet

_RULE = re.compile(r"[|+]? ?:?[-=]{3}[-=+|: ]*")
_SUM_MARK = re.compile(r"\*+(\s.*)?")
_MARGIN = " \t\f\r\n"


def is_framed(lines: Sequence[str]) -> bool:
    top = [line.strip(_MARGIN) for line in lines[:TOP_ROWS]]
    return any(map(_RULE.fullmatch, top)) and sum(map(_is_row, top)) > 1


def framed_sheet(lines: Callable[[], Iterable[str]], dialect: Dialect) -> Sheet:
    """Each line is a row, so that messages give its number. Rules, page titles and sums are blank rows."""

    def stripped() -> Iterator[str]:
        return (line.strip(_MARGIN) for line in lines())

    bars = _usual_bars(itertools.islice(stripped(), 10 * TOP_ROWS))

    def rows() -> Iterator[list[str]]:
        return (_cells(line, bars) for line in stripped())

    below_header = itertools.dropwhile(lambda line: line.count("|") != len(bars), stripped())
    title = next((line for line in below_header if _is_title(line)), "")
    example = " ".join(title.strip("|").split())
    notes = [f'Lines with no columns, such as "{example}", were taken for page titles.'] if title else []
    return Sheet(list(itertools.islice(rows(), TOP_ROWS)), rows, dialect=dialect, notes=dialect.encoding.notes + notes)


def _is_row(line: str) -> bool:
    return line.startswith("|") and line.count("|") > 1 and not _RULE.fullmatch(line)


def _is_title(line: str) -> bool:
    return not (_is_row(line) and line.count("|") > 2) and any(map(str.isalnum, line))


def _usual_bars(lines: Iterable[str]) -> tuple[int, ...]:
    """Where the bars stand in the table, as against in a box of statistics above it."""
    layouts = Counter(tuple(bar.start() for bar in re.finditer(r"\|", line)) for line in lines if _is_row(line))
    return max(layouts, key=lambda bars: layouts[bars] * (len(bars) - 2) ** 2)


def _cells(line: str, bars: Sequence[int]) -> list[str]:
    if not _is_row(line) or line.count("|") == 2 < len(bars):
        return []
    cells = line[1:].removesuffix("|").split("|")
    if len(cells) >= len(bars) and all(line[bar : bar + 1] == "|" for bar in bars):  # A bar inside a cell.
        cells = [line[left + 1 : right] for left, right in itertools.pairwise(bars)]
    cells = [cell.strip() for cell in cells]
    return [] if _SUM_MARK.fullmatch(cells[0]) and "" in cells else cells
