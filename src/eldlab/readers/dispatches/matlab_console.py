"""Reads a dispatch from text that MATLAB's console printed, with its column blocks and common factor."""

import re
from decimal import Decimal
from itertools import takewhile

from eldlab.readers.dispatches.row_labels import CLAIM_KINDS, summary_kind
from eldlab.readers.dispatches.table_layouts import wrong_count_error
from eldlab.readers.formats.cell_grid import CellGrid, transpose_rows
from eldlab.readers.formats.cell_parsing import normalize_number

_CONSOLE_LINE = re.compile(
    r"^[ \t]*(?:[A-Za-z][\w.]{0,60} =(?: \d+[x\xd7]\d+)?"
    r"|Columns? \d+(?: (?:through|and) \d+)?:?|1\.0e[+-]\d+ \*)[ \t]*$",
    re.MULTILINE,
)
_NOT_PRINTED_VARIABLES = re.compile(r"=\s*\[|^\s*P\d+\s*=[ \t]*\d|\d[x\xd7]\d+ table$", re.MULTILINE)
_UNIT_LINE = re.compile(
    r"^ *(?:unit|generator|plant) ?(\d+) ?[:,-]? *(?:P\w*|output) ?[=:] *(\S+?)(?: ?MW)?[,;|] .*",
    re.IGNORECASE | re.MULTILINE,
)
_NAMED_VALUE = re.compile(
    r"([A-Za-z](?:[\w.]| (?=[^\W\d])){0,80}+)[^\d=:]{0,20}?(?:\s*[=:](?: \d+[x\xd7]\d+)?|(?= -?\d)|$)(.*)"
)
_OUTPUT_NAME = re.compile(r"[Pp]g?_?\d+")
_COMMON_FACTOR = re.compile(r"1\.0*e([+-]\d{1,3}) \*")
_OBJECTIVE_VARIABLE = re.compile(
    r"f|f_?(?:val|min|best|opt|total)|(?:best|min)_?f(?:it(?:ness)?)?", re.IGNORECASE
)


def is_console_output(text: str) -> bool:
    """Return whether a text looks like variables that MATLAB's console printed."""
    opening = text[:100_000]
    return bool(_CONSOLE_LINE.search(opening)) and not _NOT_PRINTED_VARIABLES.search(opening)


def strip_console_text(text: str) -> str:
    """Remove the text that a program prints around a table or a unit's output, and any currency signs."""
    text = re.sub(r"^.*=\s+\d+[x\xd7]\d+ table$", "", text, flags=re.MULTILINE)
    text = _UNIT_LINE.sub(r"P\1 \2", text)
    return re.sub(r"(?:\$|Rs\.?|[€₹]) ?(\d[\d.,]*)(?: ?/ ?hr?| per hour)?", r"\1", text)


def grid_from_console(text: str, source: str, unit_count: int) -> CellGrid:
    """Return MATLAB console output as a table with a column for each dispatch.

    The table has a row for each unit, and one for each claimed cost, loss or emission.
    """
    variables = _parse_variables(strip_console_text(text))
    scalars = {name: rows[0][0] for name, rows in variables.items() if [len(row) for row in rows] == [1]}
    dispatches: dict[str, list[str]] = {}
    for name, rows in variables.items():
        is_rectangular = len(set(map(len, rows))) == 1
        if _is_claim(name) or not is_rectangular or unit_count not in (len(rows), len(rows[0])):
            continue
        lines = rows if len(rows[0]) == unit_count else transpose_rows(rows)
        for number, line in enumerate(lines, start=1):
            dispatches[f"{name} {number}" if len(lines) > 1 else name] = line
    by_unit = zip(*dispatches.values(), strict=True)
    unit_rows = [[f"P{number}", *outputs] for number, outputs in enumerate(by_unit, start=1)]
    if not unit_rows:
        unit_rows = [[name, value] for name, value in scalars.items() if _OUTPUT_NAME.fullmatch(name)]
    if not unit_rows:
        largest = max((sum(map(len, rows)) for rows in variables.values()), default=0)
        raise wrong_count_error(source, largest, unit_count)
    claim_rows = [
        [name if summary_kind(name) else f"cost {name}", value]
        for name, value in scalars.items()
        if _is_claim(name)
    ]
    grid = CellGrid(source)
    for row in (["Unit", *(dispatches or ["dispatch"])], *unit_rows, *claim_rows):
        grid.add_row(1, row)
    return grid


def _is_claim(name: str) -> bool:
    return summary_kind(name) in CLAIM_KINDS or bool(_OBJECTIVE_VARIABLE.fullmatch(name))


def _parse_variables(text: str) -> dict[str, list[list[str]]]:
    """Return the rows of numbers that were last printed under each variable's name or line of words."""
    variables: dict[str, list[list[str]]] = {}
    rows = variables["dispatch"] = []
    power, row_index = 0, 0
    for line in map(str.strip, text.split("\n")):
        if factor := _COMMON_FACTOR.fullmatch(line):
            power = int(factor[1])
        elif line.startswith("Column"):  # a further block of columns continues the same rows
            row_index = 0
        else:
            if named := _NAMED_VALUE.fullmatch(line):
                is_another_answer = named[1] == "ans" and "ans" in variables
                rows = variables[f"ans {len(variables)}" if is_another_answer else named[1]] = []
                power, row_index = 0, 0
            if numbers := _scaled_numbers((named[2] if named else line).strip(" []").split(), power):
                if row_index == len(rows):
                    rows.append([])
                rows[row_index] += numbers
                row_index += 1
    return {name: rows for name, rows in variables.items() if rows}


def _scaled_numbers(words: list[str], power: int) -> list[str]:
    """Return the numbers at the start of `words`, each multiplied by 10 to the given power.

    They end at a unit of measure or any other word. The scaling keeps the digits that were printed.
    """
    numbers = takewhile(lambda word: re.match(r"-?[\d.]|NaN|Inf", word), words)
    return [
        f"{Decimal(found).scaleb(power):e}" if (found := normalize_number(word, ".")) else word
        for word in numbers
    ]
