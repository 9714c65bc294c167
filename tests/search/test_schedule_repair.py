"""Every schedule that the evaluator repairs, not only the best, against the independent check."""

from dataclasses import replace

import numpy as np
import pytest
from random_multi_period_cases import random_multi_period_case

import eldlab
from eldlab.cases.bundled import multi_period_names
from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch, evaluate_periods
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.search.evaluator import checkpoints_for, new_evaluator
from eldlab.search.evaluator_case_tables import build_case_tables
from eldlab.search.problem import Problem

BALANCING = ("slack", "proportional", "valve")


def unit(pmax, ramp=None, **others):
    return Unit("u", (FuelCurve(0, pmax, 0.01, 5, 0),), ramp_up=ramp, ramp_down=ramp, **others)


def evaluated(case, repair, schedules, write_back=True, seed=0):
    """Return the schedules as the search gets them back, their costs, and the best repaired schedule."""
    x = np.array(schedules, dtype=float).reshape(-1, *case.shape)
    ev = new_evaluator(build_case_tables(case, repair, write_back), checkpoints_for(len(x)), seed)
    return x, Problem(ev)(x), ev.best_dispatch[: case.size].reshape(case.shape)


def wild_schedules(case):
    rng = np.random.default_rng(0)
    shares = np.vstack([rng.uniform(-0.3, 1.3, (40, *case.shape)), rng.integers(0, 2, (40, *case.shape))])
    extremes = [case.lower, case.upper, case.lower - np.inf, case.upper + np.inf]
    return np.vstack([case.lower + shares * (case.upper - case.lower), extremes])


def check_every_schedule(case):
    proposals = wild_schedules(case)
    for repair in BALANCING:
        x, cost, _ = evaluated(case, repair, proposals)
        evaluation = evaluate_dispatch(case, x)
        assert evaluation.feasible.all(), (case.name, repair)
        assert cost == pytest.approx(evaluation.cost, rel=1e-9, abs=1e-7)

        x, cost, best = evaluated(case, repair, proposals, write_back=False)
        assert np.array_equal(x, proposals)
        assert np.array_equal(evaluated(case, repair, proposals[::-1], False, seed=1)[1][::-1], cost)
        assert evaluate_dispatch(case, best).feasible, (case.name, repair)
        assert evaluate_dispatch(case, best).cost == pytest.approx(cost.min(), rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("name", multi_period_names())
def test_repairs_on_bundled_multi_period_cases(name):
    check_every_schedule(eldlab.load_case(name))


@pytest.mark.parametrize(
    ("units", "hours"), [pytest.param(None, None, marks=pytest.mark.slow), (1, 3), (3, 1), (6, 9)]
)
def test_repairs_on_random_multi_period_cases(units, hours):
    for seed in range(8 if units else 60):
        check_every_schedule(random_multi_period_case(seed, units, hours))


def test_a_load_that_needs_the_slow_unit_to_rise_from_the_first_hour():
    case = Case("steep", (unit(100, 10), unit(100)), (*[100.0] * 9, 200.0))
    x, _, _ = evaluated(case, "slack", [[0, 100]] * 10)
    assert (x[0, :, 0] >= np.arange(10, 101, 10) - 1e-9).all()
    assert evaluate_dispatch(case, x).feasible.all()


def test_a_fall_back_changes_only_the_hours_that_it_must():
    case = Case("steep", (unit(100, 20), unit(100)), (*[100.0] * 6, 200.0))
    x, _, _ = evaluated(case, "slack", [*[[50, 50]] * 6, [100, 100]])
    assert x[0, :3].tolist() == [[50, 50]] * 3
    assert x[0, 5:].tolist() == [[80, 20], [100, 100]]
    assert evaluate_dispatch(case, x).feasible.all()


def test_a_ramp_as_wide_as_a_zone_crosses_it_despite_rounding():
    case = Case("jump", (unit(300, 60.1, zones=((130.2, 190.3),)), unit(300)), (300.0,) * 3)
    schedule = [[130.2, 169.8], [190.3, 109.7], [130.2, 169.8]]
    assert 130.2 + 60.1 < 190.3
    assert evaluated(case, "slack", schedule)[0][0].tolist() == schedule


def test_p0_binds_only_through_the_ramps():
    case = Case("start", (unit(100, 30, p0=0, zones=((35, 40),)), unit(200)), (100.0,) * 4)
    assert evaluated(case, "slack", [[100, 0]] * 4)[0][0, :, 0].tolist() == [30, 60, 90, 100]


@pytest.mark.parametrize("repair", ["slack", "proportional"])
@pytest.mark.parametrize("name", ["ded5", "ded10"])
def test_a_feasible_schedule_stays_where_it_is(name, repair):
    case = eldlab.load_case(name)
    once = evaluated(case, repair, wild_schedules(case))[0]
    assert np.abs(evaluated(case, repair, once)[0] - once).max() < 1e-8


def test_the_valve_repair_keeps_each_hours_slack_unit():
    case = eldlab.load_case("ded10")
    once = evaluated(case, "valve", wild_schedules(case))[0]
    moved = np.abs(evaluated(case, "valve", once, seed=1)[0] - once).max(axis=-1)
    assert (moved < 1e-8).mean() > 0.8


@pytest.mark.parametrize("repair", ["slack", "proportional", "valve", "penalty"])
@pytest.mark.parametrize("name", ["ieee13", "multifuel10"])
def test_without_ramps_each_hour_is_repaired_as_one_period_is(name, repair):
    single_period = eldlab.load_case(name)
    multi_period = replace(
        single_period, demand=(single_period.demand, 0.8 * single_period.demand, 1.1 * single_period.demand)
    )
    proposals = wild_schedules(multi_period)
    hours = [
        evaluated(single_period.with_demand(demand), repair, proposals[:, hour], write_back=False)[1]
        for hour, demand in enumerate(multi_period.demands)
    ]
    assert evaluated(multi_period, repair, proposals, write_back=False)[1] == pytest.approx(
        sum(hours), rel=1e-12
    )


def test_penalty_clips_to_the_ramps_and_charges_every_hours_imbalance_and_zone():
    case = Case("hourly", (unit(100, 20, zones=((25, 45),)), unit(100)), (100.0, 100.0, 100.0))
    x, cost, _ = evaluated(case, "penalty", [[10, 95], [90, 60], [50, 50]])
    assert x[0].tolist() == [[10, 95], [30, 60], [50, 50]]
    assert evaluate_periods(case, x[0]).mismatch.tolist() == [5, -10, 0]
    assert cost[0] == pytest.approx(
        evaluate_dispatch(case, x[0]).cost + build_case_tables(case, "penalty").penalty * (15 + 5)
    )
