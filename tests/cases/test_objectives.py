"""Emission data and objectives in the model."""

import json
from dataclasses import replace

import numpy as np
import pytest

from eldlab import EldlabError, load_case
from eldlab.cases.case_file import case_from_dict, case_to_json
from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit


def unit(name, pmax, c1, emission):
    return Unit(name, (FuelCurve(0, pmax, 0, c1, 0, emission=emission),))


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("ieee40", "efdf4e0e08852245"),
        ("basu10", "ea19ad4bad4b3582"),
        ("ded5", "c246a5ba8de55028"),
        ("ded5_lossless", "9e0d38b890fd707e"),
        ("deed10", "150a9d8e7cbc920e"),
    ],
)
def test_emission_data_leave_the_digest_of_stored_runs_alone(name, digest):
    case = load_case(name)
    assert case.has_emission
    assert case.digest == digest != case.data_digest


def test_each_objective_is_a_problem_of_its_own_and_is_stored():
    case = load_case("abido6")
    cases = [case.with_objective(*o) for o in [("cost",), ("emission",), ("combined",), ("combined", 3000)]]
    assert len({one.digest for one in cases}) == 4
    for one in cases:
        back = case_from_dict(json.loads(case_to_json(one)))
        assert (back.digest, back.data_digest, back.emission_unit) == (one.digest, case.data_digest, "t/h")


def test_a_published_dispatch_has_its_printed_emission():
    """A published dispatch of abido6 has its printed cost and emission.

    The source is Pedroso, "Parallel evolutionary algorithm for ... optimisation, Part II", Table VIII, point
    B.
    """
    outputs = [24.6116, 37.2354, 55.4951, 66.587, 56.847, 45.2289]
    evaluation = evaluate_dispatch(load_case("abido6", objective="combined", penalty_factor=1000), outputs)
    assert evaluation.cost == pytest.approx(616.722, abs=5e-4)
    assert evaluation.emission == pytest.approx(0.200202, abs=5e-7)
    assert evaluation.objective == pytest.approx(616.722 + 200.202, abs=1e-3)


def test_the_usual_factor():
    assert load_case("basu10", objective="combined").penalty_factor == pytest.approx(52.0394, abs=5e-5)
    assert load_case("basu10").penalty_factor is None
    units = (
        unit("5", 100, 10, EmissionCoefficients(em1=2)),
        unit("hydro", 50, 1, EmissionCoefficients()),
        unit("8", 100, 8, EmissionCoefficients(em1=1)),
    )
    factors = [
        Case("c", units, demand, objective="combined").penalty_factor for demand in (20, 150, 151, (90, 200))
    ]
    assert factors == [5, 5, 8, 8]


def test_where_two_fuels_meet_the_objective_chooses():
    curves = (
        FuelCurve(0, 50, 0, 20, 0, emission=EmissionCoefficients(em1=1)),
        FuelCurve(50, 99, 0, 10, 0, emission=EmissionCoefficients(em1=3)),
    )
    case = Case("two fuels", (Unit("1", curves),), 50)
    for objective, expected in (("cost", (500, 150)), ("emission", (1000, 50))):
        evaluation = evaluate_dispatch(case.with_objective(objective), np.array([50.0]))
        assert (evaluation.cost, evaluation.emission) == expected


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ieee3", {"objective": "emission"}, "ieee3 has no emission coefficients.*em0, em1 and em2"),
        ("ceed6", {"objective": "emissions"}, "objective.*emissions.*emission"),
        ("ceed6", {"penalty_factor": 40}, "the objective is cost.*objective='combined'"),
        ("ceed6", {"objective": "combined", "penalty_factor": -1}, "penalty_factor is -1, but"),
    ],
)
def test_refused_objectives(name, settings, message):
    with pytest.raises(EldlabError, match=message):
        load_case(name, **settings)


def test_refused_emission_data():
    with pytest.raises(EldlabError, match=r"em_exp_rate = 2\.857 gives exp\(142\.9\).*per unit"):
        unit("1", 50, 2, EmissionCoefficients(em_exp_coef=2e-4, em_exp_rate=2.857))
    clean = Case("clean", (unit("1", 50, 2, EmissionCoefficients()),), 20)
    with pytest.raises(EldlabError, match="Unit 2 has no emission coefficients, but other units have"):
        replace(clean, units=(*clean.units, unit("2", 50, 2, None)))
    with pytest.raises(EldlabError, match=r"no unit emits anything.*penalty_factor=40"):
        clean.with_objective("combined")
