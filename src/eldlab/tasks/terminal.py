"""Print text, tables, notes and warnings on the terminal."""

import logging
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from eldlab.support.console import printable, status

if TYPE_CHECKING:
    from eldlab.reporting.section import ReportSection
    from eldlab.reporting.table import ReportTable

_PARAGRAPH_WIDTH = 100
_REMARK_WIDTH = 33  # of the last column of a report's table

_said: set[str] = set()  # the messages that `notify` has shown


def print_line(text: str = "") -> None:
    """Print text on standard output, without any password or control character in it."""
    print(printable(text), flush=True)


def print_paragraph(text: str, indent: str = "") -> None:
    """Print text wrapped into lines. The first line begins with `indent`, and the others line up with it."""
    wrapper = textwrap.TextWrapper(
        _PARAGRAPH_WIDTH, initial_indent=indent, subsequent_indent=" " * len(indent), break_on_hyphens=False
    )
    print_line(wrapper.fill(text))


def print_warnings(warnings: Iterable[str]) -> None:
    """Print warnings below a result. They go to standard output, so that whoever keeps it keeps them too."""
    for warning in warnings:
        print_line(f"\nWarning: {warning}")


def notify(text: str, label: str = "Note") -> None:
    """Print a labelled message on standard error, only once however many jobs of a sweep give it."""
    if text not in _said:
        _said.add(text)
        status(f"{label}: {text}")


class _TerminalLogHandler(logging.Handler):
    """A logging handler that shows each of eldlab's notes and warnings once on the terminal."""

    def emit(self, record: logging.LogRecord) -> None:
        diagnostic = getattr(record, "diagnostic", None)
        notify(record.getMessage(), diagnostic.severity.value if diagnostic else "Warning")


def show_logged_diagnostics() -> None:
    """Send the notes and warnings that eldlab's other packages log to the terminal."""
    logger = logging.getLogger("eldlab")
    logger.handlers = [_TerminalLogHandler(logging.WARNING)]
    logger.propagate = False


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """Print a table with aligned columns. `align` has a < (left) or a > (right) for each column.

    A number is never cut short, however narrow the terminal is.
    """
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(line, align, widths, strict=True))
        print_line("  ".join(padded).rstrip())


def print_section(section: "ReportSection") -> None:
    """Print the tables, paragraphs and warnings of a report's section."""
    for table in section.tables:
        _print_report_table(table)
    for paragraph in section.paragraphs:
        print_line()
        print_paragraph(paragraph)
    print_warnings(section.cautions)


def _print_report_table(table: "ReportTable") -> None:
    """Print a report's table below its caption. A long text in the last column goes on in further lines."""
    print_line(f"\n{table.caption}\n" if table.caption else "")
    rows = []
    for texts in table.texts:
        # A plain hyphen marks an empty cell, since not every terminal can show a dash.
        *cells, last = ("-" if text == "\N{EN DASH}" else text for text in texts)
        first_line, *more_lines = _break_after_semicolons(last)
        rows.append([*cells, first_line])
        rows += [[*[""] * len(cells), line] for line in more_lines]
    align = "".join("<" if column.spec is None else ">" for column in table.columns)
    print_table([column.title for column in table.columns], rows, align)


def _break_after_semicolons(text: str) -> list[str]:
    first, *parts = text.replace("; ", ";\n").split("\n")
    lines = [first]
    for part in parts:
        if len(f"{lines[-1]} {part}") <= _REMARK_WIDTH:
            lines[-1] += f" {part}"
        else:
            lines.append(part)
    return lines


def format_number(value: float | None, decimals: int = 4) -> str:
    """Return a number with a fixed count of decimals, or "-" for a missing one."""
    return "-" if value is None else f"{value:z.{decimals}f}"
