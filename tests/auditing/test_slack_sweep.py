"""Why Subramanian's 13-unit costs are lower than its dispatches give."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

import eldlab
from eldlab.auditing import substituted_pmin_error
from eldlab.auditing.published_claims import sweeps_on
from eldlab.auditing.published_slack_unit_sweep import recompute_sweep, units_with_moved_valve_points

CASE = eldlab.load_case("ieee13")


@pytest.fixture(scope="module")
def sweeps():
    cases = map(eldlab.load_case, ("ieee13", "ieee13_2520"))
    return [recompute_sweep(case, printed) for case in cases for printed in sweeps_on(case, "subramanian")]


def test_the_best_of_all_slack_units_is_what_nta_finds(sweeps):
    assert len(sweeps) == 6
    for sweep in sweeps:
        result = eldlab.solve(sweep.case, "nta", params={"zero_share": float(Fraction(sweep.printed.share))})
        assert result.repeats["cost"][0] == pytest.approx(sweep.cost.min(), abs=1e-6)


def test_a_substitute_minimum_inside_two_sines_gives_the_printed_x_and_cost(sweeps):
    assert units_with_moved_valve_points(sweeps) == (1, 2)
    assert [sweep.reproduced((1, 2))[0] for sweep in sweeps] == [True, True, True, False, False, True]
    for units in ((0,), (0, 1, 2)):
        assert not any(any(sweep.reproduced(units)) for sweep in sweeps)


def test_at_its_true_cost_case_two_beats_the_papers_best(sweeps):
    assert [sweep.cost.min() for sweep in sweeps[1:3]] == pytest.approx([18353.72, 18571.88], abs=0.005)


def test_the_other_rows_of_table_one_need_a_negative_output(sweeps):
    for sweep in sweeps[:3]:
        assert all(sweep.outputs[sweep.printed_steps[unit], unit, unit] < 0 for unit in range(1, 13))


def test_the_audit_finds_a_substitute_minimum_of_another_share_in_all_sines():
    dispatch = [round(float(p), 4) for p in eldlab.certify(CASE).dispatch]
    cost = sum(
        (c.c2 * p + c.c1) * p + c.c0 + abs(c.e * math.sin(c.f * ((c.pmin or c.pmax / 3) - p)))
        for p, (c,) in zip(dispatch, (unit.curves for unit in CASE.units), strict=True)
    )
    cause = eldlab.audit(CASE, dispatch, claimed_cost=f"{cost:.2f}").findings[-1]
    assert "1/3 of the maximum for the zero minimum in the sine of units 1, 2 and 3" in str(cause)
    assert [f.kind for f in eldlab.audit(CASE, dispatch, claimed_cost=f"{cost + 2:.2f}").findings] == ["cost"]


def test_no_substitute_minimum_is_guessed_among_many_sizes():
    first = CASE.units[0]
    units = tuple(replace(first, curves=(replace(first.curves[0], pmax=700 + k),)) for k in range(4))
    assert len(substituted_pmin_error.candidate_unit_groups(replace(CASE, units=units[:3]))) == 4
    assert substituted_pmin_error.candidate_unit_groups(replace(CASE, units=units)) == []
