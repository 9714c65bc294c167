"""Stopping early, bad arguments, and the alarm for a result below the bound."""

import math
from dataclasses import replace

import numpy as np
import pytest
from random_cases import random_case

from eldlab.cases.bundled import bundled_case
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Loss
from eldlab.errors import EldlabError, InternalError
from eldlab.exact import certify, check_not_below_bound
from eldlab.exact.global_solver import prove

IEEE13 = bundled_case("ieee13")


def test_the_time_limit_leaves_a_dispatch_and_a_valid_bound():
    stopped = certify(IEEE13, time_limit=0)
    finished = certify(IEEE13)
    assert not stopped.proven
    assert evaluate_dispatch(IEEE13, stopped.dispatch).feasible
    assert 0.99 * finished.cost < stopped.lower_bound < finished.cost <= stopped.cost


def test_the_memory_limit_leaves_a_dispatch_and_a_valid_bound():
    stopped = prove(IEEE13, math.inf, memory=1_000)
    finished = certify(IEEE13)
    assert not stopped.proven
    assert 1 < stopped.nodes < finished.nodes
    assert stopped.lower_bound < finished.cost <= stopped.cost


@pytest.mark.slow
def test_every_early_bound_is_valid():
    for seed in range(150):
        case = random_case(seed, 5)
        assert certify(case, time_limit=0).lower_bound <= certify(case).cost, seed


def test_a_large_loss_matrix_is_bounded_without_eigenvalues_when_time_is_short():
    small = bundled_case("ieee26bus")
    count = 720
    factors = np.random.default_rng(0).normal(size=(count, 5))
    loss = Loss.of(1e-8 * factors @ factors.T)
    case = replace(small, units=small.units * 120, demand=small.demand * 120, loss=loss)
    hurried = certify(case, time_limit=0)
    finished = certify(case)
    assert finished.proven
    assert 0.99 * finished.cost < hurried.lower_bound <= finished.cost


def test_a_proof_repeats_exactly():
    first, second = certify(bundled_case("ieee15")), certify(bundled_case("ieee15"))
    assert (first.lower_bound, first.nodes) == (second.lower_bound, second.nodes)
    assert first.dispatch.tolist() == second.dispatch.tolist()


@pytest.mark.parametrize("limit", [-1, math.nan, "60", None, True])
def test_a_bad_time_limit_is_refused(limit):
    with pytest.raises(EldlabError, match=r"time_limit is .* must be a number"):
        certify(IEEE13, limit)


def test_a_name_in_place_of_a_case_is_refused():
    with pytest.raises(EldlabError, match="load_case"):
        certify("ieee13")


def test_only_an_unexplained_cost_below_the_bound_raises_the_alarm():
    proof = certify(IEEE13)
    check_not_below_bound(IEEE13, proof, proof.lower_bound, 0)
    check_not_below_bound(IEEE13, proof, proof.lower_bound - 1e-5, -1e-6)
    for cost, mismatch in [(proof.lower_bound - 1e-5, 0), (proof.lower_bound - 1e-3, -1e-6), (math.nan, 0)]:
        with pytest.raises(InternalError, match="below the proven bound"):
            check_not_below_bound(IEEE13, proof, cost, mismatch)
