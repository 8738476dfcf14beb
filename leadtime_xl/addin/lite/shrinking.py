"""A package's source without what only a reader needs, in the form that compresses best."""

import ast
import builtins
import itertools
import string
from collections.abc import Collection, Iterator, Mapping

_ANNOTATIONS_THAT_ACT = ("ClassVar", "InitVar", "KW_ONLY")


def shrunk(sources: Mapping[str, str], needless_texts: Collection[str] = ()) -> dict[str, str]:
    """Each file without comments, docstrings, annotations or `needless_texts`, and with short private names."""
    trees = {path: _Bare(needless_texts).visit(ast.parse(source)) for path, source in sources.items()}
    nodes = {path: list(ast.walk(tree)) for path, tree in trees.items()}
    shared = _Shared(itertools.chain(*nodes.values()))
    for path, tree in trees.items():
        if not path.endswith("__init__.py"):
            _drop_unused_imports(tree, nodes[path], shared, path.removesuffix(".py").replace("/", "."))
        _shorten_variables(tree, shared)
        _shorten_globals(tree, nodes[path], shared)
    return {path: ast.unparse(tree).replace("\n\n", "\n") for path, tree in trees.items()}


class _Bare(ast.NodeTransformer):
    def __init__(self, needless_texts: Collection[str]) -> None:
        self._needless_texts = needless_texts

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.AnnAssign) and not ast.unparse(node.annotation).startswith(_ANNOTATIONS_THAT_ACT):
            node.annotation = ast.Name("int", ast.Load())  # The field of a dataclass must have one.
        super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant("") if node.value in self._needless_texts else node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """As a call of `format`, because each version of Python quotes an f-string in its own way."""
        values: list[ast.expr] = []

        def pattern(part: ast.expr | None) -> str:
            if isinstance(part, ast.Constant):
                return str(part.value).replace("{", "{{").replace("}", "}}")
            if isinstance(part, ast.FormattedValue):
                values.append(self.visit(part.value))
                conversion = f"!{chr(part.conversion)}" if part.conversion > 0 else ""
                return "{" + conversion + ":" * bool(part.format_spec) + pattern(part.format_spec) + "}"
            return "".join(map(pattern, getattr(part, "values", ())))

        return ast.Call(ast.Attribute(ast.Constant(pattern(node)), "format", ast.Load()), values, [])


class _Shared:
    """The names by which one place in the package may reach another. They must stay as they are."""

    def __init__(self, nodes: Iterator[ast.AST]) -> None:
        self.imports: set[tuple[str | None, str]] = set()
        self.reached: set[str] = set()
        self.keywords: set[str | None] = set()
        self.given_mappings: set[str] = set()
        """The functions and classes that are called with `**`."""
        for node in nodes:
            if isinstance(node, ast.ImportFrom):
                self.imports.update((node.module, alias.name) for alias in node.names)
                self.reached.update(alias.name for alias in node.names)
            elif isinstance(node, ast.Attribute):
                self.reached.add(node.attr)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                self.reached.add(node.value)
            elif isinstance(node, ast.Call):
                self.keywords.update(keyword.arg for keyword in node.keywords)
                if any(keyword.arg is None for keyword in node.keywords):
                    self.given_mappings.add(ast.unparse(node.func).rpartition(".")[2])


def _drop_unused_imports(tree: ast.Module, nodes: list[ast.AST], shared: _Shared, module: str) -> None:
    """Those that only annotations needed."""
    used = {node.id for node in nodes if isinstance(node, ast.Name)}
    for line in tree.body:
        if isinstance(line, ast.ImportFrom):
            line.names = [a for a in line.names if _bound(a) in used or (module, _bound(a)) in shared.imports]
    tree.body = [line for line in tree.body if not isinstance(line, ast.ImportFrom) or line.names]


def _shorten_variables(tree: ast.Module, shared: _Shared) -> None:
    """The same few letters in every function compress far better than words."""
    outside = {*dir(builtins), *_globals(tree)}
    for top in tree.body:
        for function in top.body if isinstance(top, ast.ClassDef) else [top]:
            if not isinstance(function, ast.FunctionDef):
                continue
            parameters = [node for node in ast.iter_child_nodes(function.args) if isinstance(node, ast.arg)]
            nodes = [*parameters, *(node for line in function.body for node in _in_reading_order(line))]
            if any(isinstance(node, ast.ClassDef | ast.Match | ast.Nonlocal | ast.Global) for node in nodes):
                continue
            kept = outside | {_bound(node) for node in nodes if not isinstance(node, ast.Name | ast.arg)}
            # The sheet calls a worksheet function, whose name is in capitals, by the names of its parameters.
            by_name = function.name.isupper() or {function.name, _bound(top)} & shared.given_mappings
            kept.update(n.arg for n in nodes if isinstance(n, ast.arg) and (by_name or n.arg in shared.keywords))
            _rename(nodes, [name for node in nodes if (name := _bound(node))], kept, string.ascii_lowercase)


def _shorten_globals(tree: ast.Module, nodes: list[ast.AST], shared: _Shared) -> None:
    own = [top for top in tree.body if isinstance(top, ast.FunctionDef | ast.ClassDef)]
    renamed: list[ast.AST] = [*own, *(node for node in nodes if isinstance(node, ast.Name))]
    kept = shared.reached | {_bound(node) for node in set(nodes).difference(renamed)}
    for node in nodes:
        if isinstance(node, ast.ClassDef):
            kept.update(_globals(node))
        elif isinstance(node, ast.Global | ast.Nonlocal):
            kept.update(node.names)
    _rename(renamed, [name for name in _globals(tree) if not name.startswith("__")], kept, string.ascii_uppercase)


def _rename(nodes: list[ast.AST], names: list[str], kept: set[str], letters: str) -> None:
    """Give each of `names` that need not be `kept` the next letter that is free, or failing that a numbered one."""
    names = [name for name in dict.fromkeys(names) if name not in kept]
    taken = kept | ({node.id for node in nodes if isinstance(node, ast.Name)} - set(names))
    candidates = (f"{letter}{number or ''}" for number in itertools.count() for letter in letters)
    short = dict(zip(names, (name for name in candidates if name not in taken), strict=False))
    for node in nodes:
        for field in ("id", "arg", "name"):
            if not isinstance(node, ast.keyword | ast.alias) and getattr(node, field, None) in short:
                setattr(node, field, short[getattr(node, field)])


def _globals(scope: ast.Module | ast.ClassDef) -> list[str]:
    nodes = ([top] if isinstance(top, ast.FunctionDef | ast.ClassDef) else ast.walk(top) for top in scope.body)
    return [name for node in itertools.chain(*nodes) if (name := _bound(node))]


def _bound(node: ast.AST) -> str:
    """The name that `node` gives a value to, or an empty one."""
    if isinstance(node, ast.Name):
        return node.id if isinstance(node.ctx, ast.Store) else ""
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    return node.arg if isinstance(node, ast.arg) else getattr(node, "name", None) or ""


def _in_reading_order(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    for child in ast.iter_child_nodes(node):
        yield from _in_reading_order(child)
