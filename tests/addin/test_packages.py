"""Every kind of file that we build is well formed, and is the same at each build."""

import io
import os
import subprocess
import sys

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from leadtime_xl.addin.classic.build import with_wrappers
from leadtime_xl.addin.lite.embedding import embed
from leadtime_xl.templates import TEMPLATES
from leadtime_xl.xlsx.zip_package import Package
from tests.addin.excel import VBA_Parser
from tests.addin.structure import content_types, faults


def code_names(data):
    """The names by which the workbook and its sheets refer to their VBA modules, and those modules."""
    package = Package.from_bytes(data)
    parts = [package.workbook, *package.related(package.workbook, "worksheet")]
    named = [e.get("codeName") for part in parts for e in package.xml(part) if e.tag.endswith(("bookPr", "sheetPr"))]
    modules = [name[:-4] for _, _, name, _ in VBA_Parser("book", data).extract_macros() if name.endswith(".cls")]
    assert len(named) == len(parts)
    return sorted(named), sorted(modules)


@pytest.mark.parametrize("name", TEMPLATES)
def test_templates_are_well_formed_in_both_forms(plain_template, name):
    lite = embed(plain_template(name)).package.to_bytes()
    macros = with_wrappers(plain_template(name)).to_bytes()
    assert content_types(lite)["xl/workbook.xml"].endswith("spreadsheetml.sheet.main+xml")
    assert content_types(macros)["xl/workbook.xml"] == "application/vnd.ms-excel.sheet.macroEnabled.main+xml"
    named, modules = code_names(macros)
    assert named == modules
    for data in (lite, macros):
        assert faults(data) == []
        assert not [part for part in content_types(data) if "externalLink" in part]
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True).sheetnames
        assert CalamineWorkbook.from_filelike(io.BytesIO(data)).sheet_names == sheets


def test_the_addin_is_well_formed_and_typed_like_one_saved_by_excel(xlam, xlwings):
    assert faults(xlam) == []
    named, modules = code_names(xlam)
    assert named == modules
    theirs = content_types(Package.open(os.path.join(xlwings.__path__[0], "quickstart_addin.xlam")).to_bytes())
    assert content_types(xlam).items() <= theirs.items()


def test_the_checker_passes_workbooks_saved_by_excel(shared):
    paths = [path for path in (shared / "workbooks").glob("*.xlsx") if not path.name.startswith("calamine")]
    assert paths and {path.name: faults(path.read_bytes()) for path in paths} == {path.name: [] for path in paths}


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/workbook.xml", b"<sheets>", b"<calcPr/><sheets>"),
        ("xl/workbook.xml", b'r:id="rId1"', b'r:id="rId99"'),
        ("xl/_rels/workbook.xml.rels", b"vbaProject.bin", b"gone.bin"),
        ("[Content_Types].xml", b"ms-office.vbaProject", b"other"),
    ],
)
def test_the_checker_notices_a_slip(xlam, part, old, new):
    package = Package.from_bytes(xlam)
    package.write(part, package.read(part).replace(old, new))
    assert faults(package.to_bytes())


@pytest.mark.slow
def test_builds_are_the_same_in_another_process_and_time_zone():
    code = """
import hashlib
from leadtime_xl.addin.classic.build import build_addin
from leadtime_xl.addin.workbooks import new_workbook
for data in build_addin("python", "dll", "1"), new_workbook("paper"), new_workbook("paper", macros=True):
    print(hashlib.sha256(data).hexdigest())
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | settings).split()
        for settings in ({"PYTHONHASHSEED": "1", "TZ": "UTC0"}, {"PYTHONHASHSEED": "2", "TZ": "JST-9"})
    )
    assert first == second and len(set(first)) == 3
