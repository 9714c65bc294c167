"""The sheets of an xlsx workbook. Formulas are never run: the values that were saved with them are read."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl

from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import TypedNumber
from eldlab.readers.formats.grid import CellGrid, trim_row


def read_workbook(data: bytes, source: str) -> dict[str, CellGrid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        size_limits.check_size(source, "bytes when unpacked", unpacked, size_limits.MAX_UNPACKED_BYTES)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which play no part
            sheets = _read_sheets(data, source, saved_values=False)
            if any(cell.startswith("=") for rows in sheets.values() for row in rows.values() for cell in row):
                _fill_in_saved_values(sheets, _read_sheets(data, source, saved_values=True))
    except EldlabError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, expat or openpyxl, in many ways
        raise EldlabError(
            f"{source} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    grids = {}
    for name, rows in sheets.items():
        grid = CellGrid(f"{source}, sheet '{name}'", line_word="row")
        for number, cells in rows.items():
            grid.add_row(number, cells)
        grids[name] = grid.pad()
    return grids


SheetRows = dict[str, dict[int, list[str]]]


def _read_sheets(data: bytes, source: str, saved_values: bool) -> SheetRows:
    book: Any = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=saved_values, keep_links=False
    )
    sheets: SheetRows = {}
    size = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare a smaller range than they fill
        rows = sheets[sheet.title] = {}
        for number, row in enumerate(sheet.iter_rows(), start=1):
            size += len(row) or 1
            size_limits.check_size(source, "cells", size, size_limits.MAX_CELLS)
            if cells := trim_row([_cell_text(cell) for cell in row]):
                rows[number] = cells
    return sheets


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return "-" if cell.data_type == "str" else ""  # "str" is a formula whose saved value is ""
    if cell.data_type == "f":
        return cell.value if isinstance(cell.value, str) else "=array formula"
    return TypedNumber(repr(cell.value)) if cell.data_type == "n" else str(cell.value)


def _fill_in_saved_values(sheets: SheetRows, saved: SheetRows) -> None:
    """A formula with no saved value stays as text and is refused; as an empty cell it would pass for none."""
    for name, rows in saved.items():
        for number, values in rows.items():
            cells = sheets[name].setdefault(number, values)
            cells[: len(values)] = [value or cell for value, cell in zip(values, cells, strict=False)]
