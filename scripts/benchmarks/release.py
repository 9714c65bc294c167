"""This checkout beside a release, in one run: short jobs, the first start, and each search. Linux only.

python scripts/benchmarks/release.py [COMMIT] [jobs] [start] [searches]
"""

import io
import json
import os
import resource
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from measuring import RUN, markdown, one_core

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
    "An algorithm of one's own, 60 seeds": (f"-cd {RUN.parent}/examples algo=jaya seed=range(60)", 60),
    "8 algorithms, 8 cases": (
        f"algo={ALGORITHMS} case=ieee3,ieee13,ieee40,gaing6,gaing15,basu10,lossy3,multifuel10",
        64,
    ),
}
SEARCHES = """
import json, sys, eldlab
from eldlab.algorithms import BUILT_IN
times = {}
for name, algorithm in BUILT_IN.items():
    for case in () if algorithm.deterministic else ("ieee40", "ieee15"):
        result = eldlab.solve(eldlab.load_case(case), name, repeats=7)
        times[f"{name} {case}"] = result.repeats["runtime"].min() / result.evaluations
json.dump(times, sys.stdout)
"""


def timed(tree: Path, cache: Path, words: list[str]) -> tuple[float, float, str]:
    """Seconds by the clock and of CPU, and the output, in a new folder."""
    settings = os.environ | {"PYTHONPATH": str(tree / "src"), "NUMBA_CACHE_DIR": str(cache)}
    with tempfile.TemporaryDirectory() as folder:
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        ran = subprocess.run(
            [sys.executable, *words], cwd=folder, env=settings, capture_output=True, text=True
        )
        seconds, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
        if ran.returncode:
            raise RuntimeError(ran.stderr)
        runs = list(Path(folder).glob("mlruns/*/*/artifacts"))
        assert all(len(list(run.iterdir())) == 8 for run in runs)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, ran.stdout


def command(tree: Path, cache: Path, words: str) -> tuple[float, float, str]:
    return timed(tree, cache, [str(tree / "run.py"), "-m", *words.split()])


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


def searches(trees: list[Path], cache: Path) -> None:
    with one_core():
        rounds = [[json.loads(timed(tree, cache, ["-c", SEARCHES])[2]) for tree in trees] for _ in range(5)]
    markdown(
        ["µs an evaluation", "Release", "Now", "Ratio"],
        (
            compared(name, [[1e6 * min(own[side][name] for own in rounds) for side in (0, 1)]], ".3f")
            for name in rounds[0][0]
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
