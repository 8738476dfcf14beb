"""The VBA source, made from the declared functions.

The add-in's wrappers start Python and call it. A workbook's wrappers call the add-in's or, failing that, the Python of
xlwings' own add-in. So a workbook names no interpreter and no DLL, and runs on any machine after any upgrade.
"""

import itertools
import ntpath
from importlib.resources import files
from string import Template

from leadtime_xl import udfs
from leadtime_xl.addin import classic
from leadtime_xl.addin.classic import server
from leadtime_xl.addin.classic.filenames import ADDIN_NAME, library_names
from leadtime_xl.udfs.conversion import TALLEST_RANGE
from leadtime_xl.udfs.declaration import FUNCTIONS, NUM_ERROR, VALUE_ERROR, Function

_WRAPPER = """
Public Function {name}({parameters})
Attribute {name}.VB_Description = {help}
Attribute {name}.VB_ProcData.VB_Invoke_Func = " \\n14"
    On Error GoTo failed
    {call}
    Exit Function
failed:
    {name} = {failure}
End Function
"""
_CALL = '{name} = LeadtimeResult("{name}", Array({arguments}))'
_CALL_THROUGH_ADDIN = f"""If IsLoaded("{ADDIN_NAME}") Then
        {{name}} = Application.Run("'{ADDIN_NAME}'!{{name}}", {{arguments}})
    Else
        {_CALL}
    End If"""


def addin_modules(interpreter: str, library_folder: str, xlwings_version: str) -> dict[str, str]:
    """The add-in's modules by name."""
    library32, library64 = library_names(xlwings_version)
    python_folder, python = ntpath.split(interpreter)
    # The DLL fills in the CLSID. -P keeps the files in the current folder from being imported.
    command = rf'''".\{python}" -P -c "from {server.__name__} import serve; serve('$(CLSID)')"'''
    bridge = _source(
        "bridge.bas",
        library32=library32,
        library64=library64,
        library_folder=_expression(library_folder),
        python_folder=_expression(python_folder),
        command=_expression(command),
    )
    explanation = '"Run leadtime-xl doctor at a command prompt: " & Split(Err.Description & vbLf, vbLf)(0)'
    return _modules(bridge, _CALL, explanation)


def workbook_modules() -> dict[str, str]:
    """An .xlsm template's modules by name."""
    explanation = (
        "The leadtime_xl add-in is missing or out of date. On Windows, install the leadtime_xl package, run "
        "leadtime-xl install at a command prompt and restart Excel. On a Mac, use an .xlsx template."
    )
    return _modules(_source("template_bridge.bas"), _CALL_THROUGH_ADDIN, _literal(explanation))


def _modules(bridge: str, call: str, explanation: str) -> dict[str, str]:
    """If Python cannot be reached the wrappers give #N/A, and LEADTIME_CHECK gives the explanation."""
    wrappers = "' The worksheet functions of leadtime_xl.\nOption Explicit\n" + "".join(
        _WRAPPER.format(
            name=name,
            parameters=_parameters(function),
            help=_literal(function.help),
            call=call.format(name=name, arguments=", ".join(argument.name for argument in function.arguments)),
            failure=explanation if name == "LEADTIME_CHECK" else "CVErr(xlErrNA)",
        )
        for name, function in FUNCTIONS.items()
    )
    cells = _source(
        "cells.bas",
        module=udfs.__name__,
        long_range=TALLEST_RANGE + 1,  # Still tall enough to be taken for a whole column.
        value_error=VALUE_ERROR,
        num_error=NUM_ERROR,
    )
    return {"LeadtimeFunctions": wrappers, "LeadtimeCells": cells, "LeadtimeBridge": bridge}


def _source(name: str, **values: object) -> str:
    return Template(files(classic).joinpath(name).read_text("ascii")).substitute(values)


def _parameters(function: Function) -> str:
    # With a default, an omitted argument is passed on as a blank and keeps its place. Python says if it is needed.
    first, *others = (argument.name for argument in function.arguments)
    return ", ".join([first, *(f'Optional {name} = ""' for name in others)])


def _literal(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _expression(text: str) -> str:
    """`text` spelled in ASCII, because VBA reads its source in the code page of the machine."""
    pieces = []
    for is_ascii, characters in itertools.groupby(text, str.isascii):
        run = "".join(characters)
        units = memoryview(run.encode("utf-16")[2:]).cast("H")
        pieces += [_literal(run)] if is_ascii else [f"ChrW({unit})" for unit in units]
    return " & ".join(pieces) or _literal("")
