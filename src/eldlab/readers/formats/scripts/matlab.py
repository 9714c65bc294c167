"""Reading of the data in a MATLAB or Octave script, by following its assignments and its control flow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid, ScriptVariableSlice
from eldlab.readers.formats.cell_parsing import (
    CellTypedAsNumber,
    UnevaluatedScriptCell,
    normalize_punctuation,
)
from eldlab.readers.formats.scripts.arithmetic import CannotEvaluateError, CellArray, filled_array
from eldlab.readers.formats.scripts.matlab_expressions import (
    NAME,
    MatlabExpression,
    as_matrix,
    as_one_cell,
    to_comparable,
)
from eldlab.readers.formats.scripts.variable_tracking import (
    EVALUATION_ERRORS,
    MAX_COMMENTS,
    ControlFlow,
    ScriptStatement,
    ScriptVariables,
)
from eldlab.readers.formats.size_limits import MAX_CELLS, MAX_NESTING, MAX_ROWS, check_size

_TOKEN = re.compile(
    r"""(?P<comment>[%#].*)|(?P<continued>\.\.\..*\n?)|(?P<string>(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"[^"\n]*")"""
    r"""|(?P<open>[\[({])|(?P<close>[\])}])|(?P<end>[;,\n])|(?:[^%#.'"\[\](){};,\n]+|\.(?!\.\.))++|."""
)
_EQUALS = r"(?<![<>=~!])=(?!=)"
_ASSIGNMENT = re.compile(
    rf"(?P<name>{NAME.pattern})\s*+(?:(?P<bracket>[({{])(?P<index>[^=]*[)}}])(?P<field>(?:\.\w+)*)\s*+)?"
    rf"(?P<operator>\.?[-+*/^])?{_EQUALS}(?P<value>.*)",
    re.DOTALL,
)
_KEYWORD = re.compile(
    r"(if|elseif|else|switch|case|otherwise|for|parfor|while|try|catch|function"
    r"|end(?:if|for|while|switch|function|_try_catch)?)\b(?!\s*=[^=])(.*)",
    re.DOTALL,
)
# The names that MATPOWER's idx_bus, idx_gen and idx_cost give to the columns that a case file may change.
_MATPOWER_COLUMNS = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "MODEL STARTUP SHUTDOWN NCOST COST",
)


@dataclass
class _MatlabStatement:
    """The source text of one MATLAB statement, with its first line number and the comments near it."""

    line: int
    parts: list[str] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)


@dataclass
class _MatlabControlFlowBlock:
    """An open if, switch, try or loop block of a MATLAB script, and whether its current branch would run.

    `runs` is about the current branch, and `has_run` about the earlier ones. None means that it is not known.
    """

    is_loop: bool = False
    runs: bool | None = True
    has_run: bool | None = False
    subject: Any = None  # the value that a switch compares with its cases

    def enter_branch(self, condition: bool | None) -> None:
        """Start the next branch of the block, whose condition is true, false or not known (None)."""
        if self.has_run or condition is False:
            self.runs = False
        elif self.has_run is None:
            self.runs = None
        else:
            self.runs = condition

        if self.has_run or condition:
            self.has_run = True
        elif condition is None:
            self.has_run = None


def read_matlab(text: str, source: str) -> dict[str, CellGrid]:
    """Return a grid for each variable that a MATLAB script assigns, without running the script."""
    check_size(source, "lines", text.count("\n"), MAX_ROWS)
    variables = ScriptVariables(source, len(text))
    blocks: list[_MatlabControlFlowBlock] = []
    scope = 0
    statements = _split_statements(_strip_block_comments(normalize_punctuation(text)), source)
    for number, statement in enumerate(statements):
        variables.count_step()
        comments = tuple(statement.comments[-MAX_COMMENTS:])
        # What the line of a keyword assigns, such as the counter of a for loop, has no single value.
        variables.statement = ScriptStatement(statement.line, comments, "loop", scope)
        code = "".join(statement.parts).rstrip().lstrip(" \t")
        if keyword := _KEYWORD.fullmatch(code):
            if keyword[1] == "function":
                blocks = []
                scope = number  # 0 if the file opens with it: the whole file is then that function
                continue
            code = _follow_control_flow(keyword[1], keyword[2], blocks, variables)
        if code and all(block.runs is not False for block in blocks):
            variables.statement.control_flow = _control_flow_inside(blocks)
            _assign(code, variables)
    return variables.to_grids()


def _control_flow_inside(blocks: list[_MatlabControlFlowBlock]) -> ControlFlow:
    if any(block.is_loop for block in blocks):
        return "loop"
    if any(block.runs is None for block in blocks):
        return "branch"
    return ""


def _follow_control_flow(
    keyword: str, rest: str, blocks: list[_MatlabControlFlowBlock], variables: ScriptVariables
) -> str:
    """Open, continue or close a control block for a MATLAB keyword such as if, else or end.

    The result is the statement that follows the keyword on the same line, if there is one.
    """
    if keyword in ("if", "switch", "for", "parfor", "while", "try"):
        check_size(variables.source, "levels of nesting", len(blocks), 5 * MAX_NESTING)
        blocks.append(_MatlabControlFlowBlock(is_loop=keyword in ("for", "parfor", "while")))
    if not blocks:
        return ""
    block = blocks[-1]
    if keyword in ("else", "otherwise", "try", "catch"):
        block.enter_branch(True)
        return rest.strip()
    if keyword in ("if", "elseif"):
        values = _evaluate_condition(rest, variables)
        block.enter_branch(None if values is None else all(values))
    elif keyword == "switch":
        block.subject = _evaluate_condition(rest, variables)
    elif keyword == "case":
        values = _evaluate_condition(rest, variables)
        if block.subject and values is not None:
            block.enter_branch(block.subject[0] in values)
        else:
            block.enter_branch(None)
    for target in re.finditer(rf"({NAME.pattern})\s*+(?:[({{][^=]{{0,200}})?{_EQUALS}", rest[:1000]):
        variables.mark_unknown(target[1], in_place=target[0].rstrip("= ")[-1] in ")}")
    if keyword.startswith("end") or rest.endswith(" end"):
        blocks.pop()
    return ""


def _evaluate_condition(text: str, variables: ScriptVariables) -> list[Any] | None:
    """Return the values of the expression after a MATLAB if, switch or case, or None if they are unknown."""
    try:
        value = MatlabExpression(text, variables, is_condition=True).evaluate()
        return [to_comparable(cell) for cell in as_matrix(value).flat]
    except EVALUATION_ERRORS:
        return None


def _assign(code: str, variables: ScriptVariables) -> None:
    """Carry out a MATLAB statement on the script's variables if it is an assignment, or else skip it."""
    if re.search(r"(?:^define_constants|= *idx_(?:bus|gen|cost))(?:\(\))?$", code[-40:]):
        for names in _MATPOWER_COLUMNS:
            for column, name in enumerate(names.split(), start=1):
                variables.assign(name, partial(as_matrix, CellTypedAsNumber(column)))
    elif match := _ASSIGNMENT.fullmatch(code):
        name, text = match["name"] + (match["field"] or ""), match["value"]
        if match["operator"]:
            text = f"{code[: match.start('operator')]}{match['operator']}({text})"
        if not match["bracket"]:
            variables.assign(name, partial(_evaluate, text, variables))
            return
        is_entry = bool(match["field"]) or match["bracket"] == "{"
        change = partial(_apply_indexed_assignment, name, match["index"], text, is_entry, variables)
        variables.assign(name, change, in_place=True)
    else:
        before_strings = re.split("['\"]", code[:1000])[0]
        sides = re.split(_EQUALS, before_strings, maxsplit=1)
        if len(sides) == 2:
            _assign_several(sides[0], sides[1], variables)


def _evaluate(text: str, variables: ScriptVariables) -> Any:
    try:
        return MatlabExpression(text, variables).evaluate()
    except EVALUATION_ERRORS:
        # The variables in the expression show whether it changes its target or uses the name for new data.
        variables.statement.sources.update(
            ScriptVariableSlice(name) for name in NAME.findall(text[:10_000]) if name in variables
        )
        raise


def _assign_several(targets: str, call: str, variables: ScriptVariables) -> None:
    """Follow a MATLAB assignment to several targets. Only `[rows, columns] = size(x)` is evaluated."""
    names = NAME.findall(re.sub(r"\([^()]*\)|\{[^{}]*\}", "", targets.replace("~", "unused")))
    used = {name for name in NAME.findall(call) if name in variables}
    variables.statement.sources.update(map(ScriptVariableSlice, used - set(names)))
    assigned_names = names if targets.startswith("[") else names[:1]
    for axis, name in enumerate(assigned_names, start=1):
        if len(names) == 2 and re.fullmatch(rf"\s*size\({NAME.pattern}\)", call):
            variables.assign(name, MatlabExpression(f"{call[:-1]},{axis})", variables).evaluate)
        else:
            variables.mark_unknown(
                name, in_place=name in used or not re.fullmatch(r"[\w\s\[\],~.]*", targets)
            )


def _apply_indexed_assignment(
    name: str, index: str, text: str, is_entry: bool, variables: ScriptVariables
) -> CellArray:
    """Return a MATLAB variable after `name(index) = text`, with cells replaced, added or deleted.

    `is_entry` says that the target is one entry of a cell array or a struct array.
    """
    if name not in variables and variables.is_unknown(name.rpartition(".")[0]):
        raise CannotEvaluateError
    old = as_matrix(variables.peek(name)) if name in variables else filled_array((0, 0), "")
    variables.count_cells(old.size)
    try:
        new = as_matrix(MatlabExpression(text, variables).evaluate())
        if is_entry:
            new = as_matrix(as_one_cell(new))
    except EVALUATION_ERRORS:
        problem = f"{name} is changed here by more than plain arithmetic. Give it as numbers."
        new = as_matrix(UnevaluatedScriptCell(f"{variables.location}: {problem}"))

    rows, columns = _parse_target_cells(index, old.shape, variables)
    if not new.size:  # assigning [] deletes
        if len(rows) == len(old) and len(columns) < old.shape[1]:
            return np.delete(old, columns, axis=1)
        return np.delete(old, rows, axis=0)
    if not old.size:  # a colon into an empty variable takes its length from the value
        rows = rows or list(range(new.size))
        columns = columns or list(range(new.size))
    shape = (max(len(old), max(rows) + 1), max(old.shape[1], max(columns) + 1))
    grown = (
        old.copy() if shape == old.shape else filled_array(shape, "" if is_entry else CellTypedAsNumber(0))
    )
    grown[: len(old), : old.shape[1]] = old
    variables.count_cells(len(rows) * len(columns))
    grown[np.ix_(rows, columns)] = new if new.size == 1 else new.reshape(len(rows), len(columns))
    return grown


def _parse_target_cells(index: str, shape: tuple[int, ...], variables: ScriptVariables) -> list[list[int]]:
    """Return the rows and the columns, counted from 0, that the index of a MATLAB assignment selects."""
    expression = MatlabExpression(index, variables)
    subscripts = expression.parse_indices(shape)
    if expression.position < len(index):
        raise CannotEvaluateError
    if len(subscripts) == 2:
        return subscripts
    if min(shape) > 1:  # a single subscript is followed only into a vector
        raise CannotEvaluateError
    return [subscripts[0], [0]] if shape[0] > 1 else [[0], subscripts[0]]


def _strip_block_comments(text: str) -> str:
    """Return MATLAB code with each line from %{ to %} emptied, so that the line numbers stay right."""
    lines = []
    depth = 0
    for line in text.split("\n"):
        if line.strip() == "%{":
            depth += 1
        lines.append("" if depth else line)
        if depth and line.strip() == "%}":
            depth -= 1
    return "\n".join(lines)


def _split_statements(text: str, source: str) -> Iterator[_MatlabStatement]:
    """Yield the statements of a MATLAB script, each with the comments above, inside and after it.

    The comments are kept because one of them may name the columns of a matrix.
    """
    line = 1
    depth = 0  # of open brackets
    line_of_open_bracket = 0
    statement = _MatlabStatement(1)
    ended: list[_MatlabStatement] = []  # on this line; a comment may still follow them
    for count, token in enumerate(_TOKEN.finditer(text)):
        check_size(source, "cells", count // 2, MAX_CELLS)
        kind = token.lastgroup
        if kind == "open":
            if not depth:
                line_of_open_bracket = line
            depth += 1
        elif kind == "close" and depth:
            depth -= 1

        if kind == "comment":
            comment = token[0].lstrip("%# ")
            if ended and not statement.parts:
                ended[-1].comments.append((ended[-1].line, comment))
            elif len(statement.comments) < MAX_COMMENTS or not statement.parts:
                statement.comments.append((line, comment))
        elif kind == "end" and not depth and statement.parts:
            ended.append(statement)
            # A comment at the top of the file may name the columns of the first matrix, so it is passed on.
            has_matrix = "[" in statement.parts
            comments = [] if has_matrix else statement.comments[-MAX_COMMENTS:]
            statement = _MatlabStatement(line, comments=comments)
        elif statement.parts or (kind != "end" and token[0].strip()):
            if not statement.parts:
                statement.line = line
            statement.parts.append("\v" if kind == "continued" else token[0])

        ends_line = token[0].endswith("\n")
        if ends_line:
            line += 1
        if ends_line or len(ended) > MAX_COMMENTS:
            yield from ended
            ended = []
    if depth and "".join(statement.parts).count("=") > 1:
        raise EldlabError(
            f"{source}, line {line_of_open_bracket}: a bracket is never closed, and hides what follows. "
            "Close it."
        )
    yield from (*ended, statement)
