"""What the benchmarks share: timing a command, and printing a Markdown table."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

RUN = Path(__file__).resolve().parents[2] / "run.py"


class CommandMeasurement(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def command(words: str, folder: str | Path) -> CommandMeasurement:
    """Run an eldlab command in a new process, and return its time, its peak memory and its output."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, RUN, *words.split()],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(output)
    return CommandMeasurement(time.perf_counter() - started, usage.ru_maxrss / 1024, output)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this process, and those that it starts, on one core inside the block."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
