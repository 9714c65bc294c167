"""Figures that meet in decimal but not in binary, and units that cost nothing."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from corner_cases import check_corner, corner
from exact_peers import grid_optimum
from random_cases import random_case

import eldlab
from eldlab.cases.curves import Curve
from eldlab.cases.model import Case
from eldlab.cases.pricing import price
from eldlab.cases.units import Unit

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
    assert Unit("1", (Curve(190.3, 300, 0, 1, 0),), 130.2, 60.1).ranges == ((190.3, 190.3),)
    fuels = Unit("1", (Curve(50, 190.3, 0, 10, 500), Curve(190.3, 300, 0, 10, 100)), 130.2, 60.1)
    assert eldlab.certify(Case("fuels", (fuels,), 190.3)).cost == pytest.approx(2003)


def test_edges_that_a_formula_computed_meet_typed_ones(tmp_path):
    edge = 130.2 + 60.1
    unit = Unit("1", (Curve(50, 300, 0, 1, 0),), zones=((150, 190.3), (edge, 250)))
    assert unit.ranges == ((50, 150), (190.3, 190.3), (250, 300))
    table = tmp_path / "units.csv"
    table.write_text(f"name,fuel,pmin,pmax,c2,c1,c0\nA,1,50,190.3,0,10,500\nA,2,{edge!r},300,0,10,100\n")
    assert [len(unit.curves) for unit in eldlab.load_case(table, demand=250).units] == [2]


@pytest.mark.parametrize("short_by", [1e-13, 1.5e-9, 3e-9, 1e-6])
def test_pricing_allows_an_edge_exactly_when_the_model_does(short_by):
    unit = Unit("1", (Curve(50, 300, 0, 1, 0),), 130, 60 - short_by, zones=((150, 190),))
    case = Case("near", (unit, Unit("2", (Curve(0, 100, 0, 9, 0),))), 200)
    near_edge = 190 - np.linspace(0, short_by, 21)
    allowed = price(case, np.column_stack([near_edge, 200 - near_edge])).feasible.any()
    assert allowed == (len(unit.ranges) == 2) == (short_by < 2e-9)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_every_part_agrees_with_exact_fractions(first):
    for seed in range(first, first + 100):
        check_corner(seed)


def test_the_corner_cases_miss_their_edges_in_binary():
    missed = [any(unit.has_joined_edges for unit in corner(seed).case().units) for seed in range(200)]
    assert sum(missed) >= 80


def test_a_free_unit_with_a_zone_and_losses_is_proven():
    loss = INPUTS / "free_unit_gives_up_B.csv"
    proof = eldlab.certify(eldlab.load_case(INPUTS / "free_unit_gives_up.csv", loss=loss, demand=175))
    assert (proof.cost, proof.proven) == (pytest.approx(1315.67, abs=0.005), True)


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
