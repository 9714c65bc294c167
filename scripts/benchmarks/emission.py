"""Compare proofs under an emission cap with SCIP, and the Pareto front of ieee40 with pymoo's NSGA-II.

Proofs are timed as in certify.py. NSGA-II has pymoo's defaults, NumPy objectives and a repair that balances.
"""

import statistics
import sys
import time

import numpy as np
from certify import compare, timed
from measuring import markdown
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.indicators.hv import HV

from eldlab import load_case
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.exact.pareto_front import trace_front

CAPS = [*(("basu10", cap) for cap in (3950, 4000, 4100, 4250, 4400, 4550)), ("ieee40", 200_000)]
SECONDS, POINTS, SEEDS = 60, 50, range(3)


class PymooDispatch(Problem):
    def __init__(self, case):
        super().__init__(n_var=len(case.units), n_obj=2, xl=case.lower, xu=case.upper)
        self.case = case
        rows = [(*u.curves[0].cost_parameters.values(), *u.curves[0].emission) for u in case.units]
        self.coefficients = np.array(rows).T

    def _evaluate(self, x, out, *_, **__):
        pmin, _, c2, c1, c0, e, f, em0, em1, em2, coef, rate = self.coefficients
        cost = (c2 * x + c1) * x + c0 + np.abs(e * np.sin(f * (pmin - x)))
        emission = (em2 * x + em1) * x + em0 + coef * np.exp(rate * x)
        out["F"] = np.column_stack([cost.sum(axis=1), emission.sum(axis=1)])


class BalancingRepair(Repair):
    """Units take up the shortfall in a random order, so that most stay where the search put them."""

    def __init__(self, seed):
        super().__init__()
        self.rng = np.random.default_rng(seed)

    def _do(self, problem, x, **_):
        short = problem.case.demand - x.sum(axis=1, keepdims=True)
        order = self.rng.random(x.shape).argsort(axis=1)
        room = np.take_along_axis(np.where(short > 0, problem.xu - x, x - problem.xl), order, axis=1)
        taken = (np.abs(short) - room.cumsum(axis=1) + room).clip(0, room)
        return x + np.sign(short) * np.take_along_axis(taken, order.argsort(axis=1), axis=1)


def nsga2(case, seed, times):
    """Run NSGA-II, and yield at each time its evaluations and the costs and emissions of its front."""
    algorithm = NSGA2(repair=BalancingRepair(seed)).setup(
        PymooDispatch(case), seed=seed, termination=("n_gen", 10**9)
    )
    started = time.perf_counter()
    for seconds in times:
        algorithm.next()
        while time.perf_counter() - started < seconds:
            algorithm.next()
        evaluation = evaluate_dispatch(case, algorithm.opt.get("X"))
        yield (
            algorithm.evaluator.n_eval,
            np.column_stack([evaluation.cost, evaluation.emission])[evaluation.feasible],
        )


def front_rows():
    case = load_case("ieee40")
    front = trace_front(case, POINTS, SECONDS)
    ours = statistics.median(timed(lambda: trace_front(case, POINTS, SECONDS)) for _ in range(5))
    points = front.points[["cost", "emission"]].to_numpy()

    def volume(found):
        return HV(ref_point=np.array([1.1, 1.1]))((found - points.min(axis=0)) / np.ptp(points, axis=0))

    def row(name, seconds, detail, sets):
        shares = [volume(found) / volume(points) for found in sets]
        spread = f" ({min(shares):.1%} to {max(shares):.1%})" if len(sets) > 1 else ""
        cost, emission = np.median([found.min(axis=0) for found in sets], axis=0)
        share = f"{np.median(shares):.1%}{spread}"
        return name, f"{seconds:.2f}", detail, share, f"{cost:,.2f}", f"{emission:,.2f}"

    yield row("`front`", ours, f"{front.points['proven'].sum()} of {len(points)} points proven", [points])
    runs = [list(nsga2(case, seed, (ours, SECONDS))) for seed in SEEDS]
    for seconds, stage in zip((ours, SECONDS), zip(*runs, strict=True), strict=True):
        evaluations, sets = zip(*stage, strict=True)
        yield row("NSGA-II", seconds, f"{statistics.median(evaluations):,.0f} evaluations", sets)


if __name__ == "__main__":
    compared = [(cap, *compare(load_case(name), SECONDS, cap)) for name, cap in CAPS]
    markdown(
        ("Case", "Cap", "Cost ($/h)", "Nodes", "eldlab (ms)", "SCIP's result", "SCIP (ms)", "Times faster"),
        ((name, f"{cap:,}", *rest) for cap, (name, _, *rest), _ in compared),
    )
    markdown(("Method", "Seconds", "Work", "Hypervolume", "Least cost", "Least emission"), front_rows())
    sys.exit(not all(agreed for *_, agreed in compared))
