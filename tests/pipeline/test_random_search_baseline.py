"""Random search: the baseline, the warning that uses it, and a user-defined algorithm of that name."""

from pathlib import Path

import numpy as np
import pytest
from commands import stored_runs
from scipy.stats import ks_2samp

import eldlab

CASE = eldlab.load_case("ieee13")
JOB = "case=ieee13 evaluations=3000 repeats=5"
WARNING = "better than random search"
OWN = """
def random(problem, rng, share=0.01):
    while problem.remaining:
        problem(problem.lower + share * rng.random((100, 13)))
"""


def test_it_is_uniform_sampling():
    def in_numpy(problem, rng):
        problem(rng.uniform(problem.lower, problem.upper, (problem.budget, len(problem.lower))))

    settings = {"evaluations": 50, "repeats": 400, "repair": "proportional"}
    ours, theirs = (eldlab.solve(CASE, one, **settings).repeats["cost"] for one in ("random", in_numpy))
    assert ks_2samp(ours, theirs).pvalue > 0.05


@pytest.mark.slow
def test_tables_and_reports_warn_of_an_algorithm_whose_steps_are_too_short(cli):
    swarm = "algo=niapy.ParticleSwarmAlgorithm"
    table = cli(f"{swarm} {JOB}").out
    assert WARNING in table
    assert "look at min_velocity=-1.5, max_velocity=1.5." in table
    assert WARNING not in cli(f"{swarm} algo.min_velocity=-100 algo.max_velocity=100 {JOB}").out
    baseline = cli("algo=random case=ieee13 evaluations=3000").out
    assert WARNING not in baseline
    assert f"random search is {stored_runs()[-1].data.metrics['gap_median']:.2f} $/h" in table
    assert eldlab.report().read_text().count(WARNING) == 1


@pytest.mark.parametrize(
    ("name", "repair", "is_warned"), [("ieee13", "slack", True), ("ieee3", "valve", False)]
)
def test_a_notebook_warns_too_but_not_where_the_optimum_is_reached(name, repair, is_warned):
    def blind(problem, rng):
        problem(rng.uniform(problem.lower, problem.upper, (problem.budget, len(problem.lower))))

    result = eldlab.solve(eldlab.load_case(name), blind, repair=repair, evaluations=3000, repeats=10)
    assert (WARNING in result._repr_html_()) == is_warned


@pytest.mark.filterwarnings("error:(?s).*ConfigStore")
@pytest.mark.slow
def test_a_users_algorithm_named_random_keeps_its_name_runs_and_winner(cli):
    cli(f"algo=random {JOB}")
    Path("conf/algo").mkdir(parents=True)
    Path("conf/algo/random.yaml").write_text(
        "function: mine.py:random\nparameters: {share: {tune: [0, 300]}}"
    )
    Path("mine.py").write_text(OWN)
    Path("conf/algo/baseline.yaml").write_text("name: random")
    table = cli(f"-m algo=random,baseline {JOB}").out
    assert ("\nrandom (user-defined) " in table, "\nrandom* (built-in) " in table) == (True, True)
    assert "your own algo: baseline, random" in cli("task=list").out
    names = {}
    exec(compile(OWN, "mine.py", "exec"), names)
    own = eldlab.run(CASE, names["random"], evaluations=3000, repeats=5)
    assert own.run_id == stored_runs()[1].info.run_id
    counts = eldlab.load_runs()["variant"].value_counts().to_dict()
    assert counts == {"random (built-in)": 5, "random (user-defined)": 5}

    cli("task=tune algo=random case=ieee13 evaluations=100 tune.trials=2 tune.repeats=2")
    built_in = eldlab.run(CASE, "random", params="tuned", evaluations=3000, repeats=5)
    assert (built_in.params, built_in.run_id) == ({}, stored_runs()[0].info.run_id)
    assert not np.array_equal(built_in.dispatches, own.dispatches)
