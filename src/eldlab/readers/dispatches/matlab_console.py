"""What MATLAB's console prints for a dispatch, with its blocks of columns and its common factor."""

import re
from decimal import Decimal
from itertools import takewhile

from eldlab.readers.dispatches.labelled_rows import CLAIM_KINDS, summary_kind
from eldlab.readers.dispatches.table_layouts import wrong_count_error
from eldlab.readers.formats.cells import normalize_number
from eldlab.readers.formats.grid import CellGrid, transpose_rows

_MARKS = re.compile(
    r"^[ \t]*(?:[A-Za-z][\w.]{0,60} =(?: \d+[x\xd7]\d+)?"
    r"|Columns? \d+(?: (?:through|and) \d+)?:?|1\.0e[+-]\d+ \*)[ \t]*$",
    re.MULTILINE,
)
_NOT_VARIABLES = re.compile(r"=\s*\[|^\s*P\d+\s*=[ \t]*\d|\d[x\xd7]\d+ table$", re.MULTILINE)
_UNIT_LINE = re.compile(
    r"^ *(?:unit|generator|plant) ?(\d+) ?[:,-]? *(?:P\w*|output) ?[=:] *(\S+?)(?: ?MW)?[,;|] .*",
    re.IGNORECASE | re.MULTILINE,
)
_NAME = re.compile(
    r"([A-Za-z](?:[\w.]| (?=[^\W\d])){0,80}+)[^\d=:]{0,20}?(?:\s*[=:](?: \d+[x\xd7]\d+)?|(?= -?\d)|$)(.*)"
)
_OUTPUT = re.compile(r"[Pp]g?_?\d+")
_FACTOR = re.compile(r"1\.0*e([+-]\d{1,3}) \*")
_OBJECTIVE = re.compile(r"f|f_?(?:val|min|best|opt|total)|(?:best|min)_?f(?:it(?:ness)?)?", re.IGNORECASE)


def is_console_output(text: str) -> bool:
    opening = text[:100_000]
    return bool(_MARKS.search(opening)) and not _NOT_VARIABLES.search(opening)


def strip_console_text(text: str) -> str:
    """Without what a console prints around a table, or around each unit's output."""
    text = re.sub(r"^.*=\s+\d+[x\xd7]\d+ table$", "", text, flags=re.MULTILINE)
    text = _UNIT_LINE.sub(r"P\1 \2", text)
    return re.sub(r"(?:\$|Rs\.?|[€₹]) ?(\d[\d.,]*)(?: ?/ ?hr?| per hour)?", r"\1", text)


def grid_from_console(text: str, source: str, count: int) -> CellGrid:
    """As a table with a row for each unit and each claim, and a column for each dispatch."""
    variables = _parse_variables(strip_console_text(text))
    singles = {name: rows[0][0] for name, rows in variables.items() if [len(row) for row in rows] == [1]}
    dispatches: dict[str, list[str]] = {}
    for name, rows in variables.items():
        if not _is_claim(name) and len(set(map(len, rows))) == 1 and count in (len(rows), len(rows[0])):
            lines = rows if len(rows[0]) == count else transpose_rows(rows)
            dispatches |= {
                f"{name} {at + 1}" if len(lines) > 1 else name: line for at, line in enumerate(lines)
            }
    units = [[f"P{at + 1}", *cells] for at, cells in enumerate(zip(*dispatches.values(), strict=True))]
    units = units or [[name, cell] for name, cell in singles.items() if _OUTPUT.fullmatch(name)]
    if not units:
        raise wrong_count_error(
            source, max((sum(map(len, rows)) for rows in variables.values()), default=0), count
        )
    claims = [
        [name if summary_kind(name) else f"cost {name}", c] for name, c in singles.items() if _is_claim(name)
    ]
    grid = CellGrid(source)
    for row in (["Unit", *(dispatches or ["dispatch"])], *units, *claims):
        grid.add_row(1, row)
    return grid


def _is_claim(name: str) -> bool:
    return summary_kind(name) in CLAIM_KINDS or bool(_OBJECTIVE.fullmatch(name))


def _parse_variables(text: str) -> dict[str, list[list[str]]]:
    """The last figures that were printed under each name, or after each line of words."""
    variables: dict[str, list[list[str]]] = {}
    rows = variables["dispatch"] = []
    power, at = 0, 0
    for line in map(str.strip, text.split("\n")):
        if factor := _FACTOR.fullmatch(line):
            power = int(factor[1])
        elif line.startswith("Column"):
            at = 0
        else:
            if named := _NAME.fullmatch(line):
                is_another = named[1] == "ans" and "ans" in variables
                rows = variables[f"ans {len(variables)}" if is_another else named[1]] = []
                power, at = 0, 0
            if figures := _scaled_numbers((named[2] if named else line).strip(" []").split(), power):
                rows += [[]] * (at == len(rows))
                rows[at], at = rows[at] + figures, at + 1
    return {name: rows for name, rows in variables.items() if rows}


def _scaled_numbers(words: list[str], power: int) -> list[str]:
    """Up to a unit of measure. Scaling keeps the digits that were printed."""
    figures = takewhile(lambda word: re.match(r"-?[\d.]|NaN|Inf", word), words)
    return [
        f"{Decimal(found).scaleb(power):e}" if (found := normalize_number(word, ".")) else word
        for word in figures
    ]
