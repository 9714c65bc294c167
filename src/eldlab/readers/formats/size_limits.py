"""The largest files that eldlab reads."""

from eldlab.errors import EldlabError

MAX_FILE_BYTES = 128 * 2**20  # holds B for the most units allowed, at full precision
MAX_PARSED_BYTES = 16 * 2**20  # of YAML, Python and GAMS
MAX_UNPACKED_BYTES = 256 * 2**20  # of a workbook or a .mat file
MAX_CELLS = 5_000_000  # with YAML aliases expanded
MAX_ROWS = 1_000_000
MAX_ROW_CELLS = 200_000  # twice the most units: a row of labelled outputs
MAX_UNIT_COLUMNS = 500
MAX_NESTING = 20
MAX_VARIABLES = 10_000
MAX_STEPS = 300_000  # statements and terms of a script, apart from its matrices of plain numbers
MAX_COMPUTED_CELLS = 2_000_000  # that a script's arithmetic reads and makes, beyond those typed
MAX_CELL_CHARACTERS = 10_000


def check_size(source: str, what: str, size: int, limit: int) -> None:
    if size > limit:
        raise EldlabError(
            f"{source} has {size:,} {what} or more, and the limit is {limit:,}. "
            "Is it the right file? Save the table alone in a new one."
        )
