"""A sample of the libraries' optimisers. scripts/check_libraries.py tries them all."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from library_checks import (
    SAME_DE,
    RecordingProblem,
    check_optimiser,
    check_parameters,
    proposals_of,
    stalled_share_of_budget,
    write_back_changes_proposals,
)
from slow_parameters import slow_except

import eldlab
from eldlab import EldlabError
from eldlab.algorithms import find_algorithm, libraries
from eldlab.cases.curves import FuelCurve
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.pipeline.requests_and_job_keys import RunRequest
from eldlab.solving.plan import Plan

mealpy, niapy, pygmo, _ = map(pytest.importorskip, ("mealpy", "niapy", "pygmo", "pymoo"))

CASE = eldlab.load_case("gaing6")
FIXED = Unit("fixed", (FuelCurve(40, 40, 0.01, 5, 10),))
SAMPLE = (
    *("mealpy.OriginalGWO", "mealpy.CMA_ES", "mealpy.DevCHIO", "niapy.HarrisHawksOptimization"),
    *("niapy.RandomSearch", "pygmo.sade", "pygmo.nlopt", "pymoo.GA", "pymoo.CMAES"),
    *("scipy.differential_evolution", "scipy.minimize", "scipy.dual_annealing"),
    *("mealpy.JADE", "mealpy.OriginalPSS", "pygmo.mbh"),  # these draw from global or unseeded generators
)


@pytest.mark.parametrize("name", slow_except(SAMPLE, ["mealpy.JADE", "pygmo.sade", "scipy.minimize"]))
def test_feasible_on_budget_and_repeatable_beside_a_fixed_unit(name):
    result = check_optimiser(name, replace(CASE, units=(FIXED, *CASE.units[1:]), loss=None, demand=800), 701)
    assert result.write_back == write_back_changes_proposals(name, budget=700)


@pytest.mark.parametrize(
    "name", ["mealpy.OriginalGWO", "niapy.CuckooSearch", "pygmo.de", "pymoo.DE", "scipy.direct"]
)
def test_a_budget_below_the_population_and_a_case_without_a_choice(name):
    check_optimiser(name, CASE, 3)
    check_optimiser(name, Case("rigid", (FIXED, FIXED), 80), 5)


def test_the_search_is_mealpys_own_with_the_epochs_that_fill_the_budget():
    theirs = RecordingProblem(620)
    bounds = mealpy.FloatVar(theirs.lower, theirs.upper)
    problem = {"obj_func": theirs.evaluate, "bounds": bounds, "log_to": None}
    mealpy.GWO.OriginalGWO(epoch=30, pop_size=20).solve(problem, seed=1)
    assert np.array_equal(
        proposals_of("mealpy.OriginalGWO", RecordingProblem(620), {"pop_size": 20}), theirs.proposals
    )


def test_the_search_is_niapys_own_with_the_iterations_that_fill_the_budget():
    theirs = RecordingProblem(620)

    class NiaPyTestProblem(niapy.problems.Problem):
        _evaluate = staticmethod(theirs.evaluate)

    task = niapy.task.Task(NiaPyTestProblem(5, theirs.lower, theirs.upper), max_iters=30)
    niapy.algorithms.basic.MothFlameOptimizer(population_size=20, seed=1).run(task)
    ours = proposals_of("niapy.MothFlameOptimizer", RecordingProblem(620), {"population_size": 20})
    assert np.array_equal(ours, theirs.proposals)


@pytest.mark.parametrize(
    ("name", "step", "share"),
    [
        ("mealpy.OriginalTLO", "evolve", lambda model, epoch: epoch / model.epoch),  # two phases
        ("mealpy.OriginalHHO", "evolve", lambda model, epoch: epoch / model.epoch),  # of varying length
        (
            "niapy.HarrisHawksOptimization",
            "run_iteration",
            lambda _, task, *rest: (task.iters + 1) / task.max_iters,
        ),
    ],
)
def test_a_schedule_spans_the_budget(name, step, share, monkeypatch):
    spy, seen, optimiser = RecordingProblem(1500), [], find_algorithm(name).optimiser
    params = {"pop_size" if "mealpy" in name else "population_size": 10}
    proposals_of(
        name, RecordingProblem(1), params
    )  # mealpy's evaluations for each epoch are counted only once
    original = getattr(optimiser, step)

    def watched(*arguments, **state):
        seen.append((1 - spy.remaining / spy.budget, share(*arguments)))
        return original(*arguments, **state)

    monkeypatch.setattr(optimiser, step, watched)
    proposals_of(name, spy, params)
    spent, scheduled = np.array(seen).T
    assert spent[-1] > 0.95
    assert np.abs(scheduled - spent).max() < 0.03


@pytest.mark.parametrize("name", ["gwo", "bee_colony", "ihs", "simulated_annealing", "pso", "sga"])
def test_pygmo_gets_the_generations_that_just_fill_the_budget(name):
    class Unending(RecordingProblem):
        remaining = property(lambda self: self.budget - len(self.proposals) or -1)

    assert (
        3000 <= len(proposals_of(f"pygmo.{name}", Unending(3000))) <= 3000 + (500 if "_an" in name else 100)
    )


@pytest.mark.slow
def test_the_same_de_does_as_well_in_each_library_on_equal_terms():
    case, terms = eldlab.load_case("ieee13"), {"evaluations": 10_000, "repeats": 3, "write_back": False}
    medians = [
        eldlab.solve(case, name, params=p, **terms).repeats["cost"].median() for name, p in SAME_DE.items()
    ]
    gaps = np.array(medians) - eldlab.certify(case).cost
    assert gaps.max() <= 1.5 * gaps.min()


@pytest.mark.parametrize(
    ("name", "key", "default", "other"),
    [
        ("mealpy.OriginalDE", "wf", 0.1, 0.5),
        ("niapy.DifferentialEvolution", "differential_weight", 1.0, 0.5),  # its signature says 1
        ("niapy.DifferentialEvolution", "strategy", "cross_rand1", "cross_best1"),
        ("niapy.HarmonySearchV1", "r_accept", 0.7, 0.2),  # its parent's
        ("pygmo.de", "F", 0.8, 0.3),
        ("pygmo.sga", "param_s", 2, 3),  # its docstring says float
        ("pygmo.scipy_optimize", "method", "auto", "Powell"),
        ("mealpy.OriginalSOA", "fc", 2.0, 2.5),  # its signature says 2
        ("pygmo.de1220", "allowed_variants", "[2, 3, 7, 10, 13, 14, 15, 16]", [7]),
        ("pymoo.DE", "CR", 0.2, 0.9),
        ("pymoo.CMAES", "pop_size", "auto", 20),
        ("scipy.differential_evolution", "mutation", "[0.5, 1]", 0.3),
        ("scipy.differential_evolution", "mutation", "[0.5, 1]", (0.1, 0.2)),
    ],
)
def test_a_parameter_is_the_librarys_own_and_reaches_it(name, key, default, other):
    plain, changed = (
        eldlab.solve(CASE, name, params=p, evaluations=400, repeats=1) for p in ({}, {key: other})
    )
    assert (plain.params[key], type(plain.params[key])) == (default, type(default))
    assert not np.array_equal(plain.dispatches, changed.dispatches)
    assert find_algorithm(name).resolve_params(changed.params) == changed.params


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("mealpy.GWO", {}, r"Did you mean mealpy.OriginalGWO\? mealpy has 234 .* list.search=mealpy$"),
        ("niapy.HHO", {}, "Did you mean niapy.HarrisHawksOptimization"),
        ("GWO", {}, "named as in mealpy.OriginalGWO. To look for one: .* list.search=GWO"),
        (
            "mealpy.OriginalGWO",
            {"epoch": 5},
            "Unknown mealpy.OriginalGWO parameter 'epoch'.* pop_size. `evaluations` sets",
        ),
        ("mealpy.OriginalGWO", {"pop_size": 20.5}, "must be a whole number"),
        ("mealpy.OriginalGWO", {"pop_size": 2}, r"refuses pop_size=2: .* \[5, 10000\]"),
        ("pygmo.de", {"F": 3}, r"refuses F=3.0: The F and CR parameters must be in the \[0,1\] range"),
        ("scipy.differential_evolution", {"mutation": "big"}, "must be a number or a list of numbers"),
        ("scipy.differential_evolution", {"strategy": "x"}, "failed in scipy .* valid mutation strategy"),
        ("niapy.DifferentialEvolution", {"population_size": 0}, "failed in niapy .* after 0 evaluations"),
        ("mealpy.OriginalGA", {}, "after its first population it evaluates nothing"),
    ],
)
def test_refusals(name, params, message):
    with pytest.raises(EldlabError, match=message):
        eldlab.solve(CASE, name, params=params, evaluations=300, repeats=1)


def test_a_search_that_is_only_sampling_is_noted():
    def diagnostics(name, budget, **params):
        return eldlab.solve(
            eldlab.load_case("ieee40"), name, params=params, evaluations=budget, repeats=1
        ).diagnostics

    (too_short,) = diagnostics("scipy.differential_evolution", 500)
    assert (too_short.code, too_short.fields["population"]) == ("library.budget_below_population", 600)
    assert diagnostics("niapy.ParticleSwarmAlgorithm", 300)[0].code == "library.never_improved"
    assert not diagnostics("niapy.ParticleSwarmAlgorithm", 300, min_velocity=-100, max_velocity=100)


def test_a_proposal_with_nan_is_evaluated_and_noted():
    result = eldlab.solve(eldlab.load_case("ieee13"), "mealpy.OriginalVCS", evaluations=500, repeats=1)
    assert result.repeats["feasible"].all()
    assert result.diagnostics[0].code == "search.proposed_nan"
    assert result.diagnostics[0].fields["algorithm"] == "mealpy.OriginalVCS"


@pytest.mark.parametrize(("library", "words"), [("mealpy", "--no-deps mealpy"), ("pymoo", "pymoo")])
def test_a_missing_library_gets_its_install_command(library, words, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(
        EldlabError, match=f"{library} is not installed. Install it: .* -m pip install {words}$"
    ):
        eldlab.solve(CASE, f"{library}.GA")


def test_another_version_is_another_job(folder, monkeypatch):
    def run_id():
        return eldlab.run(CASE, "pygmo.sade", evaluations=100, repeats=1).run_id

    first = run_id()
    assert run_id() == first
    assert Plan.create(CASE, "pygmo.sade", None, "slack", 1).results_version.endswith(f"+{pygmo.__version__}")
    monkeypatch.setattr(libraries, "version", lambda name: "2.20.99")
    assert run_id() != first
    assert "pygmo.sade (code 2.1+2.20.99)" in set(eldlab.load_runs()["variant"])


@pytest.mark.parametrize("name", ["pygmo.sga", "mealpy.OriginalAOA", "mealpy.OriginalSquirrelSA"])
def test_a_number_has_the_type_that_the_library_needs(name):
    check_parameters(name)


def test_the_cooling_method_reaches_niapys_annealing():
    stepped, linear = (
        eldlab.solve(
            CASE,
            "niapy.SimulatedAnnealing",
            params={"starting_temperature": 0.01, "cooling_method": method},
            evaluations=200,
            repeats=1,
        )
        for method in ("cool_delta", "cool_linear")
    )
    assert not np.array_equal(stepped.dispatches, linear.dispatches)


def test_a_fraction_from_a_stored_winner_is_rounded_down_as_the_library_did(caplog):
    assert find_algorithm("mealpy.OriginalAOA").resolve_params({"alpha": 7.9})["alpha"] == 7
    assert "alpha is 7.9, but the library takes a whole number, so 7 is used" in caplog.text


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("pygmo.sga", "d50e452c76a05196666c11f8"),
        ("mealpy.OriginalSOA", "02b2f4eeabf8f7ec8ea1b8b0"),
        ("niapy.SimulatedAnnealing", "ef8a57daf9be293b63afdb6e"),
    ],
)
def test_a_corrected_parameter_leaves_the_key_of_a_stored_job(name, key):
    """The keys are those that the release before the correction gave."""
    assert key in RunRequest(Plan.create(CASE, name, None, "slack", 100), 0, 2, "default").keys(["2.1"])


@pytest.mark.parametrize("name", ["pymoo.PatternSearch", "niapy.NelderMeadMethod"])
def test_a_search_that_has_converged_starts_again(name):
    assert stalled_share_of_budget(name, eldlab.load_case("ieee3"), 1200) < 0.2
    assert find_algorithm(name).revision == 2
    assert find_algorithm("pymoo.GA").revision == find_algorithm("niapy.CuckooSearch").revision == 1


@pytest.mark.parametrize("name", ["pymoo.NelderMead", "pymoo.PatternSearch"])
def test_a_local_search_of_pymoo_ends_by_its_own_rule(name):
    class Bowl(RecordingProblem):
        def evaluate(self, x):
            super().evaluate(x)
            return ((x - 40) ** 2).sum(axis=-1)

    assert len(proposals_of(name, Bowl(1000, size=2))) < 500
