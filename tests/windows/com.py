"""Excel's side of COM, in ctypes: VARIANTs as VBA lays them out, and calls on an IDispatch. Windows only."""

import ctypes
import datetime
from ctypes import POINTER, byref, c_int, c_uint, c_ushort, c_void_p, c_wchar_p

from pyopenvba import interpreter as vba

from tests.addin.excel import to_vba
from tests.addin.windows import MISSING_ARGUMENT, com_error

EMPTY, SHORT, LONG, DOUBLE, DATE, STRING, DISPATCH, ERROR, BOOLEAN, VARIANT = 0, 2, 3, 5, 7, 8, 9, 10, 11, 12
ARRAY = 0x2000 | VARIANT
ENGLISH, METHOD_OR_PROPERTY = 1033, 3
GET_IDS_OF_NAMES, INVOKE = 5, 6

automation = ctypes.WinDLL("oleaut32")
automation.SysAllocString.restype = automation.SafeArrayCreate.restype = c_void_p


class Content(ctypes.Union):
    _fields_ = (
        ("pointer", c_void_p),
        ("double", ctypes.c_double),
        ("long", ctypes.c_int32),
        ("short", ctypes.c_int16),
        ("widest", c_void_p * 2),
    )


class Variant(ctypes.Structure):
    _anonymous_ = ("content",)
    _fields_ = (("kind", c_ushort), ("reserved", c_ushort * 3), ("content", Content))


class Parameters(ctypes.Structure):
    _fields_ = (("arguments", c_void_p), ("names", c_void_p), ("count", c_uint), ("named", c_uint))


class Failure(ctypes.Structure):
    _fields_ = (("code", c_uint), ("source", c_wchar_p), ("description", c_wchar_p), ("rest", c_void_p * 5))


def to_variant(value):
    """From a value of the VBA interpreter."""
    if value is vba.EMPTY:
        return Variant()
    if value is vba.MISSING:
        return Variant(ERROR, long=MISSING_ARGUMENT)
    if isinstance(value, vba.VBAErrorValue):
        return Variant(ERROR, long=com_error(value.number))
    if isinstance(value, vba.VBAArray):
        return _array(value)
    if isinstance(value, vba.VBADate | datetime.datetime):
        return Variant(DATE, double=vba.to_number(value))
    if isinstance(value, bool):
        return Variant(BOOLEAN, short=-value)
    if isinstance(value, str):
        return Variant(STRING, pointer=automation.SysAllocString(value))
    return Variant(DOUBLE, double=vba.to_number(value))


def _array(value):
    bounds = (c_int * 4)(*(number for low, high in value.bounds for number in (high - low + 1, low)))
    array, items = c_void_p(automation.SafeArrayCreate(VARIANT, value.dimensions, bounds)), POINTER(Variant)()
    automation.SafeArrayAccessData(array, byref(items))
    for index, item in enumerate(value.elements()):  # Both go down the columns.
        items[index] = to_variant(item)
    automation.SafeArrayUnaccessData(array)
    return Variant(ARRAY, pointer=array.value)


def from_variant(variant):
    if variant.kind == STRING:
        return ctypes.wstring_at(variant.pointer) if variant.pointer else ""
    if variant.kind != ARRAY:
        plain = {EMPTY: None, SHORT: variant.short, LONG: variant.long, DOUBLE: variant.double}
        return to_vba(bool(variant.short) if variant.kind == BOOLEAN else plain[variant.kind])
    array, items, bounds, size = c_void_p(variant.pointer), POINTER(Variant)(), [], 1
    for dimension in range(1, automation.SafeArrayGetDim(array) + 1):
        low, high = c_int(), c_int()
        automation.SafeArrayGetLBound(array, dimension, byref(low))
        automation.SafeArrayGetUBound(array, dimension, byref(high))
        bounds.append((low.value, high.value))
        size *= high.value - low.value + 1
    automation.SafeArrayAccessData(array, byref(items))
    return vba.VBAArray(bounds, items=[from_variant(items[index]) for index in range(size)])


def invoke(target, name, *arguments):
    """Call a method by name, as VBA does on an Object."""
    methods = ctypes.cast(target.pointer, POINTER(POINTER(c_void_p)))[0]
    find = ctypes.WINFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_uint, c_uint, c_void_p)(methods[GET_IDS_OF_NAMES])
    call = ctypes.WINFUNCTYPE(c_int, c_void_p, c_int, c_void_p, c_uint, c_ushort, *[c_void_p] * 4)(methods[INVOKE])
    member, result, failure, no_interface = c_int(), Variant(), Failure(), (ctypes.c_char * 16)()
    sent = (Variant * len(arguments))(*map(to_variant, reversed(arguments)))
    parameters = Parameters(ctypes.addressof(sent), None, len(sent), 0)
    answer = (byref(parameters), byref(result), byref(failure), byref(c_uint()))
    status = find(target.pointer, no_interface, byref(c_wchar_p(name)), 1, ENGLISH, byref(member)) or call(
        target.pointer, member, no_interface, ENGLISH, METHOD_OR_PROPERTY, *answer
    )
    if status:
        raise vba.VBARuntimeError(440, failure.description or f"Automation error {status & 0xFFFFFFFF:#x}")
    return from_variant(result)


class RealDll(vba.VBAObject):
    """What the add-in declares, on the real kernel32 and the real xlwings DLL."""

    def __init__(self):
        ctypes.windll.ole32.CoInitialize(None)
        self.strings, self.commands, self.library, self.server = {}, [], None, None

    @vba.method
    def Address(self, text):
        return str(ctypes.addressof(self.strings.setdefault(text, ctypes.create_unicode_buffer(text))))

    @vba.method
    def Kernel(self, name, first, second):
        function = ctypes.WINFUNCTYPE(c_void_p, c_void_p, c_void_p)((name, ctypes.windll.kernel32))
        result = function(int(first), int(second)) or 0
        if name.startswith("LoadLibrary") and result:
            self.library = ctypes.WinDLL(ctypes.wstring_at(int(first)), handle=result)
            return 1
        return result & 0xFFFF

    @vba.method
    def Activate(self, command, mode):
        result = Variant()
        self.commands.append(command)
        if self.library.XLPyDLLActivateAuto(byref(result), command.encode("mbcs", "replace"), mode):  # As VBA sends it.
            return from_variant(result)
        self.server = result
        return ""

    @vba.method
    def Bool(self, value):
        return invoke(self.server, "Bool", value)

    @vba.method
    def CallUDF(self, module, name, arguments, workbook, caller):
        return invoke(self.server, "CallUDF", module, name, arguments)

    def end_server(self):
        if self.commands:
            self.Activate(self.commands[-1], -1)
