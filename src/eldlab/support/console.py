"""Progress and status lines, on a terminal, in a notebook or in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from eldlab.support.credentials import redact

Progress = Callable[[float], None]  # takes the share that is done

_QUIET_SECONDS = 0.7  # work shorter than this gets no bar
_SECONDS_BETWEEN_LINES = 5.0
_BAR_WIDTH = 30


def status(text: str) -> None:
    """Print a line about the progress of the work, on standard error or in the notebook's cell."""
    # A notebook paints standard error red.
    print(printable(text), file=sys.stdout if _in_notebook() else sys.stderr, flush=True)


def printable(text: str) -> str:
    """Return the text without passwords, and without the control characters that a user's file may hold."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in redact(text))


def _in_notebook() -> bool:
    return type(sys.stdout).__module__.startswith("ipykernel")


@contextmanager
def progress(label: str, *, alone: bool = True) -> Iterator[Progress]:
    """Show the progress of the block, which reports the share that is done to the function that it gets.

    A notebook gets a bar, and so does a terminal that this job has to itself. Elsewhere a line is printed now
    and then.
    """
    started = last_line = time.monotonic()
    bar = None
    if _in_notebook():
        bar = _notebook_bar
    elif alone and sys.stderr.isatty():
        bar = _terminal_bar
    draw: Progress | None = None

    def report(share: float) -> None:
        nonlocal draw, last_line
        now = time.monotonic()
        if bar:
            if now - started > _QUIET_SECONDS:
                if draw is None:
                    draw = stack.enter_context(bar(printable(label)))
                draw(share)
        elif now - last_line > _SECONDS_BETWEEN_LINES:
            last_line = now
            status(f"{label}: {share:.0%}")

    with ExitStack() as stack:
        yield report


@contextmanager
def _terminal_bar(label: str) -> Iterator[Progress]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share)


@contextmanager
def _notebook_bar(label: str) -> Iterator[Progress]:
    """Draw a progress bar as plain text that overwrites itself. rich's bar would need ipywidgets there."""
    shown = ""

    def draw(share: float) -> None:
        nonlocal shown
        line = f"{label} {'━' * round(share * _BAR_WIDTH):·<{_BAR_WIDTH}} {share:4.0%}"
        if line != shown:
            print(f"\r{(shown := line)}", end="", flush=True)

    try:
        yield draw
    finally:
        print(f"\r{' ' * len(shown)}\r", end="", flush=True)
