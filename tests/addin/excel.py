"""Runs the VBA of built files: olevba reads it, pyOpenVBA interprets it, and xlwings serves its calls.

The xlwings DLL, COM and Application.Run are stand-ins.
"""

import datetime
import decimal
import re
import warnings
from dataclasses import dataclass

from pyopenvba import interpreter as vba
from pyopenvba.apps.excel import ExcelApplication, Range
from pyopenvba.apps.excel._bridge import ExcelBridge

from tests.addin.windows import ERRORS, MISSING_ARGUMENT, com_error, com_range

with warnings.catch_warnings(action="ignore"):  # It calls pyparsing by deprecated names.
    from oletools.olevba import VBA_Parser

_DLL = """
Function LoadLibrary(ByVal path As String) As Long
    LoadLibrary = Dll.Load(path)
End Function

Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal config As String, ByVal mode As Long) As Long
    If Dll.Start(config) Then
        Set result = Dll
    Else
        result = "Could not create Python process." & vbLf & "Command: " & config
        XLPyDLLActivateAuto = 1
    End If
End Function
"""


@dataclass(frozen=True)
class Error:
    """A real error value, as opposed to text that looks like one."""

    text: str


def read_modules(data):
    """The source of each standard module, by name."""
    parser = VBA_Parser("book.xlsm", data)
    return {name[:-4]: code for _, _, name, code in parser.extract_macros() if name.endswith(".bas")}


class Dll(vba.VBAObject):
    """The xlwings DLL and the server that it connects to."""

    def __init__(self, xlwings):
        self.server = xlwings.com_server.XLPython()
        self.loads = self.starts = True
        self.libraries, self.commands = [], []

    @vba.method
    def Load(self, path):
        self.libraries.append(path)
        return int(self.loads)

    @vba.method
    def Start(self, command):
        self.commands.append(command)
        return self.starts

    @vba.method
    def CallUDF(self, module, name, arguments, workbook, caller):
        try:
            return _to_vba(self.server.CallUDF(module, name, _to_com(arguments)))
        except Exception as error:
            raise vba.VBARuntimeError(440, f"{error!r}\nTraceback") from error


class Project(vba.VBAObject):
    """One file's VBA. It is also its own Application and Workbook object."""

    def __init__(self, excel, name, modules):
        self.excel, self.name = excel, name
        self.globals = {"application": self, "dll": excel.dll, "xlpy": excel.dll, "thisworkbook": self}
        self.interpreter = vba.Interpreter(_Host(self))
        for module, source in {**modules, "StandIns": _DLL}.items():
            # The interpreter runs neither help texts nor a DLL.
            self.interpreter.add_module(re.sub(r"(?m)^(Attribute| *Private Declare) .*", "", source), name=module)

    def call(self, name, *arguments):
        """What a formula gives. Lists and Errors are passed as constants; use `Excel.cells` for a range."""
        return _to_cells(self.interpreter.run(name, [_to_vba(argument) for argument in arguments]))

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
    def __init__(self, xlwings):
        self.dll, self.projects, self._column = Dll(xlwings), {}, 1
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
        block.vba_set("Value", _to_vba(rows))
        if number_format:
            block.vba_set("NumberFormat", number_format)
        return block


def _to_vba(value):
    if isinstance(value, list | tuple):
        if not isinstance(value[0], list | tuple):
            return vba.VBAArray([(0, len(value) - 1)], items=[_to_vba(item) for item in value])
        items = [_to_vba(item) for column in zip(*value, strict=True) for item in column]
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
