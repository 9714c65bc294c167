"""Limits on the size of the input files that eldlab reads, which protect time and memory."""

from eldlab.errors import EldlabError

MAX_FILE_BYTES = 128 * 2**20  # enough for the loss matrix of the largest case, at full precision
MAX_PARSED_BYTES = 16 * 2**20  # of YAML, Python and GAMS
MAX_UNPACKED_BYTES = 256 * 2**20  # of a workbook or a .mat file
MAX_CELLS = 5_000_000  # with YAML aliases expanded
MAX_ROWS = 1_000_000
MAX_ROW_CELLS = 200_000  # a label and an output for each unit of the largest case
MAX_UNIT_COLUMNS = 500
MAX_NESTING = 20
MAX_VARIABLES = 10_000
MAX_STEPS = 300_000  # statements and terms of a script, apart from its matrices of plain numbers
MAX_COMPUTED_CELLS = 2_000_000  # that a script's arithmetic reads and creates, apart from its literals
MAX_CELL_CHARACTERS = 10_000


def check_size(source: str, what: str, size: int, limit: int) -> None:
    """Raise an error if a file has more than `limit` of something. `what` names it, such as "cells"."""
    if size > limit:
        raise _too_large_error(source, what, size, limit)


def too_deep_error(source: str) -> EldlabError:
    """Return the error for a file that is nested so deeply that Python's own parser gave up."""
    return _too_large_error(source, "levels of nesting", MAX_NESTING + 1, MAX_NESTING)


def _too_large_error(source: str, what: str, size: int, limit: int) -> EldlabError:
    return EldlabError(
        f"{source} has {size:,} {what} or more, and the limit is {limit:,}. "
        "Is it the right file? Save the table alone in a new one."
    )
