"""The Python that a workbook carries for xlwings Lite: our block in main.py, and requirements.txt."""

import functools
import hashlib
import re

import leadtime_xl
from leadtime_xl.addin.lite.packing import packed_source
from leadtime_xl.udfs.declaration import FUNCTIONS, Function
from leadtime_xl.udfs.registration import ARGUMENT_OPTIONS

# Later releases find the block of an old workbook by these two lines, so they can never change.
_BEGIN, _END = "# leadtime_xl: begin", "# leadtime_xl: end"
_BLOCK = re.compile(rf"^{_BEGIN}\b.*?^{_END}\b[^\n]*\n?", re.DOTALL | re.MULTILINE)

# What Lite itself needs, and what it installs for a workbook that has no requirements of its own.
_LITE_REQUIREMENTS = ("xlwings==0.33.15", "python-dotenv==1.1.1", "pyodide-http", "black")
_LITE_DEFAULTS = ("pandas", "matplotlib", "seaborn")
_OUR_REQUIREMENTS = ("numpy", "scipy")

# From Pyodide 0.28 JavaScript's null is no longer None, which xlwings allows for from 0.36.7.
_NEW_PYODIDE, _OLDEST_FOR_NEW_PYODIDE, _PIN_FOR_NEW_PYODIDE = [0, 28], [0, 36, 7], "xlwings==0.36.17"
_XLWINGS_PIN = re.compile(r"^[ \t]*xlwings[ \t]*==[ \t]*([\w.*]+)", re.IGNORECASE | re.MULTILINE)

_LOADER = '''\
{begin} (version {version})
# The worksheet functions of leadtime_xl. They need numpy and scipy in requirements.txt.
# `leadtime-xl embed` replaces this block, so keep your own code above or below it.
import xlwings as xw


def _leadtime_xl_call(name, *arguments):
    """The first call unpacks the source and imports scipy, so Lite need not wait for that to register functions."""
    import base64, bz2, importlib, pathlib, sys, tempfile

    folder = pathlib.Path(tempfile.gettempdir(), "leadtime_xl-{digest}")
    if str(folder) not in sys.path:
        files = bz2.decompress(base64.b85decode("".join(_leadtime_xl_source.split()))).split(bytes(1))
        for path, source in zip(files[::2], files[1::2]):
            (folder / path.decode()).parent.mkdir(parents=True, exist_ok=True)
            (folder / path.decode()).write_bytes(source)
        sys.path[:] = [str(folder), *(p for p in sys.path if not p.startswith(str(folder.parent / "leadtime_xl-")))]
        for module in [module for module in sys.modules if module.split(".")[0] == "leadtime_xl"]:
            del sys.modules[module]
    return importlib.import_module("leadtime_xl.udfs").FUNCTIONS[name].run(*arguments).for_lite()


def _leadtime_xl_args(*numbers):
    def describe(function):
        for name, number in zip(function.__code__.co_varnames, numbers):
            function = xw.arg(name, {options}, doc=_leadtime_xl_help[number])(function)
        return function

    return describe


_leadtime_xl_help = [
{helps}]

{functions}
_leadtime_xl_source = """
{packed}
"""
{end}
'''


class BlockError(ValueError):
    """The block in a main.py cannot safely be replaced. The message gives the cause and the cure."""


def has_our_block(main: str) -> bool:
    return _BLOCK.search(main) is not None


def with_our_block(main: str) -> str:
    """`main` with our block brought up to date or added. The rest stays as it is."""
    markers = re.findall(rf"^(?:{_BEGIN}|{_END})\b", main, re.MULTILINE)
    if not markers:
        return f"{main.rstrip()}\n\n\n{_block()}".lstrip("\n")
    if markers != [_BEGIN, _END]:
        raise BlockError(
            "the leadtime_xl block in its main.py has lost its first or last line. "
            "Delete the rest of the block in xlwings Lite's editor, save, and try again."
        )
    stated = re.search(rf"^{_BEGIN} \(version (.*)\)", main, re.MULTILINE)
    if stated and _release(stated[1]) > _release(leadtime_xl.__version__):
        raise BlockError(f"it has those of leadtime_xl {stated[1]}, which is newer. Upgrade leadtime_xl.")
    return _BLOCK.sub(lambda _: _block(), main)


def with_our_requirements(requirements: str | None, has_other_code: bool, pyodide: str | None) -> str:
    """The text of requirements.txt, with whatever the functions need and it lacks, and an xlwings that suits
    the workbook's version of `pyodide`. Where that is unknown it may be the newest."""
    if requirements is None:
        lines = [f"{name}  # required" for name in _LITE_REQUIREMENTS]
        lines += _LITE_DEFAULTS if has_other_code else ()
        requirements = "\n".join(lines) + "\n"
    if not pyodide or _release(pyodide) >= _NEW_PYODIDE:
        requirements = _XLWINGS_PIN.sub(
            lambda pin: _PIN_FOR_NEW_PYODIDE if _release(pin[1]) < _OLDEST_FOR_NEW_PYODIDE else pin[0], requirements
        )
    listed = re.findall(r"^\s*([\w.-]+)", requirements.lower(), re.MULTILINE)
    missing = [name for name in _OUR_REQUIREMENTS if name not in listed]
    return "\n".join([requirements.rstrip(), *missing, ""]) if missing else requirements


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


@functools.cache
def _block() -> str:
    packed = packed_source()
    helps = list(dict.fromkeys(a.help for function in FUNCTIONS.values() for a in function.arguments))
    return _LOADER.format(
        begin=_BEGIN,
        end=_END,
        version=leadtime_xl.__version__,
        digest=hashlib.sha256(packed.encode()).hexdigest()[:16],
        options=", ".join(f"{key}={value!r}" for key, value in ARGUMENT_OPTIONS.items()),
        helps="".join(f"    {text!r},\n" for text in helps),
        functions="".join(_definition(function, helps) for function in FUNCTIONS.values()),
        packed=packed,
    )


def _definition(function: Function, helps: list[str]) -> str:
    """An argument's help is given by its place in `helps`, as most functions share most of their arguments."""
    decorator = f"@_leadtime_xl_args({', '.join(str(helps.index(a.help)) for a in function.arguments)})\n"
    parameters = ", ".join(f"{a.name}=None" if a.optional else a.name for a in function.arguments)
    call = f"_leadtime_xl_call({function.name!r}, {', '.join(a.name for a in function.arguments)})"
    return f"\n@xw.func\n{decorator}def {function.name}({parameters}):\n    {function.help!r}\n    return {call}\n\n"
