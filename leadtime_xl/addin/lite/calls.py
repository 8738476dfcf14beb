"""Spelling stored formulas so that Excel binds them to xlwings Lite.

Excel stores an Office add-in's function as _xldudf_NAMESPACE_NAME. Lite has no namespace, so we infer _xldudf_NAME.
Excel does not look again at a name that it could not resolve on opening, so any other spelling stays #NAME?
until the cell is retyped.
"""

import re

from leadtime_xl.udfs.declaration import FUNCTIONS
from leadtime_xl.xlsx.zip_package import Package

_FORMULA = re.compile(
    rb"(<(?:\w+:)?(?:f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula)(?:\s[^>]*)?(?<!/)>)"
    rb"([^<]+)"
)
_QUOTE, _APOSTROPHE = '(?:"|&quot;|&#34;)', "(?:'|&apos;|&#39;)"
_TEXT = f"{_QUOTE}.*?{_QUOTE}"
_SHEET = f"{_APOSTROPHE}(?:(?!{_APOSTROPHE}).)*{_APOSTROPHE}"
_COLUMN = rf"\[(?:{_APOSTROPHE}.|[^\[\]'])*\]"
_QUALIFIER = rf"(?:(?:\[\d+\]|{_SHEET}|[\w.]+)!)?(?:_xldudf_|\w+\.)?"


def stored_name(name: str) -> str:
    return f"_xldudf_{name}"


def bind_calls(package: Package) -> bool:
    """Respell every call of our functions, in whichever form it is stored. Returns whether there are any."""
    call = rf"(?<![\w.]){_QUALIFIER}(?P<name>{'|'.join(FUNCTIONS)})\("
    token = re.compile(f"{call}|{_TEXT}|{_SHEET}|{_COLUMN}".encode(), re.IGNORECASE | re.DOTALL)
    mention = re.compile("|".join(FUNCTIONS).encode(), re.IGNORECASE)
    found = False

    def respell_token(match: re.Match[bytes]) -> bytes:
        nonlocal found
        if match["name"] is None:
            return match[0]
        found = True
        return f"{stored_name(match['name'].decode().upper())}(".encode()

    def respell_formula(match: re.Match[bytes]) -> bytes:
        return match[1] + token.sub(respell_token, match[2]) if mention.search(match[2]) else match[0]

    sheets = package.related(package.workbook, "worksheet")
    tables = [table for sheet in sheets for table in package.related(sheet, "table")]
    for part in (package.workbook, *sheets, *tables):
        package.write(part, _FORMULA.sub(respell_formula, package.read(part)))
    return found
