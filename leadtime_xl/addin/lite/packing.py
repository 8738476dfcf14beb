"""The source that the functions need, as a short text that main.py can hold."""

import ast
import base64
import bz2
import io
import itertools
import tokenize
import zipfile
from collections.abc import Iterator
from pathlib import Path

import leadtime_xl

_LINE_LENGTH = 120


def packed_source() -> str:
    """A zip in bzip2 and base 85. Pyodide has both built in, where lzma would be a further download."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:  # Stored as they are: compressing the whole is tighter.
        for name, source in sorted(_sources().items()):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(entry, stripped(source))
    text = base64.b85encode(bz2.compress(buffer.getvalue())).decode()
    return "\n".join(text[start : start + _LINE_LENGTH] for start in range(0, len(text), _LINE_LENGTH))


def stripped(source: str) -> str:
    """`source` without comments, docstrings and the annotations of functions.

    They are cut out of the text, because what `ast.unparse` writes varies with the version of Python.
    """
    lines = source.split("\n")
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            row, column = token.start
            lines[row - 1] = lines[row - 1][:column].rstrip()
    code = "\n".join(lines).encode()
    for start, end, replacement in sorted(_needless(code), reverse=True):
        code = code[:start] + replacement + code[end:]
    return code.decode()


def _needless(code: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Where each docstring and annotation starts and ends, and what must stand in its place."""
    line_starts = [0, 0, *itertools.accumulate(len(line) + 1 for line in code.split(b"\n"))]

    def span(node: ast.stmt | ast.expr | ast.arg) -> tuple[int, int]:
        assert node.end_lineno is not None and node.end_col_offset is not None
        return line_starts[node.lineno] + node.col_offset, line_starts[node.end_lineno] + node.end_col_offset

    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.arg):
            yield *span(node), node.arg.encode()
        if isinstance(node, ast.FunctionDef) and node.returns:
            start, end = span(node.returns)
            yield code.rindex(b"->", 0, start), code.index(b":", end), b""
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            texts = [s for s in node.body if isinstance(s, ast.Expr) and _is_text(s.value)]
            for text in texts:
                yield *span(text), b"pass" if len(texts) == len(node.body) else b""


def _is_text(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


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
