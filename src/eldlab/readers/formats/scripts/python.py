"""Reading of the data in a Python script or notebook, by following its assignments and later changes."""

import ast
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import normalize_punctuation
from eldlab.readers.formats.scripts.arithmetic import to_decimal
from eldlab.readers.formats.scripts.python_expressions import PythonEvaluator, dotted_name
from eldlab.readers.formats.scripts.variable_tracking import (
    EVALUATION_ERRORS,
    MAX_COMMENTS,
    ControlFlow,
    ScriptStatement,
    ScriptVariables,
)
from eldlab.readers.formats.size_limits import MAX_PARSED_BYTES, check_size, too_deep_error

_SimpleStatement = ast.Assign | ast.AnnAssign | ast.AugAssign | ast.Expr | ast.Return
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
_PANDAS_ACCESSORS = {"loc", "iloc", "at", "iat", "values"}
# The magic commands of a notebook, and the print statement of Python 2.
_NOT_PYTHON_3 = re.compile(r"^([ \t]*)(?:[!%]|print +[^\s(=]).*", re.MULTILINE)
_UNKNOWN_VALUE = ast.Call(ast.Name("next"), [], [])  # an expression that cannot be evaluated


def read_python(text: str, source: str) -> dict[str, CellGrid]:
    """Return a grid for each variable that a Python script assigns, without running the script."""
    check_size(source, "characters of Python", len(text), MAX_PARSED_BYTES)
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
        raise too_deep_error(source) from None
    return script.variables.to_grids()


class _PythonScriptReader:
    """A walker over the statements of a Python script that keeps track of the values of its variables."""

    def __init__(self, variables: ScriptVariables, lines: list[str]) -> None:
        self.variables = variables
        self.lines = lines
        self.evaluator = PythonEvaluator(variables)
        self.aliases: dict[str, set[str]] = {}  # for each name, the variables that change with it
        self.changed_names: set[str] = set()  # since the start of the current function
        self.changed_arguments: dict[str, list[int]] = {}  # for each function, their positions

    def follow_statements(self, body: Sequence[ast.AST], control_flow: ControlFlow, scope: int) -> None:
        """Carry out the assignments in a list of Python statements, including those in nested blocks."""
        for node in body:
            self.variables.count_step()
            line = getattr(node, "lineno", 0)
            self.variables.statement = ScriptStatement(
                line, self._comments_near(node, line), control_flow, scope
            )
            if isinstance(node, _SimpleStatement) and node.value:
                self._follow_simple_statement(node, node.value)
            elif isinstance(node, ast.Delete):
                for target in node.targets:
                    if not isinstance(target, ast.Name):
                        self._mark_changed(target)
            elif isinstance(node, ast.If) and (holds := self._evaluate_condition(node.test)) is not None:
                self.follow_statements(node.body if holds else node.orelse, control_flow, scope)
            else:
                self._follow_compound_statement(node, control_flow, scope)

    def _comments_near(self, node: ast.AST, line: int) -> tuple[tuple[int, str], ...]:
        """Return the comments just above a Python statement and in its first two lines."""
        first = line
        while first > max(1, line - MAX_COMMENTS) and self.lines[first - 2].lstrip().startswith("#"):
            first -= 1
        near = self.lines[max(first - 1, 0) : min(line + 1, getattr(node, "end_lineno", line))]
        return tuple((line, text.partition("#")[2].strip()) for text in near if "#" in text)

    def _evaluate_condition(self, test: ast.expr) -> bool | None:
        """Return whether the condition of a Python `if` is true, or None if that cannot be known."""
        try:
            if isinstance(test, ast.Compare) and [type(op) for op in test.ops] == [ast.Eq]:
                if dotted_name(test.left) == "__name__":
                    return True
                # A list or an array cannot be in a set, so a comparison of those stays unknown.
                sides = {self.evaluator.evaluate(side) for side in (test.left, test.comparators[0])}
                return len(sides) == 1
            return bool(to_decimal(self.evaluator.evaluate(test)))
        except EVALUATION_ERRORS:
            return None

    def _follow_compound_statement(self, node: ast.AST, control_flow: ControlFlow, scope: int) -> None:
        if isinstance(node, ast.For | ast.While):
            control_flow = "loop"
        elif isinstance(node, ast.If | ast.Match):
            control_flow = control_flow or "branch"
        elif isinstance(node, ast.FunctionDef):
            scope = node.lineno
            self.changed_names = set()
        elif isinstance(node, ast.ClassDef):
            self.evaluator.define_class(node)
        if isinstance(node, ast.For):
            self._assign(node.target, _UNKNOWN_VALUE)
            self._record_aliases(node.target, node.iter)
        for part in ("body", "orelse", "cases"):
            self.follow_statements(getattr(node, part, ()), control_flow, scope)
        if isinstance(node, ast.FunctionDef):
            self.changed_arguments[node.name] = [
                position
                for position, argument in enumerate(node.args.args)
                if argument.arg in self.changed_names
            ]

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
        """Update the variables of the data script that is being read, for a call that changes one."""
        owner = call.func.value if isinstance(call.func, ast.Attribute) else None
        name = call.func.attr if isinstance(call.func, ast.Attribute) else dotted_name(call.func)
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if owner and name == "append" and len(call.args) == 1 and dotted_name(owner) in self.variables:
            self._assign(owner, ast.BinOp(owner, ast.Add(), ast.List(call.args)), in_place=True)
        elif owner and (name in _MUTATING_METHODS or "inplace" in keywords):
            self._mark_changed(owner)
        if name in _MUTATE_FIRST_ARGUMENT and call.args:
            self._mark_changed(call.args[0])
        if "out" in keywords:
            self._mark_changed(keywords["out"])
        for position in self.changed_arguments.get(name, ()):
            if position < len(call.args):
                for variable in self._variables_viewed_by(call.args[position]):
                    self.variables.add_caveat(variable, f"passes {variable} to {name}, which may change it")

    def _assign(self, target: ast.expr, node: ast.expr, *, in_place: bool = False) -> None:
        name, owner = dotted_name(target), dotted_name(getattr(target, "value", ast.Pass()))
        if isinstance(target, ast.Tuple | ast.List):
            self._unpack(target.elts, node)
        elif name and (name in self.variables or not owner or self.variables.can_have_fields(owner)):
            self.variables.assign(name, partial(self.evaluator.evaluate_assigned, node), in_place=in_place)
            if owner:
                self._mark_aliases_changed(target)
        elif isinstance(target, ast.Subscript) and not name and self.variables.is_known(owner):
            change = partial(self._apply_indexed_assignment, owner, target.slice, node)
            self.variables.assign(owner, change, in_place=True)
            is_known_array = self.variables.is_known(owner) and isinstance(
                self.variables.peek(owner), np.ndarray
            )
            self._mark_aliases_changed(target, views_are_updated=is_known_array)
        else:
            self._mark_changed(target)

    def _unpack(self, targets: list[ast.expr], node: ast.expr) -> None:
        """Carry out a Python assignment to several targets, such as `a, b = x`. A swap is not evaluated."""
        parts: list[ast.expr] = [ast.Subscript(node, ast.Constant(index)) for index in range(len(targets))]
        if isinstance(node, ast.Tuple | ast.List) and len(node.elts) == len(targets):
            parts = node.elts
        is_swap = bool(set(map(dotted_name, targets)) & set(map(dotted_name, parts)) - {""})
        for target, part in zip(targets, parts, strict=True):
            self.variables.statement.sources = set()
            self.variables.statement.literal_count = 0
            self._assign(target, _UNKNOWN_VALUE if is_swap else part, in_place=is_swap)

    def _apply_indexed_assignment(self, name: str, index: ast.expr, node: ast.expr) -> Any:
        """Return the value of a Python variable after `name[index] = node`.

        An array is changed in place, so that its views change with it.
        """
        old, new = self.variables.peek(name), self.evaluator.evaluate_assigned(node)
        changed = (
            old if isinstance(old, np.ndarray) and not self.variables.statement.control_flow else old.copy()
        )
        changed[self.evaluator.evaluate_index(index)] = new
        return changed

    def _mark_changed(self, target: ast.expr) -> None:
        """Mark a variable as unknown, because part of it is changed in a way that cannot be evaluated."""
        name = next(
            (name for name in map(dotted_name, _enclosing_objects(target)) if name in self.variables), ""
        )
        if name and self.variables.has_key(name, _keys_mentioned(target, name)):
            self.variables.mark_unknown(name, in_place=True)
        self._mark_aliases_changed(target)

    def _mark_aliases_changed(self, target: ast.expr, *, views_are_updated: bool = False) -> None:
        """Attach a warning to each variable that may change through an assignment to another name.

        None is needed if an array was changed in place, since its views then have the new values too.
        """
        name = dotted_name([*_enclosing_objects(target)][-1])
        self.changed_names.add(name)
        if views_are_updated:
            return
        for variable in self.aliases.get(name, ()):
            self.variables.count_step()
            if self.variables.has_key(variable, _keys_mentioned(target, name)):
                self.variables.add_caveat(variable, f"may change {variable} through {name}")

    def _record_aliases(self, target: ast.expr, value: ast.expr) -> None:
        """Record which variables the newly assigned names share their data with."""
        if isinstance(target, ast.Subscript | ast.Attribute):
            return
        for node in ast.walk(target):
            if isinstance(node, ast.Name):
                self.aliases[node.id] = self._variables_viewed_by(value) - {node.id}

    def _variables_viewed_by(self, node: ast.expr) -> set[str]:
        """Return the variables whose data a Python expression shares. A copy or a sum shares none."""
        if isinstance(node, ast.Call) and dotted_name(node.func).rpartition(".")[2] in _RETURN_VIEWS:
            operands = [*node.args, getattr(node.func, "value", _UNKNOWN_VALUE)]
            return set().union(*map(self._variables_viewed_by, operands))
        names = list(map(dotted_name, _enclosing_objects(node)))
        return {name for name in names if name in self.variables} | self.aliases.get(names[-1], set())


def _enclosing_objects(node: ast.expr) -> Iterator[ast.expr]:
    """Yield a Python expression and each object that it is a part of: `a[0].b`, then `a[0]`, then `a`."""
    yield node
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
        yield node


def _keys_mentioned(target: ast.expr, owner: str) -> set[str]:
    """Return the field or column names in the target of an assignment to a part of the variable `owner`."""
    found = {getattr(node, "attr", None) or getattr(node, "value", None) for node in ast.walk(target)}
    return {key for key in found if isinstance(key, str)} - set(owner.split(".")) - _PANDAS_ACCESSORS
