"""This checkout beside a release, in one run: short jobs, the first start, and each search. Linux only.

python scripts/benchmarks/release.py [COMMIT] [jobs] [start] [searches]
"""

import io
import os
import resource
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from measuring import RUN, markdown, one_core

from eldlab.algorithms import BUILT_IN

RELEASE = "61af672"
ROUNDS = 3
SHORT = "evaluations=2000 repeats=3"
ALGORITHMS = "pso,abc,de,ga,csa,tlbo,ipso,bco"
# Each sweep, and the number of its jobs.
SWEEPS = {
    "60 seeds": ("case=ieee13 seed=range(60)", 60),
    "2 algorithms, 5 populations, 6 seeds": (
        "algo=pso,abc algo.population=range(10,60,10) seed=range(6)",
        60,
    ),
    "A user-defined algorithm, 60 seeds": (f"-cd {RUN.parent}/examples algo=jaya seed=range(60)", 60),
    "8 algorithms, 8 cases": (
        f"algo={ALGORITHMS} case=ieee3,ieee13,ieee40,gaing6,gaing15,basu10,lossy3,multifuel10",
        64,
    ),
}
SEARCHER = """
import sys, eldlab
for line in sys.stdin:
    name, case = line.split()
    result = eldlab.solve(eldlab.load_case(case), name, repeats=1)
    print(result.repeats["runtime"][0] / result.evaluations * 1e6, flush=True)
"""
TURNS = 15


def environment(tree: Path, cache: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree / "src"), "NUMBA_CACHE_DIR": str(cache)}


def command(tree: Path, cache: Path, words: str) -> tuple[float, float]:
    """Run a sweep in a new folder, and return its seconds by the clock and of CPU."""
    line = [sys.executable, str(tree / "run.py"), "-m", *words.split()]
    with tempfile.TemporaryDirectory() as folder:
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        ran = subprocess.run(line, cwd=folder, env=environment(tree, cache), capture_output=True, text=True)
        seconds, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
        artifacts = {len(list(run.iterdir())) for run in Path(folder).glob("mlruns/*/*/artifacts")}
        if ran.returncode or artifacts != {8}:
            raise RuntimeError(ran.stderr)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compared(label: str, values: list[list[float]], spec: str) -> list[str]:
    old, new = map(statistics.median, zip(*values, strict=True))
    return [label, format(old, spec), format(new, spec), f"{new / old:.2f}"]


def jobs(trees: list[Path], cache: Path) -> None:
    def per_job(tree: Path, words: str, count: int) -> float:
        sweep, single = (command(tree, cache, f"{own} {SHORT}")[1] for own in (words, "case=ieee13"))
        return (sweep - single) / (count - 1)

    for tree in trees:
        command(tree, cache, f"algo={ALGORITHMS} {SHORT}")
    markdown(
        ["CPU seconds for each further job", "Release", "Now", "Ratio"],
        (
            compared(label, [[per_job(tree, *sweep) for tree in trees] for _ in range(ROUNDS)], ".3f")
            for label, sweep in SWEEPS.items()
        ),
    )


def start(trees: list[Path], cache: Path) -> None:
    def first(tree: Path, words: str) -> float:
        with tempfile.TemporaryDirectory() as empty:
            return command(tree, Path(empty), words)[0]

    markdown(
        ["Seconds with an empty cache and no store", "Release", "Now", "Ratio"],
        (
            compared(f"`{words}`", [[first(tree, words) for tree in trees] for _ in range(ROUNDS)], ".1f")
            for words in ("algo=pso,abc case=ieee40", "algo=de case=ieee13")
        ),
    )


def least_times(trees: list[Path], cache: Path) -> dict[str, list[float]]:
    """Return each search's least time in each source tree.

    Each tree has a process. They take turns on one core, so that a busy moment slows all alike.
    """
    shared = [name for name in BUILT_IN if all((tree / f"conf/algo/{name}.yaml").exists() for tree in trees)]
    names = [name for name in shared if not BUILT_IN[name].deterministic]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with one_core(), ExitStack() as stack:
        searchers = [
            stack.enter_context(
                subprocess.Popen([sys.executable, "-c", SEARCHER], env=environment(tree, cache), **pipes)
            )
            for tree in trees
        ]

        def turn(searcher: subprocess.Popen, search: str) -> float:
            print(search, file=searcher.stdin)
            return float(searcher.stdout.readline())

        return {
            search: np.min([[turn(searcher, search) for searcher in searchers] for _ in range(TURNS)], axis=0)
            for search in (f"{name} {case}" for name in names for case in ("ieee40", "ieee15"))
        }


def searches(trees: list[Path], cache: Path) -> None:
    """Print the time of an evaluation in the release and now.

    The release runs twice, to show the noise. Each round has new processes, since some stay slow.
    """
    rounds = [least_times([*trees, trees[0]], cache) for _ in range(ROUNDS + 1)]
    least = {search: np.min([times[search] for times in rounds], axis=0) for search in rounds[0]}
    markdown(
        ["µs an evaluation", "Release", "Now", "Ratio", "The release against itself"],
        (
            [*compared(name, [[old, new]], ".3f"), f"{again / old:.2f}"]
            for name, (old, new, again) in least.items()
        ),
    )


def main() -> None:
    parts = {part.__name__: part for part in (jobs, start, searches)}
    commit = next((word for word in sys.argv[1:] if word not in parts), RELEASE)
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", commit], cwd=RUN.parent, stdout=subprocess.PIPE, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(Path(folder, "release"), filter="data")
        trees = [Path(folder, "release"), RUN.parent]
        for tree in trees:
            subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "src"], check=True)
        for name in [word for word in sys.argv[1:] if word in parts] or parts:
            parts[name](trees, Path(folder, "cache"))


if __name__ == "__main__":
    main()
