"""Multi-period cases: which are accepted, how their schedules are evaluated, and how a load is refused."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from independent_solvers import scip_model
from random_multi_period_cases import random_multi_period_case

import eldlab
from eldlab.cases.bundled import multi_period_names
from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch, evaluate_periods
from eldlab.cases.model import Case
from eldlab.cases.units import Unit

SLOW = Unit("slow", (FuelCurve(0, 100, 0, 1, 0),), ramp_up=10, ramp_down=20)
QUICK = Unit("quick", (FuelCurve(0, 50, 0, 3, 5),))


def test_five_multi_period_cases_ship_and_each_holds_a_feasible_schedule():
    cases = list(map(eldlab.load_case, multi_period_names()))
    assert [case.shape for case in cases] == [(24, 10), (24, 10), (24, 5), (24, 5), (24, 10)]
    assert all(
        evaluate_dispatch(case, case.known_feasible[0]).feasible and "ramps" in case.features
        for case in cases
    )


def test_two_published_hours_cost_what_they_should():
    """The first two hours of Pan, Jian and Yang's schedule for ded5_lossless have their published costs."""
    case = eldlab.load_case("ded5_lossless", demand=[410, 435])
    schedule = [[16.7925, 98.5398, 30, 124.9079, 139.7598], [10, 98.5398, 61.7925, 124.9079, 139.7598]]
    assert evaluate_periods(case, schedule).cost == pytest.approx([1225.85, 1402.52], abs=0.005)
    assert evaluate_dispatch(case, schedule).cost == pytest.approx(2628.37, abs=0.01)


@pytest.mark.parametrize(
    ("slow", "feasible"),
    [([50, 60, 40], True), ([50, 60.000001, 45], False), ([50, 60, 39.999999], False), ([45, 55, 35], True)],
)
def test_ramps_tie_each_hour_to_the_one_before_and_not_the_last_to_the_first(slow, feasible):
    case = Case("hourly", (SLOW, QUICK), (70, 80, 60))
    assert evaluate_dispatch(case, np.column_stack([slow, case.demands - slow])).feasible == feasible


def test_p0_binds_the_first_hour_and_the_reach_of_the_later_ones():
    case = Case("hourly", (replace(SLOW, p0=50, zones=((65, 75),)), QUICK), (70, 80, 90, 90))
    assert case.lower[:, 0].tolist() == [30, 10, 0, 0]
    assert case.upper[:, 0].tolist() == [60, 65, 75, 85]
    assert not evaluate_dispatch(case, [[61, 9], [61, 19], [61, 29], [61, 29]]).feasible


def test_the_evaluation_reports_the_worst_hour_and_takes_several_schedules():
    case = Case("hourly", (SLOW, QUICK), (70, 80))
    evaluation = evaluate_dispatch(case, [[[50, 21], [50, 27]], [[50, 20], [50, 30]]])
    assert (evaluation.mismatch.tolist(), evaluation.feasible.tolist()) == ([-3, 0], [False, True])
    assert evaluation.cost.tolist() == [254, 260]


def test_the_digest_tells_several_periods_from_one_and_from_another_order():
    digests = {Case("hourly", (SLOW, QUICK), demand).digest for demand in (70, (70,), (70, 80), (80, 70))}
    assert len(digests) == 4
    for listed in ([70, 80], np.array([70, 80]), pd.Series([70.0, 80.0], index=[5, 6])):
        assert Case("hourly", (SLOW, QUICK), listed).digest in digests


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ((20, 90), "hour 2. Its demand is 90 MW, after 20 MW in hour 1, .* is 80 MW, which is 10 MW short"),
        ((20, 40, 100, 20), "hour 3.* is 90 MW, which is 10 MW short"),
        ((150, 100, 55), "hour 3.* is 60 MW, which is 5 MW too much"),
        (
            (100, 151),
            "hour 2 is 151 MW, but the units can deliver only 0 to 150 MW. The demand is 1 MW above",
        ),
        ((100, None), "hour 2 is None, but must be a number"),
        ((100, float("nan")), "hour 2 is nan"),
        ((), "a list with one for each hour"),
        ([[1, 2]], r"hour 1 is \[1, 2\]"),
        ([1] * 9000, "9,000 hours"),
    ],
)
def test_a_load_that_cannot_be_followed_is_refused_with_the_hour(load, message):
    with pytest.raises(eldlab.EldlabError, match=message):
        Case("hourly", (SLOW, QUICK), load)


@pytest.mark.slow
def test_a_long_load_is_planned_only_around_its_hard_hours():
    """A jump in a long load is refused after a few small programs. One over all hours would take minutes."""
    zoned = replace(SLOW, zones=((52, 55),))
    load = [40, 60, 100, 80, 60, 40] * 100
    case = Case("weeks", (zoned, QUICK), load)
    assert evaluate_dispatch(case, case.known_feasible[0]).feasible
    with pytest.raises(eldlab.EldlabError, match=r"hour 601.* is 100 MW, which is 40 MW short"):
        Case("weeks", (zoned, QUICK), [*load, 140, *load])


def test_the_cause_may_lie_days_before_the_hour_that_fails():
    creeping = replace(SLOW, ramp_up=1, p0=0)
    case = Case("climb", (creeping, QUICK), [50] * 45 + [96])
    assert case.known_feasible[0][:, 0] == pytest.approx(range(1, 47))
    with pytest.raises(eldlab.EldlabError, match=r"hour 46.* is 96 MW, which is 1 MW short"):
        Case("climb", (creeping, QUICK), [50] * 45 + [97])


def test_a_load_that_needs_foresight_is_accepted():
    """The slow unit must carry all of the first hour, or it cannot reach the third."""
    case = Case("hourly", (SLOW, QUICK), (40, 60, 110))
    assert case.known_feasible[0][:, 0] == pytest.approx([40, 50, 60])


@pytest.mark.slow
def test_every_load_that_a_schedule_delivers_is_accepted():
    for seed in range(150):
        case = random_multi_period_case(seed)
        assert evaluate_dispatch(case, case.known_feasible[0]).feasible, seed


def test_scip_agrees_on_the_hour_and_the_shortfall():
    refusals = 0
    for seed in range(25):
        case = random_multi_period_case(seed, hours=3)
        reach = case.lower[-1].sum(), case.upper[-1].sum()
        try:
            replace(case, loss=None, demand=(*case.known_feasible[0][:2].sum(axis=1), reach[seed % 2]))
        except eldlab.EldlabError as error:
            refusals += 1
            nearest = float(re.search(r"hour 3\..* deliver is (\S+) MW", str(error))[1])
            model, outputs = scip_model(
                replace(case, loss=None, demand=case.known_feasible[0].sum(axis=1)), 20
            )
            model.delCons(next(rule for rule in model.getConss() if rule.name == "hour 3"))
            model.setObjective(sum(outputs[-len(case.units) :]), "maximize" if seed % 2 else "minimize")
            model.optimize()
            assert model.getObjVal() == pytest.approx(nearest, abs=2e-3), seed
    assert refusals >= 10


def test_copies_repeat_the_units_and_the_demand():
    assert eldlab.load_case("multifuel10", copies=16).digest == eldlab.load_case("multifuel160").digest
    case = eldlab.load_case("ded10", copies=3)
    assert (case.name, case.shape, case.demand[0], case.units[13].name) == (
        "ded10x3",
        (24, 30),
        3108,
        "4 (2)",
    )
    assert eldlab.load_case("ieee13", demand=2000, copies=2).demand == 4000


@pytest.mark.parametrize(
    ("name", "copies", "message"),
    [("ded5", 2, "ded5 has losses"), ("ded10", 0, "whole number from 1"), ("ieee3", 1.5, "copies is 1.5")],
)
def test_copies_that_mean_nothing_are_refused(name, copies, message):
    with pytest.raises(eldlab.EldlabError, match=message):
        eldlab.load_case(name, copies=copies)
