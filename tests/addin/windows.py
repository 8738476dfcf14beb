"""xlwings' Windows code on any system. Only pywin32 and Excel's own objects are stand-ins."""

import atexit
import contextlib
import ctypes
import datetime
import sys
from importlib import import_module
from types import SimpleNamespace as Fields
from unittest import mock

from leadtime_xl import udfs
from leadtime_xl.udfs.registration import register

MISSING_ARGUMENT = -2147352572
ERRORS = {"#NULL!": 2000, "#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#NAME?": 2029, "#NUM!": 2036}
ERRORS |= {"#N/A": 2042, "#SPILL!": 2045, "#CALC!": 2050}

_PYWIN32 = """pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com
win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"""


def com_error(number):
    """The integer as which pywin32 delivers Excel's error value `number`."""
    return ctypes.c_int32(0x800A0000 + number).value


def com_range(value):
    """A Range as pywin32 delivers it."""
    height, width = (len(value), len(value[0])) if isinstance(value, tuple) else (1, 1)
    iid = sys.modules["xlwings._xlwindows"].pywintypes.IID("{00020846-0000-0000-C000-000000000046}")
    return Fields(
        _oleobj_=Fields(GetTypeInfo=lambda: Fields(GetTypeAttr=lambda: Fields(iid=iid))),
        Worksheet=Fields(Parent=Fields(Application=Fields(Hwnd=1))),
        Value=value,
        Row=1,
        Column=1,
        Rows=Fields(Count=height),
        Columns=Fields(Count=width),
    )


@contextlib.contextmanager
def xlwings_on_windows():
    """Yields xlwings, as it is once its server has imported our functions."""
    import xlwings

    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            _import_windows_modules()
            excel = xlwings.Engine(impl=xlwings._xlwindows.engine)
            stack.enter_context(mock.patch.dict(xlwings.engines.engines_by_name, excel=excel))
            stack.enter_context(mock.patch.multiple(xlwings, func=xlwings.udfs.xlfunc, arg=xlwings.udfs.xlarg))
        register(vars(udfs))
        yield xlwings


def _import_windows_modules():
    modules = {name: mock.MagicMock(name=name) for name in _PYWIN32.split()}
    for name, module in modules.items():
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, module)
    modules["pythoncom"].__file__ = "pythoncom.dll"
    modules["pywintypes"].configure_mock(TimeType=datetime.datetime, IID=str)
    modules["win32com.server.util"].unwrap.side_effect = ValueError("not a Python object")
    for kind in ("CDispatch", "DispatchBaseClass"):
        setattr(modules["win32com.client"], kind, type(kind, (), {}))
    sys.modules.update(modules)
    try:
        libraries = dict.fromkeys(("oledll", "windll", "PyDLL"), mock.MagicMock())
        with mock.patch.multiple(ctypes, create=True, **libraries):
            atexit.unregister(import_module("xlwings._xlwindows").cleanup)
            import_module("xlwings.com_server")
    finally:
        for name in modules:
            del sys.modules[name]
