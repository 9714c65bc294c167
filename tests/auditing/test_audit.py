"""An audit finds nothing in a correct table, and names each fault of a wrong one."""

import math
from dataclasses import replace
from decimal import ROUND_DOWN, Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from diagnostic_checks import codes
from random_cases import random_case

from eldlab.auditing import audit, audit_all
from eldlab.cases.bundled import bundled_case, single_period_names
from eldlab.cases.evaluation import evaluate_dispatch, unit_costs_and_emissions
from eldlab.errors import EldlabError
from eldlab.exact import certify

EXAMPLES = Path(__file__).parents[2] / "examples"
IEEE3, IEEE40, GAING6 = map(bundled_case, ("ieee3", "ieee40", "gaing6"))

PRINTERS = {
    "whole": lambda x: f"{x:.0f}",
    "1 decimal": lambda x: f"{x:.1f}",
    "2 decimals as floats": lambda x: round(x, 2),
    "4 decimals, zeros dropped": lambda x: f"{x:.4f}".rstrip("0").rstrip("."),
    "cut off": lambda x: str(Decimal(x).quantize(Decimal("0.001"), ROUND_DOWN)),
    "5 significant": lambda x: f"{x:.5g}",
    "in full": float,
}
QUICK_STYLES = ("whole", "2 decimals as floats", "cut off")


def kinds(*arguments, **claims):
    return [finding.kind for finding in audit(*arguments, **claims).findings]


@pytest.mark.parametrize(
    "style",
    [s if s in QUICK_STYLES else pytest.param(s, marks=pytest.mark.slow) for s in PRINTERS],
)
def test_a_correct_table_has_no_finding(style):
    show = PRINTERS[style]
    names = [name for name in single_period_names() if name != "multifuel160"]
    for case in [*map(bundled_case, names), *map(random_case, range(60))]:
        outputs = certify(case).dispatch
        evaluated = evaluate_dispatch(case, outputs)
        cost, loss = show(float(evaluated.cost)), show(float(evaluated.loss))
        check = audit(case, [show(p) for p in outputs.tolist()], claimed_cost=cost, claimed_loss=loss)
        assert (check.findings, check.feasible, check.verdict) == ((), True, "holds"), case.name


def test_the_cost_of_the_rounded_outputs_is_accepted():
    outputs = [300.26, 149.73, 400]
    cost = round(float(evaluate_dispatch(IEEE3, outputs).cost), 2)
    assert cost < certify(IEEE3).lower_bound - 0.01
    assert kinds(IEEE3, outputs, claimed_cost=cost) == []


def test_coarse_outputs_do_not_excuse_an_impossible_cost():
    assert kinds(IEEE3, [299, 150, 400], claimed_cost=8225) == ["below_bound"]


def test_more_digits_allow_less_imbalance():
    assert kinds(IEEE3, ["300.3", "149.8", "400"]) == []
    assert kinds(IEEE3, ["300.300", "149.800", "400"]) == ["surplus"]
    assert kinds(IEEE3, [300.2512, 149.7, 399.9999]) == ["shortfall"]
    assert kinds(IEEE3, certify(IEEE3).dispatch - [1e-5, 0, 0]) == ["shortfall"]
    assert kinds(IEEE3, claimed_cost="8234") == []
    assert kinds(IEEE3, claimed_cost="8,234.00") == ["below_bound"]


def test_cost_loss_and_mismatch_come_from_the_printed_outputs():
    check = audit(bundled_case("lossy3"), [200, 90, 20.5])
    assert (check.cost, check.loss, check.mismatch) == pytest.approx((3622.29688, 10.5470725, -0.0470725))
    assert (check.feasible, check.lower_bound) == (True, None)  # one decimal cannot show 0.05 MW


def test_each_broken_constraint_is_named():
    check = audit(GAING6, [310.01, 200.02, 270.01, 115.01, 45.01, 85.0])
    assert [str(finding) for finding in check.findings[:-1]] == [
        "Unit 1 gives 310.01 MW, below the 320 MW that it can ramp down to.",
        "Unit 2 gives 200.02 MW, above its maximum of 200 MW.",
        "Unit 3 gives 270.01 MW, above the 265 MW that it can ramp up to.",
        "Unit 4 gives 115.01 MW, inside its prohibited zone of 110 to 120 MW.",
        "Unit 5 gives 45.01 MW, below its minimum of 50 MW.",
        "Unit 5 gives 45.01 MW, below the 100 MW that it can ramp down to.",
    ]
    assert check.verdict == "breaks a limit; breaks a ramp; in a prohibited zone; shortfall"


def test_valve_terms_left_out():
    outputs = np.array([393.17, 122.23, 334.6])
    smooth = round(unit_costs_and_emissions(IEEE3, outputs, valves=False)[0].sum(), 2)
    assert kinds(IEEE3, outputs, claimed_cost=smooth) == ["cost", "below_bound", "valves_left_out"]
    assert kinds(IEEE3, claimed_cost=smooth) == ["below_bound", "valves_left_out"]
    assert kinds(IEEE3, outputs, claimed_cost=8350.25) == ["cost"]
    assert kinds(IEEE3, claimed_cost=8215.25) == ["below_bound"]


def test_losses_left_out():
    lossless = certify(replace(GAING6, loss=None))
    cost = round(lossless.cost, 2)
    found = kinds(GAING6, lossless.dispatch.round(3), claimed_cost=cost)
    assert found == ["shortfall", "below_bound", "losses_left_out", "infeasible_saving"]
    assert kinds(GAING6, claimed_cost=cost) == ["below_bound", "losses_left_out"]


def test_a_wrong_loss_alone():
    assert kinds(GAING6, certify(GAING6).dispatch.round(3), claimed_loss=12.5) == ["loss"]


def test_a_cost_alone_is_never_confirmed():
    check = audit(IEEE40, claimed_cost=121412.54)
    assert (check.cost, check.feasible, check.verdict) == (None, None, "not below the bound")
    assert "381.41 below" in str(audit(IEEE40, claimed_cost=121031.12).findings[0])


def test_a_claim_of_zero_is_a_claim():
    assert kinds(IEEE3, claimed_cost=0) == ["below_bound"]
    assert kinds(GAING6, certify(GAING6).dispatch, claimed_loss=0) == ["loss"]


@pytest.mark.parametrize(
    "dispatch",
    [
        (300.27, 149.73, 400),
        np.array([[300.27], [149.73], [400]]),
        np.array([300.27, 149.73, 400], np.float32),
        pd.Series([300.27, 149.73, 400]),
        pd.DataFrame({"MW": [300.27, 149.73, 400]}),
        "300.27, 149.73, 400",
        "P1 (MW) 300.27\nP2 (MW) 149.73\nP3 (MW) 400.00",
    ],
    ids=lambda dispatch: type(dispatch).__name__,
)
def test_forms_of_a_dispatch(dispatch):
    check = audit(IEEE3, dispatch, claimed_cost=8234.07)
    assert (check.cost, check.findings) == (audit(IEEE3, [300.27, 149.73, 400]).cost, ())


@pytest.mark.parametrize("form", [Path, str])
def test_a_file(form):
    check = audit(IEEE40, form(EXAMPLES / "audit_table4.txt"), claimed_cost=121031.12)
    assert check.cost == pytest.approx(134996.59, abs=0.01)
    assert check.verdict == "below the proven bound; surplus; cost differs"


def test_a_table_of_methods_brings_its_own_claims():
    audits = audit_all(IEEE3, EXAMPLES / "audit_methods.csv")
    assert [(a.label, a.claimed_cost, a.verdict) for a in audits] == [
        ("PSO", "8241.192", "holds"),
        ("ABC", "8287.442", "surplus"),
        ("GSA", "8371.18", "surplus"),
        ("TLBO", "8234.08", "holds"),
    ]


def test_a_given_claim_wins_over_the_table():
    table = "P1 300.27\nP2 149.73\nP3 400\nCost 9000.00"
    assert (kinds(IEEE3, table), kinds(IEEE3, table, claimed_cost=8234.07)) == (["cost"], [])


def test_reconstructed_data_is_noted():
    check = audit(bundled_case("ieee14bus"), claimed_cost=990)
    assert codes(check.diagnostics) == ["audit.reconstructed_data"]
    assert "reconstructed" in check.note


@pytest.mark.parametrize(
    ("dispatch", "claims", "message"),
    [
        (None, {}, "nothing to audit"),
        (None, {"claimed_loss": 3}, "only be checked on its dispatch"),
        ([300, 150, 400, 850], {}, "4 outputs, but ieee3 has 3 units"),
        ([], {}, "0 outputs"),
        (850, {}, "1 outputs"),
        ([300, math.nan, 400], {}, "Output 2 is 'nan'"),
        ([300, None, 400], {}, "Output 2 is 'None'"),
        ([300, True, 400], {}, "Output 2 is 'True'"),
        ([300, [150, 1], 400], {}, "Output 2"),
        ([300, 1e300, 400], {}, "at most 1e"),
        (np.ones((2, 3)), {}, "table of 2 x 3"),
        (None, {"claimed_cost": "8234 $/h"}, "without a unit"),
        (None, {"claimed_cost": "8,234"}, "The claimed cost is '8,234'"),
        (None, {"claimed_cost": math.inf}, "finite"),
        (EXAMPLES / "audit_methods.csv", {}, r"4 dispatches \(PSO, ABC"),
        (EXAMPLES / "audit_methods.csv", {"claimed_cost": 1}, "belongs to one"),
    ],
)
def test_refusals(dispatch, claims, message):
    with pytest.raises(EldlabError, match=message):
        audit(IEEE3, dispatch, **claims)
