"""Reading separated text: .csv, .tsv, .txt."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from leadtime_xl.batch.tables.files.encoding import STRAY_BYTES, Encoding, detect_encoding
from leadtime_xl.batch.tables.files.framed_list import framed_sheet, is_framed
from leadtime_xl.batch.tables.files.sheet import TOP_ROWS, Dialect, Sheet, refusal

_SEPARATORS = ",;\t|"
_LINE_END = re.compile(r"\r\n|\r|\n")


def text_sheets(data: bytes, label: str, code_page: str | None) -> list[Sheet]:
    """The file split by each usual separator. The header will show which is right."""
    encoding = detect_encoding(data, code_page)
    body = data.removeprefix(encoding.mark)
    try:
        opening = _lines(body, encoding).read(100_000)
    except UnicodeError as error:
        raise refusal(label, f"it is not in {encoding.name}. Try without --encoding.") from error
    line_end = found[0] if (found := _LINE_END.search(opening)) else "\r\n"
    sheets: list[Sheet] = []
    for separator in _SEPARATORS:
        dialect = Dialect(encoding, separator, line_end)
        if separator == "|" and is_framed(_LINE_END.split(opening)):
            sheets.insert(0, framed_sheet(partial(_lines, body, encoding), dialect))
            continue
        top: list[list[str]] = []
        with contextlib.suppress(csv.Error):
            top.extend(itertools.islice(_split(_lines(body, encoding), dialect), TOP_ROWS))
        sheets.append(Sheet(top, partial(_rows, body, dialect, label), dialect=dialect, notes=encoding.notes))
    return sheets


def _lines(body: bytes, encoding: Encoding) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(body), encoding.name, STRAY_BYTES, newline="")


def _split(lines: Iterable[str], dialect: Dialect, **rules: Any) -> Any:
    return csv.reader(lines, delimiter=dialect.separator, skipinitialspace=True, **rules)


def _rows(body: bytes, dialect: Dialect, label: str) -> Iterator[list[str]]:
    """Strictly, because a lone quotation mark would otherwise swallow the rows after it."""
    reader = _split(_lines(body, dialect.encoding), dialect, strict=True)
    numbered_lines = enumerate(_lines(body, dialect.encoding))
    lines_done = 0
    for number in itertools.count(1):
        try:
            row = next(reader, None)
        except csv.Error as error:
            line = next(line for index, line in numbered_lines if index == lines_done)
            if reader.line_num > lines_done + 1 or not (row := _with_quoted_words(line, dialect)):
                raise refusal(
                    label,
                    f"row {number} has a quotation mark that does not enclose a whole cell. "
                    "Remove it, or export the file again.",
                ) from error
        if row is None:
            return
        lines_done = reader.line_num
        yield row


def _with_quoted_words(line: str, dialect: Dialect) -> list[str] | None:
    """The cells of a line with one such as `"Rush" order`, unless its quotation marks hide a separator."""
    with contextlib.suppress(csv.Error, ValueError):
        unquoted, as_typed = (
            next(_split([line], dialect, quoting=rule)) for rule in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE)
        )
        if line.count('"') % 2 == 0:
            return [cell if typed.endswith('"') else typed for cell, typed in zip(unquoted, as_typed, strict=True)]
    return None
