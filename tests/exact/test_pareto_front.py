"""The traced Pareto front: its ends and compromise against a local solver, and its points against a grid."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from independent_solvers import grid_optimum
from random_cases import random_case, with_emission

from eldlab import EldlabError, load_case
from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.exact.pareto_front import trace_front


def assert_sound(front):
    points = front.points
    evaluation = evaluate_dispatch(front.case, front.dispatches)
    assert evaluation.feasible.all()
    assert points["cost"].to_numpy() == pytest.approx(evaluation.cost, rel=1e-13)
    assert points["emission"].to_numpy() == pytest.approx(evaluation.emission, rel=1e-12)
    assert (np.diff(points["cost"]) > 0).all()
    assert (np.diff(points["emission"]) < 0).all()
    gaps = points["cost"] - points["lower_bound"]
    assert (gaps >= 0).all()
    assert (points["proven"] == (gaps <= np.maximum(1e-3, 1e-8 * points["cost"].abs()))).all()


@pytest.mark.parametrize(
    ("with_losses", "expected"),
    [
        (True, [(605.9984, 0.220729), (615.7891, 0.200703), (646.2070, 0.194179)]),
        (False, [(600.1114, 0.222145), (609.4024, 0.201062), (638.2734, 0.194203)]),
    ],
)
@pytest.mark.parametrize("count", [3, 20])
def test_ends_and_compromise_of_abido6(with_losses, expected, count):
    case = load_case("abido6", objective="emission")
    front = trace_front(case if with_losses else replace(case, loss=None), count)
    assert_sound(front)
    assert front.points["proven"].sum() == len(front.points) == count
    costs, emissions = front.points.iloc[[0, front.compromise, -1], :2].to_numpy().T
    assert costs == pytest.approx(np.array(expected)[:, 0], abs=5e-4)
    assert emissions == pytest.approx(np.array(expected)[:, 1], abs=1e-6)


def test_ieee40_has_fifty_proven_points_and_some_that_no_weight_finds():
    front = trace_front(load_case("ieee40"))
    assert_sound(front)
    assert front.points["proven"].sum() == 50
    slopes = np.diff(front.points["cost"]) / -np.diff(front.points["emission"])
    assert (np.diff(slopes) < 0).sum() >= 3


@pytest.mark.slow
def test_no_grid_point_is_below_a_point_of_a_random_front():
    for seed in range(30):
        front = trace_front(with_emission(random_case(seed), seed), 5)
        assert_sound(front)
        assert front.points["proven"].all(), seed
        for point in front.points.itertuples():
            assert point.lower_bound <= grid_optimum(front.case, 300, point.emission), seed


def straight(name, cost, emission):
    return Unit(name, (FuelCurve(0, 100, 0, cost, 0, emission=EmissionCoefficients(em1=emission)),))


def test_of_equally_cheap_dispatches_the_front_starts_at_the_cleanest():
    units = straight("coal", 10, 3), straight("scrubbed", 10, 2), straight("gas", 30, 1)
    for order in (units, units[::-1]):
        ends = trace_front(Case("tie", order, 150), 2).points[["cost", "emission"]].to_numpy()
        assert ends == pytest.approx(np.array([[1500, 350], [3500, 200]]), abs=1e-3)


@pytest.mark.parametrize("cleaner", [0.54, 0.5999])
def test_no_point_is_dominated_by_an_exchange_between_units_of_equal_cost(cleaner):
    case = load_case(Path(__file__).parent / "inputs/equal_cost_unequal_emission.json")
    first, second, *others = case.units
    second = replace(second, curves=(replace(second.curves[0], emission=EmissionCoefficients(em1=cleaner)),))
    front = trace_front(replace(case, units=(first, second, *others)), 20)
    assert_sound(front)
    assert front.points["proven"].all()
    assert (front.dispatches[:, 0] <= front.dispatches[:, 1] + 1e-6).all()
    if cleaner == 0.54:
        assert front.points.iloc[4, :2].tolist() == pytest.approx([5394.5104, 303.225], abs=5e-4)


def test_without_a_trade_off_there_is_one_point():
    front = trace_front(Case("no conflict", (straight("1", 10, 1), straight("2", 20, 2)), 150))
    assert front.points[["cost", "emission"]].to_numpy() == pytest.approx(np.array([[2000, 200]]))
    assert front.compromise == 0


def test_without_time_the_points_are_feasible_and_have_bounds():
    front = trace_front(load_case("ieee40"), 6, 0)
    assert_sound(front)
    assert not front.points["proven"].all()


def test_when_the_time_is_up_it_stops_with_points_all_along_the_front():
    emissions = trace_front(load_case("ceed6"), 2000, 0).points["emission"]
    assert len(emissions) < 60
    assert np.abs(np.diff(emissions)).max() < 0.1 * np.ptp(emissions)


@pytest.mark.parametrize(
    ("name", "points", "message"),
    [
        ("ieee3", 5, "no emission coefficients"),
        ("ded5", 5, "is a multi-period case"),
        ("ceed6", 1, "points is 1, but"),
    ],
)
def test_refusals(name, points, message):
    with pytest.raises(EldlabError, match=message):
        trace_front(load_case(name), points)
