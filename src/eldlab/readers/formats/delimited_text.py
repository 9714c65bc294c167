"""Parsing of text tables: CSV with any usual delimiter, Markdown, LaTeX, and space-separated columns."""

import csv
import io
import re
from bisect import bisect_right
from itertools import islice, pairwise
from statistics import median_high
from typing import Any

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import clean_cell, is_number, parse_zones
from eldlab.readers.formats.curve_formulas import looks_like_formula
from eldlab.readers.formats.size_limits import MAX_CELLS, MAX_ROW_CELLS, MAX_ROWS, check_size
from eldlab.readers.formats.time_labels import is_timestamp

SPACES = " "
_DELIMITERS = ("\t", "|", "&", ";", ",")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 60, 2_000
_NUMBER = re.compile(r"\d[\d.]*(?:[eE][+-]?\d+)?")
_HORIZONTAL_RULE = re.compile(r"[-=+|:_ \t]*|\s*\\(?:hline|\w+rule|begin|end)\b[^&]*")
_WORD = re.compile(r'"[^"]{0,200}"|(?:\[[^\[\]]{0,200}\]|\([^()]{0,200}\)|\S)+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_TITLE_SUFFIX = re.compile(r"\((?![\d.]+[ ,-]).*|\[(?![\d.]+[ ,-]).*|_.*|[Nn]o\.?|#")


def parse_delimited_text(text: str, source: str, delimiter: str | None = None) -> CellGrid:
    """Split a text table into a grid of cells. The delimiter is detected, unless it is given."""
    check_size(source, "lines", text.count("\n"), MAX_ROWS)
    lines = ["" if _HORIZONTAL_RULE.fullmatch(line) else line for line in text.split("\n")]
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    delimiter = delimiter or _find_delimiter(lines)
    if delimiter == SPACES:
        return _split_on_spaces(lines, source)
    check_size(source, "cells", text.count(delimiter), MAX_CELLS)
    if delimiter == "&":
        lines = [line.partition("\\\\")[0] for line in lines]
    if delimiter == "|":
        lines = [line.strip().removeprefix("|") for line in lines]
    grid, line = CellGrid(source), 1
    try:
        reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            # A quote left open swallows the rows below it, and their units would go missing.
            if reader.line_num > line and any(_holds_other_rows(cell, delimiter) for cell in cells):
                raise csv.Error("a quote is not closed")
            grid.add_row(line, cells)
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise EldlabError(f"{source}, line {line}: {error}. Check the quotes and delimiters.") from None
    return grid


def grid_from_pandas(table: Any, source: str) -> CellGrid:
    """Convert a pandas DataFrame or Series to a grid of cells.

    The index and the column titles are included, unless they only count from 0.
    """

    def is_meaningful(labels: Any) -> bool:
        return labels.name is not None or labels.tolist() != list(range(len(labels)))

    frame = table if table.ndim > 1 else table.to_frame()
    text = frame.to_csv(
        index=is_meaningful(frame.index),
        header=is_meaningful(frame.columns),
        lineterminator="\n",
        na_rep="NaN",
    )
    return parse_delimited_text(text, source, ",")


def _holds_other_rows(cell: str, delimiter: str) -> bool:
    """Return whether a quoted CSV cell of several lines seems to contain rows of the table."""
    if "\n" not in cell or delimiter not in cell:
        return False
    return len(_NUMBER.findall(cell)) >= 3 and not parse_zones(clean_cell(cell))


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter of a text table, which is the one that leaves the fewest numbers in one cell.

    The candidates are spaces, and each delimiter that occurs in most of the lines with numbers.
    """
    with_numbers = (line[:_SAMPLE_CHARACTERS].strip(" ") for line in lines if _NUMBER.search(line))
    sample = list(islice(with_numbers, _SAMPLE_LINES))
    usual_count = median_high([len(_NUMBER.findall(line)) for line in sample] or [0])
    sample = [line for line in sample if 3 * len(_NUMBER.findall(line)) > usual_count]
    candidates = [
        delimiter
        for delimiter in _DELIMITERS
        if 2 * sum(delimiter in line.strip() for line in sample) > len(sample)
    ]
    return min([*candidates, SPACES], key=lambda delimiter: _count_unseparated_numbers(sample, delimiter))


def _count_unseparated_numbers(lines: list[str], delimiter: str) -> int:
    """Return how many numbers would share a cell with another if the lines were split at this delimiter."""
    total = 0
    for line in lines:
        cells = _split_words(line) if delimiter == SPACES else next(csv.reader([line], delimiter=delimiter))
        for cell in map(clean_cell, cells):
            count = len(_NUMBER.findall(cell))
            is_name = delimiter not in ", " and count < 4 and cell[:1].isalpha()
            if count > 1 and not (is_name or _is_one_value(cell)):
                total += count - 1
    # A few misprinted cells are refused later, and must not change how the whole table is split.
    if delimiter != SPACES and 4 * total <= len(lines):
        return 0
    return total


def _is_one_value(cell: str) -> bool:
    return is_number(cell) or _is_zones(cell) or _is_formula(cell) or is_timestamp(cell)


def _is_formula(cell: str) -> bool:
    return looks_like_formula(cell) and not re.match(r"[\d.]+[,;\t|&]\s*[\d.]+[,;\t|&]", cell)


def _is_zones(cell: str) -> bool:
    return bool(re.search(r"[\[(]|\d(?:-| - )\d", cell) and parse_zones(cell))


def _split_words(line: str) -> list[str]:
    """Split a line at spaces, but keep `Pmin (MW)`, `Unit No.` and `[210 240] [350 380]` as one cell each."""
    groups: list[list[str]] = []
    for word in _WORD.findall(line.strip().rstrip(";")):
        before = groups[-1][-1] if groups else ""
        is_suffix = (
            before
            and groups[-1][0][0] not in "(["
            and not is_number(before)
            and _TITLE_SUFFIX.fullmatch(word)
        )
        if is_suffix or (before and _is_zones(clean_cell(word)) and _is_zones(clean_cell(before))):
            groups[-1].append(word)
        else:
            groups.append([word])
    return [" ".join(group).strip('"') for group in groups]


def _split_on_spaces(lines: list[str], source: str) -> CellGrid:
    words = 0
    for line in lines:
        count = len(line.split(maxsplit=MAX_ROW_CELLS))
        words += count
        check_size(source, "cells in one row", count, MAX_ROW_CELLS)
        check_size(source, "cells", words, MAX_CELLS)
    aligned = _split_aligned_rows([line.expandtabs() for line in lines])
    grid = CellGrid(source, is_space_delimited=not aligned)
    for index, line in enumerate(lines):
        grid.add_row(index + 1, aligned.get(index) or _split_words(line))
    return grid


def _split_aligned_rows(lines: list[str]) -> dict[int, list[str]]:
    """Split text whose columns are aligned, two or more spaces apart, into cells by their position.

    This keeps empty cells, and names that contain spaces. The result has the cells of each line by the line's
    index. It is empty if the columns are not aligned.
    """
    counts = [len(_PHRASE.findall(line)) for line in lines]
    width = max(counts)
    if width < 3 or counts.count(width) < 2 or width * sum(map(bool, counts)) > MAX_CELLS:
        return {}
    starts, ends = [max(map(len, lines))] * width, [0] * width
    for line, count in zip(lines, counts, strict=True):
        if count != width:
            continue
        for column, phrase in enumerate(_PHRASE.finditer(line)):
            if " " in phrase[0] and all(map(is_number, phrase[0].split())):
                return {}
            starts[column] = min(starts[column], phrase.start())
            ends[column] = max(ends[column], phrase.end())
    if any(end >= start for end, start in zip(ends, starts[1:], strict=False)):
        return {}
    rows = {}
    for index, line in enumerate(lines):
        phrases = list(_PHRASE.finditer(line))
        if len(phrases) < 2:
            continue
        columns = [bisect_right(ends, phrase.start()) for phrase in phrases]
        fits = all(
            column == bisect_right(starts, phrase.end() - 1) - 1
            for column, phrase in zip(columns, phrases, strict=True)
        )
        if fits and all(left < right for left, right in pairwise(columns)):
            rows[index] = [""] * width
            for column, phrase in zip(columns, phrases, strict=True):
                rows[index][column] = phrase[0].rstrip(";")
        elif 2 * len(phrases) > width:
            return {}
    return rows
