"""Time `certify` beside SCIP on every bundled static case and on ieee40 ten times over, as a Markdown table.

    python scripts/benchmarks/certify.py [--scip-limit SECONDS] [CASE ...]

`certify` is timed warm and whole, set-up and final check included: the median of five proofs, none cached.
SCIP gets the direct nonlinear model, default settings and an absolute gap of 0.001, and is timed once,
without the building of its model. The exit code is 1 if a proof fails or the two contradict each other.
"""

import argparse
import statistics
import sys
import time
from pathlib import Path

from eldlab.cases.bundled import bundled_case, single_period_names
from eldlab.cases.replication import replicate_case
from eldlab.exact import certify

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from independent_solvers import scip_model

TENFOLD = "ieee40x10"


def load(name):
    return replicate_case(bundled_case("ieee40"), 10) if name == TENFOLD else bundled_case(name)


def timed(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def compare(case, scip_limit, cap=None):
    """Return a row of the table, and whether the two solvers' bounds and costs agree."""
    proof = certify(case, emission_cap=cap)
    ours = statistics.median(timed(lambda: certify(case, emission_cap=cap)) for _ in range(5))
    model, _ = scip_model(case, scip_limit, cap)
    theirs = timed(model.optimize)
    best, bound = model.getPrimalbound(), model.getDualbound()
    finished = model.getStatus() in ("optimal", "gaplimit")
    if finished:
        outcome = f"{best:.4f}"
    else:
        outcome = f"unfinished, {best - bound:,.1f} $/h open" if model.getNSols() else "no dispatch found"
    cells = [case.name, len(case.units), f"{proof.cost:.4f}", proof.nodes, f"{1e3 * ours:.1f}", outcome]
    cells += [f"{1e3 * theirs:,.0f}", f"{'' if finished else 'over '}{theirs / ours:,.0f}"]
    slack = 0.005 + 1e-8 * proof.cost  # SCIP meets each constraint only to 1e-6
    return cells, proof.proven and proof.lower_bound <= best + slack and bound <= proof.cost + slack


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=[*single_period_names(), TENFOLD])
    parser.add_argument("--scip-limit", type=float, default=60, help="seconds for each case")
    arguments = parser.parse_args()
    print("| Case | Units | Optimum ($/h) | Nodes | eldlab (ms) | SCIP's result | SCIP (ms) | Times faster |")
    print("|---|" + "--:|" * 7)
    failed = []
    for name in arguments.cases:
        cells, agreed = compare(load(name), arguments.scip_limit)
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
        if not agreed:
            failed.append(name)
    if failed:
        sys.exit(f"Not proven, or contradicted by SCIP: {', '.join(failed)}")


if __name__ == "__main__":
    main()
