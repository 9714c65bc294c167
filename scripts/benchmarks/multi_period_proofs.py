"""`certify` on days: beside SCIP and HiGHS, on other loads, ten times over, and from 24 to 240 hours.

    python scripts/benchmarks/multi_period_proofs.py [--seconds 60] [peers] [loads] [copies] [hours]

SCIP gets the direct nonlinear model. HiGHS gets the usual piecewise-linear one, which has no losses, and its
schedule is re-priced. Neither's time includes the building of its model.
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
from eldlab.exact.multi_period.proof import prove_within_work, warm_up

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from independent_solvers import scip_model

DAYS = ("ded5", "ded5_lossless", "ded10", "ded10_loss", "deed10")
CHORDS_PER_ARCH = 4
WORK_PER_HOUR = 0.25  # nominal seconds


def gap(cost, bound):
    return f"{100 * (cost - bound) / cost:.4f}%"


def ours(day, seconds):
    proof = eldlab.certify(day, seconds)
    assert evaluate_dispatch(day, proof.dispatch).feasible
    closing = f"proven in {proof.runtime:.1f} s" if proof.proven else gap(proof.cost, proof.lower_bound)
    return f"{proof.cost:,.2f}", f"{proof.lower_bound:,.2f}", closing


def scip(day, seconds):
    model, _ = scip_model(day, seconds)
    model.optimize()
    if not model.getNSols():
        return "none found"
    return f"{model.getPrimalbound():,.0f}, {gap(model.getPrimalbound(), model.getDualbound())}"


def highs(day, seconds):
    """Each chord has a binary for whether the unit is on it, and a column for how far along."""
    if day.loss:
        return ""
    chords = []
    for index, unit in enumerate(day.units):
        (c,) = unit.curves
        ends = np.append(
            np.arange(c.pmin, c.pmax, np.pi / c.f / CHORDS_PER_ARCH), [c.pmax] * (1 + (c.pmin == c.pmax))
        )
        costs = c.c2 * ends**2 + c.c1 * ends + c.c0 + np.abs(c.e * np.sin(c.f * (ends - c.pmin)))
        chords += [(index, *chord) for chord in zip(ends, np.diff(ends), costs, np.diff(costs), strict=False)]
    owner, start, width, cost, rise = np.array(chords).T
    owned, each = (owner == np.arange(len(day.units))[:, None]) * 1.0, np.eye(len(owner))
    hours, outputs = sparse.eye_array(day.hours), np.hstack([owned * start, owned * width])
    up, down = (np.tile(ramp, day.hours - 1) for ramp in ramp_limits(day.units))
    solved = milp(
        np.tile(np.append(cost, rise), day.hours),
        constraints=[
            LinearConstraint(sparse.kron(hours, np.hstack([owned, 0 * owned])), 1, 1),
            LinearConstraint(sparse.kron(hours, np.hstack([each, -each])), 0, np.inf),
            LinearConstraint(
                sparse.kron(hours, outputs.sum(axis=0, keepdims=True)), day.demands, day.demands
            ),
            LinearConstraint(sparse.kron(np.diff(np.eye(day.hours), axis=0), outputs), -down, up),
        ],
        bounds=Bounds(0, 1),
        integrality=np.tile(np.repeat([1, 0], len(owner)), day.hours),
        options={"time_limit": seconds},
    )
    if solved.x is None:
        return "none found"
    found = float(evaluate_dispatch(day, solved.x.reshape(day.hours, -1) @ outputs.T).cost)
    return f"{found:,.0f}, {gap(found, solved.mip_dual_bound)}"


def peers(seconds):
    days = map(eldlab.load_case, DAYS)
    rows = ((d.name, *ours(d, seconds), scip(d, seconds), highs(d, seconds)) for d in days)
    markdown(("Day", "Cost ($)", "Bound ($)", "Gap", "SCIP: cost, gap", "HiGHS: cost, gap"), rows)


def loads(seconds):
    """In a sixth of the time."""
    others = {
        "15% lower": lambda load: 0.85 * load,
        "backward": lambda load: load[::-1],
        "3% noise, 5% lower": lambda load: load * np.random.default_rng(0).normal(0.95, 0.03, len(load)),
        "a sine": lambda load: load.mean() + np.ptp(load) / 2.5 * np.sin(np.arange(len(load)) * np.pi / 12),
    }
    rows = (
        (
            day.name,
            *(ours(day.with_demand(change(day.demands)), seconds / 6)[-1] for change in others.values()),
        )
        for day in map(eldlab.load_case, DAYS)
    )
    markdown(("Day", *others), rows)


def copies(seconds):
    markdown(
        ("Day", "Cost ($)", "Bound ($)", "Gap"),
        [("ded10x10", *ours(eldlab.load_case("ded10", copies=10), seconds))],
    )


def memory(kind):
    """In MB. Unlike getrusage's peak, this one does not start from the parent's."""
    return int(re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def long_day(count):
    warm_up()
    before = memory("VmRSS")
    proof = prove_within_work(
        eldlab.load_case("ded10", demand=eldlab.load_case("ded10").demand * (count // 24)),
        WORK_PER_HOUR * count,
    )
    megabytes = memory("VmHWM") - before
    figures = (proof.runtime, proof.runtime / count, megabytes, megabytes / count)
    return count, gap(proof.cost, proof.lower_bound), *(f"{figure:.3g}" for figure in figures)


def hours(_):
    """ded10's load day after day, with the same work for each hour. A new process measures each."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = pool.map(long_day, (24, 48, 120, 240))
        markdown(("Hours", "Gap", "Seconds", "an hour", "MB", "an hour"), rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, loads, copies, hours)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.seconds)
