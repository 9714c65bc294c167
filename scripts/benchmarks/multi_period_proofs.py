"""Measure `certify` on multi-period cases: beside SCIP and HiGHS, on other loads, and on larger cases.

    python scripts/benchmarks/multi_period_proofs.py [--seconds 60] [peers] [loads] [copies] [hours]

SCIP gets the direct nonlinear model. HiGHS gets the usual piecewise-linear one, which has no losses, and its
schedule is evaluated again. Neither's time includes the building of its model.
"""

import argparse
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from measuring import markdown
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import eldlab
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.ramps import ramp_limits
from eldlab.exact.multi_period.global_solver import prove_within_work, warm_up

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from independent_solvers import scip_model

CASES = ("ded5", "ded5_lossless", "ded10", "ded10_loss", "deed10")
CHORDS_PER_LOBE = 4
WORK_PER_HOUR = 0.25  # nominal seconds


def gap(cost, bound):
    return f"{100 * (cost - bound) / cost:.4f}%"


def ours(case, seconds):
    proof = eldlab.certify(case, seconds)
    assert evaluate_dispatch(case, proof.dispatch).feasible
    closing = f"proven in {proof.runtime:.1f} s" if proof.proven else gap(proof.cost, proof.lower_bound)
    return f"{proof.cost:,.2f}", f"{proof.lower_bound:,.2f}", closing


def scip(case, seconds):
    model, _ = scip_model(case, seconds)
    model.optimize()
    if not model.getNSols():
        return "none found"
    return f"{model.getPrimalbound():,.0f}, {gap(model.getPrimalbound(), model.getDualbound())}"


def highs(case, seconds):
    """Solve the piecewise-linear model with HiGHS, and return its cost and gap as text.

    Each chord has a binary variable for whether the unit is on it, and a real one for how far along.
    """
    if case.loss:
        return ""
    chords = []
    for index, unit in enumerate(case.units):
        (c,) = unit.curves
        starts = np.arange(c.pmin, c.pmax, np.pi / c.f / CHORDS_PER_LOBE) if c.pmin < c.pmax else [c.pmin]
        ends = np.append(starts, c.pmax)
        costs = c.c2 * ends**2 + c.c1 * ends + c.c0 + np.abs(c.e * np.sin(c.f * (ends - c.pmin)))
        chords += [(index, *chord) for chord in zip(ends, np.diff(ends), costs, np.diff(costs), strict=False)]
    owner, start, width, cost, rise = np.array(chords).T
    owned, each = (owner == np.arange(len(case.units))[:, None]) * 1.0, np.eye(len(owner))
    hours, outputs = sparse.eye_array(case.hours), np.hstack([owned * start, owned * width])
    up, down = (np.tile(ramp, case.hours - 1) for ramp in ramp_limits(case.units))
    solved = milp(
        np.tile(np.append(cost, rise), case.hours),
        constraints=[
            LinearConstraint(sparse.kron(hours, np.hstack([owned, 0 * owned])), 1, 1),
            LinearConstraint(sparse.kron(hours, np.hstack([each, -each])), 0, np.inf),
            LinearConstraint(
                sparse.kron(hours, outputs.sum(axis=0, keepdims=True)), case.demands, case.demands
            ),
            LinearConstraint(sparse.kron(np.diff(np.eye(case.hours), axis=0), outputs), -down, up),
        ],
        bounds=Bounds(0, 1),
        integrality=np.tile(np.repeat([1, 0], len(owner)), case.hours),
        options={"time_limit": seconds},
    )
    if solved.x is None:
        return "none found"
    found = float(evaluate_dispatch(case, solved.x.reshape(case.hours, -1) @ outputs.T).cost)
    return f"{found:,.0f}, {gap(found, solved.mip_dual_bound)}"


def peers(seconds):
    cases = map(eldlab.load_case, CASES)
    rows = ((d.name, *ours(d, seconds), scip(d, seconds), highs(d, seconds)) for d in cases)
    markdown(("Case", "Cost ($)", "Bound ($)", "Gap", "SCIP: cost, gap", "HiGHS: cost, gap"), rows)


def loads(seconds):
    """Print the gaps on four other loads, each after a sixth of the time."""
    others = {
        "15% lower": lambda load: 0.85 * load,
        "backward": lambda load: load[::-1],
        "3% noise, 5% lower": lambda load: load * np.random.default_rng(0).normal(0.95, 0.03, len(load)),
        "a sine": lambda load: load.mean() + np.ptp(load) / 2.5 * np.sin(np.arange(len(load)) * np.pi / 12),
    }
    rows = (
        (
            case.name,
            *(ours(case.with_demand(change(case.demands)), seconds / 6)[-1] for change in others.values()),
        )
        for case in map(eldlab.load_case, CASES)
    )
    markdown(("Case", *others), rows)


def copies(seconds):
    markdown(
        ("Case", "Cost ($)", "Bound ($)", "Gap"),
        [("ded10x10", *ours(eldlab.load_case("ded10", copies=10), seconds))],
    )


def memory(kind):
    """Return this process's memory of one kind, in MB. getrusage's peak would start from the parent's."""
    return int(re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def long_load(count):
    warm_up()
    before = memory("VmRSS")
    proof = prove_within_work(
        eldlab.load_case("ded10", demand=eldlab.load_case("ded10").demand * (count // 24)),
        WORK_PER_HOUR * count,
    )
    megabytes = memory("VmHWM") - before
    values = (proof.runtime, proof.runtime / count, megabytes, megabytes / count)
    return count, gap(proof.cost, proof.lower_bound), *(f"{value:.3g}" for value in values)


def hours(_):
    """Print how time and memory grow when ded10's load is repeated, with the same work for each hour.

    A new process measures each length.
    """
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = pool.map(long_load, (24, 48, 120, 240))
        markdown(("Hours", "Gap", "Seconds", "an hour", "MB", "an hour"), rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, loads, copies, hours)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.seconds)
