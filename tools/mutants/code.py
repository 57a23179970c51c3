"""Mutates the code of a reference device, while the tester keeps the original."""

import ast
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any

from conformance.core.profile import Profile

_PACKAGE = "conformance.protocols."
_MARK = "device:"
_OPPOSITES: dict[type, type] = {
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Lt: ast.GtE,
    ast.GtE: ast.Lt,
    ast.Gt: ast.LtE,
    ast.LtE: ast.Gt,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
Line = tuple[str, int]


@dataclass(frozen=True)
class CodeMutant:
    path: str
    line: int
    node: int
    """Its position in a walk of the module."""
    change: str

    def __str__(self) -> str:
        return f"{self.path.partition('protocols/')[2]}:{self.line}: {self.change}"


def _mutate(node: ast.AST) -> bool:
    """Change the node in place, if there is a way to."""
    if isinstance(node, ast.Compare) and type(node.ops[0]) in _OPPOSITES:
        node.ops[0] = _OPPOSITES[type(node.ops[0])]()
    elif isinstance(node, ast.BinOp | ast.BoolOp) and type(node.op) in _OPPOSITES:
        node.op = _OPPOSITES[type(node.op)]()
    elif isinstance(node, ast.If):
        node.test = ast.Constant(False)
    elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        node.value = not node.value if isinstance(node.value, bool) else node.value * 2 + 1
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call | ast.Await):
        node.value = ast.Constant(None)
    else:
        return False
    return True


def mutants_of(lines: set[Line]) -> Iterator[CodeMutant]:
    for path in sorted({path for path, _ in lines}):
        for index, node in enumerate(list(ast.walk(ast.parse(Path(path).read_text("utf-8"))))):
            if (path, line := getattr(node, "lineno", 0)) in lines:
                before = ast.unparse(node).splitlines()[0][:70]
                if _mutate(node):
                    after = ast.unparse(node).splitlines()[0][:70]
                    yield CodeMutant(path, line, index, f"`{before}` -> `{after}`")


@cache
def _compiled(path: str, mutated_node: int | None) -> CodeType:
    tree = ast.parse(Path(path).read_text("utf-8"))
    if mutated_node is not None:
        _mutate(list(ast.walk(tree))[mutated_node])
    return compile(ast.fix_missing_locations(tree), _MARK + path, "exec")


class _Finder(MetaPathFinder):
    def __init__(self, mutant: CodeMutant | None) -> None:
        self._mutant = mutant

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PACKAGE) else None
        if spec and spec.origin:
            mutant, origin = self._mutant, spec.origin
            code = _compiled(origin, mutant.node if mutant and mutant.path == origin else None)
            spec.loader = SourceFileLoader(name, origin)
            spec.loader.get_code = lambda fullname: code  # type: ignore[method-assign]
        return spec


def separate_device(profile: Profile, mutant: CodeMutant | None) -> Callable[..., Any]:
    """The role's device, from a second import of the protocols."""
    originals = {
        name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith(_PACKAGE)
    }
    parent = vars(sys.modules[_PACKAGE.rstrip(".")])
    attributes = dict(parent)
    sys.meta_path.insert(0, _Finder(mutant))
    try:
        protocol = import_module(profile.protocol.cases.replace(".cases", ".protocol")).PROTOCOL
    finally:
        sys.meta_path.pop(0)
        for name in [name for name in sys.modules if name.startswith(_PACKAGE)]:
            del sys.modules[name]
        sys.modules.update(originals)
        parent.update(attributes)
    device: Callable[..., Any] = next(
        e for e in protocol.roles if e.name == profile.role.name
    ).device
    return device


@contextmanager
def tracing(lines: set[Line]) -> Iterator[None]:
    """Collect the lines that the separate device runs."""

    def trace(frame: FrameType, event: str, argument: object) -> Any:
        if not frame.f_code.co_filename.startswith(_MARK):
            return None
        lines.add((frame.f_code.co_filename.removeprefix(_MARK), frame.f_lineno))
        return trace

    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(None)
