"""The part xl/metadata.xml, without which Excel takes a spill for an array formula of fixed size."""

import posixpath
import re

from leadtime_xl.xlsx.xml_edits import append_child, element_pattern, insert_in_order, read_utf8, without
from leadtime_xl.xlsx.zip_package import OFFICE_RELATIONSHIPS, Package

_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
_EMPTY = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    '<metadata xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"></metadata>'
)
_DYNAMIC_ARRAYS = ' xmlns:xda="http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray"'
_TYPE = (
    '<{0}metadataType name="XLDAPR" minSupportedVersion="120000" copy="1" pasteAll="1" pasteValues="1" merge="1"'
    ' splitFirst="1" rowColShift="1" clearFormats="1" clearComments="1" assign="1" coerce="1" cellMeta="1"/>'
)
_PROPERTIES = (
    '<{0}futureMetadata name="XLDAPR" count="1"><{0}bk><{0}extLst>'
    '<{0}ext uri="{{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}}">'
    '<xda:dynamicArrayProperties fDynamic="1" fCollapsed="0"/></{0}ext></{0}extLst></{0}bk></{0}futureMetadata>'
)
_ORDER = ("metadataTypes", "metadataStrings", "mdxMetadata", "futureMetadata", "cellMetadata")


def spill_mark(package: Package) -> int:
    """The value of the attribute `cm` for a formula that spills. Declares it if the workbook has none."""
    part = next(iter(package.related(package.workbook, "sheetMetadata")), None)
    if part is None:
        part = posixpath.join(posixpath.dirname(package.workbook), "metadata.xml")
        package.write(part, _EMPTY.encode())
        package.set_content_type(part, _CONTENT_TYPE)
        package.add_relationship(package.workbook, f"{OFFICE_RELATIONSHIPS}/sheetMetadata", part)
    root = package.xml(part)
    types = [entry.get("name") for entry in root.iterfind("{*}metadataTypes/{*}metadataType")]
    number = str([*types, "XLDAPR"].index("XLDAPR") + 1)
    records = root.findall("{*}cellMetadata/{*}bk")
    for mark, record in enumerate(records, 1):
        if record.find(f"{{*}}rc[@t='{number}'][@v='0']") is not None:
            return mark
    xml = read_utf8(package, part).decode()
    whole = re.search(element_pattern("metadata"), xml)
    if not whole:
        raise package.damaged(part)
    prefix, attributes, body = whole["prefix"], whole["attributes"], whole["body"] or ""
    if "XLDAPR" not in types:
        attributes = without(attributes, "xmlns:xda") + _DYNAMIC_ARRAYS
        body = append_child(body, prefix, _ORDER, "metadataTypes", _TYPE.format(prefix))
        body = insert_in_order(body, prefix, _ORDER, "futureMetadata", _PROPERTIES.format(prefix))
    added = f'<{prefix}bk><{prefix}rc t="{number}" v="0"/></{prefix}bk>'
    body = append_child(body, prefix, _ORDER, "cellMetadata", added)
    package.write(part, f"{xml[: whole.start()]}<{prefix}metadata{attributes}>{body}</{prefix}metadata>".encode())
    return len(records) + 1
