"""Reading separated text: .csv, .tsv, .txt."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from functools import partial

from leadtime_xl.batch.tables.encoding import STRAY_BYTES, detect_encoding
from leadtime_xl.batch.tables.sheet import TOP_ROWS, Dialect, Sheet
from leadtime_xl.files import UnusableError

_SEPARATORS = ",;\t|"
_LINE_END = re.compile(r"\r\n|\r|\n")


def text_sheets(data: bytes, label: str, code_page: str | None) -> list[Sheet]:
    """The file split by each usual separator. The header will show which is right."""
    encoding = detect_encoding(data, code_page)
    body = data.removeprefix(encoding.mark)
    line_end = _LINE_END.search(body[:100_000].decode(encoding.name, "ignore"))
    sheets = []
    for separator in _SEPARATORS:
        dialect = Dialect(encoding, separator, line_end[0] if line_end else "\r\n")
        top: list[list[str]] = []
        with contextlib.suppress(csv.Error):
            top.extend(itertools.islice(_split(body, dialect, strict=False), TOP_ROWS))
        sheets.append(Sheet(top, partial(_rows, body, dialect, label), dialect=dialect))
    return sheets


def _split(body: bytes, dialect: Dialect, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(body), dialect.encoding.name, STRAY_BYTES, newline="")
    return csv.reader(lines, delimiter=dialect.separator, skipinitialspace=True, strict=strict)


def _rows(body: bytes, dialect: Dialect, label: str) -> Iterator[list[str]]:
    """Strictly, because a lone quotation mark would otherwise swallow the rows after it."""
    count = 0
    try:
        for row in _split(body, dialect, strict=True):
            count += 1
            yield row
    except csv.Error as error:
        raise UnusableError(
            f"Cannot read {label}: row {count + 1} has a quotation mark that does not enclose a whole cell. "
            "Remove it, or export the file again."
        ) from error
