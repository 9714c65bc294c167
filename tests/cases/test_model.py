"""Single-period cases and units: their validation, allowed ranges, digests and case files."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import eldlab
from eldlab import EldlabError
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.case_file import case_from_dict, case_to_json
from eldlab.cases.curves import FuelCurve
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit

CURVE = FuelCurve(0, 100, 0.01, 5, 20)


def test_the_cases_ship_with_their_provenance():
    cases = list(map(bundled_case, bundled_names()))
    assert len({case.digest for case in cases}) == 24
    assert all(len(case.source) > 40 for case in cases)
    assert {case.name for case in cases if case.reconstructed} == {"ieee14bus", "ieee30bus"}


@pytest.mark.parametrize("name", bundled_names())
def test_the_case_file_gives_back_the_same_case(name):
    case = bundled_case(name)
    again = case_from_dict(json.loads(case_to_json(case)))
    assert (again.digest, again.units, again.source) == (case.digest, case.units, case.source)


def test_the_digest_follows_the_values_and_not_the_names():
    case = eldlab.load_case("ieee13")
    assert case.with_demand(2520).digest == eldlab.load_case("ieee13_2520").digest != case.digest
    assert (
        replace(case, name="mine", units=tuple(replace(u, name="x") for u in case.units)).digest
        == case.digest
    )


@pytest.mark.parametrize("demand", [249.9, 1200.1])
def test_an_impossible_demand_is_refused_with_the_range(demand):
    with pytest.raises(EldlabError, match=f"{demand} MW.*250 to 1200 MW"):
        eldlab.load_case("ieee3", demand=demand)


def test_a_demand_is_accepted_exactly_when_some_choice_of_ranges_meets_it():
    units = tuple(
        Unit(str(i), (CURVE,), zones=(zone,)) for i, zone in enumerate([(5, 95), (2, 60), (10, 100)])
    )
    sums = [np.sum(choice, axis=0) for choice in itertools.product(*(unit.ranges for unit in units))]
    outcomes = set()
    for demand in np.arange(0.5, 300):
        outcomes.add(reachable := any(low <= demand <= high for low, high in sums))
        if reachable:
            low, high = Case("zoned", units, demand).known_feasible
            assert low.sum() <= demand <= high.sum()
        else:
            with pytest.raises(EldlabError, match="prohibited zones"):
                Case("zoned", units, demand)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("zones", "ranges"),
    [
        ([(30, 40), (40, 50)], [(0, 30), (40, 40), (50, 100)]),
        ([(-5, 10), (90, 120)], [(10, 90)]),
        ([(20, 60), (30, 40)], [(0, 20), (60, 100)]),
        ([(0, 100)], [(0, 0), (100, 100)]),
    ],
)
def test_what_zones_leave(zones, ranges):
    assert Unit("1", (CURVE,), zones=tuple(zones)).ranges == tuple(ranges)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Unit("G2", (replace(CURVE, pmin=200),)), "G2: pmin 200 is above pmax 100"),
        (lambda: Unit("1", (replace(CURVE, c1=math.nan),)), "c1 is nan"),
        (lambda: Unit("1", (replace(CURVE, e=1, f=1e4),)), "valve points"),
        (lambda: Unit("1", (CURVE, replace(CURVE, pmin=110, pmax=120))), "ends at 100 MW.*starts at 110"),
        (lambda: Unit("1", (CURVE,), p0=-5), "p0 is -5, but must be 0 or more"),
        (lambda: Unit("1", (CURVE,), p0=200, ramp_down=5), "outside its limits"),
        (lambda: Unit("1", (CURVE,), zones=((-1, 101),)), "leave nothing"),
        (lambda: Case("c", (), 0), "0 units"),
        (lambda: Case("c", (Unit("1", (CURVE,)),), "lots"), "'lots'"),
        (lambda: Case("c", (Unit("1", (CURVE,)),), 50, Loss.of([[0.01]])), "per unit"),
        (lambda: Case("c", (Unit("1", (CURVE,)),), 50, Loss.of(np.zeros((2, 2)))), "2 x 2 for 1 units"),
        (lambda: eldlab.load_case("ieee4O"), "Did you mean 'ieee40'"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(EldlabError, match=message):
        build()
