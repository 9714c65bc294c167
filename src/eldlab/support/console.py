"""Progress and status lines, on a terminal, in a notebook or in a log."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from eldlab.support.credentials import redact
from eldlab.support.suggestions import PROGRAM_VARIABLE

Progress = Callable[[float], None]  # takes the share that is done

_QUIET_SECONDS = 0.7  # work shorter than this gets no bar
_SECONDS_BETWEEN_LINES = 5.0
_BAR_WIDTH = 30


def status(text: str) -> None:
    # A notebook paints standard error red.
    print(printable(text), file=sys.stdout if _in_notebook() else sys.stderr, flush=True)


def printable(text: str) -> str:
    """No password, no control character from a user's file, and commands as this user starts them."""
    text = text.replace("python run.py", os.environ.get(PROGRAM_VARIABLE, "python run.py"))  # TRANSITION
    return "".join(c if c.isprintable() or c == "\n" else " " for c in redact(text))


def _in_notebook() -> bool:
    return type(sys.stdout).__module__.startswith("ipykernel")


@contextmanager
def progress(label: str, *, alone: bool = True) -> Iterator[Progress]:
    """A bar in a notebook, or on a terminal that this job has to itself; otherwise a line now and then."""
    started = last_line = time.monotonic()
    bar = _notebook_bar if _in_notebook() else _terminal_bar if alone and sys.stderr.isatty() else None
    draw: Progress | None = None

    def report(share: float) -> None:
        nonlocal draw, last_line
        now = time.monotonic()
        if bar:
            if now - started > _QUIET_SECONDS:
                draw = draw or stack.enter_context(bar(printable(label)))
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
    """Plain text that overwrites itself. rich's bar would need ipywidgets there."""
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
