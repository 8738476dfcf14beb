"""The VBA source, made from the declared functions.

The add-in's wrappers call Python. A workbook's wrappers call the add-in's, so the workbook names no
interpreter and no version of xlwings: it runs on whichever machine, and after whichever upgrade.
"""

import itertools
from collections.abc import Callable
from importlib.resources import files
from string import Template

from leadtime_xl import udfs
from leadtime_xl.addin import classic
from leadtime_xl.udfs.cells import TALLEST_RANGE
from leadtime_xl.udfs.declaration import FUNCTIONS, NUM_ERROR, VALUE_ERROR, Function

ADDIN_NAME = "leadtime_xl.xlam"
"""Workbooks in use find the add-in by this name, so it can never change."""

_WRAPPER = """
Public Function {name}({parameters})
Attribute {name}.VB_Description = {help}
Attribute {name}.VB_ProcData.VB_Invoke_Func = " \\n14"
    On Error GoTo failed
    {name} = {call}
    Exit Function
failed:
    {name} = {failure}
End Function
"""


def library_names(xlwings_version: str) -> list[str]:
    """The xlwings DLLs for 32-bit and 64-bit Excel."""
    return [f"xlwings{bits}-{xlwings_version}.dll" for bits in (32, 64)]


def addin_modules(interpreter: str, library_folder: str, xlwings_version: str) -> dict[str, str]:
    """The add-in's modules by name."""
    library32, library64 = library_names(xlwings_version)
    # The DLL fills in the CLSID. -P keeps the files in Excel's current folder from being imported.
    command = f'''"{interpreter}" -P -c "import xlwings; xlwings.serve('$(CLSID)')"'''
    bridge = Template(files(classic).joinpath("bridge.bas").read_text("ascii")).substitute(
        library32=library32,
        library64=library64,
        folder=_expression(library_folder),
        command=_expression(command),
        module=udfs.__name__,
        long_range=TALLEST_RANGE + 1,  # Still tall enough to be taken for a whole column.
        value_error=VALUE_ERROR,
        num_error=NUM_ERROR,
    )
    wrappers = _wrappers(
        lambda name, arguments: f'LeadtimeResult("{name}", Array({arguments}))',
        '"Run leadtime-xl doctor at a command prompt: " & Split(Err.Description & vbLf, vbLf)(0)',
    )
    return {"LeadtimeFunctions": wrappers, "LeadtimeBridge": bridge}


def workbook_modules() -> dict[str, str]:
    """An .xlsm template's modules by name."""
    absent = (
        "The leadtime_xl add-in is not loaded. On Windows, run leadtime-xl install at a command prompt "
        "and restart Excel. On a Mac, use an .xlsx template."
    )
    # Workbooks() fails if the add-in is not loaded; Run alone would look for a file of that name to open.
    addin = f'''"'" & Workbooks("{ADDIN_NAME}").Name & "'!'''
    wrappers = _wrappers(lambda name, arguments: f'Application.Run({addin}{name}", {arguments})', _literal(absent))
    return {"LeadtimeFunctions": wrappers}


def _wrappers(call: Callable[[str, str], str], explanation: str) -> str:
    """A module of wrappers. If Python cannot be reached they give #N/A, and LEADTIME_CHECK says why."""
    return "' The worksheet functions of leadtime_xl.\nOption Explicit\n" + "".join(
        _WRAPPER.format(
            name=name,
            parameters=_parameters(function),
            help=_literal(function.help),
            call=call(name, ", ".join(argument.name for argument in function.arguments)),
            failure=explanation if name == "LEADTIME_CHECK" else "CVErr(xlErrNA)",
        )
        for name, function in FUNCTIONS.items()
    )


def _parameters(function: Function) -> str:
    # With a default, an omitted argument is passed on as a blank and keeps its place.
    return ", ".join(
        f'Optional {argument.name} = ""' if argument.optional else argument.name for argument in function.arguments
    )


def _literal(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _expression(text: str) -> str:
    """`text` spelled in ASCII, because VBA reads its source in the code page of the machine."""
    pieces = []
    for is_ascii, characters in itertools.groupby(text, str.isascii):
        run = "".join(characters)
        units = memoryview(run.encode("utf-16")[2:]).cast("H")
        pieces += [_literal(run)] if is_ascii else [f"ChrW({unit})" for unit in units]
    return " & ".join(pieces)
