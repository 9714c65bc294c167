"""The value of one Python expression: cell text, a list, a dict, or an array of cell text."""

import ast
import math
from typing import Any

import numpy as np

from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import TypedNumber, clean_cell
from eldlab.readers.formats.grid import VariableSlice
from eldlab.readers.formats.scripts import arithmetic
from eldlab.readers.formats.scripts.arithmetic import (
    CannotEvaluateError,
    as_cell_array,
    calculate,
    filled_array,
    to_integer,
)
from eldlab.readers.formats.scripts.variables import EVALUATION_ERRORS, ScriptVariables

_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_COPYING_FUNCTIONS = {"copy", "astype", "tolist", "list", "tuple", "Series", "to_numpy"}
_LITERAL_NODES = (ast.Constant, ast.UnaryOp, ast.Dict, ast.Call)


def dotted_name(node: ast.AST) -> str:
    """The dotted name of `a`, `self.a` or `data["a"]`; "" for anything else."""
    if isinstance(node, ast.Name):
        return node.id
    if not isinstance(node, ast.Attribute | ast.Subscript):
        return ""
    key = node.attr if isinstance(node, ast.Attribute) else getattr(node.slice, "value", None)
    return f"{owner}.{key}" if isinstance(key, str) and (owner := dotted_name(node.value)) else ""


class PythonEvaluator:
    def __init__(self, space: ScriptVariables) -> None:
        self.space = space
        self.fields: dict[str, list[str]] = {}  # of each class that the file defines

    def define_class(self, node: ast.ClassDef) -> None:
        starts = [item for item in node.body if isinstance(item, ast.FunctionDef) and item.name == "__init__"]
        declared = [dotted_name(item.target) for item in node.body if isinstance(item, ast.AnnAssign)]
        self.fields[node.name] = [arg.arg for arg in starts[0].args.args[1:]] if starts else declared

    def evaluate_assigned(self, node: ast.expr) -> Any:
        """The value. If there is none, what it would have read and typed tells whether it was data."""
        statement = self.space.statement
        for inner in ast.walk(node):
            items = inner.values if isinstance(inner, ast.Dict) else getattr(inner, "elts", ())
            is_record = isinstance(inner, ast.Call) and (
                dotted_name(inner.func)[:1].isupper() or not inner.args
            )
            items = [*inner.args, *(k.value for k in inner.keywords)] if is_record else items  # type: ignore[attr-defined]
            statement.literal_count += sum(isinstance(item, _LITERAL_NODES) for item in items)
            if isinstance(inner, ast.Subscript):  # its index is no data
                statement.literal_count -= sum(
                    isinstance(i, _LITERAL_NODES) for i in getattr(inner.slice, "elts", ())
                )
        try:
            return self.evaluate(node)
        except EVALUATION_ERRORS:
            statement.sources.update(
                VariableSlice(name) for name in map(dotted_name, ast.walk(node)) if name in self.space
            )
            raise

    def evaluate(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Constant):
            return _constant_to_cell(node.value)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            operand = self.evaluate(node.operand)
            return calculate("negative", operand)[()] if isinstance(node.op, ast.USub) else operand
        self.space.count_step()
        if (name := dotted_name(node)) in self.space:
            return self.space.read(name)
        if isinstance(node, ast.List | ast.Tuple):
            values = [self.evaluate(item) for item in node.elts]
            self.space.statement.row_lines = [getattr(item, "lineno", 0) for item in node.elts]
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
            return ast.unparse(node.body)[: size_limits.MAX_CELL_CHARACTERS].replace("**", "^")
        raise CannotEvaluateError

    def evaluate_index(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Tuple):
            return tuple(map(self.evaluate_index, node.elts))
        if isinstance(node, ast.Slice):
            return slice(
                *(end and to_integer(self.evaluate(end)) for end in (node.lower, node.upper, node.step))
            )
        value = self.evaluate(node)
        return [to_integer(item) for item in value] if isinstance(value, list) else to_integer(value)

    def _evaluate_key(self, node: ast.expr | None) -> str:
        """A number may count units from 0 or from 1, so it must not pass for a unit's label."""
        key = as_cell_array(node and self.evaluate(node)).item()
        return f"key {key}" if isinstance(key, TypedNumber) else str(key)

    def _apply_operator(self, sign: str, left: Any, right: Any) -> Any:
        if np.ndarray in (kinds := (type(left), type(right))) or list not in kinds:
            result = calculate(sign, left, right)
            self.space.count_cells(result.size)
            return result[()]
        if sign == "+":
            return left + right
        items, count = (left, to_integer(right)) if isinstance(left, list) else (right, to_integer(left))
        self.space.count_cells(max(count, 0) * as_cell_array(items).size)
        return {"*": items}[sign] * count

    def _evaluate_subscript(self, node: ast.Subscript) -> Any:
        is_turned = isinstance(node.value, ast.Attribute) and node.value.attr == "T"
        name = dotted_name(getattr(node.value, "value", node) if is_turned else node.value)
        sources, value = set(self.space.statement.sources), self.evaluate(node.value)
        index = self.evaluate_index(node.slice)
        if name in self.space and isinstance(value, np.ndarray) and value.ndim == 2:
            self.space.statement.sources = sources
            pair = (*(index if isinstance(index, tuple) else [index]), slice(None))
            taken = [
                np.ravel(np.arange(size)[at]).tolist() for size, at in zip(value.shape, pair, strict=False)
            ]
            self.space.record_slice(name, *taken[:: -1 if is_turned else 1])
        return value[index]

    def _evaluate_attribute(self, node: ast.Attribute) -> Any:
        if node.attr in arithmetic.CONSTANTS:
            return arithmetic.CONSTANTS[node.attr]
        sources, value = set(self.space.statement.sources), as_cell_array(self.evaluate(node.value))
        if node.attr == "shape":
            self.space.statement.sources = sources  # a count is none of the figures
        return {"T": value.T, "values": value, "shape": [TypedNumber(size) for size in value.shape]}[
            node.attr
        ]

    def _evaluate_call(self, call: ast.Call) -> Any:
        name = call.func.attr if isinstance(call.func, ast.Attribute) else dotted_name(call.func)
        owner = getattr(call.func, "value", None)
        if owner and (not isinstance(owner, ast.Name) or owner.id in self.space):
            value = self.evaluate(owner)
            if name not in _COPYING_FUNCTIONS or (
                name == "astype" and "float" not in ast.unparse(call.args[0])
            ):
                raise CannotEvaluateError
            return value.tolist() if name == "tolist" else value.copy()
        sources, values = set(self.space.statement.sources), [self.evaluate(item) for item in call.args]
        if name == "len":
            self.space.statement.sources = sources
            return TypedNumber(len(values[0]))
        named = {k.arg or "": self.evaluate(k.value) for k in call.keywords if k.arg != "dtype"}
        if 0 < len(values) <= len(self.fields.get(name, ())):
            values, named = [], dict(zip(self.fields[name], values, strict=False)) | named
        result = _call_function(name, values, named)
        if any(k.arg == "dtype" and "int" in ast.unparse(k.value) for k in call.keywords):
            list(map(to_integer, as_cell_array(result).flat))  # NumPy would cut off any decimals
        self.space.count_cells(result.size if isinstance(result, np.ndarray) else 1)
        return result


def _call_function(name: str, values: list[Any], named: dict[str, Any]) -> Any:
    if name == "DataFrame":
        data = values[0] if values else named["data"]
        return (
            {"columns": named["columns"], "data": as_cell_array(data).tolist()}
            if "columns" in named
            else data
        )
    if name == "dict" or (named and not values):  # a record, as Unit(pmin=100, ...) is
        return dict(*values, **named)
    first, *rest = values
    if named:
        raise CannotEvaluateError
    if name in ("array", "asarray", "matrix", "tensor"):
        array = np.array(first, dtype=object)
        return array if all(isinstance(cell, str) for cell in array.flat) else first
    if name in ("zeros", "ones", "full"):
        return filled_array(
            _parse_shape(first), rest[0] if name == "full" else TypedNumber(int(name == "ones"))
        )
    if name == "tile":
        return arithmetic.tile_array(first, _parse_shape(rest[0]))
    if name in ("column_stack", "vstack", "hstack", "concatenate") and not rest:
        return getattr(np, name)([as_cell_array(part) for part in first])
    if rest:  # a row, as Unit(100, 600, ...) is
        return values if name[:1].isupper() else calculate(name, *values)[()]
    if name in (*_COPYING_FUNCTIONS, "float"):
        return first if name == "float" else list(first)
    if name in ("sum", "min", "max"):
        return arithmetic.reduce_vector(name, first)[()]
    return arithmetic.diagonal(first) if name == "diag" else calculate(name, first)[()]


def _parse_shape(value: Any) -> tuple[int, ...]:
    return tuple(map(to_integer, np.ravel(as_cell_array(value))))


def _constant_to_cell(value: object) -> str:
    if isinstance(value, int | float):
        return TypedNumber(repr(+value)) if math.isfinite(value) else "Inf"
    if isinstance(value, str | None):
        return clean_cell((value or "")[: size_limits.MAX_CELL_CHARACTERS])
    raise CannotEvaluateError
