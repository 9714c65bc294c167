"""The bundled systems and hand-solved corners, against optima found elsewhere."""

import math
from dataclasses import replace

import pytest

from eldlab.cases.bundled import bundled_case, single_period_names
from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.replication import replicate_case
from eldlab.cases.units import Unit
from eldlab.exact import certify

# From a separate implementation; SCIP agrees to 0.004 where it finishes, as do Pedroso, Kubo and Viana.
OPTIMA = {
    "ieee3": 8234.0717,
    "ieee13": 17963.8292,
    "ieee13_2520": 24169.9177,
    "ieee15": 32777.1709,
    "ieee40": 121412.5355,
    "lossy3": 3619.7563,
    "ieee14bus": 935.8719,
    "ieee26bus": 15443.0752,
    "ieee30bus": 925.4137,
    "gaing6": 15449.8995,
    "gaing15": 32704.4501,
    "cec6": 15444.1870,
    "cec15": 32692.3973,
    "basu10": 111497.6308,
    "multifuel10": 623.8266,
    "korea140": 1658002.7254,
    "multifuel160": 9981.2250,
    "abido6": 605.9984,
    "ceed6": 36912.2045,
}


def assert_proves(case, optimum, within=1e-4):
    proof = certify(case)
    evaluation = evaluate_dispatch(case, proof.dispatch)
    assert proof.proven
    assert evaluation.feasible
    assert proof.cost == evaluation.cost == pytest.approx(optimum, abs=within)
    assert 0 <= proof.cost - proof.lower_bound <= max(1e-3, 1e-8 * abs(optimum))
    return proof


def unit(pmin, pmax, c2, c1, c0=0, **rest):
    return Unit("u", (FuelCurve(pmin, pmax, c2, c1, c0),), **rest)


@pytest.mark.parametrize("name", single_period_names())
def test_bundled_optimum(name):
    assert_proves(bundled_case(name), OPTIMA[name])


@pytest.mark.parametrize(("copies", "optimum"), [(2, 242794.7295), (3, 364178.7555), (10, 1213895.5457)])
def test_ieee40_repeated(copies, optimum):
    case = bundled_case("ieee40")
    proof = assert_proves(replicate_case(case, copies), optimum, 1e-3)
    assert proof.nodes < 1_000


def test_nearly_equal_units_do_not_multiply_the_nodes():
    units = tuple(
        replace(u, curves=(replace(u.curves[0], c1=u.curves[0].c1 + 1e-9 * index),))
        for index, u in enumerate(bundled_case("ieee40").units * 10)
    )
    assert assert_proves(Case("near twins", units, 105_000), 1213895.5457, 0.05).nodes < 1_000


@pytest.mark.parametrize("name", ["ieee13", "gaing15", "multifuel10"])
@pytest.mark.parametrize("rate", [1.6e4, 1e9])
def test_another_currency_scales_the_optimum(name, rate):
    def converted(c):
        return replace(c, c2=c.c2 * rate, c1=c.c1 * rate, c0=c.c0 * rate, e=c.e * rate)

    case = bundled_case(name)
    units = tuple(replace(u, curves=tuple(map(converted, u.curves))) for u in case.units)
    assert_proves(replace(case, units=units), OPTIMA[name] * rate, 1e-4 * rate)


def test_convex_dispatch_has_equal_incremental_costs():
    case = bundled_case("ieee26bus")
    outputs = certify(case).dispatch
    slopes = [2 * u.curves[0].c2 * p + u.curves[0].c1 for u, p in zip(case.units, outputs, strict=True)]
    incremental_costs = slopes / (1 - 2 * case.loss.symmetric @ outputs - case.loss.B0)
    assert incremental_costs == pytest.approx(incremental_costs[0], rel=1e-5)


def test_negative_multiplier_with_losses_does_not_waste_power():
    # P - 0.001 P^2 = 90 at P = 100. Dropping "deliver no more" would give the maximum and -2000.
    assert_proves(Case("paid", (unit(0, 200, 0, -10),), 90, Loss.of([[1e-3]])), -1000)


def test_concave_units_end_at_a_corner():
    assert_proves(Case("concave", (unit(0, 100, -0.01, 10), unit(0, 100, -0.02, 10.5)), 130), 850 + 291)


@pytest.mark.parametrize(("left", "right"), [(0, 500), (500, 0)])
def test_the_cheaper_fuel_holds_at_the_boundary(left, right):
    fuels = Unit("u", (FuelCurve(0, 50, 0, 1, left), FuelCurve(50, 100, 0, 1, right)))
    assert_proves(Case("boundary", (fuels,), 50), 50)
    assert_proves(Case("past it", (fuels,), 50.001), 50.001 + right)
    assert_proves(Case("before it", (fuels,), 49.999), 49.999 + left)


def test_a_single_point_between_two_zones_is_found():
    pinched = unit(0, 100, 0, 1, zones=((0, 40), (40, 100)))
    assert_proves(Case("point", (pinched, unit(0, 70, 0, 5)), 60), 40 + 100)


def test_the_bound_covers_a_dispatch_that_is_feasible_only_by_the_tolerance():
    case = Case("edge", (unit(0, 100, 0, 1, zones=((0, 100),)), unit(0, 200, 0, 9)), 100 - 5e-7)
    assert evaluate_dispatch(case, [100, 0]).feasible
    assert assert_proves(case, 100).lower_bound <= 100


@pytest.mark.parametrize("name", ["ieee13", "gaing6", "multifuel10"])
@pytest.mark.parametrize(("end", "beyond"), [("lower", 0), ("upper", 0), ("lower", -9e-8), ("upper", 9e-8)])
def test_demand_at_an_end_of_the_range(name, end, beyond):
    case = bundled_case(name)
    corner = evaluate_dispatch(case, getattr(case, end))
    assert_proves(case.with_demand(case.demand + corner.mismatch + beyond), corner.cost)


def test_free_power_with_losses():
    case = Case("free", (unit(0, 100, 0, 0), unit(0, 100, 0, 0), unit(0, 100, 0, 7)), 150)
    assert_proves(replace(case, loss=Loss.of([[1e-4, 5e-5, 0], [5e-5, 1e-4, 0], [0, 0, 0]])), 0)


def test_thousands_of_valve_points():
    with_valves = Unit("u", (FuelCurve(0, 900, 0, 1, 0, 50, 10 * math.pi),))
    assert_proves(Case("fine", (with_valves, unit(0, 900, 0, 2)), 500.05), 500 + 2 * 0.05)


def test_a_vanishing_frequency_gives_no_valve_point_term():
    flat = Unit("u", (FuelCurve(0, 100, 0, 1, 0, 50, 1e-320),))
    assert_proves(Case("flat", (flat, unit(0, 100, 0, 2)), 120), 100 + 40)
