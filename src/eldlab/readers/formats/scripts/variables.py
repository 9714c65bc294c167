"""A script's variables as its plain assignments leave them, whatever its language."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.grid import CellGrid, VariableProvenance, VariableSlice
from eldlab.readers.formats.json_yaml import flatten_tree, value_to_grid
from eldlab.readers.formats.scripts.arithmetic import CannotEvaluateError

MAX_COMMENTS = 40  # of a statement
# Whatever is wrong with a statement, only its own value is lost.
EVALUATION_ERRORS = (CannotEvaluateError, ArithmeticError, LookupError, TypeError, ValueError, RecursionError)


@dataclass
class _ScriptVariable:
    """With a `problem`, `value` is the last one known, or None."""

    value: Any
    size: int
    lines: list[int]
    provenance: VariableProvenance
    scope: int
    problem: str = ""

    @property
    def is_data(self) -> bool:
        return self.size > 1 and self.provenance.has_literals

    @property
    def is_placeholder(self) -> bool:
        return isinstance(self.value, np.ndarray) and all(cell in ("0", "") for cell in self.value.flat)


@dataclass
class ScriptStatement:
    """What is known of a statement before its value is worked out, and what that work finds.

    `doubt` is "loop" or "branch" where it may run several times, or never. `scope` tells functions apart,
    and is 0 outside them.
    """

    line: int
    comments: tuple[tuple[int, str], ...] = ()
    control_flow: str = ""
    scope: int = 0
    sources: set[VariableSlice] = field(default_factory=set)
    literal_count: int = 0  # typed inside brackets
    row_lines: list[int] = field(default_factory=list)


class ScriptVariables:
    """Fields of structs and dicts are variables of their own, with dotted names."""

    def __init__(self, source: str, characters: int) -> None:
        self.source, self.statement = source, ScriptStatement(0)
        self._variables: dict[str, _ScriptVariable] = {}
        self._fields: dict[str, dict[str, None]] = {}
        self._cells_left, self._steps = size_limits.MAX_COMPUTED_CELLS + 8 * characters, 0

    def __contains__(self, name: str) -> bool:
        return name in self._variables or name in self._fields

    def is_known(self, name: str) -> bool:
        return name in self._variables and not self._variables[name].problem

    def is_unknown(self, name: str) -> bool:
        return name in self._variables and bool(self._variables[name].problem)

    def can_have_fields(self, name: str) -> bool:
        return name not in self._variables or not self._variables[name].size

    def has_key(self, name: str, keys: set[str]) -> bool:
        """Whether a change under these keys touches its figures. A new key, as for a result, does not."""
        value = self._variables[name].value if name in self._variables else []
        rows = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
        own = [full.rpartition(".")[2] for full in self._fields.get(name, ())]
        own += rows[0] if rows and isinstance(rows[0], dict | list) else []
        return not keys or any(key in own for key in keys)

    def count_step(self) -> None:
        self._steps += 1
        size_limits.check_size(self.source, "terms of code", self._steps, size_limits.MAX_STEPS)

    def count_cells(self, count: int) -> None:
        """No one step may take much of what is left, or a large swarm would crowd out the data after it."""
        if count > self._cells_left / 8:
            raise CannotEvaluateError(
                f"{self.location}: the script computes too much. Save its data in a file alone."
            )
        self._cells_left -= count

    @property
    def location(self) -> str:
        return f"{self.source}, line {self.statement.line}"

    def peek(self, name: str) -> Any:
        """The value, for a caller that takes only its size or notes the part that it takes."""
        if (variable := self._variables.get(name)) is None or variable.problem:
            self.statement.sources.add(VariableSlice(name))
            raise CannotEvaluateError(variable.problem if variable else "")
        return variable.value

    def read(self, name: str) -> Any:
        if name in self._fields:
            self.count_cells(len(self._fields[name]))
            return {full.removeprefix(f"{name}."): self.read(full) for full in self._fields[name]}
        value = self.peek(name)
        self.statement.sources.add(VariableSlice(name))
        self.count_cells(self._variables[name].size)
        return value

    def record_slice(self, name: str, rows: list[int], columns: list[int]) -> None:
        """Note that these rows and columns of a matrix were read."""
        height, width = np.shape(self.peek(name))
        if len(set(rows)) == height:
            self.statement.sources.update(VariableSlice(name, column=column) for column in columns)
        elif len(set(columns)) == width:
            self.statement.sources.update(VariableSlice(name, row=row) for row in rows)
        else:
            self.statement.sources.add(VariableSlice(name, row=-1))  # no whole row or column

    def assign(self, name: str, work_out: Callable[[], Any], *, in_place: bool = False) -> None:
        """`in_place` is a change to a part of the variable, which `work_out` returns whole."""
        try:
            if in_place and self.statement.control_flow == "loop":
                raise CannotEvaluateError
            values = [
                (full, value, self._count_values(value)) for full, value in flatten_tree(work_out(), name)
            ]
        except EVALUATION_ERRORS as error:
            self.mark_unknown(
                name, str(error) if isinstance(error, CannotEvaluateError) else "", in_place=in_place
            )
            return
        for full, value, size in values:
            self._set(full, value, size, in_place)

    def mark_unknown(self, name: str, cause: str = "", *, in_place: bool = False) -> None:
        """From here on, only running the file would tell this variable."""
        statement = self.statement
        in_place = in_place or any(f"{part.name}.".startswith(f"{name}.") for part in statement.sources)
        for full in [*self._fields.get(name, ()), name]:
            self.count_step()
            old = self._variables.get(full)
            problem = cause or (
                f"{self.location}: {name} is {'changed' if old and old.size else 'computed'} here by more than "
                "plain arithmetic, and eldlab never runs a file. Give it as numbers."
            )
            if old and old.is_data and not in_place and not statement.literal_count:
                self._note_name_reused(full, old)
            elif old and (
                old.is_data or full != name or (in_place and old.size > 1 and not old.is_placeholder)
            ):
                old.problem = old.problem or problem
            elif name not in self._fields:
                assigned = replace(self._provenance(), is_edited=in_place and not statement.control_flow)
                self._store(
                    name, _ScriptVariable(None, 0, [statement.line], assigned, statement.scope, problem)
                )

    def add_caveat(self, name: str, what: str) -> None:
        """The variable stays as it is, with a warning if it is used."""
        for full in [*self._fields.get(name, ()), name]:
            if (old := self._variables.get(full)) and not old.provenance.caveat:
                caveat = f"{self.location} {what}. That was passed over, and line {old.lines[0]} was read."
                old.provenance = replace(old.provenance, caveat=caveat)

    def _set(self, name: str, value: Any, size: int, in_place: bool) -> None:
        statement, old = self.statement, self._variables.get(name)
        if in_place and not statement.sources and (not old or not old.size or old.is_placeholder):
            statement.literal_count += 2  # data that is typed a figure at a time, as in g(1).a = 5
        lines = statement.row_lines or [statement.line]
        new = _ScriptVariable(value, size, lines, self._provenance(), statement.scope)
        own_parts = {part for part in statement.sources if part.name == name}
        if not (old and old.size):
            self._store(name, new)
        elif statement.control_flow or statement.scope not in (0, old.scope):
            if new.is_data and not old.is_data and not in_place and statement.control_flow != "loop":
                self._store(name, new)
            elif _to_lists(old.value) != _to_lists(value) or in_place:
                self.mark_unknown(name, in_place=in_place)
        elif in_place or own_parts:
            keeps_columns = in_place or all(part.column is None for part in own_parts)
            comments, sources = (
                old.provenance.comments * keeps_columns,
                old.provenance.sources | statement.sources,
            )
            figures = old.provenance.literal_count + statement.literal_count
            new.provenance = VariableProvenance(
                comments, sources - own_parts, figures, old.provenance.caveat, is_edited=True
            )
            self._store(name, replace(new, lines=old.lines))
        elif old.is_data and size == 1:
            self._note_name_reused(name, old)
        else:
            if old.is_data and _to_lists(old.value) != _to_lists(value):
                caveat = f"{self.location} replaces the {name} of line {old.lines[0]}, which was not read."
                new.provenance = replace(new.provenance, caveat=caveat)
            self._store(name, new)

    def _note_name_reused(self, name: str, old: _ScriptVariable) -> None:
        """Scripts use a letter again for something else, such as `a` or `f` in the search's loop."""
        if old.scope == self.statement.scope:  # in another function it is another variable
            self.add_caveat(name, f"uses {name} again")

    def _provenance(self) -> VariableProvenance:
        statement = self.statement
        caveat = (
            f"{self.location} was read, though only running the file would tell whether its branch is taken."
        )
        sources = frozenset(statement.sources)
        return VariableProvenance(
            statement.comments,
            sources,
            statement.literal_count,
            caveat * (statement.control_flow == "branch"),
        )

    def _store(self, name: str, variable: _ScriptVariable) -> None:
        self._variables.pop(name, None)  # so that the order is that of the last assignments
        self._variables[name] = variable
        size_limits.check_size(self.source, "variables", len(self._variables), size_limits.MAX_VARIABLES)
        parent = name
        while parent := parent.rpartition(".")[0]:
            self._fields.setdefault(parent, {})[name] = None

    def _count_values(self, value: Any, depth: int = 0) -> int:
        size_limits.check_size(self.source, "levels of nesting", depth, size_limits.MAX_NESTING)
        if isinstance(value, dict | list):
            self.count_cells(len(value))
            return sum(
                self._count_values(v, depth + 1)
                for v in (value.values() if isinstance(value, dict) else value)
            )
        self.count_cells(size := value.size if isinstance(value, np.ndarray) else 1)
        return size

    def to_grids(self) -> dict[str, CellGrid]:
        grids = {}
        for name, variable in self._variables.items():
            value, source = variable.value, f"{self.source}, variable {name}"
            if isinstance(value, np.ndarray) and value.ndim == 2:
                size_limits.check_size(source, "cells", value.size, size_limits.MAX_CELLS)
                grid = CellGrid(
                    source, value.tolist() if value.size else [], size=value.size, is_plain_array=True
                )
            else:
                try:
                    grid = CellGrid(source) if value is None else value_to_grid(_to_lists(value), source)
                except EldlabError as error:  # too large, which matters only if it is used
                    grid, variable.problem = CellGrid(source), str(error)
            fits = len(variable.lines) == len(grid.rows)
            grid.lines = variable.lines if fits else variable.lines[:1] * len(grid.rows)
            grid.line_word, grid.provenance, grid.problem = "line", variable.provenance, variable.problem
            grids[name] = grid
        return grids


def _to_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _to_lists(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_to_lists(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
