"""Benchmark the CPU time and peak memory of `load_case` on files of 1,000 and 10,000 units.

Each format is compared with a plain parser. That only splits the file into values, while `load_case` also
interprets and checks them. The time is the least of a few tries, and the memory is Python's peak allocation
(tracemalloc) in one more.

    python scripts/benchmarks/readers.py
"""

import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import yaml

import eldlab

SIZES = (1_000, 10_000)
TRIES = 3


def write_files(folder: Path, count: int) -> float:
    """Write a system of `count` units, made of copies of ieee40, in every format, and return its demand."""
    case = eldlab.load_case("ieee40")
    copies = count // len(case.units)
    table = pd.DataFrame([unit.curves[0].cost_parameters for unit in case.units] * copies)
    table = table.rename(columns={"c2": "a", "c1": "b", "c0": "c"})
    table.to_csv(folder / "units.csv", index=False)
    table.to_excel(folder / "units.xlsx", index=False)
    (folder / "units.txt").write_text(table.to_string(index=False))
    (folder / "units.json").write_text(json.dumps(table.to_dict("records")))
    (folder / "units.yaml").write_text(yaml.safe_dump(table.to_dict("records")))
    (folder / "units.m").write_text(f"data = [\n% {table.to_csv(index=False, sep=' ')}];")
    return case.demand * copies


PLAIN_PARSERS: dict[str, tuple[str, Callable[[Path], object]]] = {
    "csv": ("pandas", pd.read_csv),
    "txt": ("pandas", partial(pd.read_csv, sep=r"\s+")),
    "xlsx": ("pandas", pd.read_excel),
    "json": ("pandas", pd.read_json),
    "yaml": (
        "PyYAML",
        lambda path: yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)),
    ),
    "m": ("pandas", partial(pd.read_csv, sep=" ", skiprows=2, header=None)),
}


def cpu_milliseconds(read: Callable[[], object]) -> float:
    times = []
    for _ in range(TRIES):
        start = time.process_time()
        read()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def peak_megabytes(read: Callable[[], object]) -> float:
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    small, large = SIZES
    print(
        f"| Format | ms, {small:,} units | ms, {large:,} | Ratio | MB, {small:,} | MB, {large:,} | Ratio "
        f"| Plain parser, ms, {large:,} |\n|---|{'---:|' * 7}"
    )
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        demands = {Path(f): write_files(Path(f), size) for f, size in zip((one, other), SIZES, strict=True)}
        for suffix, (parser_name, parse) in PLAIN_PARSERS.items():
            reads = [partial(eldlab.load_case, f / f"units.{suffix}", demand=d) for f, d in demands.items()]
            (t1, t2), (m1, m2) = map(cpu_milliseconds, reads), map(peak_megabytes, reads)
            plain = cpu_milliseconds(partial(parse, Path(other) / f"units.{suffix}"))
            print(
                f"| {suffix} | {t1:.0f} | {t2:.0f} | {t2 / t1:.1f} | {m1:.1f} | {m2:.1f} | {m2 / m1:.1f} "
                f"| {plain:.0f} ({parser_name}) |"
            )


if __name__ == "__main__":
    main()
