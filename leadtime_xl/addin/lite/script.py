"""The Python that a workbook carries for xlwings Lite: our block in main.py, and requirements.txt."""

import ast
import base64
import functools
import hashlib
import io
import re
import textwrap
import zipfile
import zlib
from pathlib import Path

import leadtime_xl
from leadtime_xl.udfs.declaration import FUNCTIONS, Function
from leadtime_xl.udfs.registration import ARGUMENT_OPTIONS

# Later releases find the block of an old workbook by these two lines, so they can never change.
_BEGIN, _END = "# leadtime_xl: begin", "# leadtime_xl: end"
_BLOCK = re.compile(rf"^{_BEGIN}\b.*?^{_END}\b[^\n]*\n?", re.DOTALL | re.MULTILINE)

# What Lite itself needs, and what it installs for a workbook that has no requirements of its own.
_LITE_REQUIREMENTS = ("xlwings==0.33.15", "python-dotenv==1.1.1", "pyodide-http", "black")
_LITE_DEFAULTS = ("pandas", "matplotlib", "seaborn")
_OUR_REQUIREMENTS = ("numpy", "scipy")

_LOADER = '''\
{begin} (version {version})
# The worksheet functions of leadtime_xl. They need numpy and scipy in requirements.txt.
# `leadtime-xl embed` replaces this block, so keep your own code above or below it.
import xlwings as xw


def _load_leadtime_xl(packed):
    """Import the package from `packed`, a zip of its source. Lite may run this file many times."""
    import base64, importlib, pathlib, sys, tempfile, zlib

    archive = pathlib.Path(tempfile.gettempdir(), "leadtime_xl-{digest}.zip")
    if str(archive) not in sys.path:
        archive.write_bytes(zlib.decompress(base64.b64decode(packed)))
        sys.path.insert(0, str(archive))
        for name in [name for name in sys.modules if name.split(".")[0] == "leadtime_xl"]:
            del sys.modules[name]
    return importlib.import_module("leadtime_xl.udfs")

{functions}

_leadtime_xl = _load_leadtime_xl("""
{packed}
""")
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


def with_our_requirements(requirements: str | None, has_other_code: bool) -> str:
    """The text of requirements.txt, with whatever the functions need and it lacks."""
    if requirements is None:
        lines = [f"{name}  # required" for name in _LITE_REQUIREMENTS]
        lines += _LITE_DEFAULTS if has_other_code else ()
        requirements = "\n".join(lines) + "\n"
    listed = re.findall(r"^\s*([\w.-]+)", requirements.lower(), re.MULTILINE)
    missing = [name for name in _OUR_REQUIREMENTS if name not in listed]
    return "\n".join([requirements.rstrip(), *missing, ""]) if missing else requirements


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


@functools.cache
def _block() -> str:
    sources = sorted(_sources().items())
    return _LOADER.format(
        begin=_BEGIN,
        end=_END,
        version=leadtime_xl.__version__,
        digest=hashlib.sha256(repr(sources).encode()).hexdigest()[:16],
        functions="".join(_definition(function) for function in FUNCTIONS.values()),
        packed=base64.encodebytes(zlib.compress(_archive(sources), 9)).decode().rstrip(),
    )


def _definition(function: Function) -> str:
    options = ", ".join(f"{key}={value!r}" for key, value in ARGUMENT_OPTIONS.items())
    decorators = "".join(f"@xw.arg({a.name!r}, {options}, doc={a.help!r})\n" for a in function.arguments)
    parameters = ", ".join(f"{a.name}=None" if a.optional else a.name for a in function.arguments)
    call = f"_leadtime_xl.{function.name}({', '.join(a.name for a in function.arguments)})"
    body = textwrap.indent(f"{function.help!r}\nreturn {call}\n", "    ")
    return f"\n@xw.func\n{decorators}def {function.name}({parameters}):\n{body}\n"


def _archive(sources: list[tuple[str, str]]) -> bytes:
    """The source as a zip, stored as it is: compressing the whole is tighter than file by file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, source in sources:
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(entry, source)
    return buffer.getvalue()


def _sources() -> dict[str, str]:
    """The files of this package that importing the functions can reach, by path."""
    root = Path(leadtime_xl.__file__).parents[1]
    sources: dict[str, str] = {}
    wanted = ["leadtime_xl.udfs"]
    while wanted:
        module = wanted.pop()
        stem = module.replace(".", "/")
        for name in (f"{stem}.py", f"{stem}/__init__.py"):
            if module.startswith("leadtime_xl") and name not in sources and _is_file(root / name):
                sources[name] = (root / name).read_text("utf-8")
                wanted += [module.rpartition(".")[0], *_imports(sources[name])]
    return sources


def _is_file(path: Path) -> bool:
    """Minding the case, which Windows and macOS do not: the class Duration is not the module duration."""
    return path.is_file() and path.name in (sibling.name for sibling in path.parent.iterdir())


def _imports(source: str) -> list[str]:
    """The names that `source` imports. Those that are not modules match no file."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names
