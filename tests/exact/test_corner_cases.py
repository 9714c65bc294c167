"""Proofs of cases whose values are equal in decimal but not in binary, or whose units cost nothing."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from cap_checks import check_lattice_cap, check_lattice_front
from corner_cases import check_corner, random_corner_case
from independent_solvers import grid_optimum
from lattice_cases import multi_period_lattice
from multi_period_checks import check_lattice_load, check_lattice_multi_period
from random_cases import random_case

import eldlab
from eldlab.cases.bundled import multi_period_names
from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.exact.multi_period.global_solver import prove_within_work
from eldlab.exact.pareto_front import trace_front
from eldlab.search.evaluator import REVISION, revision_for

INPUTS = Path(__file__).parent / "inputs"


def test_a_ramp_that_ends_on_a_zone_reaches_its_edge():
    case = eldlab.load_case(INPUTS / "ramp_meets_zone.csv", demand=300)
    proof = eldlab.certify(case)
    assert (proof.cost, proof.proven) == (pytest.approx(2296.7482, abs=5e-5), True)
    assert proof.dispatch == pytest.approx([190.3, 109.7])
    assert eldlab.audit(case, ["190.3", "109.7"], claimed_cost="2296.7482").verdict == "holds"
    assert eldlab.solve(case, "pso", evaluations=500).repeats["cost"].max() == pytest.approx(proof.cost)
    assert eldlab.certify(case.with_demand(470)).dispatch == pytest.approx([190.3, 279.7])


def test_a_ramp_that_ends_on_a_limit_or_a_cheaper_fuel_reaches_it():
    assert Unit("1", (FuelCurve(190.3, 300, 0, 1, 0),), 130.2, 60.1).ranges == ((190.3, 190.3),)
    fuels = Unit("1", (FuelCurve(50, 190.3, 0, 10, 500), FuelCurve(190.3, 300, 0, 10, 100)), 130.2, 60.1)
    assert eldlab.certify(Case("fuels", (fuels,), 190.3)).cost == pytest.approx(2003)


def test_edges_that_a_formula_computed_meet_typed_ones(tmp_path):
    edge = 130.2 + 60.1
    unit = Unit("1", (FuelCurve(50, 300, 0, 1, 0),), zones=((150, 190.3), (edge, 250)))
    assert unit.ranges == ((50, 150), (190.3, 190.3), (250, 300))
    table = tmp_path / "units.csv"
    table.write_text(f"name,fuel,pmin,pmax,c2,c1,c0\nA,1,50,190.3,0,10,500\nA,2,{edge!r},300,0,10,100\n")
    assert [len(unit.curves) for unit in eldlab.load_case(table, demand=250).units] == [2]


@pytest.mark.parametrize("short_by", [1e-13, 1.5e-9, 3e-9, 1e-6])
def test_the_evaluation_allows_an_edge_exactly_when_the_model_does(short_by):
    unit = Unit("1", (FuelCurve(50, 300, 0, 1, 0),), 130, 60 - short_by, zones=((150, 190),))
    case = Case("near", (unit, Unit("2", (FuelCurve(0, 100, 0, 9, 0),))), 200)
    near_edge = 190 - np.linspace(0, short_by, 21)
    allowed = evaluate_dispatch(case, np.column_stack([near_edge, 200 - near_edge])).feasible.any()
    assert allowed == (len(unit.ranges) == 2) == (short_by < 2e-9)


def test_two_ramps_reach_a_cheaper_fuel():
    case = eldlab.load_case(INPUTS / "ramp_reaches_fuel_in_hour_2.json")
    best = [[130.2, 119.8], [190.3, 89.7]]
    proof = eldlab.certify(case)
    assert (proof.cost, proof.proven) == (pytest.approx(5590.5), True)
    assert proof.dispatch == pytest.approx(np.array(best))
    assert eldlab.audit(case, best, claimed_cost="5590.50").verdict == "holds"
    assert eldlab.solve(case, "de", evaluations=1000, repeats=2).repeats["cost"].min() == pytest.approx(
        5590.5
    )


@pytest.mark.parametrize("way", [1, -1])
def test_a_bound_covers_what_the_check_lets_pass_in_every_hour(way):
    """The ramps end 4e-9 MW short of the cheap fuel, but each of six steps may be a little too long."""
    edge = 100 + way * (60 + 4e-9)
    fuels = (
        FuelCurve(0, edge, 0, 10, 500 if way > 0 else 0),
        FuelCurve(edge, 200, 0, 10, 500 if way < 0 else 0),
    )
    case = Case(
        "creep", (Unit("1", fuels, 100, 10, 10), Unit("2", (FuelCurve(0, 200, 0, 10, 0),))), (200,) * 6
    )
    outputs = np.linspace(100, edge, 7)[1:]
    evaluation = evaluate_dispatch(case, np.column_stack([outputs, 200 - outputs]))
    assert (evaluation.feasible, evaluation.cost) == (True, pytest.approx(14_500))
    assert prove_within_work(case, 0.05).lower_bound <= evaluation.cost


def test_a_ramp_reaches_both_of_two_fuel_boundaries_that_meet():
    ends = pairwise((50, 130.2 + 60.1, 190.3, 300))
    fuels = tuple(
        FuelCurve(*span, 0, 10, constant) for span, constant in zip(ends, (500, 500, 0), strict=True)
    )
    case = Case("sliver", (Unit("1", fuels, 130.2, 60.1), Unit("2", (FuelCurve(0, 300, 0, 9, 0),))), 280)
    assert eldlab.certify(case).cost == pytest.approx(1903 + 9 * 89.7)


def test_only_cases_with_such_windows_have_a_revision_of_their_own():
    affected = eldlab.load_case(INPUTS / "ramp_reaches_fuel_in_hour_2.json")
    assert revision_for(affected) == 3
    others = (
        affected.with_demand(250),
        *map(eldlab.load_case, (*multi_period_names(), "multifuel10", "gaing15")),
    )
    assert {revision_for(case) for case in others} == {REVISION}


@pytest.mark.parametrize("objective", ["combined", "emission"])
def test_the_audit_accepts_a_fuel_of_no_width_that_the_objective_chooses(objective):
    case = eldlab.load_case(INPUTS / "fuel_of_zero_width.json")
    case = case if objective == "combined" else case.with_objective(objective)
    proof = eldlab.certify(case)
    assert (proof.cost, proof.emission) == pytest.approx((850, 100))
    check = eldlab.audit(case, proof.dispatch, claimed_cost="850.00", claimed_emission="100.00")
    assert (check.verdict, check.pair) == ("holds", "on the curve")
    assert eldlab.audit(case, claimed_cost="840.00", claimed_emission="100.00").pair == "impossible"


def test_of_two_fuels_that_cost_the_same_the_cleaner_is_active():
    def fuel(low, high, c1, rate):
        return FuelCurve(low, high, 0, c1, 0, emission=EmissionCoefficients(0, rate))

    fuels = (fuel(10, 50, 8, 2), fuel(50, 50, 8, 0.1), fuel(50, 100, 10, 2))
    case = Case("tie", (Unit("1", fuels), Unit("2", (fuel(10, 100, 9, 1),))), 120)
    assert trace_front(case, 5, 60).points[["cost", "emission"]].to_numpy() == pytest.approx(
        np.array([[1030, 75]])
    )
    assert eldlab.audit(case, [50, 70], claimed_cost="1030.00", claimed_emission="75.00").verdict == "holds"
    wrong = eldlab.audit(case, ["50.00", "70.00"], claimed_cost="1030.00", claimed_emission="74.00")
    assert "exponential" not in str(wrong.findings)


def test_rounded_outputs_may_stand_for_a_fuel_of_no_width():
    fuels = (
        FuelCurve(0, 50.123, 0, 10, 100),
        FuelCurve(50.123, 50.123, 0, 10, 0),
        FuelCurve(50.123, 100, 0, 10, 100),
    )
    case = Case("point", (Unit("1", fuels), Unit("2", (FuelCurve(0, 100, 0, 10, 0),))), 100)
    assert eldlab.audit(case, ["50.12", "49.88"], claimed_cost="1000.00").verdict == "holds"


def test_a_load_with_losses_that_only_one_choice_of_ranges_follows_is_accepted():
    case = eldlab.load_case(INPUTS / "feasible_load_refused.json")
    known = [[117.2, 77.2], [112.2, 82.2], [112.2, 77.2], [112.2, 82.2], [117.2, 87.2]]
    assert evaluate_dispatch(case, [known, case.known_feasible[0]]).feasible.all()
    with pytest.raises(eldlab.EldlabError, match="hour 5") as refusal:
        case.with_demand([*case.demand[:4], 215])
    assert "may exist" not in str(refusal.value)


def test_a_refusal_says_so_if_its_search_was_cut_short(monkeypatch):
    monkeypatch.setattr("eldlab.cases.feasibility_search._MAX_WORK", 0)
    with pytest.raises(eldlab.EldlabError, match="a schedule may exist"):
        multi_period_lattice(1182).case()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "seeds"),
    [
        (check_lattice_load, [*range(10), 370, 1182, 1405]),
        (check_lattice_multi_period, [*range(3), 16, 31, 49]),
        (check_lattice_cap, [*range(8), 13, 142]),
        (check_lattice_front, [*range(8), 122, 227]),
    ],
)
def test_lattice_cases_agree_with_exact_enumeration(check, seeds):
    """Check a few lattice cases. The larger seeds are those in which rounding or a tie matters.

    scripts/check_corners.py checks many more.
    """
    for seed in seeds:
        check(seed)


@pytest.mark.parametrize("seeds", [range(30), pytest.param(range(30, 300), marks=pytest.mark.slow)], ids=str)
def test_every_part_agrees_with_exact_fractions(seeds):
    for seed in seeds:
        check_corner(seed)


def test_the_corner_cases_miss_their_edges_in_binary():
    missed = [
        any(unit.has_snapped_edges for unit in random_corner_case(seed).case().units) for seed in range(200)
    ]
    assert sum(missed) >= 80


def test_a_free_unit_with_a_zone_and_losses_is_proven():
    loss = INPUTS / "free_unit_gives_up_B.csv"
    proof = eldlab.certify(eldlab.load_case(INPUTS / "free_unit_gives_up.csv", loss=loss, demand=175))
    assert (proof.cost, proof.proven) == (pytest.approx(1315.67, abs=0.005), True)


@pytest.mark.slow
def test_cases_of_free_units_are_proven():
    def free(unit):
        return replace(unit, curves=tuple(replace(curve, c2=0.0, c1=0.0, e=0.0) for curve in unit.curves))

    for seed in range(400):
        case = random_case(seed)
        paid = seed % 2  # with none, only the fuels' constants differ
        case = replace(case, units=(*case.units[:paid], *map(free, case.units[paid:])))
        proof = eldlab.certify(case)
        assert proof.proven, seed
        assert proof.lower_bound <= grid_optimum(case, 100), seed
