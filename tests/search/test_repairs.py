"""Every dispatch that the evaluator repairs, not only the best, against the independent check."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eldlab
from eldlab.cases.bundled import single_period_names
from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.search.evaluator import checkpoints_for, evaluate, new_evaluator
from eldlab.search.evaluator_case_tables import build_case_tables
from eldlab.search.problem import Problem

BALANCING = ("slack", "proportional", "valve")


def evaluated(case, repair, x):
    x = np.array(x, dtype=float, ndmin=2)
    return x, Problem(new_evaluator(build_case_tables(case, repair), checkpoints_for(len(x)), 0))(x)


def wild_dispatches(case, seed):
    shares = np.random.default_rng(seed).uniform(-0.3, 1.3, (60, len(case.units)))
    extremes = [case.lower, case.upper, case.lower - np.inf, case.upper + np.inf]
    return np.vstack([case.lower + shares * (case.upper - case.lower), *extremes])


@st.composite
def units(draw):
    pmin = draw(st.sampled_from([0.0, 12.5, 100.0]))
    span = draw(st.sampled_from([0.0, 0.3, 80.0, 333.3]))
    ends = [pmin, pmin + span / 3, pmin + span] if span and draw(st.booleans()) else [pmin, pmin + span]
    curves = tuple(
        FuelCurve(low, high, draw(st.sampled_from([0, -0.001, 0.004, 0.5])), draw(st.floats(1, 12)), 50.0,
              draw(st.sampled_from([0, 150, -0.2])), draw(st.sampled_from([0, 0.063, -4.0])))
        for low, high in pairwise(ends)
    )  # fmt: skip
    cuts = sorted(draw(st.sets(st.integers(0, 20), max_size=6))) if span else []
    zones = tuple(
        (pmin + a * span / 20, pmin + b * span / 20) for a, b in zip(cuts[::2], cuts[1::2], strict=False)
    )
    ramps = draw(st.sampled_from([{}, {"p0": pmin, "ramp_up": 0.7 * span, "ramp_down": 5.0}]))
    return Unit("u", curves, zones=zones, **ramps)


@st.composite
def cases(draw):
    """Generate a case whose demand is what one allowed dispatch delivers, often at an end of the range."""
    fleet = tuple(draw(st.lists(units(), min_size=1, max_size=9)))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    count = len(fleet)
    loss = None
    if draw(st.booleans()):
        loss = Loss.of(rng.uniform(-4e-5, 8e-5, (count, count)), rng.uniform(-0.01, 0.01, count), 0.3)
    pick = draw(
        st.sampled_from(
            [
                lambda ranges: ranges[0][0],
                lambda ranges: ranges[-1][1],
                lambda ranges: rng.choice(rng.choice(ranges)),
                lambda ranges: rng.uniform(*rng.choice(ranges)),
            ]
        )
    )
    dispatch = np.array([pick(unit.ranges) for unit in fleet])
    return Case("generated", fleet, float(dispatch.sum() - (loss.at(dispatch) if loss else 0)), loss)


def check_every_row(case, repair, seed):
    x, cost = evaluated(case, repair, wild_dispatches(case, seed))
    evaluation = evaluate_dispatch(case, x)
    assert evaluation.feasible.all()
    assert np.allclose(cost, evaluation.cost, rtol=1e-9, atol=0)
    check_without_write_back(case, repair, seed)


def evaluated_without_write_back(case, repair, x, seed=0):
    """Evaluate dispatches without write-back, and return their costs and the best repaired dispatch."""
    ev = new_evaluator(build_case_tables(case, repair, write_back=False), checkpoints_for(len(x)), seed)
    return Problem(ev)(x), ev.best_dispatch[: len(case.units)]


def check_without_write_back(case, repair, seed):
    proposals = wild_dispatches(case, seed)
    cost, best = evaluated_without_write_back(case, repair, proposals)
    assert np.array_equal(proposals, wild_dispatches(case, seed))
    assert np.array_equal(
        evaluated_without_write_back(case, repair, proposals[::-1], seed + 1)[0][::-1], cost
    )
    assert evaluate_dispatch(case, best).feasible
    assert evaluate_dispatch(case, best).cost == pytest.approx(cost.min(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("repair", BALANCING)
@settings(max_examples=250)
@given(case=cases(), seed=st.integers(0, 1000))
def test_repairs_on_generated_cases(repair, case, seed):
    check_every_row(case, repair, seed)


@pytest.mark.parametrize("repair", BALANCING)
@pytest.mark.parametrize("name", single_period_names())
def test_repairs_on_bundled_cases(name, repair):
    check_every_row(eldlab.load_case(name), repair, 0)


@pytest.mark.parametrize("repair", ["slack", "proportional"])
@pytest.mark.parametrize("name", ["ieee40", "gaing15"])
def test_a_feasible_dispatch_stays_where_it_is(name, repair):
    case = eldlab.load_case(name)
    once, _ = evaluated(case, repair, wild_dispatches(case, 1))
    assert np.allclose(evaluated(case, repair, once)[0], once, rtol=0, atol=1e-8)


def test_slack_moves_one_unit_if_that_is_enough_and_any_may_be_the_one():
    start = np.array([300.0, 150, 390])
    x, _ = evaluated(eldlab.load_case("ieee3"), "slack", np.tile(start, (900, 1)))
    assert np.array_equal(np.sort(x - start), np.tile([0, 0, 10], (900, 1)))
    assert ((x != start).sum(axis=0) > 250).all()


@pytest.mark.parametrize("repair", BALANCING)
@pytest.mark.parametrize("name", single_period_names())
def test_without_write_back_the_optimum_can_be_proposed(name, repair):
    case = eldlab.load_case(name)
    proof = eldlab.certify(case)
    assert evaluated_without_write_back(case, repair, proof.dispatch[None])[0] == pytest.approx(
        proof.cost, rel=1e-7
    )


def test_without_write_back_the_narrowest_unit_goes_first_and_of_equals_that_with_least_room():
    fleet = tuple(Unit("u", (FuelCurve(0, pmax, 0, 1, 0),)) for pmax in (100, 50, 50, 20))
    repaired = [
        evaluated_without_write_back(Case("", fleet, demand), "slack", np.array([[50.0, 10, 40, 15]]))[1]
        for demand in (135, 95)
    ]
    assert np.array(repaired).tolist() == [[50, 15, 50, 20], [50, 5, 40, 0]]


def test_without_write_back_a_built_in_sees_only_its_proposal_within_the_limits():
    case = eldlab.load_case("ieee3")
    ev = new_evaluator(build_case_tables(case, "valve", write_back=False), checkpoints_for(2), 0)
    x = np.array([[700.0, 120, 333, 0], [111, 0, 222, 0]])
    evaluate(ev, x, np.zeros(2))
    assert x.tolist() == [[600, 120, 333, 0], [111, 50, 222, 0]]


def test_proportional_shares_by_headroom():
    x, _ = evaluated(eldlab.load_case("ieee3"), "proportional", [300, 100, 300])
    assert x[0] == pytest.approx([300 + 150 * 0.6, 100 + 150 * 0.2, 300 + 150 * 0.2])


def test_valve_snaps_only_units_whose_valve_point_term_outweighs_their_curvature():
    case = eldlab.load_case("ieee40")
    start = np.tile(eldlab.certify(case).dispatch + 0.4, (200, 1)).clip(case.lower, case.upper)
    typical = np.median(evaluated(case, "valve", start)[0], axis=0)
    assert typical[0] == pytest.approx(36 + 2 * np.pi / 0.084)
    assert typical[26] == pytest.approx(10.4)  # e * f^2 = 0.71, against 2 * c2 = 1.04
    assert typical[5] == 140  # its limit is nearer than a valve point


def test_penalty_only_clips_and_never_reports_the_penalty():
    case = eldlab.load_case("ieee3")
    x, cost = evaluated(case, "penalty", [[700, 150, 400], [300, 150, 400]])
    assert x.tolist() == [[600, 150, 400], [300, 150, 400]]
    assert cost[0] > evaluate_dispatch(case, x[0]).cost + 300 * 10
    assert cost[1] == pytest.approx(evaluate_dispatch(case, x[1]).cost)
    result = eldlab.solve(case, "pso", repair="penalty", evaluations=200, repeats=4)
    assert not result.repeats["feasible"].any()
    assert "infeasible" in result.notes[0]
    assert np.array_equal(result.repeats["cost"], evaluate_dispatch(case, result.dispatches).cost)
    assert np.array_equal(result.convergence[:, -1], result.repeats["cost"])
