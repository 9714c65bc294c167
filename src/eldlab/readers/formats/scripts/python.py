"""The statements of a Python file or notebook: which assign, and which change what was assigned."""

import ast
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import normalize_punctuation
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.scripts.arithmetic import to_decimal
from eldlab.readers.formats.scripts.python_expressions import PythonEvaluator, dotted_name
from eldlab.readers.formats.scripts.variables import (
    EVALUATION_ERRORS,
    MAX_COMMENTS,
    ScriptStatement,
    ScriptVariables,
)

_MUTATING_METHODS = {
    "append",
    "extend",
    "insert",
    "pop",
    "remove",
    "clear",
    "sort",
    "reverse",
    "update",
    "fill",
    "resize",
}
_MUTATE_FIRST_ARGUMENT = {"fill_diagonal", "shuffle", "put", "copyto"}
_RETURN_VIEWS = {"enumerate", "zip", "values", "items", "reversed", "iterrows", "asarray", "get"}
_NOT_PYTHON_3 = re.compile(
    r"^([ \t]*)(?:[!%]|print +[^\s(=]).*", re.MULTILINE
)  # a notebook's magics, an old print
_UNKNOWN_VALUE = ast.Call(ast.Name("next"), [], [])


def read_python(text: str, source: str) -> dict[str, CellGrid]:
    size_limits.check_size(source, "characters of Python", len(text), size_limits.MAX_PARSED_BYTES)
    script = _PythonScriptReader(ScriptVariables(source, len(text)), text.split("\n"))
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                module = ast.parse(text)
            except SyntaxError:
                module = ast.parse(_NOT_PYTHON_3.sub(r"\1pass", normalize_punctuation(text)))
        script.follow_statements(module.body, "", 0)
    except (SyntaxError, ValueError) as error:
        raise EldlabError(
            f"{source} is not valid Python: {str(error).replace('<unknown>, ', '')}. Correct it."
        ) from None
    except (RecursionError, MemoryError):
        size_limits.check_size(
            source, "levels of nesting", size_limits.MAX_NESTING + 1, size_limits.MAX_NESTING
        )
    return script.space.to_grids()


class _PythonScriptReader:
    def __init__(self, space: ScriptVariables, lines: list[str]) -> None:
        self.space, self.lines, self.values = space, lines, PythonEvaluator(space)
        self.shared: dict[
            str, set[str]
        ] = {}  # a name, to the variables whose figures a change to it may change
        self.changed: set[str] = set()
        self.changes: dict[str, list[int]] = {}  # a function, to the places of the arguments that it changes

    def follow_statements(self, body: Sequence[ast.AST], doubt: str, scope: int) -> None:
        for node in body:
            self.space.count_step()
            line = getattr(node, "lineno", 0)
            self.space.statement = ScriptStatement(line, self._comments_near(node, line), doubt, scope)
            if (
                isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign | ast.Expr | ast.Return)
                and node.value
            ):
                self._follow_simple_statement(node, node.value)
            elif isinstance(node, ast.Delete):
                for target in node.targets:
                    if not isinstance(target, ast.Name):
                        self._mark_changed(target)
            elif isinstance(node, ast.If) and (holds := self._evaluate_condition(node.test)) is not None:
                self.follow_statements(node.body if holds else node.orelse, doubt, scope)
            else:
                self._follow_compound_statement(node, doubt, scope)

    def _comments_near(self, node: ast.AST, line: int) -> tuple[tuple[int, str], ...]:
        """Those just above the statement, and in its first two lines."""
        first = line
        while first > max(1, line - MAX_COMMENTS) and self.lines[first - 2].lstrip().startswith("#"):
            first -= 1
        near = self.lines[max(first - 1, 0) : min(line + 1, getattr(node, "end_lineno", line))]
        return tuple((line, text.partition("#")[2].strip()) for text in near if "#" in text)

    def _evaluate_condition(self, test: ast.expr) -> bool | None:
        try:
            if isinstance(test, ast.Compare) and [type(op) for op in test.ops] == [ast.Eq]:
                sides = (test.left, test.comparators[0])
                return (
                    dotted_name(test.left) == "__name__"
                    or len({self.values.evaluate(side) for side in sides}) == 1
                )
            return bool(to_decimal(self.values.evaluate(test)))
        except EVALUATION_ERRORS:
            return None

    def _follow_compound_statement(self, node: ast.AST, doubt: str, scope: int) -> None:
        if isinstance(node, ast.For | ast.While):
            doubt = "loop"
        elif isinstance(node, ast.If | ast.Match):
            doubt = doubt or "branch"
        elif isinstance(node, ast.FunctionDef):
            scope, self.changed = node.lineno, set()
        elif isinstance(node, ast.ClassDef):
            self.values.define_class(node)
        if isinstance(node, ast.For):
            self._assign(node.target, _UNKNOWN_VALUE)
            self._record_aliases(node.target, node.iter)
        for part in ("body", "orelse", "cases"):
            self.follow_statements(getattr(node, part, ()), doubt, scope)
        if isinstance(node, ast.FunctionDef):
            self.changes[node.name] = [at for at, arg in enumerate(node.args.args) if arg.arg in self.changed]

    def _follow_simple_statement(self, node: ast.stmt, value: ast.expr) -> None:
        if isinstance(value, ast.Call):
            self._follow_call(value)
        if isinstance(node, ast.AugAssign):
            self._assign(node.target, ast.BinOp(node.target, node.op, value), in_place=True)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                self._assign(target, value)
                self._record_aliases(target, value)
        elif isinstance(node, ast.Return) and isinstance(value, ast.Dict | ast.List | ast.Call):
            self._assign(ast.Name("returned"), value)

    def _follow_call(self, call: ast.Call) -> None:
        """Follow what it does to its owner or its arguments."""
        owner = call.func.value if isinstance(call.func, ast.Attribute) else None
        name = call.func.attr if isinstance(call.func, ast.Attribute) else dotted_name(call.func)
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if owner and name == "append" and len(call.args) == 1 and dotted_name(owner) in self.space:
            self._assign(owner, ast.BinOp(owner, ast.Add(), ast.List(call.args)), in_place=True)
        elif owner and (name in _MUTATING_METHODS or "inplace" in keywords):
            self._mark_changed(owner)
        for target in [*call.args[: name in _MUTATE_FIRST_ARGUMENT], *filter(None, [keywords.get("out")])]:
            self._mark_changed(target)
        for at in self.changes.get(name, ()):
            for variable in self._variables_viewed_by(call.args[at]) if at < len(call.args) else ():
                self.space.add_caveat(variable, f"passes {variable} to {name}, which may change it")

    def _assign(self, target: ast.expr, node: ast.expr, *, in_place: bool = False) -> None:
        name, owner = dotted_name(target), dotted_name(getattr(target, "value", ast.Pass()))
        if isinstance(target, ast.Tuple | ast.List):
            self._unpack(target.elts, node)
        elif name and (name in self.space or not owner or self.space.can_have_fields(owner)):
            self.space.assign(name, partial(self.values.evaluate_assigned, node), in_place=in_place)
            if owner:
                self._mark_aliases_changed(target)
        elif isinstance(target, ast.Subscript) and not name and self.space.is_known(owner):
            self.space.assign(
                owner, partial(self._apply_indexed_assignment, owner, target.slice, node), in_place=True
            )
            self._mark_aliases_changed(
                target,
                is_followed=self.space.is_known(owner) and isinstance(self.space.peek(owner), np.ndarray),
            )
        else:
            self._mark_changed(target)

    def _unpack(self, targets: list[ast.expr], node: ast.expr) -> None:
        parts: list[ast.expr] = [ast.Subscript(node, ast.Constant(at)) for at in range(len(targets))]
        if isinstance(node, ast.Tuple | ast.List) and len(node.elts) == len(targets):
            parts = node.elts
        is_swap = bool(set(map(dotted_name, targets)) & set(map(dotted_name, parts)) - {""})
        for target, part in zip(targets, parts, strict=True):
            self.space.statement.sources, self.space.statement.literal_count = set(), 0
            self._assign(target, _UNKNOWN_VALUE if is_swap else part, in_place=is_swap)

    def _apply_indexed_assignment(self, name: str, index: ast.expr, node: ast.expr) -> Any:
        """An array changes where it lies, so that its views change with it."""
        old, new = self.space.peek(name), self.values.evaluate_assigned(node)
        changed = old if isinstance(old, np.ndarray) and not self.space.statement.control_flow else old.copy()
        changed[self.values.evaluate_index(index)] = new
        return changed

    def _mark_changed(self, target: ast.expr) -> None:
        """A change to a part of something, which cannot be worked out."""
        name = next((name for name in map(dotted_name, _enclosing_objects(target)) if name in self.space), "")
        if name and self.space.has_key(name, _keys_mentioned(target, name)):
            self.space.mark_unknown(name, in_place=True)
        self._mark_aliases_changed(target)

    def _mark_aliases_changed(self, target: ast.expr, *, is_followed: bool = False) -> None:
        """`is_followed` says that it changed an array where it lies."""
        name = dotted_name([*_enclosing_objects(target)][-1])
        self.changed.add(name)
        for variable in () if is_followed else self.shared.get(name, ()):
            self.space.count_step()
            if self.space.has_key(variable, _keys_mentioned(target, name)):
                self.space.add_caveat(variable, f"may change {variable} through {name}")

    def _record_aliases(self, target: ast.expr, value: ast.expr) -> None:
        for name in (node.id for node in ast.walk(target) if isinstance(node, ast.Name)):
            if not isinstance(target, ast.Subscript | ast.Attribute):
                self.shared[name] = self._variables_viewed_by(value) - {name}

    def _variables_viewed_by(self, node: ast.expr) -> set[str]:
        """Those that the expression is, or is a part of. A copy or a sum is neither."""
        if isinstance(node, ast.Call) and dotted_name(node.func).rpartition(".")[2] in _RETURN_VIEWS:
            return set().union(
                *map(self._variables_viewed_by, [*node.args, getattr(node.func, "value", _UNKNOWN_VALUE)])
            )
        names = list(map(dotted_name, _enclosing_objects(node)))
        return {name for name in names if name in self.space} | self.shared.get(names[-1], set())


def _enclosing_objects(node: ast.expr) -> Iterator[ast.expr]:
    """a[0].b, then a[0], then a."""
    yield node
    while isinstance(node, ast.Attribute | ast.Subscript):
        yield (node := node.value)


def _keys_mentioned(target: ast.expr, owner: str) -> set[str]:
    """The names of fields or columns that a change to a part of `owner` mentions."""
    found = {getattr(node, "attr", None) or getattr(node, "value", None) for node in ast.walk(target)}
    return {key for key in found if isinstance(key, str)} - {
        *owner.split("."),
        "loc",
        "iloc",
        "at",
        "iat",
        "values",
    }
