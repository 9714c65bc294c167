"""Reading of Excel xlsx workbooks. Formulas are never run: the values that were saved with them are read."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid, trim_row
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber
from eldlab.readers.formats.size_limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_size

SheetRows = dict[str, dict[int, list[str]]]  # the cells, by the name of the sheet and the number of the row


def read_workbook(data: bytes, source: str) -> dict[str, CellGrid]:
    """Return a grid for each sheet of an xlsx workbook, by the name of the sheet."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_size(source, "bytes when unpacked", unpacked, MAX_UNPACKED_BYTES)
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


def _read_sheets(data: bytes, source: str, saved_values: bool) -> SheetRows:
    """Return the non-empty rows of every sheet, with either the formulas or their saved values."""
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
            check_size(source, "cells", size, MAX_CELLS)
            if cells := trim_row([_cell_text(cell) for cell in row]):
                rows[number] = cells
    return sheets


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return "-" if cell.data_type == "str" else ""  # "str" is a formula whose saved value is ""
    if cell.data_type == "f":
        return cell.value if isinstance(cell.value, str) else "=array formula"
    return CellTypedAsNumber(repr(cell.value)) if cell.data_type == "n" else str(cell.value)


def _fill_in_saved_values(sheets: SheetRows, saved: SheetRows) -> None:
    """Replace each formula in the sheets by the value that was saved with it.

    A formula without a saved value stays as text, and is refused if it is used. As an empty cell it would be
    mistaken for a value that the user left out.
    """
    for name, rows in saved.items():
        for number, values in rows.items():
            cells = sheets[name].setdefault(number, values)
            cells[: len(values)] = [value or cell for value, cell in zip(values, cells, strict=False)]
