"""The variables of a MATLAB or Python script, with the values that its simple assignments give them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid, ScriptVariableOrigin, ScriptVariableSlice
from eldlab.readers.formats.json_yaml import flatten_tree, tree_children, value_to_grid
from eldlab.readers.formats.scripts.arithmetic import CannotEvaluateError
from eldlab.readers.formats.size_limits import (
    MAX_CELLS,
    MAX_COMPUTED_CELLS,
    MAX_NESTING,
    MAX_STEPS,
    MAX_VARIABLES,
    check_size,
)

# A statement in a "loop" may run several times, and one in a "branch" may not run. Others run exactly once.
ControlFlow = Literal["", "loop", "branch"]

MAX_COMMENTS = 40  # that are kept for one statement
# If a statement fails with one of these, only the value that it assigns is lost, and reading goes on.
EVALUATION_ERRORS = (CannotEvaluateError, ArithmeticError, LookupError, TypeError, ValueError, RecursionError)


@dataclass
class _ScriptVariable:
    """One variable of a script: its value, its number of cells, and the lines that define it.

    `problem` says why its current value is unknown. `value` is then the last known value, or None.
    """

    value: Any
    size: int
    lines: list[int]
    provenance: ScriptVariableOrigin
    scope: int
    problem: str = ""

    @property
    def is_data(self) -> bool:
        """Whether the variable is a vector or matrix whose numbers were typed in the script."""
        return self.size > 1 and self.provenance.has_literals

    @property
    def is_placeholder(self) -> bool:
        """Whether the variable is an array of zeros or empty cells, which the script may fill in later."""
        return isinstance(self.value, np.ndarray) and all(cell in ("0", "") for cell in self.value.flat)

    @property
    def is_filled_array(self) -> bool:
        """Whether the variable has several values, and is more than a placeholder of zeros."""
        return self.size > 1 and not self.is_placeholder


@dataclass
class ScriptStatement:
    """The statement of a script that is being evaluated: where it stands, and what its evaluation finds.

    `scope` tells the functions of the script apart, and is 0 outside them. The evaluation fills in `sources`,
    `literal_count` and `row_lines`.
    """

    line: int
    comments: tuple[tuple[int, str], ...] = ()
    control_flow: ControlFlow = ""
    scope: int = 0
    sources: set[ScriptVariableSlice] = field(default_factory=set)  # the variables that it reads
    literal_count: int = 0  # the numbers that are typed inside its brackets
    row_lines: list[int] = field(default_factory=list)  # the line of each row of its matrix


class ScriptVariables:
    """The values of all variables in a script, which are updated statement by statement.

    Each field of a struct or dict is a variable of its own, with a dotted name such as `sys.Pmax`.
    """

    def __init__(self, source: str, characters: int) -> None:
        self.source = source
        self.statement = ScriptStatement(0)
        self._variables: dict[str, _ScriptVariable] = {}
        self._fields: dict[str, dict[str, None]] = {}  # for each struct, its fields' dotted names in order
        self._cells_left = MAX_COMPUTED_CELLS + 8 * characters
        self._steps = 0

    def __contains__(self, name: str) -> bool:
        return name in self._variables or name in self._fields

    def is_known(self, name: str) -> bool:
        """Return whether the script has assigned this variable, and its current value is known."""
        return name in self._variables and not self._variables[name].problem

    def is_unknown(self, name: str) -> bool:
        """Return whether the script has assigned this variable a value that could not be evaluated."""
        return name in self._variables and bool(self._variables[name].problem)

    def can_have_fields(self, name: str) -> bool:
        """Return whether a name can become a struct, because it holds no values of its own."""
        return name not in self._variables or not self._variables[name].size

    def has_key(self, name: str, keys: set[str]) -> bool:
        """Return whether an assignment to these keys of a variable would change data that it already holds.

        A new key, such as one that stores a result, changes none. Without keys, any part may be changed.
        """
        if not keys:
            return True
        existing = [field_name.rpartition(".")[2] for field_name in self._fields.get(name, ())]
        rows = tree_children(self._variables[name].value) if name in self._variables else []
        if rows and isinstance(rows[0], dict | list):
            existing += rows[0]
        return any(key in existing for key in keys)

    def count_step(self) -> None:
        """Count one step of evaluation, and raise an error if the script needs too many."""
        self._steps += 1
        check_size(self.source, "terms of code", self._steps, MAX_STEPS)

    def count_cells(self, count: int) -> None:
        """Charge computed cells to the script's budget, and fail the statement if it asks for too many.

        One step may take only a small share of what is left. Otherwise a large swarm matrix would use up the
        budget for the data after it.
        """
        if count > self._cells_left / 8:
            raise CannotEvaluateError(
                f"{self.location}: the script computes too much. Save its data in a file alone."
            )
        self._cells_left -= count

    @property
    def location(self) -> str:
        return f"{self.source}, line {self.statement.line}"

    def peek(self, name: str) -> Any:
        """Return the value of a variable without recording it as a source of the current statement.

        This is for a caller that uses only the size, or that records the slice which it takes.
        """
        if (variable := self._variables.get(name)) is None or variable.problem:
            self.statement.sources.add(ScriptVariableSlice(name))
            raise CannotEvaluateError(variable.problem if variable else "")
        return variable.value

    def read(self, name: str) -> Any:
        """Return the value of a variable or struct, and record it as a source of the current statement."""
        if name in self._fields:
            self.count_cells(len(self._fields[name]))
            return {
                full_name.removeprefix(f"{name}."): self.read(full_name) for full_name in self._fields[name]
            }
        value = self.peek(name)
        self.statement.sources.add(ScriptVariableSlice(name))
        self.count_cells(self._variables[name].size)
        return value

    def record_slice(self, name: str, rows: list[int], columns: list[int]) -> None:
        """Record that the current statement reads these rows and columns of a matrix."""
        height, width = np.shape(self.peek(name))
        if len(set(rows)) == height:
            self.statement.sources.update(ScriptVariableSlice(name, column=column) for column in columns)
        elif len(set(columns)) == width:
            self.statement.sources.update(ScriptVariableSlice(name, row=row) for row in rows)
        else:
            self.statement.sources.add(ScriptVariableSlice(name, row=-1))  # no whole row or column

    def assign(self, name: str, evaluate: Callable[[], Any], *, in_place: bool = False) -> None:
        """Give a variable the value that `evaluate` returns, or mark it as unknown if that fails.

        `in_place` says that the statement changes a part of the variable. `evaluate` still returns all of it.
        """
        if in_place and self.statement.control_flow == "loop":
            self.mark_unknown(name, in_place=True)
            return
        try:
            values = [
                (full_name, value, self._count_values(value))
                for full_name, value in flatten_tree(evaluate(), name)
            ]
        except EVALUATION_ERRORS as error:
            cause = str(error) if isinstance(error, CannotEvaluateError) else ""
            self.mark_unknown(name, cause, in_place=in_place)
            return
        for full_name, value, size in values:
            self._set(full_name, value, size, in_place)

    def mark_unknown(self, name: str, cause: str = "", *, in_place: bool = False) -> None:
        """Record that from now on the value of a variable could be known only by running the script."""
        statement = self.statement
        reads_itself = any(f"{source.name}.".startswith(f"{name}.") for source in statement.sources)
        in_place = in_place or reads_itself
        for full_name in [*self._fields.get(name, ()), name]:
            self.count_step()
            old = self._variables.get(full_name)
            verb = "changed" if old and old.size else "computed"
            problem = cause or (
                f"{self.location}: {name} is {verb} here by more than plain arithmetic, "
                "and eldlab never runs a file. Give it as numbers."
            )
            if old and old.is_data and not in_place and not statement.literal_count:
                self._note_name_reused(full_name, old)
            elif old and (old.is_data or full_name != name or (in_place and old.is_filled_array)):
                old.problem = old.problem or problem
            elif name not in self._fields:
                provenance = replace(self._provenance(), is_edited=in_place and not statement.control_flow)
                unknown = _ScriptVariable(None, 0, [statement.line], provenance, statement.scope, problem)
                self._store(name, unknown)

    def add_caveat(self, name: str, action: str) -> None:
        """Keep the value of a variable, but attach a warning that is given if the variable is used.

        `action` says what the current statement does, such as "uses a again".
        """
        for full_name in [*self._fields.get(name, ()), name]:
            if (old := self._variables.get(full_name)) and not old.provenance.caveat:
                caveat = f"{self.location} {action}. That was ignored, and line {old.lines[0]} was read."
                old.provenance = replace(old.provenance, caveat=caveat)

    def _set(self, name: str, value: Any, size: int, in_place: bool) -> None:
        """Store a variable's new value, or keep the old one if the new one does not replace the data."""
        statement = self.statement
        old = self._variables.get(name)
        if in_place and not statement.sources and (not old or not old.size or old.is_placeholder):
            statement.literal_count += 2  # this is data that is typed one number at a time, as in g(1).a = 5
        lines = statement.row_lines or [statement.line]
        new = _ScriptVariable(value, size, lines, self._provenance(), statement.scope)
        own_slices = {source for source in statement.sources if source.name == name}
        if not (old and old.size):
            self._store(name, new)
        elif statement.control_flow or statement.scope not in (0, old.scope):
            # The statement may not run, so either value could be the right one.
            if new.is_data and not old.is_data and not in_place and statement.control_flow != "loop":
                self._store(name, new)
            elif _to_lists(old.value) != _to_lists(value) or in_place:
                self.mark_unknown(name, in_place=in_place)
        elif in_place or own_slices:
            # The statement edits the variable. Comments that name its columns hold while the columns stay.
            keeps_columns = in_place or all(source.column is None for source in own_slices)
            new.provenance = ScriptVariableOrigin(
                comments=old.provenance.comments if keeps_columns else (),
                sources=(old.provenance.sources | statement.sources) - own_slices,
                literal_count=old.provenance.literal_count + statement.literal_count,
                caveat=old.provenance.caveat,
                is_edited=True,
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
        """Attach a warning to data whose variable name the script later uses for something else.

        Scripts often reuse a letter such as `a` or `f` in the loop of their optimiser.
        """
        if old.scope == self.statement.scope:  # in another function it is another variable
            self.add_caveat(name, f"uses {name} again")

    def _provenance(self) -> ScriptVariableOrigin:
        statement = self.statement
        caveat = ""
        if statement.control_flow == "branch":
            caveat = (
                f"{self.location} was read, "
                "though only running the file would tell whether its branch is taken."
            )
        sources = frozenset(statement.sources)
        return ScriptVariableOrigin(statement.comments, sources, statement.literal_count, caveat)

    def _store(self, name: str, variable: _ScriptVariable) -> None:
        self._variables.pop(name, None)  # so that the order is that of the last assignments
        self._variables[name] = variable
        check_size(self.source, "variables", len(self._variables), MAX_VARIABLES)
        parent = name
        while parent := parent.rpartition(".")[0]:
            self._fields.setdefault(parent, {})[name] = None

    def _count_values(self, value: Any, depth: int = 0) -> int:
        check_size(self.source, "levels of nesting", depth, MAX_NESTING)
        if isinstance(value, dict | list):
            self.count_cells(len(value))
            return sum(self._count_values(child, depth + 1) for child in tree_children(value))
        size = value.size if isinstance(value, np.ndarray) else 1
        self.count_cells(size)
        return size

    def to_grids(self) -> dict[str, CellGrid]:
        """Return the final value of each variable of the script as a grid of cells, by its name."""
        return {
            name: _variable_to_grid(variable, f"{self.source}, variable {name}")
            for name, variable in self._variables.items()
        }


def _variable_to_grid(variable: _ScriptVariable, source: str) -> CellGrid:
    value = variable.value
    problem = variable.problem
    grid = CellGrid(source)
    if isinstance(value, np.ndarray) and value.ndim == 2:
        check_size(source, "cells", value.size, MAX_CELLS)
        grid = CellGrid(source, value.tolist() if value.size else [], size=value.size, is_plain_array=True)
    elif value is not None:
        try:
            grid = value_to_grid(_to_lists(value), source)
        except EldlabError as error:  # the value is too large, which matters only if it is used
            problem = str(error)
    has_line_for_each_row = len(variable.lines) == len(grid.rows)
    grid.lines = variable.lines if has_line_for_each_row else variable.lines[:1] * len(grid.rows)
    grid.line_word = "line"
    grid.provenance = variable.provenance
    grid.problem = problem
    return grid


def _to_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _to_lists(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_to_lists(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
