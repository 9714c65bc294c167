"""The statements of a MATLAB or Octave file: which assign, and which of those would run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import TypedNumber, UnevaluatedCell, normalize_punctuation
from eldlab.readers.formats.grid import CellGrid, VariableSlice
from eldlab.readers.formats.scripts.arithmetic import CannotEvaluateError, CellArray, filled_array
from eldlab.readers.formats.scripts.matlab_expressions import (
    NAME,
    MatlabExpression,
    as_matrix,
    as_one_cell,
    to_comparable,
)
from eldlab.readers.formats.scripts.variables import (
    EVALUATION_ERRORS,
    MAX_COMMENTS,
    ScriptStatement,
    ScriptVariables,
)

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
# What MATPOWER's idx_bus, idx_gen and idx_cost call the columns that a case may change.
_MATPOWER_COLUMNS = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "MODEL STARTUP SHUTDOWN NCOST COST",
)


@dataclass
class _MatlabStatement:
    line: int
    parts: list[str] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)


@dataclass
class _ControlBlock:
    """`runs` is about the branch at hand, and `has_run` about those before. None is not known."""

    is_loop: bool = False
    runs: bool | None = True
    has_run: bool | None = False
    subject: Any = None  # of a switch

    def enter_branch(self, holds: bool | None) -> None:
        self.runs = False if self.has_run or holds is False else None if self.has_run is None else holds
        self.has_run = self.has_run or holds or (None if None in (self.has_run, holds) else False)


def read_matlab(text: str, source: str) -> dict[str, CellGrid]:
    size_limits.check_size(source, "lines", text.count("\n"), size_limits.MAX_ROWS)
    space, blocks, scope = ScriptVariables(source, len(text)), list[_ControlBlock](), 0
    for count, found in enumerate(
        _split_statements(_strip_block_comments(normalize_punctuation(text)), source)
    ):
        space.count_step()
        space.statement = ScriptStatement(found.line, tuple(found.comments[-MAX_COMMENTS:]), "loop", scope)
        code = "".join(found.parts).rstrip().lstrip(" \t")
        if keyword := _KEYWORD.fullmatch(code):
            if keyword[1] == "function":
                blocks, scope = [], count  # a file that opens with one is that function
                continue
            code = _follow_control_flow(keyword[1], keyword[2], blocks, space)
        if code and all(block.runs is not False for block in blocks):
            is_loop, is_branch = any(b.is_loop for b in blocks), any(b.runs is None for b in blocks)
            space.statement.control_flow = "loop" if is_loop else "branch" if is_branch else ""
            _assign(code, space)
    return space.to_grids()


def _follow_control_flow(keyword: str, rest: str, blocks: list[_ControlBlock], space: ScriptVariables) -> str:
    """Open, switch or close a block. Returns a statement that follows on the same line."""
    if keyword in ("if", "switch", "for", "parfor", "while", "try"):
        size_limits.check_size(space.source, "levels of nesting", len(blocks), 5 * size_limits.MAX_NESTING)
        blocks.append(_ControlBlock(is_loop=keyword in ("for", "parfor", "while")))
    if not blocks:
        return ""
    block = blocks[-1]
    if keyword in ("else", "otherwise", "try", "catch"):
        block.enter_branch(True)
        return rest.strip()
    if keyword in ("if", "elseif"):
        values = _evaluate_condition(rest, space)
        block.enter_branch(None if values is None else all(values))
    elif keyword == "switch":
        block.subject = _evaluate_condition(rest, space)
    elif keyword == "case":
        values = _evaluate_condition(rest, space)
        block.enter_branch(None if not block.subject or values is None else block.subject[0] in values)
    for target in re.finditer(rf"({NAME.pattern})\s*+(?:[({{][^=]{{0,200}})?{_EQUALS}", rest[:1000]):
        space.mark_unknown(target[1], in_place=target[0].rstrip("= ")[-1] in ")}")
    if keyword.startswith("end") or rest.endswith(" end"):
        blocks.pop()
    return ""


def _evaluate_condition(text: str, space: ScriptVariables) -> list[Any] | None:
    try:
        return [
            to_comparable(cell)
            for cell in as_matrix(MatlabExpression(text, space, is_condition=True).evaluate()).flat
        ]
    except EVALUATION_ERRORS:
        return None


def _assign(code: str, space: ScriptVariables) -> None:
    if re.search(r"(?:^define_constants|= *idx_(?:bus|gen|cost))(?:\(\))?$", code[-40:]):
        for names in _MATPOWER_COLUMNS:
            for column, name in enumerate(names.split(), start=1):
                space.assign(name, partial(as_matrix, TypedNumber(column)))
    elif match := _ASSIGNMENT.fullmatch(code):
        name, text = match["name"] + (match["field"] or ""), match["value"]
        if match["operator"]:
            text = f"{code[: match.start('operator')]}{match['operator']}({text})"
        if not match["bracket"]:
            space.assign(name, partial(_evaluate, text, space))
            return
        is_entry = bool(match["field"]) or match["bracket"] == "{"
        space.assign(
            name,
            partial(_apply_indexed_assignment, name, match["index"], text, is_entry, space),
            in_place=True,
        )
    elif len(sides := re.split(_EQUALS, re.split("['\"]", code[:1000])[0], maxsplit=1)) == 2:
        _assign_several(sides[0], sides[1], space)


def _evaluate(text: str, space: ScriptVariables) -> Any:
    try:
        return MatlabExpression(text, space).evaluate()
    except EVALUATION_ERRORS:  # what it would have read tells a change from a new use of the name
        space.statement.sources.update(
            VariableSlice(name) for name in NAME.findall(text[:10_000]) if name in space
        )
        raise


def _assign_several(targets: str, call: str, space: ScriptVariables) -> None:
    names = NAME.findall(re.sub(r"\([^()]*\)|\{[^{}]*\}", "", targets.replace("~", "unused")))
    used = {name for name in NAME.findall(call) if name in space}
    space.statement.sources.update(map(VariableSlice, used - set(names)))
    for axis, name in enumerate(names if targets.startswith("[") else names[:1], start=1):
        if len(names) == 2 and re.fullmatch(rf"\s*size\({NAME.pattern}\)", call):
            space.assign(name, MatlabExpression(f"{call[:-1]},{axis})", space).evaluate)
        else:
            space.mark_unknown(name, in_place=name in used or not re.fullmatch(r"[\w\s\[\],~.]*", targets))


def _apply_indexed_assignment(
    name: str, index: str, text: str, is_entry: bool, space: ScriptVariables
) -> CellArray:
    """The variable with some cells replaced, added or deleted."""
    if name not in space and space.is_unknown(name.rpartition(".")[0]):
        raise CannotEvaluateError
    old = as_matrix(space.peek(name)) if name in space else filled_array((0, 0), "")
    space.count_cells(old.size)
    try:
        new = as_matrix(MatlabExpression(text, space).evaluate())
        new = as_matrix(as_one_cell(new)) if is_entry else new
    except EVALUATION_ERRORS:
        problem = (
            f"{space.location}: {name} is changed here by more than plain arithmetic. Give it as numbers."
        )
        new = as_matrix(UnevaluatedCell(problem))
    subscripts = MatlabExpression(index, space)
    found = subscripts.parse_indices(old.shape)
    if subscripts.at < len(index):
        raise CannotEvaluateError
    if len(found) == 1:
        if min(old.shape) > 1:
            raise CannotEvaluateError
        found = [found[0], [0]] if old.shape[0] > 1 else [[0], found[0]]
    if not new.size:
        axis = int(len(found[0]) == len(old) and len(found[1]) < old.shape[1])
        return np.delete(old, found[axis], axis)
    # A colon into an empty variable takes its length from the value.
    rows, columns = (positions or list(range(new.size * (not old.size))) for positions in found)
    shape = (max(len(old), max(rows) + 1), max(old.shape[1], max(columns) + 1))
    grown = old.copy() if shape == old.shape else filled_array(shape, "" if is_entry else TypedNumber(0))
    grown[: len(old), : old.shape[1]] = old
    space.count_cells(len(rows) * len(columns))
    grown[np.ix_(rows, columns)] = new if new.size == 1 else new.reshape(len(rows), len(columns))
    return grown


def _strip_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _split_statements(text: str, source: str) -> Iterator[_MatlabStatement]:
    """Each with the comments above, inside and behind it, of which one may name a matrix's columns."""
    line, depth, opened, statement = 1, 0, 0, _MatlabStatement(1)
    on_line: list[_MatlabStatement] = []  # ended, and waiting for a comment behind them
    for count, token in enumerate(_TOKEN.finditer(text)):
        size_limits.check_size(source, "cells", count // 2, size_limits.MAX_CELLS)
        kind = token.lastgroup
        opened = line if kind == "open" and not depth else opened
        depth = max(0, depth + (kind == "open") - (kind == "close"))
        if kind == "comment" and on_line and not statement.parts:
            on_line[-1].comments.append((on_line[-1].line, token[0].lstrip("%# ")))
        elif kind == "comment" and (len(statement.comments) < MAX_COMMENTS or not statement.parts):
            statement.comments.append((line, token[0].lstrip("%# ")))
        elif kind == "end" and not depth and statement.parts:
            on_line.append(statement)
            has_matrix = "[" in statement.parts  # a comment at the top may name the columns of the first one
            statement = _MatlabStatement(
                line, comments=[] if has_matrix else statement.comments[-MAX_COMMENTS:]
            )
        elif kind != "comment" and (statement.parts or (kind != "end" and token[0].strip())):
            statement.line = statement.line if statement.parts else line
            statement.parts.append("\v" if kind == "continued" else token[0])
        if token[0].endswith("\n") or len(on_line) > MAX_COMMENTS:
            line += token[0].endswith("\n")
            yield from on_line
            on_line = []
    if depth and "".join(statement.parts).count("=") > 1:
        raise EldlabError(
            f"{source}, line {opened}: a bracket is never closed, and hides what follows. Close it."
        )
    yield from (*on_line, statement)
