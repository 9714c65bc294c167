"""The NumPy evaluation against published dispatches. Those of the five papers are in tests/auditing."""

import numpy as np
import pytest

import eldlab
from eldlab.cases.evaluation import evaluate_dispatch, unit_costs_and_emissions
from eldlab.cases.loss import Loss

# Case, printed cost and loss, what the rounding of the printed outputs allows, and the outputs.
PUBLISHED = [
    # doi:10.1007/s00521-025-11086-9, Table 2
    ("basu10", 111497.6312, 87.0388, 0.002, "55 80 106.9381 100.5886 81.4959 83.0162 300 340 470 470"),
    # the same, Table 5
    (
        "cec15",
        32692.64264,
        29.55539,
        0.002,
        "455 380 130 130 169.9999 460 430 60 69.55549 160 80 80 25 15 15",
    ),
    # the same
    (
        "cec15",
        32761.56,
        30.5077,
        0.005,
        "454.9992 379.9906 129.9949 129.9893 151.3573 455.7416 429.8619 126.1459 68.6827 110.4942 "
        "72.5522 79.771 31.8292 17.1081 21.9895",
    ),
    # the same, Table 7
    (
        "ieee40",
        121412.5421,
        0,
        0.001,
        "110.7998 110.7998 97.3999 179.7331 87.7999 140 259.5997 284.5997 284.5997 130 94 94 214.7598 "
        "394.2794 394.2794 394.2794 489.2794 489.2794 511.2794 511.2794 523.2794 523.2794 523.2794 "
        "523.2794 523.2794 523.2794 10 10 10 87.7999 190 190 190 164.7998 194.3973 200 110 110 110 "
        "511.2794",
    ),
    # the same, Table 12
    (
        "multifuel10",
        623.8361,
        0,
        0.001,
        "218.594 212.702 279.6489 239.6394 279.9697 240.1769 287.7284 239.5051 426.1381 275.8975",
    ),
    # Aurasopon and Takeang, Table 13
    ("gaing6", 15449.58, 12.95, 0.01, "448.27 172.96 263.44 139.3 165.28 86.68"),
    # Pedroso, Kubo and Viana; outputs rounded to three decimals
    (
        "ieee13",
        17963.8292,
        0,
        0.06,
        "628.319 222.749 149.6 109.867 109.867 60 109.867 109.867 109.867 40 40 55 55",
    ),
    # the same
    (
        "ieee13_2520",
        24169.9177,
        0,
        0.02,
        "628.319 299.199 299.199 159.733 159.733 159.733 159.733 159.733 159.733 77.4 77.4 92.4 87.685",
    ),
]


@pytest.mark.parametrize(
    ("name", "cost", "loss", "allowed", "outputs"), PUBLISHED, ids=[r[0] for r in PUBLISHED]
)
def test_published_dispatches_give_their_printed_values(name, cost, loss, allowed, outputs):
    evaluation = evaluate_dispatch(eldlab.load_case(name), np.array(outputs.split(), float))
    assert evaluation.cost == pytest.approx(cost, abs=allowed)
    assert evaluation.loss == pytest.approx(loss, abs=allowed)
    assert abs(evaluation.mismatch) < 0.03


@pytest.mark.parametrize(("change", "feasible"), [(0, True), (5e-7, True), (2e-6, False), (-2e-6, False)])
def test_surplus_and_shortfall_are_both_infeasible(change, feasible):
    assert evaluate_dispatch(eldlab.load_case("ieee3"), [300 + change, 150, 400]).feasible == feasible


@pytest.mark.parametrize(
    ("first", "feasible"),
    [(350, True), (351, False), (380, True), (320, True), (319, False), (500, True), (501, False)],
)
def test_limits_ramps_and_zones(first, feasible):
    """Unit 1 of gaing6 can ramp down to 320 MW, has a zone from 350 to 380, and ends at 500."""
    case = eldlab.load_case("gaing6")
    dispatch = np.array([first, 170, 260, 130, 160, 90.0])
    balanced = case.with_demand(dispatch.sum() - float(case.loss.at(dispatch)))
    assert evaluate_dispatch(balanced, dispatch).feasible == feasible


def test_the_cheaper_fuel_holds_at_a_shared_end():
    case = eldlab.load_case("multifuel10")
    first = 0.002176 * 196**2 - 0.3975 * 196 + 26.97 + abs(0.02697 * np.sin(3.975 * 96))
    second = 0.001861 * 196**2 - 0.3059 * 196 + 21.13
    assert first != pytest.approx(second)
    assert unit_costs_and_emissions(case, np.r_[196, case.lower[1:]])[0][0] == pytest.approx(
        min(first, second), rel=1e-12
    )


def test_per_unit_coefficients_follow_their_base():
    B = np.array([[0.02, 0.01], [0.0, 0.03]])
    B0 = np.array([0.001, -0.002])
    B00 = 0.005
    p = np.array([1.5, 0.4])
    assert Loss.of(B, B0, B00, base_mva=100).at(100 * p) == pytest.approx(100 * (p @ B @ p + B0 @ p + B00))


def test_a_dispatch_has_the_same_digits_alone_and_among_others():
    case = eldlab.load_case("ieee40")
    dispatches = np.random.default_rng(0).uniform(case.lower, case.upper, (20, 40))
    together = evaluate_dispatch(case, dispatches)
    assert [evaluate_dispatch(case, row).cost for row in dispatches] == together.cost.tolist()
    assert [evaluate_dispatch(case, row).emission for row in dispatches] == together.emission.tolist()
