"""Proofs of emission, combined costs and emission caps, against published values, a grid and SCIP."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cap_checks import capped_case, check_cap, check_objective
from multi_period_checks import check_multi_period_proof
from random_cases import with_emission
from random_multi_period_cases import random_multi_period_case
from scipy.optimize import linprog

from eldlab import EldlabError, certify, load_case
from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.exact.reference_optimum import reference_proof


# By a local solver on the convex curves. That of ieee40 is also published, as 176682.2541 at 129995.2695.
@pytest.mark.parametrize(
    ("name", "demand", "emission", "last_digit", "cost"),
    [
        ("abido6", None, 0.194179, 1e-6, 646.2070),
        ("basu10", None, 3932.243, 1e-3, 116412.44),
        ("ieee40", None, 176682.2647, 1e-4, 129995.2713),
        ("ceed6", 500, 261.488, 1e-3, None),
        ("ceed6", 700, 434.131, 1e-3, None),
        ("ceed6", 900, 682.626, 1e-3, None),
        ("ceed6", 1200, 1240.654, 1e-3, None),
    ],
)
def test_least_emission(name, demand, emission, last_digit, cost):
    proof = certify(load_case(name, demand=demand, objective="emission"))
    assert proof.proven
    assert proof.objective == proof.emission == pytest.approx(emission, abs=last_digit / 2)
    assert 0 <= proof.objective - proof.lower_bound <= 1e-8 * emission
    assert cost is None or proof.cost == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize(
    ("demand", "factor", "cost", "emission", "total"),
    [
        (500, 43.8982, 27613.25, 263.013, 39159.05),
        (700, 44.7880, 37500.92, 439.608, 57190.06),
        (900, 47.8222, 48350.69, 693.788, 81529.18),
        (1200, 62.0357, 65983.04, 1240.713, 142951.51),
    ],
)
def test_combined_cost_by_the_usual_rule(demand, factor, cost, emission, total):
    case = load_case("ceed6", objective="combined").with_demand(demand)
    proof = certify(case)
    assert case.penalty_factor == pytest.approx(factor, abs=5e-5)
    assert proof.proven
    assert (proof.cost, proof.objective) == pytest.approx((cost, total), abs=0.006)
    assert proof.emission == pytest.approx(emission, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "emission", "cost"), [("ded5", 17852.96, 51966.67), ("deed10", 291816.09, 2593500.72)]
)
def test_least_emission_of_a_multi_period_case(name, emission, cost):
    proof = reference_proof(load_case(name, objective="emission"))
    assert proof.proven
    assert proof.objective == proof.emission == pytest.approx(emission, abs=0.006)
    assert proof.cost == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "cap", "scips_bound", "scips_cost"),
    [
        ("basu10", 4000, 114837.193, 114837.195),
        ("basu10", 4250, 112401.058, 112401.060),
        ("ieee40", 200_000, 124281, 125468),
        ("ieee40", 260_000, 122569, 123654),
    ],
)
def test_least_cost_under_a_cap(name, cap, scips_bound, scips_cost):
    proof = certify(load_case(name), emission_cap=cap)
    assert proof.proven
    assert scips_bound <= proof.cost <= scips_cost
    assert proof.emission <= proof.emission_cap == cap


def test_a_thousand_interchangeable_units_are_proven_under_a_cap():
    """Below 190,000 t/h the Pareto front of ieee40 is convex, so copies do best to share the cap evenly."""
    one, many = (certify(load_case("ieee40", copies=n), emission_cap=180_000 * n) for n in (1, 25))
    assert many.proven
    assert many.cost == pytest.approx(25 * one.cost, rel=2e-8)


@pytest.mark.slow
def test_no_other_solver_is_below_a_bound():
    compared = []
    for seed in [*range(100), 317, 618, 639, 768, 2036, 2096, 2693]:  # the last seeds are hard corner cases
        case, cap = capped_case(seed)
        check_objective(case.with_objective("emission"), 500)
        compared.append(check_cap(case, cap, 2_000, with_scip=seed < 25))
    assert all(one.proven for one in compared)
    assert sum(one.binds for one in compared) > 50
    assert sum(one.excess < 0.01 for one in compared) > 60  # so the other solvers could catch a false bound


@pytest.mark.parametrize("objective", [pytest.param(("emission",), marks=pytest.mark.slow), ("combined", 3)])
def test_no_other_solver_is_below_a_multi_period_bound(objective):
    for seed in range(6):
        assert check_multi_period_proof(
            with_emission(random_multi_period_case(seed, 2, reach=0.98), seed).with_objective(*objective)
        ).proven


def test_a_cap_that_needs_the_dearer_of_two_fuels_where_they_meet():
    clean = FuelCurve(0, 50, 0, 20, 0, emission=EmissionCoefficients(em1=1))
    cheap = FuelCurve(50, 99, 0, 10, 0, emission=EmissionCoefficients(em1=3))
    other = FuelCurve(0, 99, 0, 90, 0, emission=EmissionCoefficients())
    case = Case("two fuels", (Unit("1", (clean, cheap)), Unit("2", (other,))), 60)
    proof = certify(case, emission_cap=100)
    assert evaluate_dispatch(case, [50, 10]).emission == 150
    assert proof.proven
    assert (proof.cost, proof.emission) == pytest.approx((50 * 20 + 10 * 90, 50))


def test_straight_costs_and_emissions_have_the_optimum_of_a_linear_program():
    """Linear cases with round values have ties: units emit alike or nothing, and caps fall on corners."""
    for seed in (*range(30), 64):
        rng = np.random.default_rng(seed)
        count = rng.integers(3, 8)
        costs = rng.choice([5, 20, 40, 70, 90], count)
        sizes = 50.0 * rng.integers(1, 7, count)
        rates = rng.choice([0, 0, 0.4, 0.9], count)
        demand = 50.0 * rng.integers(1, sizes.sum() // 50)
        curves = (
            FuelCurve(0, size, 0, c1, 0, emission=EmissionCoefficients(em1=em1))
            for size, c1, em1 in np.column_stack([sizes, costs, rates]).tolist()
        )
        case = Case("straight", tuple(Unit("u", (curve,)) for curve in curves), demand)
        rules = {"A_eq": np.ones((1, count)), "b_eq": [demand], "bounds": np.outer(sizes, [0, 1])}
        least = round(linprog(rates, **rules).fun, 6)
        for cap in least + np.array([0, 5, 20, 45]):
            proof = certify(case, emission_cap=cap)
            assert proof.proven, (seed, cap)
            assert proof.cost == pytest.approx(linprog(costs, [rates], [cap], **rules).fun, abs=1e-3), seed
            assert proof.emission <= cap + 1e-10


def test_the_cap_of_the_cheapest_dispatch_costs_nothing():
    cheapest = certify(load_case("ieee40"))
    for cap in (cheapest.emission, 1e300):
        capped = certify(load_case("ieee40"), emission_cap=cap)
        assert capped.proven
        assert capped.cost == pytest.approx(cheapest.cost, abs=1e-3)


def test_a_cap_that_is_too_low_names_one_that_works():
    with pytest.raises(
        EldlabError, match=r"is 3900, but no dispatch emits so little.* lb/h\. Raise"
    ) as refusal:
        certify(load_case("basu10"), emission_cap=3900)
    message = str(pickle.loads(pickle.dumps(refusal.value)))
    named = float(message.split("emits ")[-1].split()[0])
    assert certify(load_case("basu10"), emission_cap=named).cost == pytest.approx(116412.44, abs=1)


@pytest.mark.parametrize(
    ("name", "cap", "message"),
    [
        ("ieee3", 5, "ieee3 has no emission coefficients, and an emission cap needs them"),
        ("ded5", 20_000, "ded5 is a multi-period case.*objective='combined'"),
        ("basu10", "4000", "emission_cap is '4000', but must be a number of lb/h"),
        ("basu10", math.nan, "emission_cap is nan"),
    ],
)
def test_refused_caps(name, cap, message):
    with pytest.raises(EldlabError, match=message):
        certify(load_case(name), emission_cap=cap)


def test_a_reference_proof_has_the_emission_of_the_case_that_asks():
    case = load_case("ceed6")
    doubled = [
        replace(u.curves[0], emission=EmissionCoefficients(*(2 * x for x in u.curves[0].emission)))
        for u in case.units
    ]
    twin = replace(
        case, units=tuple(replace(u, curves=(c,)) for u, c in zip(case.units, doubled, strict=True))
    )
    assert twin.digest == case.digest
    assert reference_proof(twin).emission == pytest.approx(2 * reference_proof(case).emission)
