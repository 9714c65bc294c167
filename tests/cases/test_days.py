"""The model of a day: what it accepts, how it is priced, and how a load is refused."""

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


def test_five_days_ship_and_each_holds_a_feasible_schedule():
    days = list(map(eldlab.load_case, multi_period_names()))
    assert [day.shape for day in days] == [(24, 10), (24, 10), (24, 5), (24, 5), (24, 10)]
    assert all(
        evaluate_dispatch(day, day.known_feasible[0]).feasible and "ramps" in day.features for day in days
    )


def test_two_published_hours_cost_what_they_should():
    """Pan, Jian and Yang's first two hours of the five units without losses."""
    day = eldlab.load_case("ded5_lossless", demand=[410, 435])
    schedule = [[16.7925, 98.5398, 30, 124.9079, 139.7598], [10, 98.5398, 61.7925, 124.9079, 139.7598]]
    assert evaluate_periods(day, schedule).cost == pytest.approx([1225.85, 1402.52], abs=0.005)
    assert evaluate_dispatch(day, schedule).cost == pytest.approx(2628.37, abs=0.01)


@pytest.mark.parametrize(
    ("slow", "feasible"),
    [([50, 60, 40], True), ([50, 60.000001, 45], False), ([50, 60, 39.999999], False), ([45, 55, 35], True)],
)
def test_ramps_tie_each_hour_to_the_one_before_and_not_the_last_to_the_first(slow, feasible):
    day = Case("day", (SLOW, QUICK), (70, 80, 60))
    assert evaluate_dispatch(day, np.column_stack([slow, day.demands - slow])).feasible == feasible


def test_p0_binds_the_first_hour_and_the_reach_of_the_later_ones():
    day = Case("day", (replace(SLOW, p0=50, zones=((65, 75),)), QUICK), (70, 80, 90, 90))
    assert day.lower[:, 0].tolist() == [30, 10, 0, 0]
    assert day.upper[:, 0].tolist() == [60, 65, 75, 85]
    assert not evaluate_dispatch(day, [[61, 9], [61, 19], [61, 29], [61, 29]]).feasible


def test_a_day_reports_its_worst_hour_and_takes_several_schedules():
    day = Case("day", (SLOW, QUICK), (70, 80))
    priced = evaluate_dispatch(day, [[[50, 21], [50, 27]], [[50, 20], [50, 30]]])
    assert (priced.mismatch.tolist(), priced.feasible.tolist()) == ([-3, 0], [False, True])
    assert priced.cost.tolist() == [254, 260]


def test_the_digest_tells_a_day_from_one_period_and_from_another_order():
    digests = {Case("day", (SLOW, QUICK), demand).digest for demand in (70, (70,), (70, 80), (80, 70))}
    assert len(digests) == 4
    for listed in ([70, 80], np.array([70, 80]), pd.Series([70.0, 80.0], index=[5, 6])):
        assert Case("day", (SLOW, QUICK), listed).digest in digests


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
        Case("day", (SLOW, QUICK), load)


def test_a_long_load_is_planned_only_around_its_hard_hours():
    """A jump is refused after a few small programs, where one over all the hours took minutes."""
    zoned, load = replace(SLOW, zones=((52, 55),)), [40, 60, 100, 80, 60, 40] * 100
    day = Case("weeks", (zoned, QUICK), load)
    assert evaluate_dispatch(day, day.known_feasible[0]).feasible
    with pytest.raises(eldlab.EldlabError, match=r"hour 601.* is 100 MW, which is 40 MW short"):
        Case("weeks", (zoned, QUICK), [*load, 140, *load])


def test_the_cause_may_lie_days_before_the_hour_that_fails():
    creeping = replace(SLOW, ramp_up=1, p0=0)
    day = Case("climb", (creeping, QUICK), [50] * 45 + [96])
    assert day.known_feasible[0][:, 0] == pytest.approx(range(1, 47))
    with pytest.raises(eldlab.EldlabError, match=r"hour 46.* is 96 MW, which is 1 MW short"):
        Case("climb", (creeping, QUICK), [50] * 45 + [97])


def test_a_load_that_needs_foresight_is_accepted():
    """The slow unit must carry all of the first hour, or it cannot reach the third."""
    day = Case("day", (SLOW, QUICK), (40, 60, 110))
    assert day.known_feasible[0][:, 0] == pytest.approx([40, 50, 60])


def test_every_load_that_a_schedule_delivers_is_accepted():
    for seed in range(150):
        day = random_multi_period_case(seed)
        assert evaluate_dispatch(day, day.known_feasible[0]).feasible, seed


def test_scip_agrees_on_the_hour_and_the_shortfall():
    refusals = 0
    for seed in range(25):
        day = random_multi_period_case(seed, hours=3)
        reach = day.lower[-1].sum(), day.upper[-1].sum()
        try:
            replace(day, loss=None, demand=(*day.known_feasible[0][:2].sum(axis=1), reach[seed % 2]))
        except eldlab.EldlabError as error:
            refusals += 1
            nearest = float(re.search(r"hour 3\..* deliver is (\S+) MW", str(error))[1])
            model, outputs = scip_model(replace(day, loss=None, demand=day.known_feasible[0].sum(axis=1)), 20)
            model.delCons(next(rule for rule in model.getConss() if rule.name == "hour 3"))
            model.setObjective(sum(outputs[-len(day.units) :]), "maximize" if seed % 2 else "minimize")
            model.optimize()
            assert model.getObjVal() == pytest.approx(nearest, abs=2e-3), seed
    assert refusals >= 10


def test_copies_repeat_the_units_and_the_demand():
    assert eldlab.load_case("multifuel10", copies=16).digest == eldlab.load_case("multifuel160").digest
    day = eldlab.load_case("ded10", copies=3)
    assert (day.name, day.shape, day.demand[0], day.units[13].name) == ("ded10x3", (24, 30), 3108, "4 (2)")
    assert eldlab.load_case("ieee13", demand=2000, copies=2).demand == 4000


@pytest.mark.parametrize(
    ("name", "copies", "message"),
    [("ded5", 2, "ded5 has losses"), ("ded10", 0, "whole number from 1"), ("ieee3", 1.5, "copies is 1.5")],
)
def test_copies_that_mean_nothing_are_refused(name, copies, message):
    with pytest.raises(eldlab.EldlabError, match=message):
        eldlab.load_case(name, copies=copies)
