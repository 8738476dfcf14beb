"""The source that the functions need, as a short text that main.py can hold."""

import ast
import base64
import bz2
from collections.abc import Iterator
from pathlib import Path

import leadtime_xl
from leadtime_xl.addin.lite.shrinking import shrunk
from leadtime_xl.udfs import FUNCTIONS

_LINE_LENGTH = 240


def packed_source() -> str:
    """Each file's path and text, parted by NULs, in bzip2 and base 85. Pyodide would have to download lzma."""
    # main.py has the help already.
    helps = {text for f in FUNCTIONS.values() for text in (f.example, *(argument.help for argument in f.arguments))}
    files = "\0".join(f"{name}\0{source}" for name, source in sorted(shrunk(_sources(), helps).items()))
    text = base64.b85encode(bz2.compress(files.encode())).decode()
    return "\n".join(text[start : start + _LINE_LENGTH] for start in range(0, len(text), _LINE_LENGTH))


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
                wanted += [module.rpartition(".")[0], *_imports(ast.parse(sources[name]))]
    return sources


def _is_file(path: Path) -> bool:
    """Minding the case, which Windows and macOS do not: the class Duration is not the module duration."""
    return path.is_file() and path.name in (sibling.name for sibling in path.parent.iterdir())


def _imports(node: ast.AST) -> Iterator[str]:
    """The names that are imported anywhere in `node`. Those that are not modules match no file."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names))
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _imports(child)
