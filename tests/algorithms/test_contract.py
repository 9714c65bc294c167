"""What holds for every algorithm, the documented example included, on every case."""

import itertools
import logging
import math
import time
from dataclasses import replace

import numpy as np
import pytest
import yaml
from commands import ROOT
from slow_parameters import slow_except

import eldlab
from eldlab import EldlabError
from eldlab.algorithms import BUILT_IN
from eldlab.algorithms.lambda_hybrids import LambdaHybrid
from eldlab.algorithms.lambda_iteration import LambdaIteration
from eldlab.algorithms.parameters import ChoiceParameter
from eldlab.algorithms.user_defined.algorithm import from_function
from eldlab.algorithms.user_defined.importing import load_function
from eldlab.cases.bundled import single_period_names
from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit

EXAMPLE = yaml.safe_load((ROOT / "examples/algo/jaya.yaml").read_text())
ALGORITHMS = BUILT_IN | {
    "jaya": from_function(
        load_function(EXAMPLE["function"], [ROOT / "examples"])[0], "jaya", EXAMPLE["parameters"]
    )
}
PRIME = 1009  # a budget that no population size divides
SYSTEMS = [
    name for name in single_period_names() if name != "multifuel160"
]  # it is multifuel10, 16 times over
FIXED = Unit("fixed", (FuelCurve(40, 40, 0.01, 5, 10),))


@pytest.fixture(params=ALGORITHMS)
def algorithm(request):
    return ALGORITHMS[request.param]


def textbook_cost(case, dispatch):
    """Return the fuel cost of a dispatch from the textbook formula, with none of eldlab's arithmetic."""
    total = 0.0
    for unit, p in zip(case.units, dispatch, strict=True):
        candidates = []
        for fuel in unit.curves:
            distance = max(fuel.pmin - p, p - fuel.pmax, 0.0)
            valve_point_term = abs(fuel.e * math.sin(fuel.f * (fuel.pmin - p)))
            candidates.append((distance, fuel.c2 * p**2 + fuel.c1 * p + fuel.c0 + valve_point_term))
        total += min(candidates)[1]  # the fuel whose range holds the output; of two such fuels, the cheaper
    return total


def textbook_mismatch(case, dispatch):
    """Return the total output less the demand and less the loss by Kron's formula, in MW."""
    loss = 0.0
    if case.loss:
        loss = dispatch @ case.loss.B @ dispatch + case.loss.B0 @ dispatch + case.loss.B00
    return dispatch.sum() - case.demand - loss


def check(result, algorithm, budget):
    """Assert that a result is feasible, has the right costs, and has spent the right budget."""
    for dispatch, cost in zip(result.dispatches, result.repeats["cost"], strict=True):
        assert cost == pytest.approx(textbook_cost(result.case, dispatch), rel=1e-12)
        assert abs(textbook_mismatch(result.case, dispatch)) < 1e-6
    evaluated = evaluate_dispatch(result.case, result.dispatches)
    assert evaluated.feasible.all()
    assert result.repeats["feasible"].all()
    assert np.array_equal(result.repeats["cost"], evaluated.cost)
    assert np.isfinite(result.convergence).all()
    assert (np.diff(result.convergence) <= 0).all()
    assert np.array_equal(result.convergence[:, -1], result.repeats["cost"])
    if algorithm.deterministic:
        assert len(result.repeats) == 1
        assert 1 <= result.repeats["evaluations"][0] <= budget
    else:
        assert (result.repeats["evaluations"] == budget).all()


@pytest.mark.parametrize("name", slow_except(SYSTEMS, ["ieee13", "gaing15", "multifuel10"]))
def test_feasible_on_budget_and_the_same_for_any_workers(algorithm, name):
    case = eldlab.load_case(name)
    if isinstance(algorithm, LambdaIteration | LambdaHybrid) and "fuels" in case.features:
        with pytest.raises(EldlabError, match="unit 1 of multifuel10 burns 2 fuels"):
            eldlab.solve(case, algorithm)
        return
    for repair in ("slack", "proportional", "valve"):
        alone, shared = (
            eldlab.solve(case, algorithm, repair=repair, evaluations=PRIME, repeats=3, workers=workers)
            for workers in (1, 3)
        )
        check(alone, algorithm, PRIME)
        assert np.array_equal(alone.dispatches, shared.dispatches)
        assert np.array_equal(alone.convergence, shared.convergence)


@pytest.mark.parametrize("budget", [1, 2, 13])
def test_a_budget_below_the_population(algorithm, budget):
    check(
        eldlab.solve(eldlab.load_case("gaing6"), algorithm, evaluations=budget, repeats=2), algorithm, budget
    )


@pytest.mark.slow
def test_the_corners_of_the_tuning_ranges(algorithm):
    base = eldlab.load_case("ieee3")
    case = replace(base, units=(*base.units, FIXED))
    ranges = {name: parameter.tune for name, parameter in algorithm.parameters.items() if parameter.tune}
    tried = 0
    for corner in itertools.product(*ranges.values()):
        params = dict(zip(ranges, corner, strict=True))
        try:
            algorithm.resolve_params(params)
        except EldlabError:
            assert algorithm.check  # only a rule between parameters may refuse a corner
            continue
        check(eldlab.solve(case, algorithm, params=params, evaluations=2003, repeats=1), algorithm, 2003)
        tried += 1
    assert tried >= 2 ** len(ranges) / 4


def test_the_ends_of_the_valid_ranges(algorithm):
    for name, parameter in algorithm.parameters.items():
        if algorithm.is_user_defined and not isinstance(parameter, ChoiceParameter):
            continue  # its numbers may have no valid range
        for value in parameter.valid:
            try:
                params = algorithm.resolve_params({name: value})
            except EldlabError:
                continue
            result = eldlab.solve(
                eldlab.load_case("ieee3"), algorithm, params=params, evaluations=701, repeats=1
            )
            check(result, algorithm, 701)


def test_all_costs_equal(algorithm):
    check(
        eldlab.solve(Case("rigid", (FIXED, FIXED), 80), algorithm, evaluations=PRIME, repeats=1),
        algorithm,
        PRIME,
    )


@pytest.mark.parametrize(
    "name", [name for name, a in ALGORITHMS.items() if not a.deterministic and name != "random"]
)
def test_it_searches_better_than_chance(name):
    def chance(problem, rng):
        problem(rng.uniform(problem.lower, problem.upper, (problem.budget, len(problem.lower))))

    case = eldlab.load_case("gaing15")
    ours, blind = (eldlab.solve(case, a, evaluations=20_000, repeats=5) for a in (ALGORITHMS[name], chance))
    assert ours.repeats["cost"].median() < blind.repeats["cost"].min()


@pytest.mark.parametrize("name", slow_except(SYSTEMS, ["ieee13", "gaing6"]))
def test_de_with_the_valve_repair_finds_the_optimum(name):
    case = eldlab.load_case(name)
    optimum = eldlab.certify(case).lower_bound
    gaps = eldlab.solve(case, "de", repair="valve").repeats["cost"] / optimum - 1
    assert gaps.min() >= 0
    assert (gaps <= 1e-6).mean() >= 0.9


@pytest.mark.parametrize(
    ("name", "copies", "demand"),
    [
        ("ieee13", 1, 1400),
        ("ieee13", 3, 6100),
        ("ieee40", 1, 8300),
        ("ieee40", 2, 20000),
        ("gaing15", 1, 2200),
    ],
)
@pytest.mark.slow
def test_de_on_other_demands_and_systems(name, copies, demand):
    base = eldlab.load_case(name)
    case = replace(base, units=base.units * copies, demand=demand)
    costs = eldlab.solve(case, "de", repair="valve", repeats=9).repeats["cost"]
    assert costs.median() / eldlab.certify(case).lower_bound - 1 < 1e-4


@pytest.mark.parametrize(
    ("name", "rule"), [(name, rule) for name, a in BUILT_IN.items() for rule in a.no_effect_rules]
)
def test_a_parameter_without_effect_gets_a_warning_and_changes_nothing(name, rule, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("eldlab"), "propagate", True)
    algorithm, case = BUILT_IN[name], eldlab.load_case("ieee13")
    defaults, parameter = algorithm.resolve_params(), algorithm.parameters[rule.name]
    others = {rule.other: defaults.get(rule.value, rule.value)}
    changed = (
        parameter.valid[1]
        if isinstance(parameter, ChoiceParameter)
        else type(parameter.default)(parameter.default / 2)
    )
    plain = eldlab.solve(case, name, params=defaults | others, evaluations=3000, repeats=1)
    assert f"{name}'s {rule.name} has no effect" not in caplog.text
    varied = eldlab.solve(case, name, params=others | {rule.name: changed}, evaluations=3000, repeats=1)
    assert f"{name}'s {rule.name} has no effect with {rule.other}={rule.value}." in caplog.text
    assert np.array_equal(plain.convergence, varied.convergence)


@pytest.mark.slow
def test_gsa_searches_a_system_of_any_size():
    case = eldlab.load_case("korea140")
    scaled, in_mw = (
        eldlab.solve(case, "gsa", params=params, repeats=3).repeats["cost"].median() / 1658002.7254 - 1
        for params in ({}, {"coordinates": "mw"})
    )
    assert scaled < 0.005 < 0.05 < in_mw


def test_cpu_time_leaves_out_waiting():
    def waits(problem, rng):
        time.sleep(0.2)
        problem(problem.lower)

    repeat = eldlab.solve(eldlab.load_case("ieee3"), waits, repeats=1).repeats.iloc[0]
    assert 0 < repeat["cpu_time"] <= repeat["runtime"] - 0.19
