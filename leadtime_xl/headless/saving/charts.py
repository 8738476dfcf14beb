"""Refreshes the values that charts store, which is what previews and other programs draw."""

import html
import re
from collections.abc import Sequence

from leadtime_xl.headless.formulas.syntax import pieces
from leadtime_xl.headless.formulas.translation import translate
from leadtime_xl.headless.order.places import finish, locate
from leadtime_xl.headless.order.traversal import Traversal
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.cell_sets import Marks
from leadtime_xl.xlsx.values import UNKNOWN, Rows, UnfaithfulError, Value, as_rows, as_text
from leadtime_xl.xlsx.xml_edits import edit, element_pattern, encode
from leadtime_xl.xlsx.zip_package import Package

_SOURCES = "numRef|strRef|multiLvlStrRef|datalabelsRange|numDim|strDim"
_CACHE = re.compile(element_pattern("numCache|strCache|multiLvlStrCache|dlblRangeCache|lvl"))
_FORMULA, _FORMAT = re.compile(element_pattern("f")), re.compile(element_pattern("formatCode"))
_BEFORE_LABELS = re.compile(r"[<:](?:cat|xVal)>\s*$")
_PART = re.compile(r"/charts/chart[^/]*\.xml$", re.IGNORECASE)


class Charts:
    def __init__(self, done: Traversal, fresh: Marks) -> None:
        """Only series that read a cell in `fresh` are refreshed."""
        self._done, self._fresh = done, fresh

    def refresh(self, package: Package) -> None:
        for part in filter(_PART.search, package.names):
            edit(package, part, _SOURCES, self._source)

    def _source(self, source: re.Match[str]) -> str:
        prefix, tag, body = source["prefix"], source["tag"], source["body"] or ""
        formula = _FORMULA.search(body)
        caches = list(_CACHE.finditer(body))
        if not formula or (tag.endswith("Dim") and len(caches) != 1):
            return source[0]
        labels = tag not in ("numRef", "numDim")
        rows = self._values(html.unescape(formula["body"] or ""), labels)
        if rows is None:
            return source[0]
        values = [value for row in rows for value in row]
        holds_text = any(isinstance(value, str) and value for value in values)
        if tag == "numRef" and holds_text and _BEFORE_LABELS.search(source.string, source.start() - 40, source.start()):
            tag, labels = "strRef", True
        if tag.endswith("Dim"):
            attributes = re.sub(r'ptCount="\d+"', f'ptCount="{len(values)}"', caches[0]["attributes"])
            points = "".join(f'<{prefix}pt idx="{i}">{text}</{prefix}pt>' for i, text in _points(values, labels))
            cache = f"<{prefix}lvl{attributes}>{points}</{prefix}lvl>"
        elif tag == "datalabelsRange":
            cache = f"<{prefix}dlblRangeCache>{_counted('c:', values, True)}</{prefix}dlblRangeCache>"
        elif tag == "multiLvlStrRef":
            levels = list(zip(*rows, strict=True)) if len(rows) >= len(rows[0]) else rows
            inside = "".join(f"<{prefix}lvl>{_listed(prefix, level, True)}</{prefix}lvl>" for level in levels[::-1])
            count = f'<{prefix}ptCount val="{len(levels[0])}"/>'
            cache = f"<{prefix}multiLvlStrCache>{count}{inside}</{prefix}multiLvlStrCache>"
        elif labels:
            cache = f"<{prefix}strCache>{_counted(prefix, values, True)}</{prefix}strCache>"
        else:
            code = found[0] if (found := _FORMAT.search(body)) else f"<{prefix}formatCode>General</{prefix}formatCode>"
            cache = f"<{prefix}numCache>{code}{_counted(prefix, values, False)}</{prefix}numCache>"
        start, end = caches[0].span() if caches else (formula.end(), formula.end())
        return f"<{prefix}{tag}{source['attributes']}>{body[:start]}{cache}{body[end:]}</{prefix}{tag}>"

    def _values(self, formula: str, as_shown: bool) -> Rows | None:
        """The values of a series, or None if they cannot have changed."""
        book, home = self._done.book, Area(0, 1, 1, 1, 1)
        rows: Rows = []
        fresh = False
        try:
            for piece in pieces(formula):
                expression = translate(book, piece, home, arrays=True)
                reads, found = finish(locate(self._done.evaluator, expression, home))
                fresh |= expression.calls_ours or self._fresh.first_of(reads) is not None
                if expression.text == "{0}" and isinstance(area := found[0], Area):
                    rows += self._cells(area, as_shown)
                else:
                    rows += as_rows(self._done.evaluate_known(expression, reads, found))
        except UnfaithfulError:
            rows = [[None]]  # No points are better than old ones. Excel draws from the cells in any case.
        return rows if fresh else None

    def _cells(self, area: Area, as_shown: bool) -> Rows:
        sheet = self._done.book.sheets[area.sheet]
        if area.height > sheet.last_row(area) + 1000:
            area = area._replace(bottom=max(min(area.bottom, sheet.last_row(area)), area.top))
        rows = sheet.values(area)
        for row, column in area.positions() if as_shown else ():
            if type(sheet.value(row, column)) is float:
                rows[row - area.top][column - area.left] = self._done.book.styles.shown(sheet, row, column)
        return rows


def _points(values: Sequence[Value], labels: bool) -> list[tuple[int, str]]:
    """Blanks are left out, and among numbers text counts as 0, both as in Excel."""
    return [
        (index, "0" if isinstance(value, str | bool) and not labels else encode(as_text(value)))
        for index, value in enumerate(values)
        if value is not None and value is not UNKNOWN
    ]


def _listed(prefix: str, values: Sequence[Value], labels: bool) -> str:
    points = _points(values, labels)
    return "".join(f'<{prefix}pt idx="{i}"><{prefix}v>{text}</{prefix}v></{prefix}pt>' for i, text in points)


def _counted(prefix: str, values: Sequence[Value], labels: bool) -> str:
    return f'<{prefix}ptCount val="{len(values)}"/>{_listed(prefix, values, labels)}'
