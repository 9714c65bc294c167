"""Searches on emission and on the combined cost, against values that no part of eldlab gave."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import eldlab
from eldlab import EldlabError
from eldlab.algorithms import BUILT_IN, lambda_hybrids
from eldlab.algorithms.user_defined.algorithm import from_function
from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.errors import InternalError
from eldlab.search.evaluator_case_tables import END, START, build_case_tables
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan, pack_plan, run_packed_plan

ABIDO6 = eldlab.load_case("abido6", objective="emission")
LEAST_EMISSION = 0.194179  # by a local solver; the cheapest dispatch emits 0.2207


def with_emission(case, change):
    curves = (replace(u.curves[0], emission=change(u.curves[0].emission)) for u in case.units)
    return replace(
        case, units=tuple(replace(u, curves=(c,)) for u, c in zip(case.units, curves, strict=True))
    )


@pytest.mark.parametrize("name", sorted(BUILT_IN.keys() - {"nta", "random"}))
def test_every_search_comes_near_the_least_emission(name):
    result = eldlab.solve(ABIDO6, name, evaluations=10_000, repeats=1)
    row = result.repeats.iloc[0]
    assert row["objective"] == row["emission"] == result.convergence[0, -1]
    assert row["emission"] == pytest.approx(LEAST_EMISSION, rel=2e-4)
    assert 640 < row["cost"] < 652


@pytest.mark.parametrize(
    ("name", "objective", "least"),
    [
        ("ceed6", "combined", "57190.06"),
        ("basu10", "emission", "3932.243"),
        ("ieee40", "emission", "176682.26"),
    ],
)
@pytest.mark.parametrize("algorithm", ["lambda", "de"])
def test_the_reference_values(algorithm, name, objective, least):
    result = eldlab.solve(eldlab.load_case(name, objective=objective), algorithm, repair="valve", repeats=1)
    assert f"{result.repeats['objective'][0]:.{len(least.partition('.')[2])}f}" == least
    assert not result.notes  # an emission has no valve points to leave out


def test_the_new_columns_come_last():
    plain, emitting = (eldlab.solve(eldlab.load_case(n), "lambda").repeats for n in ("lossy3", "abido6"))
    assert list(emitting) == [*plain, "emission"]
    assert list(plain)[-2:] == ["cpu_time", "objective"]
    assert emitting["objective"][0] == emitting["cost"][0] == pytest.approx(605.9984, abs=1e-4)


def test_the_check_is_on_the_objective_of_a_plan_that_was_packed():
    plan = Plan.create(ABIDO6, "pso", None, "slack", 100)
    (repeat,) = run_packed_plan(pack_plan(plan), [0])
    assert check_and_build_result(plan, 0, [repeat]).repeats["emission"][0] == pytest.approx(
        repeat.objective, rel=1e-11
    )
    with pytest.raises(InternalError, match="evaluator's emission"):
        check_and_build_result(plan, 0, [repeat._replace(objective=repeat.objective - 1e-7)])


@pytest.mark.parametrize("algorithm", ["abc", "scipy.dual_annealing"])
def test_the_unit_of_emission_does_not_steer_a_search(algorithm):
    larger = with_emission(
        ABIDO6, lambda old: EmissionCoefficients(*(1024 * term for term in old[:4]), old.em_exp_rate)
    )
    first, second = (eldlab.solve(c, algorithm, evaluations=600, repeats=1) for c in (ABIDO6, larger))
    assert np.array_equal(first.dispatches, second.dispatches)


def test_the_penalty_suits_the_objective():
    row = eldlab.solve(ABIDO6, "lshade", repair="penalty", repeats=1).repeats.iloc[0]
    assert (row["emission"], row["mismatch"]) == pytest.approx((LEAST_EMISSION, 0), abs=1e-5)


@pytest.mark.parametrize("objective", ["emission", "combined"])
def test_a_multi_period_search_lowers_the_chosen_objective(objective):
    multi_period = eldlab.load_case("ded5", objective=objective)
    own, on_cost = (
        eldlab.solve(case, "de", repair="valve", evaluations=6_000, repeats=1)
        for case in (multi_period, multi_period.with_objective("cost"))
    )
    assert (
        own.repeats["objective"][0] < 0.98 * evaluate_dispatch(multi_period, on_cost.dispatches[0]).objective
    )


def test_where_fuels_meet_the_search_uses_the_cleaner():
    cheap, clean = (
        FuelCurve(0, 50, 0, 1, 0, emission=EmissionCoefficients(9, -0.01, 0, 1, 0.01)),
        FuelCurve(50, 60, 0, 2, 0),
    )
    mixed = Unit("1", (cheap, replace(clean, emission=EmissionCoefficients(1))))
    row = eldlab.solve(
        Case("edge", (mixed,), 50, objective="emission"), "de", evaluations=5, repeats=1
    ).repeats
    assert row[["cost", "emission"]].values.tolist() == [[100, 1]]


def test_the_valve_repair_snaps_just_where_a_lobe_is_above_its_chord():
    case = eldlab.load_case("ieee40", objective="combined")
    valves, seen = build_case_tables(case, "valve").valves, set()
    for unit, (t,) in enumerate(case.terms):
        points = np.append(np.arange(t.pmin, t.pmax, np.pi / t.f), t.pmax)
        for p in np.linspace(points[:-1], points[1:], 2001, axis=1):
            value = (t.c2 * p + t.c1) * p + abs(t.e * np.sin(t.f * (t.pmin - p)))
            value += t.exp_coef * np.exp(t.exp_rate * p)
            is_above = (value >= np.linspace(value[0], value[-1], len(p)) - 1e-9).all()
            assert ((valves[:, START, unit] < p[1000]) & (p[1000] < valves[:, END, unit])).any() == is_above
            seen.add(is_above)
    assert seen == {True, False}
    assert not len(build_case_tables(case.with_objective("emission"), "valve").valves)


def test_lambda_takes_any_strictly_convex_objective_and_no_other():
    curves = (
        FuelCurve(0, 100, 0, 1, 0, emission=EmissionCoefficients(0, 0, 0, 1, rate)) for rate in (0.02, 0.04)
    )
    case = Case("pair", tuple(Unit(str(n), (c,)) for n, c in enumerate(curves)), 120, objective="emission")
    first = brentq(lambda p: 0.02 * np.exp(0.02 * p) - 0.04 * np.exp(0.04 * (120 - p)), 20, 100)
    assert eldlab.solve(case, "lambda").dispatches[0] == pytest.approx([first, 120 - first])
    assert lambda_hybrids.closed_form_dispatch(case) == pytest.approx([first, 120 - first])
    with pytest.raises(EldlabError, match=r"unit 0 of pair has the curvature -0.0016 at 0 MW"):
        eldlab.solve(with_emission(case, lambda old: old._replace(em2=-0.001)), "hlipso")


def test_a_users_function_gets_the_coefficients_of_the_chosen_objective():
    case, names, seen = eldlab.load_case("basu10", objective="combined", penalty_factor=7), [], []

    def own(q, rng):
        p = rng.uniform(q.lower, q.upper)
        given, (em0, em1, em2, coef, rate) = q.evaluate(p), q.emission
        terms = (q.c2 * p + q.c1) * p + q.c0 + abs(q.e * np.sin(q.f * (q.pmin - p)))
        terms += q.exp_coef * np.exp(q.exp_rate * p)
        emission = em0 + em1 * p + em2 * p**2 + coef * np.exp(rate * p)
        names.append(q.objective)
        seen.extend([q.penalty_factor, given, terms.sum(), emission.sum()])

    row = eldlab.solve(case, own, repeats=1).repeats.iloc[0]
    total = row["cost"] + 7 * row["emission"]
    assert seen == pytest.approx([7, total, total, row["emission"]], rel=1e-11)
    row = eldlab.solve(ABIDO6, own, repeats=1).repeats.iloc[0]
    assert seen[4:] == pytest.approx([0, *[row["emission"]] * 3], rel=1e-11)
    assert names == ["combined", "emission"]


@pytest.mark.parametrize(
    ("terms", "is_random"),
    [({}, True), ({"write_back": False}, False), ({"repair": "proportional"}, False)],
)
def test_a_deterministic_algorithm_is_told_when_the_repair_is_not(terms, is_random):
    def middle(problem, rng):
        problem.evaluate((problem.lower + problem.upper) / 2)

    assert (
        eldlab.solve(ABIDO6, middle, repeats=5, **terms).repeats["cost"].round(6).nunique() > 1
    ) == is_random
    notes = eldlab.solve(ABIDO6, from_function(middle, deterministic=True), **terms).diagnostics
    assert any(note.code == "algorithm.deterministic_with_random_repair" for note in notes) == is_random
