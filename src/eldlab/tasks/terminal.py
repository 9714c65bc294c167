"""Tables, messages and progress."""

import logging
import os
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from eldlab.support.credentials import redact

PROGRAM_VARIABLE = "ELDLAB_PROGRAM"

_QUIET_SECONDS = 0.7  # work shorter than this gets no bar
_SECONDS_BETWEEN_LINES = 5.0

_said: set[str] = set()


def say(text: str = "") -> None:
    print(_printable(text), flush=True)


def paragraph(text: str, indent: str = "") -> None:
    say(
        textwrap.fill(
            text, 100, initial_indent=indent, subsequent_indent=" " * len(indent), break_on_hyphens=False
        )
    )


def status(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)


def warn(text: str, label: str = "Note") -> None:
    """Once in a process, however many jobs of a sweep meet it."""
    if text not in _said:
        _said.add(text)
        status(f"{label}: {text}")


def _printable(text: str) -> str:
    """No password, no control character from a user's file, and commands as this user starts them."""
    text = text.replace("python run.py", os.environ.get(PROGRAM_VARIABLE, "python run.py"))
    return "".join(c if c.isprintable() or c == "\n" else " " for c in redact(text))


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage(), getattr(record, "label", "Warning"))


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


def figure(value: float | None, decimals: int = 4) -> str:
    return "-" if value is None else f"{value:z.{decimals}f}"


@contextmanager
def progress(label: str, *, alone: bool) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal that this job has to itself; otherwise a plain line now and then."""
    started = last_line = time.monotonic()
    draw: Callable[[float], None] | None = None

    def report(share: float) -> None:
        nonlocal draw, last_line
        now = time.monotonic()
        if alone and sys.stderr.isatty():
            if now - started > _QUIET_SECONDS:
                draw = draw or stack.enter_context(_bar(label))
                draw(share)
        elif now - last_line > _SECONDS_BETWEEN_LINES:
            last_line = now
            status(f"{label}: {share:.0%}")

    with ExitStack() as stack:
        yield report


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(_printable(label)), total=1.0)
        yield lambda share: bar.update(task, completed=share)
