"""The cells of an .ods file that calamine misreads. They have no addresses, so they are rewritten before it reads."""

import re
from datetime import date

from leadtime_xl.batch.tables.entries import NOT_CALCULATED, as_text
from leadtime_xl.batch.tables.files.stored_numbers import in_format
from leadtime_xl.xlsx.zip_package import Package

CONTENT = "content.xml"

_SUSPECT = re.compile(
    rb"""<table:table-cell\s(?=[^>]*?(?:["']error["']|time-value|table:formula|><text:p>0\d))"""
    rb"([^>]*?)(?:/>|>(.*?)</table:table-cell>)",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(rb"""([\w:-]+)=(["'])(.*?)\2""")
_SHOWN = re.compile(rb'<text:p>([^<"]*)</text:p>\s*$')
_TIME = re.compile(rb"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?")
_DAYS_IN_EACH_FIELD = (1, 1 / 24, 1 / 1440, 1 / 86_400)


def corrected(package: Package) -> bytes | None:
    """The file with those cells as text, or None if it has none."""
    if "META-INF/manifest.xml" in package and b"encryption-data" in package.read("META-INF/manifest.xml"):
        raise package.refusal("it is protected by a password. Save a copy without the password.")
    content = _SUSPECT.sub(_corrected_cell, package.read(CONTENT))
    if content == package.read(CONTENT):
        return None
    package.write(CONTENT, content)
    return package.to_bytes()


def _corrected_cell(cell: re.Match[bytes]) -> bytes:
    attributes = {name: value for name, _, value in _ATTRIBUTE.findall(cell[1])}
    shown = found[1] if (found := _SHOWN.search(cell[2] or b"")) else b""
    kind, value = b"string", None
    if attributes.get(b"calcext:value-type") == b"error":
        value = shown or b"#N/A"
    elif time := _TIME.fullmatch(attributes.get(b"office:time-value", b"")):
        days = sum(float(field or 0) * size for field, size in zip(time.groups()[1:], _DAYS_IN_EACH_FIELD, strict=True))
        meant = in_format(-days if time[1] else days, "h:mm")
        kind, value = (
            (b"date", meant.isoformat().encode()) if isinstance(meant, date) else (kind, as_text(meant).encode())
        )
    elif b"table:formula" in attributes and b"office:value-type" not in attributes and not cell[2]:
        value = NOT_CALCULATED.encode()
    elif shown.isdigit() and shown.startswith(b"0") and shown.lstrip(b"0") == attributes.get(b"office:value"):
        value = shown
    if value is None:
        return cell[0]
    return b'<table:table-cell table:number-columns-repeated="%s" office:value-type="%s" office:%s-value="%s"/>' % (
        attributes.get(b"table:number-columns-repeated", b"1"),
        kind,
        kind,
        value,
    )
