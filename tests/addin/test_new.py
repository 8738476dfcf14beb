"""`leadtime-xl new`, and the files in workbooks/."""

import json
import re
from pathlib import Path
from unittest import mock

import pytest

from leadtime_xl.addin import workbooks
from leadtime_xl.cli import main
from leadtime_xl.templates import TEMPLATES
from leadtime_xl.udfs import FUNCTIONS
from leadtime_xl.xlsx.zip_package import Package
from tests.addin.excel import read_modules
from tests.addin.lite import lite_files, packed_text
from tests.templates import books

WORKBOOKS = Path(__file__).parents[2] / "workbooks"
STALE = "is out of date. Run `python -m leadtime_xl.addin.workbooks workbooks`."
STORED_NUMBER = re.compile(r"(?<=v>)-?\d[\d.]*(?:[eE][-+]?\d+)?(?=</)")


def contents(name, data):
    """A file's text, and apart from it the stored numbers, whose last digits vary with numpy and scipy."""
    if not name.endswith(".xlsx"):
        return data.splitlines(), []
    package = Package.from_bytes(data)
    parts = {part: package.read(part).decode("latin-1") for part in sorted(package.names)}
    # The packed code is long, and its hash, which main.py also holds, stands for it.
    packed = json.dumps(packed_text(lite_files(data)["main.py"]))[1:-1]
    texts = {part: STORED_NUMBER.sub("", text.replace(packed, "")) for part, text in parts.items()}
    return texts, [float(number) for text in parts.values() for number in STORED_NUMBER.findall(text)]


def is_same(name, ours, theirs):
    (text, numbers), (other_text, other_numbers) = contents(name, ours), contents(name, theirs)
    return text == other_text and numbers == pytest.approx(other_numbers, rel=1e-4, abs=1e-6)


@pytest.fixture(scope="module", autouse=True)
def build_each_template_once():
    with mock.patch.object(workbooks, "build_template", books.template):
        yield


@pytest.fixture(scope="module")
def shipped():
    return workbooks.shipped_files()


def test_the_workbooks_folder_is_up_to_date(shipped):
    assert {path.name for path in WORKBOOKS.iterdir()} >= set(shipped), f"workbooks/ {STALE}"
    for name, data in shipped.items():
        assert is_same(name, (WORKBOOKS / name).read_bytes(), data), f"workbooks/{name} {STALE}"


def test_out_of_date_means_other_code_formulas_or_results_but_not_other_last_digits(shipped):
    def is_same_after(pattern, replacement):
        package = Package.from_bytes(shipped["routing.xlsx"])
        for part in package.names:
            package.write(part, re.sub(pattern, replacement, package.read(part)))
        assert package.to_bytes() != shipped["routing.xlsx"]
        return is_same("routing.xlsx", package.to_bytes(), shipped["routing.xlsx"])

    assert is_same_after(rb"(<v>\d+\.\d{9})\d+<", rb"\g<1>1<")
    assert not is_same_after(rb"(<v>\d+\.)\d{9,}<", rb"\g<1>5<")
    assert not is_same_after(rb"_xldudf_PLANNED_LEADTIMES\(", b"PLANNED_LEADTIMES(")
    assert not is_same_after(rb"leadtime_xl-[0-9a-f]{16}", b"leadtime_xl-0")


@pytest.mark.parametrize("template", [name if name == "paper" else books.slow(name) for name in TEMPLATES])
def test_both_forms_bind_their_calls_and_calculate_alike(template, tmp_path, capsys):
    call = rf"([\w.!\]]*?)(?:{'|'.join(FUNCTIONS)})\("
    results = []
    for suffix, prefix in ((".xlsx", "_xldudf_"), (".xlsm", "")):
        path = tmp_path / f"plan{suffix}"
        assert main(["new", str(path), "--template", template]) == 0
        package = Package.open(path)
        sheets = [package.xml(sheet) for sheet in package.related(package.workbook, "worksheet")]
        formulas = " ".join(f.text or "" for sheet in sheets for f in sheet.iterfind(".//{*}f"))
        assert set(re.findall(call, formulas)) == {prefix}
        capsys.readouterr()
        assert main(["calc", str(path), "--json"]) == 0
        results.append(json.loads(capsys.readouterr().out)["results"])
    assert results[0] == results[1]
    assert any(str(value).startswith("OK") for value in results[0].values())
    assert list(read_modules(path.read_bytes())) == ["LeadtimeFunctions", "LeadtimeCells", "LeadtimeBridge"]


def test_an_existing_file_is_replaced_only_when_asked(shipped, tmp_path, capsys):
    path = tmp_path / "Plan ü.XLSX"
    path.write_bytes(b"a week of work")
    assert main(["new", str(path)]) == 2
    assert "--force" in capsys.readouterr().err and path.read_bytes() == b"a week of work"
    assert main(["new", str(path), "--force"]) == 0
    assert path.read_bytes() == shipped["routing.xlsx"]


@pytest.mark.parametrize(
    ("name", "template", "words"),
    [
        ("plan.xls", "routing", ".xlsx"),
        ("plan.xlsx", "gantt", ", ".join(TEMPLATES)),
        ("absent/plan.xlsx", "paper", "folder does not exist"),
    ],
)
def test_an_unusable_call_gets_one_line_and_writes_nothing(tmp_path, capsys, name, template, words):
    assert main(["new", str(tmp_path / name), "--template", template]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and not list(tmp_path.iterdir())
