"""An audit accepts an optimum with any fair rounding, and still finds an error that is planted in it."""

import random
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from diagnostic_checks import codes

import eldlab
from eldlab.auditing.auditor import Auditor
from eldlab.cases.bundled import bundled_case, single_period_names
from eldlab.cases.evaluation import evaluate_dispatch

IEEE3, IEEE40 = bundled_case("ieee3"), bundled_case("ieee40")
NAMES = [name for name in single_period_names() if name != "multifuel160"]  # it only repeats multifuel10
QUICK_NAMES = ("ieee3", "ieee13", "gaing6", "multifuel10")  # valve points, losses, zones, ramps and fuels
CASES = [name if name in QUICK_NAMES else pytest.param(name, marks=pytest.mark.slow) for name in NAMES]
WRITERS = {
    "zeros kept": lambda number: f"{number:f}",
    "zeros dropped": lambda number: f"{number.normalize():f}",
    "exponent": lambda number: f"{number:e}",
    "float": float,
}


def to_decimals(value, count, mode=ROUND_HALF_UP):
    return Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-count), mode)


def to_significant(value, count, mode):
    return to_decimals(value, count - 1 - Decimal(float(value)).adjusted(), mode)


def findings_on_optimum(auditor, case, optimum, shorten, write):
    """Yield the findings on a rounded optimum, with claims computed before and then after the rounding."""
    outputs = [shorten(output) for output in optimum]
    for evaluated in (
        evaluate_dispatch(case, optimum),
        evaluate_dispatch(case, np.array(outputs, dtype=float)),
    ):
        claims = (write(shorten(value)) for value in (evaluated.cost, evaluated.loss))
        yield from auditor.check(list(map(write, outputs)), *claims).findings


@pytest.mark.parametrize("name", CASES)
def test_an_optimum_printed_to_any_length_holds(name):
    case = bundled_case(name)
    auditor, optimum = Auditor(case), eldlab.certify(case).dispatch
    lengths = [*product([to_decimals], range(9)), *product([to_significant], range(3, 10))]
    for (to, count), mode, style in product(lengths, (ROUND_HALF_UP, ROUND_DOWN), WRITERS):
        found = findings_on_optimum(auditor, case, optimum, lambda x: to(x, count, mode), WRITERS[style])  # noqa: B023
        assert list(found) == [], (to.__name__, count, mode, style)


@pytest.mark.parametrize("name", CASES)
def test_an_optimum_printed_with_mixed_decimals_holds(name):
    case, rng = bundled_case(name), random.Random(name)
    auditor, optimum = Auditor(case), eldlab.certify(case).dispatch
    ways = [(ROUND_HALF_UP, "zeros kept"), (ROUND_DOWN, "zeros kept"), (ROUND_HALF_UP, "zeros dropped")]
    for counts, (mode, style) in product([(2, 4), (1, 2, 3, 4), (2, 3, 4, 6)] * 3, ways):
        shorten = lambda x: to_decimals(x, rng.choice(counts), mode)  # noqa: B023, E731
        assert list(findings_on_optimum(auditor, case, optimum, shorten, WRITERS[style])) == [], counts


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("style", "error"), [("zeros kept", 0.02), ("zeros dropped", 0.5), ("float", 0.5)])
def test_a_planted_error_is_found(name, style, error):
    case = bundled_case(name)
    auditor, optimum = Auditor(case), eldlab.certify(case).dispatch
    for unit, sign in product(range(min(len(optimum), 15)), (-1, 1)):
        planted = optimum.copy()
        planted[unit] += sign * error
        assert not auditor.check([WRITERS[style](to_decimals(p, 4)) for p in planted], None, None).feasible


def test_a_kept_zero_shows_that_a_short_number_is_coarse():
    assert eldlab.audit(IEEE3, ["300.27", "149.7331", "400.0000"]).verdict == "holds"
    assert eldlab.audit(IEEE3, ["300.2700", "149.7331", "400.0000"]).verdict == "surplus"
    assert eldlab.audit(IEEE3, ["300", "149.73", "400.00"]).verdict == "holds"
    assert eldlab.audit(IEEE3, ["300", "149.73", "400"]).verdict == "shortfall"


@pytest.mark.parametrize(
    ("claim", "fair"),
    [("121410", True), (121410, True), ("1.2141e5", True), ("121400", True), ("121410.00", False),
     ("121411", False), ("121300", False), ("121000", False), ("120000", False)],
)  # fmt: skip
def test_the_final_zeros_of_a_cost_may_not_be_significant(claim, fair):
    for dispatch in (None, eldlab.certify(IEEE40).dispatch.round(4)):
        assert (eldlab.audit(IEEE40, dispatch, claimed_cost=claim).findings == ()) == fair


def test_a_cost_at_a_fuels_edge_holds():
    case = eldlab.load_case(Path(__file__).parents[1] / "exact/inputs/fuel_edge_cost.csv", demand=250.44)
    assert eldlab.audit(case, ["200", "50"], claimed_cost="2804.40").verdict == "holds"
    assert "cost differs" in eldlab.audit(case, ["200", "50"], claimed_cost="2780.40").verdict


def test_a_solvers_usual_imbalance_excuses_the_cost_that_it_saves():
    short = eldlab.certify(IEEE3).dispatch - [0.00084, 0, 0]
    check = eldlab.audit(IEEE3, short.round(4), claimed_cost=f"{evaluate_dispatch(IEEE3, short).cost:.5f}")
    assert (check.verdict, check.feasible) == ("holds", True)
    assert codes(check.diagnostics) == ["audit.below_bound_by_rounding"]


def test_no_dispatch_is_feasible_and_costs_less_than_the_bound():
    short = eldlab.audit(IEEE3, [299, 150, 400], claimed_cost=8225)
    assert (short.feasible, short.verdict) == (False, "below the proven bound")
    assert "miss the balance" in str(short.findings[0])
    balanced = eldlab.audit(IEEE3, [300, 150, 400], claimed_cost=8225)
    assert (balanced.feasible, balanced.verdict) == (True, "below the proven bound; cost differs")


def test_a_loss_may_be_the_printed_outputs_less_the_demand():
    case, outputs = bundled_case("gaing6"), ["447.50", "173.31", "263.46", "139.06", "165.47", "87.13"]
    assert eldlab.audit(case, outputs, claimed_loss="12.93").verdict == "holds"
    assert eldlab.audit(case, outputs, claimed_loss="12.91").verdict == "loss differs"


def test_a_whole_number_does_not_stand_for_the_next():
    assert eldlab.audit(IEEE3, ["300.2669", "149", "400.0000"]).verdict == "shortfall"
    assert eldlab.audit(IEEE3, ["99", "200", "400"]).verdict == "breaks a limit; shortfall"
    assert eldlab.audit(IEEE3, ["599.0000", "49", "202.0000"]).verdict == "breaks a limit"
