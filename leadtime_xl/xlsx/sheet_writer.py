"""Patches cells into a sheet's XML, leaving every other byte where it is."""

import bisect
import contextlib
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from leadtime_xl.xlsx.addresses import Area, column_letters
from leadtime_xl.xlsx.sheet import Sheet
from leadtime_xl.xlsx.values import CLASSIC_ERRORS, UNKNOWN, VALUE, Error, Value, as_text
from leadtime_xl.xlsx.xml_edits import ATTRIBUTES, element_pattern, encode, without

_CELL = re.compile(element_pattern("c").encode())
# Nearly every cell that we change is of this form, and then only its value has to be touched.
_NUMBER_FORMULA = re.compile(rb'<c r="\w+"(?: s="\d+")?><f[^<]*(?:</f>)?(<v>[^<]*</v>|<v ?/>|)</c>')
_FORMULA, _RESULT = re.compile(element_pattern("f")), re.compile(element_pattern("v|is"))
_START_TAG = re.compile(rf"<(?P<prefix>(?:[\w.-]+:)?)\w+(?P<attributes>{ATTRIBUTES})(?P<empty>/?)>".encode())
_DIMENSION = re.compile(rb"""(<(?:[\w.-]+:)?dimension\s+ref=["'])([A-Z]+\d+(?::[A-Z]+\d+)?)(?=["'])""")


class Patch(NamedTuple):
    value: Value
    constant: bool = False
    """The cell is to hold no formula, and to be part of none."""
    formula: tuple[str, str] | None = None
    """New attributes and text for the formula, if it is to change."""
    metadata: int | None = None
    """The number that marks the formula as one that spills, if it is to get one."""


def patch_sheet(sheet: Sheet, patches: Mapping[tuple[int, int], Patch]) -> bytes:
    xml = sheet.xml
    data = _start_tag(xml, sheet.data_start)
    prefix = data["prefix"].decode()
    edits: list[tuple[int, int, str]] = []
    added: defaultdict[int, dict[int, str]] = defaultdict(dict)
    for (number, column), patch in patches.items():
        row = sheet.rows.get(number)
        usual = type(patch.value) is float and not (patch.constant or patch.formula)
        if usual and row and column in row.cells and (cell := _NUMBER_FORMULA.match(xml, row.cells[column])):
            edits.append((*cell.span(1), f"<v>{as_text(patch.value)}</v>"))
        elif row and column in row.cells and (cell := _CELL.match(xml, row.cells[column])):
            body = (cell["body"] or b"").decode()
            edits.append((*cell.span(), _cell(prefix, cell["attributes"].decode(), body, patch)))
        elif patch.value is not None and patch.value is not UNKNOWN:
            style = sheet.inherited_style(number, column)
            attributes = f' r="{column_letters(column)}{number}"' + (f' s="{style}"' if style else "")
            added[number][column] = _cell(prefix, attributes, "", patch)

    def insert(tag: re.Match[bytes], name: str, end: int, starts: dict[int, int], new: dict[int, str]) -> None:
        """Put new children into an element, in order among those that it has."""
        opening = f"<{prefix}{name}{without(tag['attributes'].decode(), 'spans')}>"
        if tag["empty"]:
            edits.append((*tag.span(), f"{opening}{''.join(new[key] for key in sorted(new))}</{prefix}{name}>"))
            return
        edits.append((*tag.span(), opening))
        keys = sorted(starts)
        for key in sorted(new):
            after = bisect.bisect(keys, key)
            at = starts[keys[after]] if after < len(keys) else end
            edits.append((at, at, new[key]))

    new_rows = {}
    for number, cells in added.items():
        if row := sheet.rows.get(number):
            insert(_start_tag(xml, row.start), "row", row.end, row.cells, cells)
        else:
            inside = "".join(cells[column] for column in sorted(cells))
            new_rows[number] = f'<{prefix}row r="{number}">{inside}</{prefix}row>'
    if new_rows:
        insert(data, "sheetData", sheet.data_end, {key: row.start for key, row in sheet.rows.items()}, new_rows)
    if added and (dimension := _DIMENSION.search(xml, 0, sheet.data_start)):
        columns = [column for cells in added.values() for column in cells]
        used = Area(0, min(added), min(columns), max(added), max(columns))
        with contextlib.suppress(ValueError):
            edits.append((*dimension.span(2), used.span(Area.parse(0, dimension[2].decode())).a1))
    return _apply(xml, edits)


def _start_tag(xml: bytes, at: int) -> re.Match[bytes]:
    tag = _START_TAG.match(xml, at)
    assert tag, "the reader found a start tag here"
    return tag


def _apply(xml: bytes, edits: list[tuple[int, int, str]]) -> bytes:
    pieces, done = [], 0
    for start, end, text in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [xml[done:start], text.encode()]
        done = end
    return b"".join([*pieces, xml[done:]])


def _cell(prefix: str, attributes: str, body: str, patch: Patch) -> str:
    attributes = without(attributes, "t|vm|cm" if patch.constant or patch.metadata else "t|vm").rstrip()
    old = _FORMULA.search(body)
    rest = body[: old.start()] + body[old.end() :] if old else body
    formula = old[0] if old and not patch.constant else ""
    if patch.formula:
        formula = f"<{prefix}f{patch.formula[0]}>{encode(patch.formula[1])}</{prefix}f>"
    if patch.value is UNKNOWN and formula:  # Ask Excel to calculate it on opening.
        tag = _start_tag(formula.encode(), 0)
        given = tag["attributes"].decode()
        formula = f'<{prefix}f{without(given, "ca").rstrip()} ca="1"' + formula[len(f"<{prefix}f{given}") :]
    kind, result = _result(prefix, patch)
    attributes += (f' t="{kind}"' if kind else "") + (f' cm="{patch.metadata}"' if patch.metadata else "")
    body = formula + result + (rest and _RESULT.sub("", rest).strip())
    return f"<{prefix}c{attributes}>{body}</{prefix}c>" if body else f"<{prefix}c{attributes}/>"


def _result(prefix: str, patch: Patch) -> tuple[str, str]:
    """The cell's type, and the element that holds its value."""
    value = patch.value
    if isinstance(value, float):
        return "", f"<{prefix}v>{as_text(value)}</{prefix}v>"
    if value is None or value is UNKNOWN:
        return "", ""
    if isinstance(value, bool):
        return "b", f"<{prefix}v>{value:d}</{prefix}v>"
    if isinstance(value, Error):  # Excel too stores #SPILL! and #CALC! as #VALUE!, which every reader knows.
        return "e", f"<{prefix}v>{value.code if value.code in CLASSIC_ERRORS else VALUE.code}</{prefix}v>"
    space = ' xml:space="preserve"' if value != value.strip() else ""
    if patch.constant:
        return "inlineStr", f"<{prefix}is><{prefix}t{space}>{encode(value)}</{prefix}t></{prefix}is>"
    return "str", f"<{prefix}v{space}>{encode(value)}</{prefix}v>"
