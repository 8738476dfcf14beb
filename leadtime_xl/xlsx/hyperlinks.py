"""Makes cells into links."""

import string
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

from leadtime_xl.xlsx.sheet import Sheet
from leadtime_xl.xlsx.xml_edits import append_child, read_utf8
from leadtime_xl.xlsx.zip_package import OFFICE_RELATIONSHIPS, Package

_MOST_LINKS = 65_530  # Excel's limit for a sheet.
_ORDER = """
    sheetData sheetCalcPr sheetProtection protectedRanges scenarios autoFilter sortState dataConsolidate
    customSheetViews mergeCells phoneticPr conditionalFormatting dataValidations hyperlinks
"""


def add_hyperlinks(package: Package, sheet: Sheet, targets: dict[str, str]) -> None:
    """`targets` has, by cell address, a URL, a file, or "#" and a place in the workbook."""
    if targets := dict(list(targets.items())[:_MOST_LINKS]):
        urls = {target: quote(target, string.punctuation) for target in targets.values() if target[0] != "#"}
        ids = dict(zip(urls, package.add_external(sheet.part, "hyperlink", list(urls.values())), strict=True))
        prefix, links = sheet.text.prefix, ""
        for cell, target in targets.items():
            leads_to = f'r:id="{ids[target]}"' if target in ids else f"location={quoteattr(target[1:])}"
            links += f'<{prefix}hyperlink xmlns:r="{OFFICE_RELATIONSHIPS}" ref="{cell}" {leads_to}/>'
        xml = append_child(read_utf8(package, sheet.part).decode(), prefix, _ORDER.split(), "hyperlinks", links)
        package.write(sheet.part, xml.encode())
