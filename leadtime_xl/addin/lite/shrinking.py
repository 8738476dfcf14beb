"""Python source without what only a reader needs.

It is cut out of the text, because what `ast.unparse` writes varies with the version of Python.
"""

import ast
import builtins
import itertools
import re
import string
from collections.abc import Iterator

Edit = tuple[ast.stmt | ast.expr | ast.arg, str]
"""A node, and what stands in its place."""

_TEXT = rb"""\"{3}(?:\\.|[^\\])*?\"{3}|'{3}(?:\\.|[^\\])*?'{3}|"(?:\\.|[^\\"])*"|'(?:\\.|[^\\'])*'"""
_TEXT_OR_COMMENT = re.compile(rb"(%b)| *#[^\n]*" % _TEXT, re.DOTALL)
_TEXT_OR_BLANK_LINE = re.compile(rb"(%b)|\n *(?=\n)" % _TEXT, re.DOTALL)


def shrunk(source: str) -> str:
    """Without comments, docstrings, blank lines or the annotations of functions, and with short local names."""
    code = _TEXT_OR_COMMENT.sub(rb"\1", source.encode())
    line_starts = [0, 0, *itertools.accumulate(len(line) + 1 for line in code.split(b"\n"))]

    def span(node: ast.stmt | ast.expr | ast.arg) -> tuple[int, int]:
        assert node.end_lineno is not None and node.end_col_offset is not None
        return line_starts[node.lineno] + node.col_offset, line_starts[node.end_lineno] + node.end_col_offset

    tree = ast.parse(code)
    nodes = list(ast.walk(tree))
    cuts = [(*span(node), text) for node, text in (*_for_readers(nodes), *_short_names(tree))]
    for node in nodes:
        if isinstance(node, ast.FunctionDef) and node.returns:
            start, end = span(node.returns)
            cuts.append((code.rindex(b" ->", 0, start), code.index(b":", end), ""))
    pieces, done = [], 0
    for start, end, text in sorted(cuts):
        if start >= done:  # Or else it lies within an annotation.
            pieces += [code[done:start], text.encode()]
            done = end
    return _TEXT_OR_BLANK_LINE.sub(rb"\1", b"".join([*pieces, code[done:]])).decode()


def _for_readers(nodes: list[ast.AST]) -> Iterator[Edit]:
    for node in nodes:
        if isinstance(node, ast.arg):
            yield node, node.arg
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            texts = [line for line in node.body if isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)]
            yield from ((text, "pass" if len(texts) == len(node.body) else "") for text in texts)


def _short_names(tree: ast.Module) -> Iterator[Edit]:
    """The same few letters in every function compress far better than words.

    Parameters keep their names, and so does a variable that shares its name with anything outside the function.
    """
    outside, functions = set(dir(builtins)), []
    for top in tree.body:
        functions += [f for f in (top.body if isinstance(top, ast.ClassDef) else [top]) if type(f) is ast.FunctionDef]
        for node in [top] if isinstance(top, ast.ClassDef | ast.FunctionDef) else ast.walk(top):
            outside.update([node.id] if isinstance(node, ast.Name) else _spelled_out(node))
    for function in functions:
        nodes = [node for line in function.body for node in ast.walk(line)]
        kept = outside.union(*map(_spelled_out, [*nodes, *ast.walk(function.args)]))
        names = sorted((n for n in nodes if isinstance(n, ast.Name)), key=lambda n: (n.lineno, n.col_offset))
        assigned = dict.fromkeys(n.id for n in names if isinstance(n.ctx, ast.Store) and n.id not in kept)
        letters = [letter for letter in string.ascii_letters if letter not in kept]
        if len(assigned) <= len(letters) and not any(isinstance(node, ast.ClassDef | ast.Match) for node in nodes):
            short = dict(zip(assigned, letters, strict=False))
            yield from ((name, short[name.id]) for name in names if name.id in short)


def _spelled_out(node: ast.AST) -> list[str]:
    """Names that `node` holds in a way that cannot be edited. Python 3.11 misplaces those in an f-string."""
    if isinstance(node, ast.JoinedStr):
        return [name.id for name in ast.walk(node) if isinstance(name, ast.Name)]
    if isinstance(node, ast.Nonlocal | ast.Global):
        return node.names
    if isinstance(node, ast.arg):
        return [node.arg]
    if isinstance(node, ast.alias):
        return [node.asname or node.name.partition(".")[0]]
    return [node.name] if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler) and node.name else []
