"""Runs the VBA of built files: olevba reads it, pyOpenVBA interprets it, and xlwings serves its calls.

The xlwings DLL, COM and Application.Run are stand-ins. tests/windows puts the real DLL and COM in their place.
"""

import datetime
import decimal
import re
import warnings
from dataclasses import dataclass

from pyopenvba import interpreter as vba
from pyopenvba.apps.excel import ExcelApplication, Range
from pyopenvba.apps.excel._bridge import ExcelBridge

from leadtime_xl import udfs
from tests.addin.cases import as_rows, assert_same_cells
from tests.addin.windows import ERRORS, MISSING_ARGUMENT, com_error, com_range

with warnings.catch_warnings(action="ignore"):  # It calls pyparsing by deprecated names.
    from oletools.olevba import VBA_Parser

_DLL = """
Function StrPtr(ByVal text As String) As Variant
    StrPtr = Dll.Address(text)
End Function

Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal config As String, ByVal mode As Long) As Long
    Dim failure As String
    failure = Dll.Activate(config, mode)
    If failure = "" Then
        Set result = Dll
    Else
        result = failure
        XLPyDLLActivateAuto = 1
    End If
End Function
"""
_KERNEL_CALL = """Function {0}(first, Optional other = 0)
    {0} = Dll.Kernel("{0}", first, other)
End Function
"""


@dataclass(frozen=True)
class Error:
    """A real error value, as opposed to text that looks like one."""

    text: str


def assert_result_of_python(actual, name, arguments):
    """The cells are those that the function gives in Python, with real error values for its error texts."""

    def marked(cell):
        return f"the error {cell.text}" if isinstance(cell, Error) else cell

    expected = [
        [Error(cell) if cell in ERRORS else cell for cell in row] for row in as_rows(getattr(udfs, name)(*arguments))
    ]
    assert_same_cells(*([list(map(marked, row)) for row in as_rows(cells)] for cells in (actual, expected)))


def read_modules(data):
    """The source of each standard module, by name."""
    parser = VBA_Parser("book.xlsm", data)
    return {name[:-4]: code for _, _, name, code in parser.extract_macros() if name.endswith(".bas")}


class Dll(vba.VBAObject):
    """Windows, the xlwings DLL and the server that it connects to."""

    def __init__(self, xlwings):
        self.server = xlwings.com_server.XLPython()
        self.loads = self.starts = self.finds_python = True
        self.folder, self.strings, self.running = r"C:\Jobs", {}, None
        self.libraries, self.commands, self.started_in = [], [], []

    @vba.method
    def Address(self, text):
        self.strings.setdefault(text, text)
        return text

    @vba.method
    def Kernel(self, name, first, second):
        if name == "LoadLibraryW":
            self.libraries.append(first)
            return int(self.loads)
        if name == "GetCurrentDirectoryW":
            self.strings[second] = self.folder
        elif self.finds_python or self.strings[first] != first:
            self.folder = self.strings[first]
        else:
            return 0
        return 1

    @vba.method
    def Activate(self, command, mode):
        if mode == 1:
            self.running = self.starts and command not in self.commands  # The DLL would hand back a dead server.
            self.commands.append(command)
            self.started_in.append(self.folder)
        return "" if self.starts else f"Could not create Python process.\nCommand: {command}"

    @vba.method
    def Bool(self, value):
        if not self.running:
            raise vba.VBARuntimeError(462, "The remote server machine does not exist or is unavailable")
        return self.server.Bool(value)

    @vba.method
    def CallUDF(self, module, name, arguments, workbook, caller):
        try:
            return to_vba(self.server.CallUDF(module, name, _to_com(arguments)))
        except Exception as error:
            raise vba.VBARuntimeError(440, f"{error!r}\nTraceback") from error


class Project(vba.VBAObject):
    """One file's VBA. It is also its own Application and Workbook object."""

    def __init__(self, excel, name, modules):
        self.excel, self.name = excel, name
        self.globals = {"application": self, "dll": excel.dll, "xlpy": excel.dll, "thisworkbook": self}
        self.interpreter = vba.Interpreter(_Host(self))
        declared = re.findall(r'Function (\w+) Lib "kernel32"', "".join(modules.values()))
        for module, source in {**modules, "StandIns": _DLL + "".join(map(_KERNEL_CALL.format, declared))}.items():
            # The interpreter runs neither help texts nor a DLL.
            self.interpreter.add_module(re.sub(r"(?m)^(Attribute| *Private Declare) .*", "", source), name=module)

    def call(self, name, *arguments):
        """What a formula gives. Lists and Errors are passed as constants; use `Excel.cells` for a range."""
        return _to_cells(self.interpreter.run(name, [to_vba(argument) for argument in arguments]))

    @vba.member
    def Name(self):
        return self.name

    @vba.member
    def Caller(self):
        return self.excel.sheet.vba_get("Range", ["A1"])

    @vba.method
    def Workbooks(self, name):
        if name not in self.excel.projects:
            raise vba.VBARuntimeError(9, "Subscript out of range")
        return self.excel.projects[name]

    @vba.method
    def Run(self, macro, *arguments):
        book, _, name = macro.partition("!")
        return self.excel.projects[book.strip("'")].interpreter.run(name, arguments)


class _Host(ExcelBridge):
    def __init__(self, project):
        super().__init__(project)
        self.project = project

    def global_object(self, name):
        return self.project.globals.get(name) or vba.HostBridge().global_object(name)


class Excel:
    def __init__(self, xlwings=None, dll=None):
        self.dll, self.projects, self._column = dll or Dll(xlwings), {}, 1
        application = ExcelApplication()
        application.add_workbook()
        self.sheet = application.sheet(1).sheet

    def load(self, name, modules):
        self.projects[name] = Project(self, name, modules)
        return self.projects[name]

    def cells(self, value, number_format=None):
        """A fresh range that holds `value`."""
        rows = value if isinstance(value, list) else [[value]]
        corner = self.sheet.vba_get("Cells", [1, self._column])
        block = corner.vba_get("Resize", [len(rows), len(rows[0])])
        self._column += len(rows[0])
        block.vba_set("Value", to_vba(rows))
        if number_format:
            block.vba_set("NumberFormat", number_format)
        return block


def to_vba(value):
    if isinstance(value, list | tuple):
        if not isinstance(value[0], list | tuple):
            return vba.VBAArray([(0, len(value) - 1)], items=[to_vba(item) for item in value])
        items = [to_vba(item) for column in zip(*value, strict=True) for item in column]
        return vba.VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    if isinstance(value, Error):
        return vba.VBAErrorValue(ERRORS[value.text])
    return vba.EMPTY if value is None else value


def _unpack(array, convert, kind):
    items = [convert(item) for item in array.elements()]
    if array.dimensions == 1:
        return kind(items)
    height = array.bounds[0][1] - array.bounds[0][0] + 1
    return kind(kind(items[row::height]) for row in range(height))


def _to_com(value):
    """A VBA value as pywin32 delivers it."""
    if isinstance(value, Range):
        return com_range(_to_com(value.vba_get("Value")))
    if isinstance(value, vba.VBAArray):
        return _unpack(value, _to_com, tuple)
    if isinstance(value, vba.VBAErrorValue):
        return com_error(value.number)
    if isinstance(value, vba.VBACurrency):
        return decimal.Decimal(vba.to_text(value))
    if isinstance(value, vba.VBADate):
        return datetime.datetime(1899, 12, 30) + datetime.timedelta(vba.to_number(value))
    if value is vba.MISSING:
        return MISSING_ARGUMENT
    return None if value is vba.EMPTY else value


def _to_cells(value):
    if isinstance(value, vba.VBAArray):
        return _unpack(value, _to_cells, list)
    if isinstance(value, vba.VBAErrorValue):
        return next(Error(text) for text, number in ERRORS.items() if number == value.number)
    return value
