"""Runs with chosen costs, so that a test knows every number that a report must show."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eldlab.cases.bundled import bundled_case
from eldlab.records.proofs import MultiPeriodProof
from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.records.runs import Run

OPTIMUM = 10_000.0  # so the success margin is 0.01 $/h


def made_run(
    algorithm="pso", gaps=(1, 2, 3, 4, 5), *, case="ieee3", seed=0, feasible=True, proven=True, **changes
):
    """Return a made-up run whose repeat r ends `gaps[r]` above the optimum.

    Each repeat costs 1,000, 100 and 10 $/h more at the three earlier checkpoints. `changes` replace fields of
    the result or of the run.
    """
    case = bundled_case(case) if isinstance(case, str) else case
    costs = OPTIMUM + np.array(gaps, dtype=float)
    budget = changes.pop("evaluations", 1_000)
    feasible = np.broadcast_to(feasible, costs.shape)
    low, high = case.known_feasible
    best = OPTIMUM if proven else OPTIMUM + 0.5
    proof = (
        MultiPeriodProof(best, low, OPTIMUM, proven, 1, 0.0, best, measure=case.measure)
        if case.is_multi_period
        else None
    )
    repeats = pd.DataFrame(
        {
            "seed": (seed << 32) + np.arange(len(costs)),
            "cost": costs,
            "loss": 0.0,
            "mismatch": np.where(feasible, 0.0, -0.5),
            "feasible": feasible,
            "evaluations": budget,
            "runtime": 0.25,
            "cpu_time": np.nan,
            "objective": costs,
        }
    )
    result = Result(
        case=case,
        algorithm=algorithm,
        params={"population": 50},
        repair="slack",
        evaluations=budget,
        seed=seed,
        repeats=repeats,
        dispatches=low + np.random.default_rng(seed).random((len(costs), *case.shape)) * (high - low),
        checkpoints=np.array([1, 10, 100, budget]),
        convergence=costs[:, None] + [1_000, 100, 10, 0],
        proof=proof,
    )
    result = replace(result, **{key: changes.pop(key) for key in list(changes) if hasattr(result, key)})
    command = f"python run.py algo={algorithm} case={case.name} seed={seed}"
    reference = GapReference(OPTIMUM, proven, proof and proof.cost)
    run = Run(result, reference, "c0de", "default", command, "sweep", {"eldlab": "0.1.0"})
    return replace(run, **changes)
