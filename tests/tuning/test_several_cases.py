"""Studies with several training cases or with held-out cases, and the choice among winners."""

import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import QUICK, ROOT, stored_runs
from scipy import stats
from statsmodels.stats.multitest import multipletests

import eldlab
from eldlab import EldlabError
from eldlab.algorithms import BUILT_IN
from eldlab.tuning.winner_file_selection import find_winner

IEEE3, IEEE13, IEEE40 = map(eldlab.load_case, ("ieee3", "ieee13", "ieee40"))
SMALL = {"evaluations": 600, "repeats": 4, "trials": 6}

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.slow
def test_a_gain_on_two_cases_carries_over_to_others():
    unseen = [eldlab.load_case("ieee13_2520"), IEEE40.with_demand(9000)]
    study = eldlab.tune([IEEE13, IEEE40], "abc", held_out=unseen, trials=30, repeats=8, evaluations=5000)
    assert study.cases[["case", "role", "verdict"]].to_numpy().tolist() == [
        ["ieee13", "tuned on", "better"],
        ["ieee40", "tuned on", "better"],
        ["ieee13_2520", "held out", "better"],
        ["ieee40 at 9000 MW", "held out", "better"],
    ]
    for case in unseen:
        tuned, default = (
            eldlab.solve(case, "abc", params=params, evaluations=5000, repeats=60).repeats["cost"].median()
            - eldlab.certify(case).cost
            for params in (study.best_params, None)
        )
        assert tuned <= 0.8 * default
    sides = study.held_out.pivot_table("score", "seed", ["case", "params"])
    plain = [
        stats.mannwhitneyu(sides[name, "tuned"].dropna(), sides[name, "default"].dropna()).pvalue
        for name in study.cases["case"]
    ]
    assert study.cases["p_value"].tolist() == pytest.approx(multipletests(plain, method="holm")[1], abs=0)
    gaps = study.held_out[study.held_out["params"] == "tuned"].pivot_table("gap", "seed", "case")
    assert study.validation.tuned_gap == pytest.approx(np.sqrt(gaps["ieee13"] * gaps["ieee40"]).median())


def test_a_case_weighs_the_same_in_any_currency():
    def dearer(curve):
        return replace(curve, **{name: 1024 * getattr(curve, name) for name in ("c0", "c1", "c2", "e")})

    units = tuple(replace(unit, curves=tuple(map(dearer, unit.curves))) for unit in IEEE13.units)
    plain, scaled = (
        eldlab.tune([IEEE40, case], "de", **SMALL) for case in (IEEE13, replace(IEEE13, units=units))
    )
    assert scaled.trials["score"].tolist() == pytest.approx(plain.trials["score"].tolist(), abs=1e-4)


def test_neither_the_order_nor_held_out_cases_make_another_study():
    calls = Path("calls")

    def spy(problem, rng, spread=0.5):
        with calls.open("a") as file:
            file.write(f"{len(problem.lower)} ")
        problem(problem.lower + spread * rng.random(len(problem.lower)) * (problem.upper - problem.lower))

    options = {"space": {"spread": [0.1, 1]}, **SMALL}
    first = eldlab.tune([IEEE13, IEEE3], spy, **options)
    sizes = calls.read_text().split()
    assert sizes.count("3") == sizes.count("13")
    calls.unlink()
    second = eldlab.tune([IEEE3, IEEE13], spy, held_out=IEEE40, **options)
    assert (second.name, second.best_params) == (first.name, first.best_params)
    checks = ["13", "13", "3", "3"] * 2  # of the first two trials
    assert sorted(calls.read_text().split()) == sorted(checks + ["40"] * 32)
    assert set(eldlab.tune([IEEE3, IEEE13], spy, **options).held_out["case"]) == {"ieee3", "ieee13"}


@pytest.mark.slow
def test_params_tuned_takes_the_nearest_winner_and_says_so(cli):
    study = "task=tune algo=abc evaluations=2000 tune.trials=3 tune.repeats=2"
    Path("mine.csv").write_text("pmin,pmax,c2,c1,c0\n10,100,0.01,2,5\n10,100,0.02,1.5,5\n")
    cli(f"{study} tune.cases=[{{case:ieee13,demand:2000}},{{units:mine.csv,demand:120}}] tune.held_out=ieee3")
    said = cli(f"algo=abc params=tuned case=gaing6 {QUICK}").err
    assert "is the study ieee13+mine-abc" in said
    assert "tuned on ieee13 at 2000 MW, mine together, not on gaing6" in said
    cli(f"{study} case=gaing6")
    assert "is the study gaing6-abc" in cli(f"algo=abc params=tuned case=gaing6 {QUICK}").err
    assert "is the study ieee13+mine" in cli(f"algo=abc params=general case=gaing6 {QUICK}").err


def test_the_command_of_a_study_from_python_finds_it_again(cli):
    study = eldlab.tune([IEEE3, IEEE3.with_demand(700)], "abc", held_out=[IEEE13], track=True, **SMALL)
    before = stored_runs()
    assert f"Study {study.name}" in cli(*shlex.split(before[0].data.tags["eldlab.command"])[2:]).out
    assert len(stored_runs()) == len(before)


@pytest.mark.parametrize(
    "name",
    [name for name, algorithm in BUILT_IN.items() if algorithm.parameters and not algorithm.deterministic],
)
def test_each_random_algorithm_has_a_general_preset(name):
    winner = find_winner(
        eldlab.load_case("korea140"), BUILT_IN[name], "slack", 150_000, ROOT / "conf/presets"
    )
    assert (winner.source.split()[0], winner.warnings) == ("preset", [])
    assert "together, not on korea140 at 49342 MW." in winner.remark
    assert BUILT_IN[name].resolve_params(winner.values) == winner.values


def test_a_run_counts_as_tuned_even_if_its_study_kept_the_defaults():
    study = eldlab.tune(IEEE3, "abc", space={"limit": [100, 100], "population": 25}, **SMALL)
    assert not study.validation.improved
    for params in (None, study.best_params, "tuned", "default"):
        eldlab.run(IEEE3, "abc", params=params, evaluations=600, repeats=2)
    assert [run.data.tags["eldlab.params_source"] for run in stored_runs()] == [
        "default",
        f"study {study.name}",
    ]


@pytest.mark.parametrize(
    ("cases", "held_out", "message"),
    [
        ([], (), "is empty"),
        ([IEEE13, IEEE13], (), "ieee13 at 1800 MW is listed twice"),
        ([IEEE13, IEEE3], [IEEE3], "cannot hold out one that it tunes on"),
        (["ieee13", "ieee40"], (), "'ieee13', but must be a loaded one"),
        (IEEE13, "ieee40", "'ieee40', but must be a loaded one"),
    ],
)
def test_refusals_come_before_anything_is_stored(cases, held_out, message):
    with pytest.raises(EldlabError, match=message):
        eldlab.tune(cases, "abc", held_out=held_out)
    assert not Path("studies").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tune.cases=ieee13,ieee40", '"tune.cases=[ieee13,ieee40]"'),
        ("tune.cases=[ieee13,ieee4]", "ieee40"),
        ("tune.cases=[ieee13,ieee40] case.demand=900", "case.demand=900 has no effect"),
        ("tune.held_out=[{demand:900}]", "names no case"),
        ("tune.held_out=[{case:ieee3,demnd:900}]", "case.demand"),
    ],
)
def test_a_wrong_list_is_refused_with_its_remedy(cli, words, message):
    assert message in cli(f"task=tune {words}", status=1).err


@pytest.mark.slow
def test_a_study_that_did_not_help_says_so_and_replaces_no_winner():
    options = {"trials": 12, "repeats": 4, "evaluations": 3000}
    futile = {"space": {"population": [25, 25], "limit": 100}}
    assert not eldlab.tune([IEEE13, IEEE40], "abc", **futile, **options).validation.improved
    assert find_winner(IEEE3, BUILT_IN["abc"], "slack", 3000).remark.endswith(
        "no gain, so it has the defaults."
    )
    helped = eldlab.tune([IEEE13, IEEE40], "abc", **options)
    eldlab.tune([IEEE13, IEEE40], "abc", **futile, **options)
    assert (
        find_winner(IEEE3, BUILT_IN["abc"], "slack", 3000, ROOT / "conf/presets").source
        == f"study {helped.name}"
    )


def test_a_run_keeps_how_it_differs_from_its_study():
    def walk(problem, rng, spread=0.5):
        problem(problem.lower + spread * (problem.upper - problem.lower))

    eldlab.tune(IEEE3, walk, space={"spread": [0.1, 1]}, **SMALL)

    def walk(problem, rng, spread=0.5):
        problem(problem.upper - spread * (problem.upper - problem.lower))

    notes = " ".join(eldlab.run(IEEE3, walk, params="tuned", evaluations=50, repeats=2).notes)
    assert "tuned with evaluations=600, and this run has evaluations=50" in notes
    assert "The code of walk has changed since its study" in notes
