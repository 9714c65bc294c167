"""The two treatments of an infeasible repeat, on a worked example."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eldlab
from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.records.summary import RepeatSummary

OPTIMUM = GapReference(1000.0, proven=True)


def summary_of(costs, feasible, reference=OPTIMUM):
    repeats = pd.DataFrame({"cost": costs, "objective": costs, "feasible": feasible, "cpu_time": 1.0})
    repeats["mismatch"] = np.where(feasible, 0.0, 1000.0 - np.array(costs))
    convergence = np.array([[2000.0, cost, cost] for cost in costs])
    checkpoints, dispatches = np.array([10, 20, 30]), np.zeros((len(costs), 3))
    result = Result(
        eldlab.load_case("ieee3"), "pso", {}, "penalty", 30, 0, repeats, dispatches, checkpoints, convergence
    )
    return RepeatSummary(result, reference)


def test_tables_leave_an_infeasible_repeat_out_and_rankings_put_it_last():
    summary = summary_of([1000.0005, 1010.0, 1020.0, 900.0], [True, True, True, False])
    assert summary.statistics() == pytest.approx((1000.0005, 1010.000167, 1010, 1020, 9.99975))
    assert summary.median_gap == 10
    assert summary.median_penalised_gap == 15
    assert summary.ranking_scores.tolist() == [0, 10, 20, math.inf]
    assert (summary.success_rate, summary.feasible_rate) == (0.25, 0.75)
    assert summary.evaluations_to_reach(10).tolist() == [20, 20, math.inf, math.inf]


def test_with_no_feasible_repeat_the_statistics_cover_all():
    summary = summary_of([900.0, 990.0], [False, False])
    assert (summary.best_gap, summary.median_gap, summary.median_penalised_gap) == (-10, -55, math.inf)


def test_an_open_bound_gives_no_success_rate():
    open_bound = replace(OPTIMUM, proven=False, best_known=1005.0)
    assert math.isnan(summary_of([1005.0], [True], open_bound).success_rate)
