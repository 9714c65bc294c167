"""Evaluation of one expression in a Python script, without running any of the script's code.

A value is cell text, a list, a dict, or an array of cell text.
"""

import ast
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from eldlab.readers.formats.cell_grid import ScriptVariableSlice
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber, clean_cell
from eldlab.readers.formats.scripts import arithmetic
from eldlab.readers.formats.scripts.arithmetic import (
    CannotEvaluateError,
    as_cell_array,
    calculate,
    filled_array,
    to_integer,
)
from eldlab.readers.formats.scripts.variable_tracking import EVALUATION_ERRORS, ScriptVariables
from eldlab.readers.formats.size_limits import MAX_CELL_CHARACTERS

_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_COPYING_FUNCTIONS = {"copy", "astype", "tolist", "list", "tuple", "Series", "to_numpy"}
_LITERAL_NODES = (ast.Constant, ast.UnaryOp, ast.Dict, ast.Call)


def dotted_name(node: ast.AST) -> str:
    """Return the name of a Python expression with dots, such as "data.a" for `data["a"]` or `data.a`.

    The result is "" for any expression that is not a variable or a named part of one.
    """
    if isinstance(node, ast.Name):
        return node.id
    if not isinstance(node, ast.Attribute | ast.Subscript):
        return ""
    key = node.attr if isinstance(node, ast.Attribute) else getattr(node.slice, "value", None)
    if isinstance(key, str) and (owner := dotted_name(node.value)):
        return f"{owner}.{key}"
    return ""


class PythonEvaluator:
    """An evaluator for the literals, arithmetic and simple NumPy calls in the syntax tree of a script."""

    def __init__(self, variables: ScriptVariables) -> None:
        self.variables = variables
        self.class_fields: dict[str, list[str]] = {}  # for each class that the script defines

    def define_class(self, node: ast.ClassDef) -> None:
        """Record the field names of a class in the script, so that its instances can be read as records."""
        for item in node.body:
            if isinstance(item, ast.FunctionDef) and item.name == "__init__":
                fields = [argument.arg for argument in item.args.args[1:]]
                break
        else:
            fields = [dotted_name(item.target) for item in node.body if isinstance(item, ast.AnnAssign)]
        self.class_fields[node.name] = fields

    def evaluate_assigned(self, node: ast.expr) -> Any:
        """Return the value of the right side of an assignment, and record its literals and its sources.

        They are recorded even if the evaluation fails, since they show whether the variable was data.
        """
        statement = self.variables.statement
        statement.literal_count += _count_literals(node)
        try:
            return self.evaluate(node)
        except EVALUATION_ERRORS:
            names = map(dotted_name, ast.walk(node))
            statement.sources.update(ScriptVariableSlice(name) for name in names if name in self.variables)
            raise

    def evaluate(self, node: ast.expr) -> Any:
        """Return the value of a Python expression, or raise an error if it is more than plain arithmetic."""
        if isinstance(node, ast.Constant):
            return _constant_to_cell(node.value)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            operand = self.evaluate(node.operand)
            return calculate("negative", operand)[()] if isinstance(node.op, ast.USub) else operand
        self.variables.count_step()
        if (name := dotted_name(node)) in self.variables:
            return self.variables.read(name)
        if isinstance(node, ast.List | ast.Tuple):
            values = [self.evaluate(item) for item in node.elts]
            self.variables.statement.row_lines = [getattr(item, "lineno", 0) for item in node.elts]
            return values
        if isinstance(node, ast.Dict):
            return {
                self._evaluate_key(key): self.evaluate(value)
                for key, value in zip(node.keys, node.values, strict=True)
            }
        if isinstance(node, ast.BinOp):
            return self._apply_operator(
                _OPERATORS[type(node.op)], self.evaluate(node.left), self.evaluate(node.right)
            )
        if isinstance(node, ast.Subscript):
            return self._evaluate_subscript(node)
        if isinstance(node, ast.Attribute):
            return self._evaluate_attribute(node)
        if isinstance(node, ast.Call):
            return self._evaluate_call(node)
        if isinstance(node, ast.Lambda):
            return ast.unparse(node.body)[:MAX_CELL_CHARACTERS].replace("**", "^")
        raise CannotEvaluateError

    def evaluate_index(self, node: ast.expr) -> Any:
        """Return the index between square brackets as an int, a slice, a list, or a tuple of those."""
        if isinstance(node, ast.Tuple):
            return tuple(map(self.evaluate_index, node.elts))
        if isinstance(node, ast.Slice):
            parts = (node.lower, node.upper, node.step)
            return slice(*(None if part is None else to_integer(self.evaluate(part)) for part in parts))
        value = self.evaluate(node)
        return [to_integer(item) for item in value] if isinstance(value, list) else to_integer(value)

    def _evaluate_key(self, node: ast.expr | None) -> str:
        """Return a key of a Python dict as text.

        A number gets the prefix "key". It may count the units from 0 or from 1, so it must not be taken for
        the label of a unit.
        """
        if node is None:  # as in {**other}
            raise CannotEvaluateError
        key = as_cell_array(self.evaluate(node)).item()
        return f"key {key}" if isinstance(key, CellTypedAsNumber) else str(key)

    def _apply_operator(self, symbol: str, left: Any, right: Any) -> Any:
        """Apply a binary operator as Python does: numbers and arrays are calculated, and lists are joined."""
        kinds = (type(left), type(right))
        if np.ndarray in kinds or list not in kinds:
            result = calculate(symbol, left, right)
            self.variables.count_cells(result.size)
            return result[()]
        if symbol == "+":
            return left + right
        items, count = (left, to_integer(right)) if isinstance(left, list) else (right, to_integer(left))
        self.variables.count_cells(max(count, 0) * as_cell_array(items).size)
        if symbol != "*":
            raise CannotEvaluateError
        return items * count

    def _evaluate_subscript(self, node: ast.Subscript) -> Any:
        """Return the value of `x[index]`, and record which rows or columns of a matrix it takes."""
        is_transposed = isinstance(node.value, ast.Attribute) and node.value.attr == "T"
        name = dotted_name(getattr(node.value, "value", node) if is_transposed else node.value)
        sources = set(self.variables.statement.sources)
        value = self.evaluate(node.value)
        index = self.evaluate_index(node.slice)
        if name in self.variables and isinstance(value, np.ndarray) and value.ndim == 2:
            self.variables.statement.sources = sources
            subscripts = (*index, slice(None)) if isinstance(index, tuple) else (index, slice(None))
            rows, columns = (
                np.ravel(np.arange(size)[subscript]).tolist()
                for size, subscript in zip(value.shape, subscripts, strict=False)
            )
            if is_transposed:
                rows, columns = columns, rows
            self.variables.record_slice(name, rows, columns)
        return value[index]

    def _evaluate_attribute(self, node: ast.Attribute) -> Any:
        if node.attr in arithmetic.CONSTANTS:
            return arithmetic.CONSTANTS[node.attr]
        sources = set(self.variables.statement.sources)
        value = as_cell_array(self.evaluate(node.value))
        if node.attr == "shape":
            self.variables.statement.sources = sources  # the size of a variable does not use its values
            return [CellTypedAsNumber(size) for size in value.shape]
        if node.attr == "T":
            return value.T
        if node.attr == "values":
            return value
        raise CannotEvaluateError

    def _evaluate_call(self, call: ast.Call) -> Any:
        name = call.func.attr if isinstance(call.func, ast.Attribute) else dotted_name(call.func)
        owner = getattr(call.func, "value", None)
        if owner and (
            not isinstance(owner, ast.Name) or owner.id in self.variables
        ):  # a method, and not np.f()
            value = self.evaluate(owner)
            if name not in _COPYING_FUNCTIONS:
                raise CannotEvaluateError
            if name == "astype" and "float" not in ast.unparse(call.args[0]):
                raise CannotEvaluateError
            return value.tolist() if name == "tolist" else value.copy()

        sources = set(self.variables.statement.sources)
        arguments = [self.evaluate(item) for item in call.args]
        if name == "len":
            self.variables.statement.sources = sources
            return CellTypedAsNumber(len(arguments[0]))
        keywords = {
            item.arg or "": self.evaluate(item.value) for item in call.keywords if item.arg != "dtype"
        }
        if 0 < len(arguments) <= len(self.class_fields.get(name, ())):
            keywords = dict(zip(self.class_fields[name], arguments, strict=False)) | keywords
            arguments = []
        result = _call_function(name, arguments, keywords)
        if any(item.arg == "dtype" and "int" in ast.unparse(item.value) for item in call.keywords):
            for cell in as_cell_array(result).flat:
                to_integer(cell)  # raises for a fraction, which NumPy would cut off
        self.variables.count_cells(result.size if isinstance(result, np.ndarray) else 1)
        return result


def _count_literals(expression: ast.expr) -> int:
    """Return how many literal items the lists, dicts and records of a Python expression have."""
    count = 0
    for node in ast.walk(expression):
        items: Sequence[ast.AST]
        if isinstance(node, ast.Dict):
            items = node.values
        elif isinstance(node, ast.Call) and (dotted_name(node.func)[:1].isupper() or not node.args):
            items = [*node.args, *(keyword.value for keyword in node.keywords)]  # the fields of a record
        else:
            items = getattr(node, "elts", ())
        count += sum(isinstance(item, _LITERAL_NODES) for item in items)
        if isinstance(node, ast.Subscript):  # the numbers in an index are not data
            count -= sum(isinstance(item, _LITERAL_NODES) for item in getattr(node.slice, "elts", ()))
    return count


def _call_function(name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    """Return the result of one of the few Python, NumPy or pandas functions that eldlab evaluates."""
    if name == "DataFrame":
        data = arguments[0] if arguments else keywords["data"]
        if "columns" in keywords:
            return {"columns": keywords["columns"], "data": as_cell_array(data).tolist()}
        return data
    if name == "dict" or (keywords and not arguments):  # a record, such as Unit(pmin=100, ...)
        return dict(*arguments, **keywords)
    first, *rest = arguments
    if keywords:
        raise CannotEvaluateError
    if name in ("array", "asarray", "matrix", "tensor"):
        array = np.array(first, dtype=object)
        return array if all(isinstance(cell, str) for cell in array.flat) else first
    if name in ("zeros", "ones"):
        return filled_array(_parse_shape(first), CellTypedAsNumber(1 if name == "ones" else 0))
    if name == "full":
        return filled_array(_parse_shape(first), rest[0])
    if name == "tile":
        return arithmetic.tile_array(first, _parse_shape(rest[0]))
    if name in ("column_stack", "vstack", "hstack", "concatenate") and not rest:
        return getattr(np, name)([as_cell_array(part) for part in first])
    if rest and name[:1].isupper():  # a row, such as Unit(100, 600, ...)
        return arguments
    if rest:
        return calculate(name, *arguments)[()]
    if name == "float":
        return first
    if name in _COPYING_FUNCTIONS:
        return list(first)
    if name in ("sum", "min", "max"):
        return arithmetic.reduce_vector(name, first)[()]
    if name == "diag":
        return arithmetic.diagonal(first)
    return calculate(name, first)[()]


def _parse_shape(value: Any) -> tuple[int, ...]:
    return tuple(map(to_integer, np.ravel(as_cell_array(value))))


def _constant_to_cell(value: object) -> str:
    if isinstance(value, int | float):
        return CellTypedAsNumber(repr(+value)) if math.isfinite(value) else "Inf"
    if isinstance(value, str | None):
        return clean_cell((value or "")[:MAX_CELL_CHARACTERS])
    raise CannotEvaluateError
