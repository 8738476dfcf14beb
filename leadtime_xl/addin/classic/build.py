"""Building the .xlam add-in and the .xlsm form of a template."""

import io
import re
import tempfile
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from xml.sax.saxutils import escape

import xlsxwriter
from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB
from pyopenvba.exceptions import PyOpenVBAError
from pyopenvba.vba import parse_vba_project

from leadtime_xl.addin.classic.vba import addin_modules, workbook_modules
from leadtime_xl.udfs.declaration import FUNCTIONS
from leadtime_xl.xlsx.zip_package import Package

_ADDIN_TYPE = "application/vnd.ms-excel.addin.macroEnabled.main+xml"
_MACRO_WORKBOOK_TYPE = "application/vnd.ms-excel.sheet.macroEnabled.main+xml"
_X14 = "http://schemas.microsoft.com/office/spreadsheetml/2009/9/main"


def build_addin(interpreter: str, library_folder: str, xlwings_version: str) -> bytes:
    """An add-in that runs `interpreter`, through the xlwings DLLs in `library_folder`."""
    blank = io.BytesIO()
    with xlsxwriter.Workbook(blank, {"in_memory": True}) as book:
        book.set_properties(
            {
                "title": "leadtime_xl",
                "comments": f"xlwings {xlwings_version} with {interpreter}",
                "created": datetime(2000, 1, 1),
            }
        )
    modules = addin_modules(interpreter, library_folder, xlwings_version)
    package = _with_vba(Package.from_bytes(blank.getvalue()), modules)
    package.set_content_type(package.workbook, _ADDIN_TYPE)
    return package.to_bytes()


def with_wrappers(template: Package) -> Package:
    """The macro-enabled form of a template."""
    return _with_vba(template, workbook_modules())


def has_wrappers(package: Package) -> bool:
    """Whether a workbook's own VBA defines a function of one of our names."""
    definition = re.compile(rf"^[\w ]*\bFunction +({'|'.join(FUNCTIONS)})\b", re.IGNORECASE | re.MULTILINE)
    for part in package.related(package.workbook, "vbaProject"):
        try:
            modules = parse_vba_project(CFB.from_bytes(package.read(part))).modules
            return any(definition.search(module.source) for module in modules)
        except PyOpenVBAError as error:
            raise package.damaged(part) from error
    return False


def _with_vba(plain: Package, modules: Mapping[str, str]) -> Package:
    package = plain.copy()
    package.set_content_type(package.workbook, _MACRO_WORKBOOK_TYPE)
    _describe_arguments(package)
    with tempfile.TemporaryDirectory() as folder:  # pyOpenVBA works on files.
        path = Path(folder, "book.xlsm")
        path.write_bytes(package.to_bytes())
        with ExcelFile(path) as book:
            project = book.add_vba_project()
            for name, source in modules.items():
                project.add_module(name, source.replace("\n", "\r\n"))
            book.save()
        return Package.open(path)


def _describe_arguments(package: Package) -> None:
    """Store the help that the function wizard shows, in a workbook that has no extension list yet."""
    names = "".join(
        f'<x14:definedName name="{name}"><x14:argumentDescriptions count="{len(function.arguments)}">'
        + "".join(
            f'<x14:argumentDescription index="{index}">{escape(argument.help)}</x14:argumentDescription>'
            for index, argument in enumerate(function.arguments)
        )
        + "</x14:argumentDescriptions></x14:definedName>"
        for name, function in sorted(FUNCTIONS.items())
    )
    ending = (
        f'<extLst><ext uri="{{8193D73E-4604-4355-AFF4-8A2333D13BE4}}" xmlns:x14="{_X14}">'
        f"<x14:definedNames>{names}</x14:definedNames></ext></extLst></workbook>"
    )
    package.write(package.workbook, package.read(package.workbook).replace(b"</workbook>", ending.encode()))
