"""Lambda iteration, the lambda box and the TANAN sweep, against their papers' values."""

from dataclasses import replace

import numpy as np
import pytest

import eldlab
from eldlab import EldlabError
from eldlab.algorithms import lambda_hybrids, novel_tanan_algorithm
from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.search.evaluator_case_tables import build_case_tables

TABLE_5 = [449.207, 166.536, 166.536, *[111.024] * 6, 74.016, 74.016, 101.772, 101.772]


@pytest.mark.parametrize(("name", "cost"), [("lossy3", 3619.7563), ("ieee26bus", 15443.0752)])
def test_lambda_finds_the_optimum_of_a_convex_case(name, cost):
    result = eldlab.solve(eldlab.load_case(name), "lambda")
    assert result.repeats["cost"].tolist() == [pytest.approx(cost, abs=5e-5)]
    assert (result.repeats["evaluations"][0], result.notes) == (1, ())


def test_lambda_on_a_case_with_valve_points_solves_the_smooth_part_and_says_so():
    """Without its valve points ieee3 is Wood and Wollenberg's example 3A."""
    result = eldlab.solve(eldlab.load_case("ieee3"), "lambda")
    assert result.dispatches[0] == pytest.approx([393.2, 122.2, 334.6], abs=0.05)
    assert result.repeats["cost"][0] > 8194.36 + 100
    assert result.diagnostics[0].code == "lambda.smooth_part_only"
    assert result.diagnostics[0].fields["left_out"] == "valve-point effects"


def test_lambda_refuses_a_linear_unit():
    with pytest.raises(EldlabError, match="unit hydro of flat has c2 = 0"):
        eldlab.solve(Case("flat", (Unit("hydro", (FuelCurve(0, 10, 0, 1, 0),)),), 5), "lambda")


def test_the_box_is_equations_7_to_10():
    case = eldlab.load_case("ieee26bus")
    a, b = np.array([0.007, 0.0095, 0.009, 0.009, 0.008, 0.0075]), np.array([7, 10, 8.5, 11, 10.5, 12])
    centre = ((1263 + (b / (2 * a)).sum()) / (1 / (2 * a)).sum() - b) / (2 * a)
    box = lambda_hybrids.restrict_to_box(case, {"rank": 0.15, "centre": "closed_form"})
    assert box.lower == pytest.approx(0.85 * centre)
    assert box.upper == pytest.approx(np.minimum(1.15 * centre, case.upper))


@pytest.mark.parametrize("name", ["hlipso", "hliga", "hlibco"])
def test_a_hybrid_stays_in_its_box_which_widens_to_meet_the_demand(name):
    case = eldlab.load_case("lossy3")
    params = {"rank": 0.0, "centre": "closed_form"}
    box = lambda_hybrids.restrict_to_box(case, params)  # as given, it leaves nothing for the losses
    assert 0 < (box.upper - box.lower).sum() < 0.2 * (case.upper - case.lower).sum()
    result = eldlab.solve(case, name, params=params, evaluations=3000, repeats=3)
    assert ((box.lower <= result.dispatches) & (result.dispatches <= box.upper)).all()
    assert result.case is case
    corners = np.outer([1.07, 1.08], lambda_hybrids.closed_form_dispatch(case).clip(case.lower, case.upper))
    assert np.sign(evaluate_dispatch(case, corners.clip(case.lower, case.upper)).mismatch).tolist() == [-1, 1]
    assert result.notes == (
        "The box of rank=0 cannot meet the demand of lossy3, and was widened to rank=0.08.",
    )


@pytest.mark.parametrize("name", ["lossy3", "ieee26bus", "basu10"])
def test_the_default_centre_is_the_optimum_of_a_convex_case(name):
    case = eldlab.load_case(name)
    smooth = replace(case, units=tuple(replace(u, curves=(replace(u.curves[0], e=0),)) for u in case.units))
    result = eldlab.solve(smooth, "hlipso", params={"rank": 0.0}, evaluations=10, repeats=1)
    assert (result.repeats["cost"][0], result.notes) == (
        pytest.approx(eldlab.certify(smooth).cost, abs=1e-3),
        (),
    )


@pytest.mark.parametrize("centre", lambda_hybrids.CENTRES)
@pytest.mark.parametrize("name", ["ieee40", "ieee15", "gaing6", "lossy3", "ieee30bus"])
def test_a_larger_rank_never_gives_a_smaller_box(name, centre):
    case = eldlab.load_case(name)
    boxes = [
        lambda_hybrids.restrict_to_box(case, {"rank": rank, "centre": centre})
        for rank in np.linspace(0, 1, 31)
    ]
    assert (np.diff([box.lower for box in boxes], axis=0) <= 0).all()
    assert (np.diff([box.upper for box in boxes], axis=0) >= 0).all()


def test_nta_gives_table_5_at_x_0_549():
    outputs = np.zeros(16)
    total = novel_tanan_algorithm.set_tanan_outputs(
        build_case_tables(eldlab.load_case("ieee13"), "slack"), 0.549, 0.25, outputs
    )
    outputs[0] += 1800 - total
    assert outputs[:13] == pytest.approx(TABLE_5, abs=6e-4)


def test_nta_is_the_best_of_its_sweep_and_counts_its_evaluations():
    case, x = eldlab.load_case("ieee13"), np.arange(2001)[:, None] / 1000
    swept = (np.where(case.lower > 0, case.lower, case.upper / 4) * (1 + x + x**2)).clip(
        case.lower, case.upper
    )
    candidates = swept[:, None] + np.eye(13) * (1800 - swept.sum(axis=1))[:, None, None]
    evaluated = evaluate_dispatch(case, candidates)
    result = eldlab.solve(case, "nta")
    assert result.repeats["cost"][0] == pytest.approx(evaluated.cost[evaluated.feasible].min())
    assert result.repeats["evaluations"][0] == evaluated.feasible.sum()


def test_nta_still_answers_when_no_slack_unit_fits():
    case = eldlab.load_case("ieee40")
    result = eldlab.solve(case, "nta", params={"step": 2.0})
    assert result.repeats[["feasible", "evaluations"]].values.tolist() == [[True, 1]]
