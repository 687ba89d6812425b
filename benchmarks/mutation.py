"""Mechanical mutants: copies of a source file with one small edit each."""

import ast
import copy
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_OPERATORS = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Add],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.BitAnd: [ast.BitOr],
    ast.RShift: [ast.LShift],
}
_PAIRS = [
    ("min", "max"),
    ("minimum", "maximum"),
    ("any", "all"),
    ("ceil", "floor"),
    ("zeros", "ones"),
]
_OPPOSITES = dict(_PAIRS) | {other: one for one, other in _PAIRS}
_ABOUT_WORDS = ("annotation", "returns", "decorator_list", "bases")
"""Fields of a node that are not mutated. Nor are f-strings, or the messages of errors."""


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    scope: str
    before: str
    after: str
    repeat: int
    """Tells apart identical edits in one scope."""
    source: str

    @property
    def id(self) -> str:
        """It does not depend on the line, so it outlasts edits elsewhere in the file."""
        key = repr((self.file, self.scope, self.before, self.after, self.repeat))
        return hashlib.sha256(key.encode()).hexdigest()[:8]


def mutants_of(root: Path, file: str) -> Iterator[Mutant]:
    text = (root / file).read_bytes()
    starts, seen = [0], []
    for line in text.splitlines(keepends=True):
        starts.append(starts[-1] + len(line))
    for scope, node in _nodes(ast.parse(text), ""):
        for edited in _edits(node):
            key = scope, ast.unparse(node), ast.unparse(edited)
            start = starts[node.lineno - 1] + node.col_offset
            end = starts[node.end_lineno - 1] + node.end_col_offset
            new = f"({key[2]})" if isinstance(node, ast.expr) else key[2]
            source = (text[:start] + new.encode() + text[end:]).decode()
            yield Mutant(file, node.lineno, *key, seen.count(key), source)
            seen.append(key)


def _nodes(node: ast.AST, scope: str) -> Iterator[tuple[str, ast.AST]]:
    if isinstance(node, ast.JoinedStr | ast.Raise):
        return
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        scope = f"{scope}.{node.name}".lstrip(".")
    yield scope, node
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and name not in _ABOUT_WORDS:
                yield from _nodes(child, scope)


def _edits(node: ast.AST) -> Iterator[ast.AST]:
    def changed(**fields):
        edited = copy.copy(node)
        vars(edited).update(fields)
        return edited

    match node:
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                for other in _OPERATORS.get(type(op), []):
                    yield changed(ops=[*ops[:index], other(), *ops[index + 1 :]])
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            yield from (changed(op=other()) for other in _OPERATORS.get(type(op), []))
        case ast.UnaryOp(op=ast.Not() | ast.USub(), operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield changed(value=not value)
        case ast.Constant(value=int(value)):
            yield from (changed(value=value + step) for step in (1, -1))
        case ast.Constant(value=float(value)):
            yield changed(value=value / 2 or 1.0)
        case ast.Name(id=name) if name in _OPPOSITES:
            yield changed(id=_OPPOSITES[name])
        case ast.Attribute(attr=name) if name in _OPPOSITES:
            yield changed(attr=_OPPOSITES[name])
        case ast.IfExp(body=body, orelse=orelse):
            yield from (body, orelse)
    match node:  # A term or a statement is left out.
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div(), left=left):
            yield left
        case ast.BoolOp(values=[first, *_]):
            yield first
        case ast.AugAssign() | ast.Break() | ast.Expr(value=ast.Call()):
            yield ast.Pass()
        case ast.Assign(targets=[ast.Subscript() | ast.Attribute()]):
            yield ast.Pass()
