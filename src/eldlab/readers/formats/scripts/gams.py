"""Reading of the tables, parameters and scalars in a GAMS file. Its equations are ignored."""

import re
from collections.abc import Iterator

from eldlab.readers.formats.cell_grid import CellGrid, ScriptVariableOrigin
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber, normalize_number, quote_cell
from eldlab.readers.formats.json_yaml import value_to_grid
from eldlab.readers.formats.scripts.arithmetic import CannotEvaluateError
from eldlab.readers.formats.size_limits import (
    MAX_COMPUTED_CELLS,
    MAX_PARSED_BYTES,
    MAX_UNIT_COLUMNS,
    check_size,
)

GamsRecords = dict[str, dict[str, str]]  # the cells, by the label of the row and the title of the column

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
    """Return a grid for each table, parameter and scalar of a GAMS file, by its name."""
    check_size(source, "characters of GAMS", len(text), MAX_PARSED_BYTES)
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    text = _QUOTED_TEXT.sub(_blank_quoted_text, text)
    grids: dict[str, CellGrid] = {}
    label_order: dict[str, int] = {}  # GAMS orders labels by their first mention
    line = 1
    for statement in _STATEMENT_START.split(text):
        leading_space = statement[: len(statement) - len(statement.lstrip())]
        first_line = line + leading_space.count("\n")
        where = f"{source}, line {first_line}"
        for spelling, value in _parse_statement(statement):
            check_size(source, "tables and parameters", len(grids), MAX_UNIT_COLUMNS)
            name = next((known for known in grids if known.lower() == spelling.lower()), spelling)
            if not isinstance(value, CannotEvaluateError):
                grids[name] = value_to_grid(_sort_by_first_mention(value, label_order), f"{where}, {name}")
            elif value.args:
                grids.setdefault(name, CellGrid(where)).problem = f"{where}: {value}"
            else:
                grids.setdefault(name, CellGrid(where, provenance=ScriptVariableOrigin(literal_count=0)))
                problem = f"{name} is computed here, and eldlab never runs a file. Give it as numbers."
                grids[name].problem = f"{where}: {problem}"
        line += statement.count("\n")
    return grids


def _blank_quoted_text(quoted: re.Match[str]) -> str:
    """Replace quoted explanatory text by spaces, since it may hold a slash or a semicolon.

    A quoted label of one word loses only its quotes. The length is kept, so the columns stay aligned.
    """
    content = quoted[0][1:-1]
    return f" {content} " if re.fullmatch(r"\w+", content) else " " * len(quoted[0])


def _sort_by_first_mention(value: GamsRecords | str, order: dict[str, int]) -> GamsRecords | str:
    if isinstance(value, str):
        return value
    places = {label: order.setdefault(label, len(order)) for label in value}
    return {label: value[label] for label in sorted(value, key=places.__getitem__)}


def _parse_statement(statement: str) -> Iterator[tuple[str, GamsRecords | str | CannotEvaluateError]]:
    """Yield each name that a GAMS statement defines, with its value or the reason why that is not read."""
    declaration = _DECLARATION.match(statement)
    if not declaration:
        if (bound := _BOUND.fullmatch(statement)) and not _LOOKUP.fullmatch(bound[2]):
            yield bound[1], CannotEvaluateError("it sets bounds in the model, and only the data is read.")
        elif subset := _SUBSET.match(statement):
            yield subset[1], CannotEvaluateError("it is a subset, and all units of the tables are read.")
        elif assignment := _ASSIGNMENT.fullmatch(statement):
            number = normalize_number(assignment[2].strip(), ".") if "(" not in statement else None
            yield assignment[1], CellTypedAsNumber(number) if number else CannotEvaluateError()
        return
    rest = statement[declaration.end() :]
    is_table = declaration[1].lower() == "table"
    definitions = [(re.split(r"\W", rest)[0], rest)] if is_table else _DATA_LIST.findall(rest)
    for name, body in definitions:
        try:
            if is_table:
                yield name, _parse_table(body.expandtabs().split("\n")[1:])
            else:
                yield name, _parse_parameter(name, body)
        except CannotEvaluateError as error:
            yield name, error


def _parse_table(lines: list[str]) -> GamsRecords:
    """Return the cells of a GAMS table. An empty place is zero, and a line with + starts more columns."""
    records: GamsRecords = {}
    titles: list[re.Match[str]] = []
    zeros: dict[str, str] = {}
    size = 0
    for line in filter(str.strip, lines):
        if not titles or line.lstrip().startswith("+"):
            titles = list(re.finditer(r"[^\s,+]+", line))
            zeros |= {title[0]: CellTypedAsNumber(0) for title in titles}
            check_size("A GAMS table", "columns", len(zeros), MAX_UNIT_COLUMNS)
            continue
        if not line.strip(", "):
            continue
        row_label, *words = re.finditer(r"[^\s,]+", line)
        if not words:
            continue
        if len(words) == len(titles):
            titles_above = titles
        else:
            titles_above = [_find_title_above(word, titles, row_label[0]) for word in words]
        row = {title[0]: _parse_cell(word[0]) for title, word in zip(titles_above, words, strict=True)}
        for label in _expand_labels(row_label[0]):
            records.setdefault(label, {}).update(row)
            size += len(zeros)
        check_size("A GAMS table", "cells", size, MAX_COMPUTED_CELLS)
    return {label: zeros | record for label, record in records.items()}


def _find_title_above(word: re.Match[str], titles: list[re.Match[str]], label: str) -> re.Match[str]:
    above = [title for title in titles if title.start() < word.end() and word.start() < title.end()]
    if len(above) != 1:
        raise CannotEvaluateError(
            f"{quote_cell(word[0])} of {label} is not under exactly one column name. Align it."
        )
    return above[0]


def _parse_parameter(name: str, body: str) -> GamsRecords | str:
    """Return the values of a GAMS parameter by their labels, or the single value of a scalar."""
    records: GamsRecords = {}
    for entry in filter(str.strip, re.split(r"[,\n]", body)):
        *labels, number = entry.replace("=", " ").split() or [""]
        if not labels:
            return _parse_cell(number)
        row, _, column = "".join(labels).partition(".")
        for label in _expand_labels(row):
            records.setdefault(label, {})[column or name] = _parse_cell(number)
        check_size("A GAMS parameter", "cells", len(records), MAX_COMPUTED_CELLS)
    return records


def _expand_labels(text: str) -> list[str]:
    """Return the labels of a GAMS range, such as g1, g2 and g3 for g1*g3."""
    span = re.fullmatch(r"(\D{0,60})(\d{1,3})\*\1(\d{1,3})", text)
    return [f"{span[1]}{number}" for number in range(int(span[2]), int(span[3]) + 1)] if span else [text]


def _parse_cell(word: str) -> str:
    number = "0" if word.lower() == "eps" else normalize_number(word, ".")
    return word if number is None else CellTypedAsNumber(number)
