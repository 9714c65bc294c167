"""The tables, parameters and scalars of a GAMS file. Its equations play no part."""

import re
from collections.abc import Iterator

from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import TypedNumber, normalize_number, quote_cell
from eldlab.readers.formats.grid import CellGrid, VariableProvenance
from eldlab.readers.formats.json_yaml import value_to_grid
from eldlab.readers.formats.scripts.arithmetic import CannotEvaluateError

GamsRecords = dict[str, dict[str, str]]

_COMMENT = re.compile(r"^\$ontext\b(?s:.*?)(?:^\$offtext\b|\Z)|^[*$].*", re.IGNORECASE | re.MULTILINE)
_QUOTED_TEXT = re.compile(r""""[^"\n]*"|'[^'\n]*'""")
_STATEMENT_START = re.compile(
    r";|^[ \t]*(?=(?:table|(?:parameter|scalar|set|(?:\w+ )?variable|equation)s?)\s)",
    re.IGNORECASE | re.MULTILINE,
)
_DECLARATION = re.compile(r"\s*+(table|parameter|scalar)s?\s++", re.IGNORECASE)
_DATA_LIST = re.compile(r"(?:^|(?<=[,/]))[ \t]*+(\w++)[^/\n]{0,300}+\s*+/([^/]*)(?=/)", re.MULTILINE)
_ASSIGNMENT = re.compile(r"\s*+(\w++)\s*+(?:[($][^=]{0,300})?=(?![egl]=)(.*)", re.IGNORECASE | re.DOTALL)
_BOUND = re.compile(r"\s*+(\w++\.(?:up|lo|fx))\s*+\([^=]{0,300}=(.*)", re.IGNORECASE | re.DOTALL)
_LOOKUP = re.compile(r"\s*+(?:0|\w++\s*+\([^()]*\))\s*+")
_SUBSET = re.compile(r"\s*+sets?\s[^;]{0,1000}?(\w++)\(\w+\)[^/;]{0,200}/", re.IGNORECASE)


def read_gams(text: str, source: str) -> dict[str, CellGrid]:
    size_limits.check_size(source, "characters of GAMS", len(text), size_limits.MAX_PARSED_BYTES)
    text = _COMMENT.sub(lambda remark: "\n" * remark[0].count("\n"), text)
    # Explanatory text may hold a slash or a semicolon. Spaces keep each column in its place.
    text = _QUOTED_TEXT.sub(
        lambda m: f" {m[0][1:-1]} " if re.fullmatch(r"\w+", m[0][1:-1]) else " " * len(m[0]), text
    )
    grids: dict[str, CellGrid] = {}
    line, order = 1, dict[str, int]()  # GAMS orders labels by their first mention
    for statement in _STATEMENT_START.split(text):
        start = line + statement[: len(statement) - len(statement.lstrip())].count("\n")
        where = f"{source}, line {start}"
        for spelled, value in _parse_statement(statement):
            size_limits.check_size(source, "tables and parameters", len(grids), size_limits.MAX_UNIT_COLUMNS)
            name = next((known for known in grids if known.lower() == spelled.lower()), spelled)
            if isinstance(value, CannotEvaluateError):
                grid = grids.setdefault(
                    name,
                    CellGrid(
                        where,
                        provenance=VariableProvenance()
                        if value.args
                        else VariableProvenance(literal_count=0),
                    ),
                )
                computed = f"{name} is computed here, and eldlab never runs a file. Give it as numbers."
                grid.problem = f"{where}: {value if value.args else computed}"
            else:
                grids[name] = value_to_grid(_sort_by_first_mention(value, order), f"{where}, {name}")
        line += statement.count("\n")
    return grids


def _sort_by_first_mention(value: GamsRecords | str, order: dict[str, int]) -> GamsRecords | str:
    if isinstance(value, str):
        return value
    places = {label: order.setdefault(label, len(order)) for label in value}
    return {label: value[label] for label in sorted(value, key=places.__getitem__)}


def _parse_statement(statement: str) -> Iterator[tuple[str, GamsRecords | str | CannotEvaluateError]]:
    if not (declared := _DECLARATION.match(statement)):
        if (bound := _BOUND.fullmatch(statement)) and not _LOOKUP.fullmatch(bound[2]):
            yield bound[1], CannotEvaluateError("it sets bounds in the model, and only the data is read.")
        elif subset := _SUBSET.match(statement):
            yield subset[1], CannotEvaluateError("it is a subset, and all units of the tables are read.")
        elif assigned := _ASSIGNMENT.fullmatch(statement):
            figure = normalize_number(assigned[2].strip(), ".") if "(" not in statement else None
            yield assigned[1], TypedNumber(figure) if figure else CannotEvaluateError()
        return
    rest = statement[declared.end() :]
    is_table = declared[1].lower() == "table"
    lists = [(re.split(r"\W", rest)[0], rest)] if is_table else _DATA_LIST.findall(rest)
    for name, body in lists:
        try:
            yield (
                name,
                _parse_table(body.expandtabs().split("\n")[1:]) if is_table else _parse_parameter(name, body),
            )
        except CannotEvaluateError as error:
            yield name, error


def _parse_table(lines: list[str]) -> GamsRecords:
    """An empty place is zero. A + opens further columns."""
    records: GamsRecords = {}
    names: list[re.Match[str]] = []
    zeros: dict[str, str] = {}
    size = 0
    for line in filter(str.strip, lines):
        if not names or line.lstrip().startswith("+"):
            names = list(re.finditer(r"[^\s,+]+", line))
            zeros |= {name[0]: TypedNumber(0) for name in names}
            size_limits.check_size("A GAMS table", "columns", len(zeros), size_limits.MAX_UNIT_COLUMNS)
            continue
        first, *words = re.finditer(r"[^\s,]+", line) if line.strip(", ") else [names[0]]
        above = (
            names
            if len(words) == len(names)
            else [_find_title_above(word, names, first[0]) for word in words]
        )
        row = {name[0]: _parse_cell(word[0]) for name, word in zip(above, words, strict=True)}
        for label in _expand_labels(first[0]) if words else ():
            records.setdefault(label, {}).update(row)
            size += len(zeros)
        size_limits.check_size("A GAMS table", "cells", size, size_limits.MAX_COMPUTED_CELLS)
    return {label: zeros | record for label, record in records.items()}


def _find_title_above(word: re.Match[str], names: list[re.Match[str]], label: str) -> re.Match[str]:
    above = [name for name in names if name.start() < word.end() and word.start() < name.end()]
    if len(above) != 1:
        raise CannotEvaluateError(f"{quote_cell(word[0])} of {label} stands under no one name. Align it.")
    return above[0]


def _parse_parameter(name: str, body: str) -> GamsRecords | str:
    records: GamsRecords = {}
    for entry in filter(str.strip, re.split(r"[,\n]", body)):
        *labels, figure = entry.replace("=", " ").split() or [""]
        if not labels:
            return _parse_cell(figure)
        row, _, column = "".join(labels).partition(".")
        for label in _expand_labels(row):
            records.setdefault(label, {})[column or name] = _parse_cell(figure)
        size_limits.check_size("A GAMS parameter", "cells", len(records), size_limits.MAX_COMPUTED_CELLS)
    return records


def _expand_labels(text: str) -> list[str]:
    """g1*g3 stands for g1, g2 and g3."""
    span = re.fullmatch(r"(\D{0,60})(\d{1,3})\*\1(\d{1,3})", text)
    return [f"{span[1]}{at}" for at in range(int(span[2]), int(span[3]) + 1)] if span else [text]


def _parse_cell(word: str) -> str:
    figure = "0" if word.lower() == "eps" else normalize_number(word, ".")
    return word if figure is None else TypedNumber(figure)
