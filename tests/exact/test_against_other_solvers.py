"""Proofs of random cases against independent solvers: the bound is valid, and the optimum is reached."""

from dataclasses import replace

import numpy as np
import pytest
from independent_solvers import grid_optimum, scip_model, with_slack
from pyscipopt import SCIP_PARAMSETTING
from random_cases import random_case

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Loss
from eldlab.exact import certify


def batches(total, size):
    """Parametrise a test over batches of seeds. Only the first batch belongs to the quick suite."""
    first, *others = (range(start, start + size) for start in range(0, total, size))
    slow = [pytest.param(seeds, marks=pytest.mark.slow) for seeds in others]
    return pytest.mark.parametrize("seeds", [first, *slow], ids=str)


@batches(600, 100)
def test_no_grid_point_beats_the_proof(seeds):
    reached = 0
    for seed in seeds:
        case = random_case(seed)
        proof = certify(case)
        on_grid = grid_optimum(case, 2_000)
        assert proof.proven, seed
        assert evaluate_dispatch(case, proof.dispatch).feasible, seed
        assert proof.lower_bound <= on_grid, seed
        reached += on_grid - proof.cost < 0.01
    assert reached >= 80  # so the grid is fine enough to catch a bound that is slightly too high


@batches(200, 25)
def test_scip_finds_the_same_optimum(seeds):
    for seed in seeds:
        case = random_case(seed)
        proof = certify(case)
        model, outputs = scip_model(case, time_limit=60)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)  # on cases this small they are most of its time
        model.optimize()
        assert model.getStatus() in ("optimal", "gaplimit"), seed
        assert proof.cost == pytest.approx(model.getPrimalbound(), abs=3e-3), seed
        found = np.array([[model.getVal(output) for output in outputs]])
        evaluation = evaluate_dispatch(
            case, np.vstack([with_slack(case, found, i) for i in range(len(outputs))])
        )
        assert (evaluation.cost[evaluation.feasible] >= proof.lower_bound).all(), seed


@batches(60, 30)
def test_ordering_interchangeable_units_loses_nothing(seeds):
    """A loss matrix of zeros changes no value, but turns off the ordering of interchangeable units."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        pair = random_case(seed, 2)

        def varied(curve, rng=rng):
            return replace(curve, c2=curve.c2 + rng.normal() * 1e-3, c1=curve.c1 + rng.normal() * 0.3)

        units = tuple(replace(u, curves=tuple(map(varied, u.curves))) for u in pair.units * 3) + pair.units
        case = replace(pair, units=units, loss=None, demand=4 * certify(pair).dispatch.sum())
        ordered = certify(case)
        unordered = certify(replace(case, loss=Loss.of(np.zeros((8, 8)))))
        assert ordered.proven, seed
        assert ordered.lower_bound <= unordered.cost <= ordered.cost + 1e-3, seed


@pytest.mark.parametrize("unit_count", [1, 8, 30])
def test_other_sizes_are_proven_whatever_the_order_of_units(unit_count):
    for seed in range(25):
        case = random_case(seed, unit_count)
        loss = case.loss and Loss.of(case.loss.B[::-1, ::-1].T, case.loss.B0[::-1], case.loss.B00)
        proof = certify(case)
        mirrored = certify(replace(case, units=case.units[::-1], loss=loss))
        assert proof.proven, seed
        assert max(proof.lower_bound, mirrored.lower_bound) <= min(proof.cost, mirrored.cost), seed


def test_the_random_cases_have_every_feature():
    cases = [random_case(seed) for seed in range(200)]
    units = [unit for case in cases for unit in case.units]
    matrices = [case.loss for case in cases if case.loss]
    counts = {
        feature: sum(feature in case.features for case in cases)
        for feature in ("valves", "losses", "ramps", "zones", "fuels")
    } | {
        "fixed": sum(unit.pmin == unit.pmax for unit in units),
        "linear": sum(unit.curves[0].c2 == 0 for unit in units),
        "concave": sum(unit.curves[0].c2 < 0 for unit in units),
        "falling": sum(unit.curves[0].c1 < 0 for unit in units),
        "asymmetric": sum(not np.allclose(loss.B, loss.B.T, atol=0) for loss in matrices),
        "indefinite": sum(np.linalg.eigvalsh(loss.symmetric)[0] < -1e-9 for loss in matrices),
    }
    assert min(counts.values()) >= 15, counts
