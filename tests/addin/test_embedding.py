"""`leadtime-xl embed`, on workbooks that people already have."""

import io
import json
from importlib import resources
from xml.sax.saxutils import quoteattr

import openpyxl
import pytest
import xlsxwriter

from leadtime_xl.addin.lite.embedding import embed
from leadtime_xl.cli import main
from leadtime_xl.files import UnusableError
from leadtime_xl.udfs import FUNCTIONS
from leadtime_xl.xlsx.zip_package import Package
from tests.addin.lite import lite_files
from tests.addin.structure import faults

EXTENSION = "xl/webextensions/webextension1.xml"
MACROS = "xl/vbaProject.bin"
OWN_CODE = 'import pandas\n\n\ndef greet():\n    return "Grüße <&> \\n"\n'
OLD_BLOCK = "# leadtime_xl: begin (version 0.0.1)\nold = True\n# leadtime_xl: end\n"


def own_workbook(*formulas, names=()):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Plan")
        for row, formula in enumerate(formulas):
            sheet.write_formula(row, 5, formula, value=7)
        for name, formula in names:
            book.define_name(name, formula)
    return Package.from_bytes(buffer.getvalue())


def with_extension(properties, store_id="WA200008175"):
    """A workbook in which an Office add-in has been used, with its part as Excel writes it."""
    package = embed(own_workbook()).package
    listed = "".join(
        f'<we:property name="{name}" value={quoteattr(json.dumps(value))}/>' for name, value in properties.items()
    )
    part = (
        '<we:webextension xmlns:we="http://schemas.microsoft.com/office/webextensions/webextension/2010/11" '
        'id="{00000000-0000-4000-8000-000000000001}">'
        '<we:reference id="company-copy" version="1.0.0.0" store="EXCatalog" storeType="EXCatalog"/>'
        f'<we:alternateReferences><we:reference id="{store_id}" version="1.0.0.0" store="" storeType="OMEX"/>'
        f"</we:alternateReferences><we:properties>{listed}</we:properties><we:bindings/></we:webextension>"
    )
    package.write(EXTENSION, part.encode())
    return package


def embedded(package):
    data = embed(package).package.to_bytes()
    assert faults(data) == []
    assert not embed(Package.from_bytes(data)).changed
    return data


def stored_formula(formula):
    return openpyxl.load_workbook(io.BytesIO(embedded(own_workbook(formula)))).active["F1"].value


@pytest.mark.parametrize(
    "spelling",
    [
        "",
        "_xldudf_",
        "_xludf.",
        "_xll.",
        "[0]!",
        "[1]!",
        "Module1.",
        "leadtime_xl.xlam!",
        "[2]!_xldudf_",
        "'C:\\a b\\x.xlam'!",
    ],
)
def test_each_stored_spelling_is_bound_to_lite(spelling):
    formula = f"=SUM({spelling}Planned_Leadtimes('My plan'!A:A,B:B,C:C))+{spelling}EXPECTED_COST(1,2,3,4)"
    assert stored_formula(formula) == (
        "=SUM(_xldudf_PLANNED_LEADTIMES('My plan'!A:A,B:B,C:C))+_xldudf_EXPECTED_COST(1,2,3,4)"
    )


@pytest.mark.parametrize(
    "formula",
    [
        '="EXPECTED_COST("&"say ""EXPECTED_COST("""',
        "='EXPECTED_COST(old)'!A1+'it''s EXPECTED_COST('!A1",
        "=SUM(Costs[[#All],[EXPECTED_COST(USD)]])",
        "=MY_EXPECTED_COST(1)+_xldudf_OTHER_EXPECTED_COST(1)+EXPECTED_COST",
    ],
)
def test_what_only_looks_like_a_call_is_left(formula):
    assert stored_formula(formula) == formula


def test_calls_in_defined_names_are_bound_and_excel_is_told_whose_they_are():
    package = Package.from_bytes(embedded(own_workbook(names=[("cost", "=EXPECTED_COST(1,2,3,4)")])))
    assert package.xml("xl/workbook.xml").findtext(".//{*}definedName") == "_xldudf_EXPECTED_COST(1,2,3,4)"
    extension = package.xml(EXTENSION)
    assert extension.find(".//{*}containsCustomFunctions").attrib == {"val": "1"}
    assert list(extension.find(".//{*}customFunctionIdList").itertext()) == [f"_xldudf_{n}" for n in FUNCTIONS]


def test_a_workbooks_own_code_and_settings_are_kept():
    settings = {"pyodideVersion": "0.29.0", "other": {"a": 1}, "requirements.txt": "xlwings\nNumPy>=2  # own"}
    files = lite_files(embedded(with_extension({"main.py": OWN_CODE, **settings})))
    assert files.pop("main.py").startswith(OWN_CODE + "\n\n# leadtime_xl: begin")
    assert files == settings | {"requirements.txt": "xlwings\nNumPy>=2  # own\nscipy\n"}


@pytest.mark.parametrize(
    ("pyodide", "requirements", "pin"),
    [
        ("0.27.5", None, "xlwings==0.33.15"),
        ("0.28.0", None, "xlwings==0.36.17"),
        ("314.0.0", None, "xlwings==0.36.17"),
        (None, None, "xlwings==0.36.17"),
        ("314.0.0", "XLwings == 0.33.15  # required", "xlwings==0.36.17"),
        ("314.0.0", "xlwings==0.36.9", "xlwings==0.36.9"),
        ("0.27.4", "xlwings==0.33.11", "xlwings==0.33.11"),
    ],
)
def test_the_xlwings_that_is_pinned_suits_the_workbooks_pyodide(pyodide, requirements, pin):
    settings = {"main.py": OWN_CODE, "pyodideVersion": pyodide, "requirements.txt": requirements}
    files = lite_files(embedded(with_extension({name: text for name, text in settings.items() if text})))
    assert files["requirements.txt"].split()[0] == pin and files.get("pyodideVersion") == pyodide


def test_own_code_keeps_the_packages_that_lite_gave_it_by_default():
    assert "pandas" in lite_files(embedded(with_extension({"main.py": OWN_CODE})))["requirements.txt"]
    assert "pandas" not in lite_files(embedded(own_workbook()))["requirements.txt"]


def test_refreshing_replaces_only_our_block():
    block = lite_files(embedded(own_workbook()))["main.py"]
    files = lite_files(embedded(with_extension({"main.py": f"before = 1\n{OLD_BLOCK}after = 2\n"})))
    assert files["main.py"] == f"before = 1\n{block}after = 2\n"


def test_another_addin_keeps_its_part_and_its_pane():
    original = with_extension({"theirs": "kept"}, store_id="WA100000001")
    package = Package.from_bytes(embedded(original))
    assert package.read(EXTENSION) == original.read(EXTENSION)
    assert len(package.xml("xl/webextensions/taskpanes.xml")) == 2


def test_real_workbooks_gain_the_code_and_lose_nothing(shared):
    paths = sorted((shared / "workbooks").glob("*.xlsx"))
    assert paths
    for path in paths:
        original = Package.open(path)
        package = embed(original).package
        changed = {name for name in original.names if original.read(name) != package.read(name)}
        assert {name for name in changed if "taskpanes" not in name} <= {"[Content_Types].xml", "_rels/.rels"}
        assert faults(package.to_bytes()) == faults(path.read_bytes()), path.name
        assert "def PLANNED_LEADTIMES" in lite_files(package.to_bytes())["main.py"]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: with_extension({"main.py": "# leadtime_xl: begin\nmine = 1\n"}), "lost its first or last"),
        (lambda: with_extension({"main.py": OLD_BLOCK.replace("0.0.1", "99.0.0")}), "99.0.0, which is newer"),
        (lambda: with_extension({"main.py": 5}), "damaged"),
        (lambda: own_workbook(names=[("Expected_Cost", "=_xlfn.LAMBDA(1)")]), "Name Manager"),
    ],
)
def test_what_cannot_be_done_safely_is_refused(build, words):
    with pytest.raises(UnusableError, match=words):
        embed(build())


def test_a_macro_template_is_refused_with_the_way_to_convert_it(xlsm):
    with pytest.raises(UnusableError, match=r"save it in Excel as \.xlsx"):
        embed(Package.from_bytes(xlsm))


def test_other_macros_are_kept_and_damaged_ones_are_reported():
    package = Package.from_bytes(resources.files("xlwings").joinpath("quickstart_standalone.xlsm").read_bytes())
    assert Package.from_bytes(embedded(package)).read(MACROS) == package.read(MACROS)
    package.write(MACROS, package.read(MACROS)[:2000])
    with pytest.raises(UnusableError, match="damaged"):
        embed(package)


def test_the_command_reports_without_o_and_writes_with_it(tmp_path, capsys):
    book = tmp_path / "own.xlsx"

    def run(*options):
        return main(["embed", str(book), *map(str, options)]), "".join(capsys.readouterr())

    for package, before, after in [
        (own_workbook(), "lacks the functions", "added"),
        (with_extension({"main.py": OLD_BLOCK}), "needs refreshing", "refreshed"),
    ]:
        book.write_bytes(package.to_bytes())
        assert before in run()[1] and book.read_bytes() == package.to_bytes()
        status, said = run("-o", book)
        assert status == 0 and after in said and "known to work" not in said
        assert "up to date" in run()[1]

    assert run("-o", tmp_path / "own.xlsm")[0] == 2 and list(tmp_path.iterdir()) == [book]
    book.write_bytes(with_extension({"main.py": "x = 1\n" * 20_000}).to_bytes())
    assert "known to work" in run()[1]
