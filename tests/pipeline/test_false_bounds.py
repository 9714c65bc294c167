"""A stored bound that missed a fuel by rounding is never used again. This one holds 5870.00 for 5590.50."""

from dataclasses import replace

import pytest
from commands import ROOT
from made_runs import made_run

from eldlab.exact.reference_optimum import reference_proof
from eldlab.legacy.stored_runs import upgrade_run
from eldlab.pipeline.cached_proofs import tracked_proof
from eldlab.pipeline.requests_and_job_keys import RunOptions, job_key
from eldlab.solving.plan import Plan
from eldlab.statistics.pooling import pool_runs
from eldlab.statistics.ranking import rank_algorithms
from eldlab.tracking.artifacts import read_run
from eldlab.tracking.proofs import log_proof
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.tags import PROOF

STORED = ROOT / "tests/formats/1/false_bound"


def test_a_cached_bound_is_worked_out_again_only_where_it_can_be_false(folder):
    store, options, result = MlflowStore(), RunOptions(), read_run(STORED).result
    # Without the cheaper fuel, the stored bound is true. A count of nodes that no proof has marks it.
    first, second = result.case.units
    one_fuel = replace(result.case, units=(replace(first, curves=first.curves[:1]), second))
    for case in (result.case, one_fuel):
        key = job_key(PROOF, case.digest, float(options.proof_seconds))
        log_proof(store, store.experiment(case.name, ""), case, replace(result.proof, nodes=-1), key, {})
    assert tracked_proof(result.case, options, store).lower_bound == pytest.approx(5590.5, abs=1e-3)
    assert tracked_proof(one_fuel, options, store).nodes == -1


def test_a_stored_run_is_measured_from_the_true_optimum():
    stored = read_run(STORED)
    run = upgrade_run(stored, reference_proof)
    assert (stored.reference.value, stored.reference.proven) == (5870, True)
    assert (run.reference.value, run.reference.proven) == (pytest.approx(5590.5), True)
    assert (run.metrics["gap_best"], run.result.proof.cost) == pytest.approx((279.5, 5590.5))


@pytest.mark.parametrize("versions", [["2.1"], ["3.1"], ["2.1", "3.1"]])
def test_a_revision_for_some_cases_does_not_split_an_algorithm_in_the_ranking(versions):
    changed = read_run(STORED).result.case
    assert Plan.create(changed, "pso", None, "slack", 1).results_version == "3.1"
    runs = [made_run(name, results_version="2.1") for name in ("pso", "abc")]
    runs += [
        made_run(name, case=changed, results_version=version)
        for name in ("pso", "abc")
        for version in versions
    ]
    ranking = rank_algorithms(pool_runs(runs))
    assert ({algorithm.label for algorithm in ranking.algorithms}, ranking.left_out) == ({"pso", "abc"}, ())
    assert [variant.setting.results_version for variant in ranking.algorithms[0].variants] == [
        "2.1",
        versions[-1],
    ]
