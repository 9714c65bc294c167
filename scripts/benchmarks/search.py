"""eldlab's searches beside pygmo, NiaPy and mealpy, in one run. Linux only.

pip install -e ".[bench]" && pip install --no-deps mealpy
python scripts/benchmarks/search.py
"""

import json
import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from measuring import command, markdown, one_core

import eldlab
from eldlab.algorithms import BUILT_IN
from eldlab.cases.model import Case

EVALUATIONS = 150_000
SLOW_EVALUATIONS = 4_000  # for NiaPy and mealpy, which would take minutes over the full budget
ROUNDS = 5
COMPARED = ("pso", "abc", "de", "ga", "lshade", "tlbo", "csa", "bco", "ffa", "gsa", "sa", "ep", "hs")


def ours(case: Case, algorithm: str, evaluations: int = EVALUATIONS) -> float:
    """Return eldlab's seconds per evaluation, as the best of the rounds, like the peers' times."""
    return (
        eldlab.solve(case, algorithm, evaluations=evaluations, repeats=ROUNDS).repeats["runtime"].min()
        / evaluations
    )


def data_for_peers(case: Case) -> dict[str, object]:
    request = {
        key: [getattr(u.curves[0], key) for u in case.units] for key in ("pmin", "c2", "c1", "c0", "e", "f")
    }
    request |= {
        "lower": case.lower.tolist(),
        "upper": case.upper.tolist(),
        "B": [],
        "B0": [],
        "demand": case.demand,
    }
    if case.loss:
        request |= {
            "B": case.loss.B.tolist(),
            "B0": case.loss.B0.tolist(),
            "demand": case.demand + case.loss.B00,
        }
    return request


def peer(case: Case, library: str) -> dict[str, float]:
    request = data_for_peers(case)
    request |= {"evaluations": EVALUATIONS, "slow_evaluations": SLOW_EVALUATIONS, "rounds": ROUNDS}
    # sa has none, and mealpy takes no fewer than 2.
    request["population"] = {name: BUILT_IN[name].resolve_params().get("population", 2) for name in COMPARED}
    words = [sys.executable, Path(__file__).with_name("peers.py"), library]
    ran = subprocess.run(words, input=json.dumps(request), stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(ran.stdout)


def against_peers() -> dict[str, float]:
    """Print the table against the peers, and return pygmo's seconds per evaluation on ieee40."""
    rows, pygmo = {name: [name] for name in COMPARED}, {}
    for case in map(eldlab.load_case, ("ieee40", "ieee15")):
        peers = {library: peer(case, library) for library in ("mealpy", "NiaPy", "pygmo")}
        pygmo = pygmo or peers["pygmo"]
        for name, row in rows.items():
            own = ours(case, name)
            theirs, library = min((times[name], library) for library, times in peers.items() if name in times)
            row += [f"{own * 1e6:.3f}", f"{theirs * 1e6:.2f} ({library})", f"{theirs / own:.1f}"]
    columns = [
        f"{case}: {what}" for case in ("ieee40", "ieee15") for what in ("eldlab µs", "peer µs", "ratio")
    ]
    markdown(["Algorithm", *columns], rows.values())
    return pygmo


def growth() -> None:
    base, copies = eldlab.load_case("ieee40"), (1, 10, 100)
    cases = [replace(base, units=base.units * count, demand=base.demand * count) for count in copies]
    markdown(
        ["ns per evaluation and unit", *(f"{40 * count:,} units" for count in copies)],
        ([name, *(f"{ours(c, name, 15_000) / len(c.units) * 1e9:.1f}" for c in cases)] for name in COMPARED),
    )


def whole_command(pygmo: dict[str, float]) -> None:
    words, bare = "-m algo=pso,abc case=ieee40 force=true", 30 * EVALUATIONS * (pygmo["pso"] + pygmo["abc"])
    with tempfile.TemporaryDirectory() as folder:
        command(words, folder)
        warm = [command(words, folder) for _ in range(ROUNDS)]
        tenfold = command(f"{words} evaluations={10 * EVALUATIONS}", folder)
    seconds = statistics.median(run.seconds for run in warm)
    markdown(
        ["Command", "Seconds", "Share of pygmo's bare time", "Peak MB"],
        [
            [
                "as it stands",
                f"{seconds:.1f}",
                f"{seconds / bare:.2f}",
                f"{max(run.megabytes for run in warm):.0f}",
            ],
            [
                "ten times the budget",
                f"{tenfold.seconds:.1f}",
                f"{tenfold.seconds / bare / 10:.2f}",
                f"{tenfold.megabytes:.0f}",
            ],
        ],
    )


def main() -> None:
    with one_core():
        pygmo = against_peers()
        growth()
    whole_command(pygmo)


if __name__ == "__main__":
    main()
