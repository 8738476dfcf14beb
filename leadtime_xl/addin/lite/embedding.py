"""Putting the functions into a workbook, or bringing those in it up to date."""

from dataclasses import dataclass

from leadtime_xl.addin.classic.build import has_wrappers
from leadtime_xl.addin.lite.calls import bind_calls, stored_name
from leadtime_xl.addin.lite.extension import LiteExtension
from leadtime_xl.addin.lite.script import (
    BlockError,
    has_our_block,
    with_our_block,
    with_our_requirements,
)
from leadtime_xl.files import UnusableError
from leadtime_xl.udfs.declaration import FUNCTIONS
from leadtime_xl.xlsx.zip_package import Package

LARGEST_KNOWN_MAIN = 96_305
"""Characters in the longest main.py known to work. Lite states no limit."""


@dataclass(frozen=True)
class Embedding:
    package: Package
    had_functions: bool
    changed: bool
    main_length: int


def embed(original: Package) -> Embedding:
    """A copy of a workbook with today's code for xlwings Lite. Its own code, cells and values are kept."""
    _refuse_namesakes(original)
    package = original.copy()
    extension = LiteExtension(package)
    earlier = extension.read("main.py") or ""
    try:
        main = with_our_block(earlier)
    except BlockError as error:
        raise _refusal(package, str(error)) from error
    extension.write("main.py", main)
    requirements, pyodide = extension.read("requirements.txt"), extension.read("pyodideVersion")
    extension.write("requirements.txt", with_our_requirements(requirements, bool(earlier), pyodide))
    extension.declare_functions(map(stored_name, FUNCTIONS), in_use=bind_calls(package))
    changed = any(name not in original or original.read(name) != package.read(name) for name in package.names)
    return Embedding(package, has_our_block(earlier), changed, len(main))


def _refuse_namesakes(package: Package) -> None:
    """Excel would not know which of two functions of one name a formula means."""
    if has_wrappers(package):
        raise _refusal(
            package,
            "its macros define functions of the same names, and a macro template needs no refreshing. "
            "To move it to xlwings Lite, save it in Excel as .xlsx and embed them in that.",
        )
    for defined in package.xml(package.workbook).iterfind(".//{*}definedName"):
        name = defined.get("name", "")
        if name.upper() in FUNCTIONS and "LAMBDA(" in (defined.text or "").upper():
            raise _refusal(package, f"it has its own function {name}. Rename that in the Name Manager.")


def _refusal(package: Package, cause_and_cure: str) -> UnusableError:
    return UnusableError(f"Cannot embed the functions in {package.label}: {cause_and_cure}")
