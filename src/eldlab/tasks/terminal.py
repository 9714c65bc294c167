"""Tables and messages."""

import logging
import textwrap
from collections.abc import Iterable, Sequence

from eldlab.support.console import printable, status

_said: set[str] = set()


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def paragraph(text: str, indent: str = "") -> None:
    say(
        textwrap.fill(
            text, 100, initial_indent=indent, subsequent_indent=" " * len(indent), break_on_hyphens=False
        )
    )


def cautions(warnings: Iterable[str]) -> None:
    """Under a result, and so on the same stream: whoever keeps the figures keeps these too."""
    for warning in warnings:
        say(f"\nWarning: {warning}")


def warn(text: str, label: str = "Note") -> None:
    """Once in a process, however many jobs of a sweep meet it."""
    if text not in _said:
        _said.add(text)
        status(f"{label}: {text}")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        diagnostic = getattr(record, "diagnostic", None)
        label = diagnostic.severity.value if diagnostic else getattr(record, "label", "Warning")  # TRANSITION
        warn(record.getMessage(), label)


def show_library_warnings() -> None:
    logger = logging.getLogger("eldlab")
    logger.handlers, logger.propagate = [_Notes(logging.WARNING)], False


def table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has < or > for each column. A figure is never cut short, however narrow the terminal."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        say(
            "  ".join(
                f"{c:{side}{width}}" for c, side, width in zip(row, align, widths, strict=True)
            ).rstrip()
        )


def format_number(value: float | None, decimals: int = 4) -> str:
    return "-" if value is None else f"{value:z.{decimals}f}"
