"""The schedules and bounds of multi-period cases, against published values, a grid search and SCIP."""

from dataclasses import replace

import numpy as np
import pytest
from multi_period_checks import check_multi_period_proof
from random_multi_period_cases import random_multi_period_case

import eldlab
from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.exact.multi_period import incumbent
from eldlab.exact.multi_period.global_solver import prove_within_work

NO_LOSS = Loss.of(np.zeros((4, 4)))


def test_the_five_units_are_proven_at_the_best_published_cost():
    """The proven cost of ded5_lossless is the 42524 that Pan, Jian and Yang give without a bound."""
    case = eldlab.load_case("ded5_lossless")
    proof = eldlab.certify(case)
    assert proof.proven
    assert round(proof.cost) == 42524
    assert proof.dispatch.shape == (24, 5)
    assert evaluate_dispatch(case, proof.dispatch).feasible


@pytest.mark.parametrize(
    ("name", "published_bound", "published_cost"),
    [
        ("ded10", 1_013_735, 1_016_276),
        pytest.param("ded10_loss", 1_032_045, 1_037_487, marks=pytest.mark.slow),
    ],
)
def test_a_little_work_bounds_the_ten_units(name, published_bound, published_cost):
    case = eldlab.load_case(name)
    proof = prove_within_work(case, 1)
    assert published_bound < proof.lower_bound < published_cost
    assert evaluate_dispatch(case, proof.dispatch).feasible
    assert proof.cost < 1.002 * published_cost
    assert not proof.proven


def test_a_fixed_amount_of_work_ignores_the_clock(monkeypatch):
    case = eldlab.load_case("deed10", demand=[1036, 1110, 1258, 1406, 1480, 1628])
    usual = prove_within_work(case, 0.4)
    monkeypatch.setattr(incumbent.time, "perf_counter", iter(range(0, 10**12, 1000)).__next__)
    slow = prove_within_work(case, 0.4)
    assert (slow.lower_bound, slow.cost, slow.nodes) == (usual.lower_bound, usual.cost, usual.nodes)
    assert not usual.proven


def test_two_threads_go_on_from_the_first_work(monkeypatch):
    monkeypatch.setattr("eldlab.exact.multi_period.global_solver._SEQUENTIAL_SECONDS", 0)
    case = eldlab.load_case("ded5", demand=[410, 435, 475, 530, 558, 608])
    threaded = eldlab.certify(case)
    alone = prove_within_work(case, 30)
    assert threaded.proven
    assert threaded.cost == pytest.approx(alone.cost, abs=1e-3)


def test_no_time_still_gives_a_schedule_and_a_bound():
    case = eldlab.load_case("ded10")
    proof = eldlab.certify(case, time_limit=0)
    assert evaluate_dispatch(case, proof.dispatch).feasible
    assert 1_000_000 < proof.lower_bound < 1_016_276 < proof.cost


def test_without_ramps_the_optimum_is_the_sum_of_the_hourly_optima():
    """Without ramps, the optimum is the sum of the hourly optima that Pedroso, Kubo and Viana give."""
    proof = eldlab.certify(replace(eldlab.load_case("ieee13"), demand=(1800, 2520, 1800)))
    assert proof.proven
    assert proof.cost == pytest.approx(2 * 17963.8292 + 24169.9177, abs=2e-3)


@pytest.mark.parametrize("unit_count", [2, *(pytest.param(n, marks=pytest.mark.slow) for n in (3, 4))])
def test_small_multi_period_cases_are_proven_and_no_other_solver_is_below_a_bound(unit_count):
    """Compare a few small proofs with other solvers. scripts/check_multi_period.py does a thousand."""
    compared = [
        check_multi_period_proof(random_multi_period_case(seed, unit_count, reach=0.98))
        for seed in range(16 - 3 * unit_count)
    ]
    assert all(one.proven for one in compared)
    assert np.mean([one.excess < 0.01 for one in compared]) >= 0.5  # so a bound a little too high would show


@pytest.mark.slow
def test_ordering_interchangeable_units_loses_nothing():
    """A loss matrix of zeros changes no value, but turns off the ordering of interchangeable units."""
    for seed in range(6):
        pair = random_multi_period_case(seed, 2, 3, reach=0.9)
        case = replace(pair, units=pair.units * 2, loss=None, demand=2 * pair.known_feasible[0].sum(axis=1))
        ordered, unordered = (prove_within_work(replace(case, loss=loss), 10) for loss in (None, NO_LOSS))
        assert ordered.proven, seed
        assert evaluate_dispatch(case, ordered.dispatch).feasible, seed
        assert ordered.lower_bound <= unordered.cost <= ordered.cost + 1e-3, seed


@pytest.mark.slow
def test_a_rise_that_only_the_losses_decide_is_proven():
    """The ramps add up to 170 MW, and the load and its loss need all of them."""
    rows = [(50, 250, 0.002, 9.58, 50, 10), (0, 100, 0.01, 7.95, 20, 50), (10, 210, 0.01, 13.04, 50, 0)]
    rows.append((-40, 160, -0.001, 13.49, 50, None))
    units = tuple(Unit("u", (FuelCurve(*row[:4], 0),), None, *row[4:]) for row in rows)
    B = [[94.2, 27.9, 10, 36.2], [27.9, 91.4, 11.2, 33.5], [10, 11.2, 64.8, 12.1], [36.2, 33.5, 12.1, 100.3]]
    assert check_multi_period_proof(
        Case("steep", units, (285.65, 451.08, 388.79), Loss.of(1e-6 * np.array(B))), 5
    ).proven


def test_an_optimum_on_the_edge_of_a_fuel_is_reached():
    proof = prove_within_work(random_multi_period_case(624, reach=0.98), 5)
    assert proof.proven
    assert proof.cost == pytest.approx(-10003.226, abs=2e-3)


@pytest.mark.parametrize(("unit_count", "hours"), [(1, 4), (3, 1), (1, 1)])
def test_the_smallest_multi_period_cases_are_proven(unit_count, hours):
    assert all(
        check_multi_period_proof(random_multi_period_case(seed, unit_count, hours)).proven
        for seed in range(4)
    )


def test_the_random_multi_period_cases_have_every_feature():
    cases = [random_multi_period_case(seed, reach=0.98) for seed in range(60)]
    counts = [sum(name in case.features for case in cases) for name in ("valves", "losses", "zones", "fuels")]
    assert min(*counts, sum(any(unit.p0 for unit in case.units) for case in cases)) >= 15
