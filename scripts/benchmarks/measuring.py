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


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def command(words: str, folder: str | Path) -> Measured:
    """The whole process, from its start to its end, with its peak memory."""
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
    return Measured(time.perf_counter() - started, usage.ru_maxrss / 1024, output)


@contextmanager
def one_core() -> Iterator[None]:
    """For this process and those that it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
