"""Audits of claimed emissions, and of cost and emission together against the Pareto front.

The dispatches of abido6 are from two papers:

Pedroso, "Parallel evolutionary algorithm for constrained single and multi objective optimisation, Part II",
Tables VII and VIII, and Alawode, Adegboyega and Jubril, "NSGA-II/EDA Hybrid Evolutionary Algorithm for
Solving Multi-objective Economic/Emission Dispatch Problem", Tables 2 and 3.
"""

from dataclasses import replace

import numpy as np
import pytest
from diagnostic_checks import codes, diagnostic

import eldlab
from eldlab import EldlabError, audit
from eldlab.auditing import audit_all, pareto_check
from eldlab.cases.evaluation import evaluate_dispatch, evaluate_periods
from eldlab.exact.pareto_front import trace_front

ABIDO6, BASU10, CEED6 = map(eldlab.load_case, ("abido6", "basu10", "ceed6"))
LOSSLESS = replace(ABIDO6, loss=None)
COMPROMISE = "25.4295 37.2569 56.5590 68.5916 54.9618 43.2093"  # by a local solver: 615.7891 and 0.200703

TABLE = """Unit\tBest cost\tCompromise\tBest emission
P1\t12.1975\t24.6116\t43.7091
P2\t28.5915\t37.2354\t46.8949
P3\t57.3947\t55.4951\t55.1263
P4\t99.9557\t66.5870\t38.1422
P5\t52.3837\t56.8470\t56.0829
P6\t35.3772\t45.2289\t47.1015
Fuel cost ($/h)\t605.8174\t616.7220\t647.8771
Emission (ton/h)\t0.221047\t0.200202\t0.194360
"""


def check(case, dispatch=None, cost=None, emission=None):
    return audit(case, dispatch, claimed_cost=cost, claimed_emission=emission)


def kinds(*arguments):
    return [finding.kind for finding in check(*arguments).findings]


@pytest.mark.parametrize(
    ("case", "dispatch", "cost", "emission", "verdict", "pair"),
    [
        (ABIDO6, COMPROMISE, "615.7891", "0.200703", "holds", "on the curve"),
        (LOSSLESS, "23.6179 37.0779 53.0887 71.5596 55.0713 42.9157", "608.0962", "0.201999",
         "below the curve; shortfall", "impossible"),
        (ABIDO6, "11.68 31.65 54.41 94.47 54.98 39.64", "608.245", "0.21664", "surplus", "beaten"),
        (ABIDO6, "12.45 27.92 62.84 102.64 46.93 39.93", "608.147", "0.22364",
         "surplus; cost differs; emission differs", "beaten"),
        (ABIDO6, "41.35 46.62 54.83 39.48 54.84 51.87", "650.8201", "0.19417", "surplus", "beaten"),
    ],
)  # fmt: skip
def test_published_rows(case, dispatch, cost, emission, verdict, pair):
    found = check(case, dispatch, cost, emission)
    assert (found.verdict, found.pair, check(case, None, cost, emission).pair) == (verdict, pair, pair)
    assert (found.beaten_by is not None) == (pair == "beaten")
    if better := found.beaten_by:
        evaluated = evaluate_dispatch(case, better.dispatch)
        assert evaluated.feasible
        assert evaluated.cost == better.cost < float(cost)
        assert evaluated.emission == better.emission < float(emission) + 1e-5


@pytest.mark.parametrize(
    ("cost", "emission", "pair"),
    [
        ("114837.19", "4000.00", "on the curve"),  # SCIP's least costs under these two caps
        ("112401.06", "4250.00", "on the curve"),
        ("112400.00", "4250.00", "impossible"),
        ("112402.00", "4250.00", "beaten"),
        ("112402", "4250", "on the curve"),
        ("116412.4441", "3932.243269", "on the curve"),
        ("116500.00", "3932.24", "beaten"),
        ("120000.00", "3932.20", "impossible"),
    ],
)
def test_a_pair_alone(cost, emission, pair):
    assert check(BASU10, None, cost, emission).pair == pair


def test_a_pair_dirtier_than_the_cheapest_dispatch_is_beaten_by_that():
    found = check(ABIDO6, None, "606.00", "0.2300")
    assert (found.beaten_by.cost, found.beaten_by.emission) == pytest.approx((605.9984, 0.220729), rel=3e-6)
    assert diagnostic(found.diagnostics, "audit.pair_beaten").fields["gains"] == "0.009271 t/h cleaner"
    assert all(part in found._repr_html_() for part in ("the pair is beaten", "printed t/h", "in MW: 12.09"))


@pytest.mark.parametrize("digits", [4, 6, 17])
def test_a_printed_point_of_the_front_is_judged_to_be_on_it(digits):
    for case in (ABIDO6, BASU10):
        front = trace_front(case, points=4)
        for outputs, (cost, emission) in zip(
            front.dispatches, front.points[["cost", "emission"]].values, strict=True
        ):
            printed = [f"{value:.{digits}g}" for value in (*outputs, cost, emission)]
            found = check(case, printed[:-2], *printed[-2:])
            assert (found.verdict, found.pair) == ("holds", "on the curve"), found


def test_the_values_of_rounded_outputs_may_lie_below_the_front():
    outputs = [25.42, 37.25, 56.55, 68.59, 54.96, 43.21]
    evaluated = evaluate_dispatch(ABIDO6, outputs)
    claims = f"{evaluated.cost:.4f}", f"{evaluated.emission:.7f}"
    assert check(ABIDO6, None, *claims).pair == "impossible"
    assert codes(check(ABIDO6, outputs, *claims).diagnostics) == ["audit.below_front_by_rounding"]


def test_an_unproven_cap_leaves_the_pair_open(monkeypatch):
    monkeypatch.setattr(pareto_check, "PROOF_SECONDS", 0)
    monkeypatch.setattr("eldlab.exact.global_solver._WORK_PER_SLICE", 1)
    case = eldlab.load_case("ieee40")
    early = eldlab.certify(case, 0, emission_cap=200_000)
    found = check(case, None, f"{(early.lower_bound + early.cost) / 2:.2f}", "200000.00")
    assert (found.pair, found.findings, found.beaten_by) == ("open", (), None)
    assert check(case, None, "100000.00", "200000.00").pair == "impossible"


def test_an_emission_alone_is_compared_with_the_least_emission():
    found = check(ABIDO6, None, None, "0.1942")
    assert (found.verdict, found.pair, found.lower_bound) == ("not below the bound", None, None)
    assert found.emission_bound == pytest.approx(0.194179, abs=1e-6)
    assert str(check(ABIDO6, None, None, "0.1940").findings[0]) == (
        "The claimed 0.1940 t/h is 0.000179 below the proven lower bound of 0.194179 t/h: no feasible "
        "dispatch of this case's data emits so little."
    )


def test_an_emission_is_recomputed_to_its_digits():
    assert check(ABIDO6, COMPROMISE).emission == pytest.approx(0.200703, abs=1e-6)
    assert (kinds(ABIDO6, COMPROMISE, None, "0.2007"), kinds(ABIDO6, COMPROMISE, None, "0.200710")) == (
        [],
        ["emission"],
    )
    outputs = np.array(COMPROMISE.split(), float)
    without = sum(
        np.polyval(u.curves[0].emission[2::-1], p) for u, p in zip(ABIDO6.units, outputs, strict=True)
    )
    assert kinds(ABIDO6, COMPROMISE, None, f"{without:.6f}")[::2] == ["emission", "exponentials_left_out"]
    assert "emission" in kinds(ABIDO6, [1e9, *outputs[1:]], None, "0.2007")


@pytest.mark.parametrize("objective", ["emission", "combined"])
def test_a_fuel_cost_meets_the_fuels_bound_whatever_the_objective(objective):
    case = ABIDO6.with_objective(objective)
    found = check(case, COMPROMISE, "615.7891", "0.200703")
    assert (found.verdict, found.pair) == ("holds", "on the curve")
    assert found.lower_bound == pytest.approx(605.9984, abs=2e-3)
    assert (kinds(case, None, "606.00"), kinds(case, None, "605.00")) == ([], ["below_bound"])


def test_a_combined_total_is_recognised():
    combined = CEED6.with_objective("combined")
    outputs = eldlab.certify(combined).dispatch.round(4)
    found = check(combined, outputs, "57190.06")
    assert (found.verdict, found.lower_bound) == ("holds", pytest.approx(57190.06, abs=0.01))
    assert found.combined_cost == pytest.approx(found.cost + 44.788 * found.emission, abs=0.01)
    taken = diagnostic(found.diagnostics, "audit.taken_as_combined_cost")
    assert taken.fields["penalty_factor"] == pytest.approx(44.788, abs=5e-5)
    assert kinds(combined, None, "57100.00") == ["below_bound"]
    assert kinds(combined, outputs, "57200.00") == ["cost"]
    assert kinds(CEED6, outputs, "57190.06") == ["cost", "combined_total"]
    assert kinds(CEED6, outputs, "50000.00") == ["cost"]
    remark = diagnostic(check(CEED6, None, "57190.06").diagnostics, "audit.may_be_combined_cost")
    assert remark.fields["suggestion"].keywords == {"objective": "combined"}
    assert not check(CEED6, None, "50000.00").note


def test_a_possible_fuel_cost_is_not_refuted_as_a_combined_cost():
    found = check(CEED6.with_objective("combined", 0.5), None, "37070.00", "470.0")
    assert (found.findings, found.pair) == ((), check(CEED6, None, "37070.00", "470.0").pair)
    assert "audit.taken_as_fuel_cost" in codes(found.diagnostics)


def test_the_emissions_of_a_table_are_audited(cli, tmp_path):
    assert [(a.label, a.claimed_emission, a.verdict, a.pair) for a in audit_all(ABIDO6, TABLE)] == [
        ("Best cost", "0.221047", "below the proven bound; shortfall", "impossible"),
        ("Compromise", "0.200202", "shortfall", "beaten"),
        ("Best emission", "0.194360", "surplus", "beaten"),
    ]
    across = "\n".join(map("\t".join, zip(*(line.split("\t") for line in TABLE.splitlines()), strict=True)))
    across = across.replace("Best cost", "DE, min. cost") + "\nTotal" + "\t100.5" * 8
    assert [a.claimed_emission for a in audit_all(ABIDO6, across)] == ["0.221047", "0.200202", "0.194360"]
    shown = " ".join(cli("task=audit case=abido6 audit.cost=616.722 audit.emission=0.200202").text.split())
    assert "beaten by a dispatch that costs 616.5" in shown
    assert "emission (t/h) 0.200201" in shown


UNCHECKED, OTHER_UNIT = "dispatch.unchecked_claims", "audit.other_mass_unit"


@pytest.mark.parametrize(
    ("rows", "emission", "code", "fields"),
    [
        ("NOx 0.2007 t/h", "0.2007", None, {}),
        ("E (ton/h) 0.2007\nEmission cost ($/h) 1189.9\nMean emission 0.21", "0.2007", UNCHECKED,
         {"labels": "'Emission cost ($/h)'"}),
        ("Emission (kg/h) 200.7", None, OTHER_UNIT,
         {"mass_unit": "kg", "case": "abido6", "case_unit": "t/h"}),
        ("Emission 200.7 kg/h", None, OTHER_UNIT, {"mass_unit": "kg"}),
        ("Total emission (lbs) 442.5", None, OTHER_UNIT, {"mass_unit": "lb"}),
        ("EC 0.2007", None, UNCHECKED, {"labels": "'EC'"}),
        ("Emission cost 0.2007", None, UNCHECKED, {"labels": "'Emission cost'"}),
        ("Fuel cost 615.7891\nTotal cost 1805.7\nPPF 5928.7\nTime 3", None, UNCHECKED,
         {"labels": "'Total cost', 'PPF'"}),
        ("NOx (t/h) 0.2007\nSO2 (t/h) 1.5", None, "dispatch.unreadable_emission", {}),
        ("Emission (x10^-1 t/h) 2.007", None, "dispatch.unreadable_emission", {}),
    ],
)  # fmt: skip
def test_which_row_is_the_emission(rows, emission, code, fields):
    found = audit(ABIDO6, "".join(f"P{n} {p}\n" for n, p in enumerate(COMPROMISE.split(), 1)) + rows)
    assert (found.claimed_emission, found.feasible, bool(found.note)) == (emission, True, bool(code))
    if code:
        remark = diagnostic(found.diagnostics, code)
        assert fields.items() <= remark.fields.items()
        assert str(remark) in found.note


def test_a_case_without_emission_says_so():
    case = eldlab.load_case("ieee3")
    found = audit(case, "P1 300.27\nP2 149.73\nP3 400\nEmission 5.1")
    assert (found.verdict, found.emission, found.claimed_emission) == ("holds", None, None)
    assert codes(found.diagnostics) == ["audit.no_emission_data"]
    with pytest.raises(EldlabError, match="a claimed emission needs them"):
        check(case, None, None, 5.1)


def test_a_schedule_is_compared_with_each_bound_separately():
    case = eldlab.load_case("ded5_lossless").with_demand([410, 435])
    schedule = case.known_feasible[0].round(4)
    hourly, whole = evaluate_periods(case, schedule), evaluate_dispatch(case, schedule)
    rows = [
        f"{index + 1},{','.join(map(str, row))},{hourly.emission[index] + index:.2f}"
        for index, row in enumerate(schedule)
    ]
    table = "\n".join(["Hour,P1,P2,P3,P4,P5,Emission (lb/h)", *rows, f"Total,,,,,,{whole.emission:.2f}"])
    found = check(case, table, f"{whole.cost:.2f}")
    assert [(f.kind, f.hour) for f in found.findings] == [("emission", 2)]
    assert (found.claimed_emission, found.pair) == (f"{whole.emission:.2f}", None)
    *_, on_cost, on_emission, on_pair = found.diagnostics
    assert "cheapest schedule" in on_cost.fields["best"]
    assert "cleanest schedule" in on_emission.fields["best"]
    assert on_pair.code == "audit.pair_not_judged"
    other = check(case, table.replace("lb/h", "kg/h"))
    assert (other.findings, other.claimed_emission) == ((), None)
    assert diagnostic(other.diagnostics, "audit.other_mass_unit").fields["mass_unit"] == "kg"
    assert kinds(case, None, None, f"{found.emission_bound - 1:.2f}") == ["below_least_emission"]
