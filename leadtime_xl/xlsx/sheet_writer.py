"""Patches cells into a sheet's XML, leaving every other cell as it is."""

import contextlib
import functools
import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

from leadtime_xl.xlsx.addresses import Area, column_letters
from leadtime_xl.xlsx.sheet import Sheet
from leadtime_xl.xlsx.values import CLASSIC_ERRORS, UNKNOWN, VALUE, Error, Value, as_text
from leadtime_xl.xlsx.xml_edits import ATTRIBUTES, element_pattern, encode, without

_CELL, _FORMULA, _RESULT = (re.compile(element_pattern(tags)) for tags in ("c", "f", "v|is"))
# Nearly every cell that we change is of this form, and then only its value has to be touched.
_NUMBER = re.compile(r'(<c r="\w+"(?: s="\d+")?><f[^<]*(?:</f>)?)(?:<v>[^<]*</v>|<v ?/>|)</c>')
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
    xml, prefix = sheet.text.xml, sheet.text.prefix
    pieces, done, added = [], 0, []
    for row, places in itertools.groupby(sorted(patches), lambda at: at[0]):
        attributes, cells = sheet.text.row(row)
        cells = dict(cells)
        for _, column in places:
            patch = patches[row, column]
            if column not in cells and patch.value not in (None, UNKNOWN):
                style = f' s="{number}"' if (number := sheet.style(row, column)) else ""
                cells[column] = f'<{prefix}c r="{column_letters(column)}{row}"{style}/>'
                added.append(Area.of(0, row, column))
            if column in cells:
                cells[column] = _patched(cells[column], patch)
        start, end = sheet.text.span(row)
        inside = "".join(cells[column] for column in sorted(cells))
        pieces += [xml[done:start], f"<{prefix}row{without(attributes, 'spans')}>{inside}</{prefix}row>".encode()]
        done = end

    def widened(old: re.Match[bytes]) -> bytes:
        return old[1] + functools.reduce(Area.span, added, Area.parse(0, old[2].decode())).a1.encode()

    with contextlib.suppress(ValueError, IndexError):
        pieces[0] = _DIMENSION.sub(widened, pieces[0], 1)
    return b"".join([*pieces, xml[done:]])


def _patched(element: str, patch: Patch) -> str:
    if type(patch.value) is float and not (patch.constant or patch.formula) and (usual := _NUMBER.fullmatch(element)):
        return f"{usual[1]}<v>{as_text(patch.value)}</v></c>"
    cell = _CELL.match(element)
    assert cell, "the reader found a cell here"
    prefix, body = cell["prefix"], cell["body"] or ""
    attributes = without(cell["attributes"], "t|vm|cm" if patch.constant or patch.metadata else "t|vm").rstrip()
    old = _FORMULA.search(body)
    rest = body[: old.start()] + body[old.end() :] if old else body
    formula = old[0] if old and not patch.constant else ""
    if patch.formula:
        formula = f"<{prefix}f{patch.formula[0]}>{encode(patch.formula[1])}</{prefix}f>"
    if patch.value is UNKNOWN and formula:  # Ask Excel to calculate it on opening.
        formula = re.sub(rf"^(<{prefix}f)({ATTRIBUTES})", lambda f: f'{f[1]}{without(f[2], "ca")} ca="1"', formula)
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
