"""The tasks of the command line, run in this process: their output, their runs and their refusals."""

import inspect
import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from commands import QUICK, ROOT, artifacts_of, stored_runs
from slow_parameters import slow_after

import eldlab
from eldlab.algorithms import BUILT_IN, RESERVED
from eldlab.algorithms.lambda_hybrids import restrict_to_box
from eldlab.cases.bundled import bundled_names
from eldlab.records.later_built_in_names import LATER_BUILT_INS
from eldlab.tasks import config_file_lookup


@pytest.mark.parametrize(
    ("command", "message"),
    slow_after(
        10,
        [
            ("-m algo=pso,abcc", "Did you mean 'abc'"),
            ("algo=bees", "'abc'.*'bco'"),
            ("case=ieee41", "Did you mean 'ieee40'"),
            ("algo.cc1=2", "Did you mean 'c1'"),
            ("-m algo=pso,ipso algo.c1=2.5 repeats=0", "repeats is 0"),
            ("algo.c1=-1", "c1 is -1.*0 to 10"),
            ("evaluation=5", "Did you mean 'evaluations'"),
            ("case.demnd=5", "Did you mean 'case.demand'"),
            ("demand=2000", "Did you mean 'case.demand'"),
            ("case.demand=99999", "4817 to 12722 MW"),
            ("algo=pso,abc", "needs -m"),
            ("pso", "key=value"),
            ("-m evaluations=150,000", "Write 150000"),
            ("task=tune tune.space.c1=1,3", r"\[1,3\]"),
            ("algo.c1=(", "cannot be read"),
            ("audit.cost=5", "Add task=audit"),
            ("case.units=u.csv", "Add case=file"),
            ("case=file", "case.units="),
            ("force=maybe", "true or false"),
            ("executor=dask", "executor.address="),
            ("executor.address=tcp://127.0.0.1:1", "executor=dask"),
            ("algo=nta params=tuned", "python run.py task=tune algo=nta case=ieee40"),
            ("algo=nta params=general", 'task=tune algo=nta "tune.cases='),
            ("experiment=tefek algo=de", "Drop algo=de"),
            ("task=report", "python run.py -m algo=pso,abc case=ieee40"),
            ("task=tune algo=lambda", "nothing to tune"),
            ("task=audit case=korea140", "No published claim"),
        ],
    ),
)
def test_a_mistake_gets_one_message_and_no_run(cli, command, message):
    finished = cli(command, status=1)
    assert finished.err.count("Error:") == 1
    assert re.search(message, finished.err)
    assert stored_runs() == []


def test_every_case_and_algorithm_has_a_config_and_is_listed(cli):
    assert set(config_file_lookup.option_names(ROOT / "conf", "algo")) == set(RESERVED)
    assert set(LATER_BUILT_INS) == BUILT_IN.keys() - RESERVED
    assert set(config_file_lookup.option_names(ROOT / "conf", "case")) == {*bundled_names(), "file"}
    listed = cli("task=list").out
    assert all(re.search(rf"^{name} ", listed, re.MULTILINE) for name in (*BUILT_IN, *bundled_names()))
    assert re.search("ieee30bus .* reconstructed", listed)


def test_overrides_reach_the_search_and_the_logged_command_repeats_it(cli):
    cli("algo=pso algo.c1=1.8 case=ieee13 case.demand=2000 repair=valve evaluations=5e2 repeats=4 seed=1")
    (run,) = stored_runs()
    case = eldlab.load_case("ieee13", demand=2000)
    result = eldlab.solve(case, "pso", params={"c1": 1.8}, repair="valve", evaluations=500, repeats=4, seed=1)
    assert run.data.metrics["cost_mean"] == result.repeats["cost"].mean()
    assert "finished earlier" in cli(*shlex.split(run.data.tags["eldlab.command"])[2:]).out


def test_a_sweep_goes_on_past_a_refusal_and_a_failure(cli):
    Path("conf/algo").mkdir(parents=True)
    Path("conf/algo/broken.yaml").write_text("function: broken.py:search")
    Path("broken.py").write_text("def search(problem, rng):\n    return 1 / 0\n")
    finished = cli(f"algo=lambda,broken,de -m case=multifuel10 {QUICK}", status=1)
    assert "burns 2 fuels" in finished.err
    assert re.search(r"ZeroDivisionError.*broken.py, line 2", finished.err)
    failed, good = stored_runs()
    assert (failed.info.status, good.info.status) == ("FAILED", "FINISHED")
    assert "ZeroDivisionError" in failed.data.tags["eldlab.error"]
    cli("task=report")
    assert "ZeroDivisionError" in Path("report/index.html").read_text()


@pytest.mark.slow
def test_a_user_defined_algorithm_is_tracked_and_an_edit_to_it_is_a_new_job(cli, examples):
    shutil.copytree(examples, "mine")
    command = f"--config-dir mine algo=jaya algo.population=12 case=ieee3 {QUICK}"
    cli(command)
    assert "finished earlier" in cli(command).out
    source = Path("mine/jaya.py")
    source.write_text(source.read_text().replace("- away", "- 0.5 * away"))
    assert "finished earlier" not in cli(command).out
    assert [(r.data.params["algo"], r.data.params["population"]) for r in stored_runs()] == [
        ("jaya", "12")
    ] * 2
    assert "population is 1" in cli(f"{command} algo.population=1", status=1).err


@pytest.mark.parametrize(
    ("file", "choice", "message"),
    [("pso.yaml", "pso", "hidden by the bundled"), ("own.yml", "own", "only .yaml")],
)
def test_a_config_that_hydra_would_ignore_is_reported(cli, file, choice, message):
    Path("conf/algo").mkdir(parents=True)
    Path("conf/algo", file).write_text("name: pso\nc1: 1.0")
    assert message in cli(f"algo={choice}", status=1).err
    assert message in cli("task=list").err


def test_an_unproven_optimum_is_labelled(cli):
    assert "gaps are to the lower bound" in cli(f"certify.time_limit=0 {QUICK}").out
    (run,) = stored_runs()
    assert run.data.tags["eldlab.gap_to"] == "lower bound"
    assert run.data.metrics["cost_best"] - run.data.metrics["gap_best"] < 121412.53
    assert "proven optimum 121412.5355" in cli(QUICK).out
    again = stored_runs()[1].data
    assert (again.tags["eldlab.gap_to"], again.metrics["runtime_s"]) == (
        "optimum",
        run.data.metrics["runtime_s"],
    )


def test_infeasible_repeats_are_shown(cli):
    finished = cli(f"repair=penalty {QUICK}")
    assert "feasible" in finished.out
    assert stored_runs()[0].data.metrics["feasible_rate"] == 0


@pytest.mark.parametrize("name", ["my units, é (1)=[a].csv", "it's ${oc.env:HOME}.csv"])
@pytest.mark.slow
def test_a_users_system_from_an_awkward_path_outlives_its_file(cli, name):
    cli("task=export case=gaing6 export.out=mine")
    Path("mine/units.csv").rename(name)
    settings = ["case=file", f"case.units={name}", "case.loss=mine/loss.json", "case.demand=1263"]
    assert "15449.8995" in cli("-m", "algo=pso", *settings, *QUICK.split()).out
    cli("task=save", "save.name=plant", *settings)
    assert "holds another case" in cli("task=save save.name=plant case=ieee3", status=1).err
    Path(name).unlink()
    assert "15449.8995" in cli("task=certify case=plant").out
    kept = artifacts_of(stored_runs()[0]) / "case.json"
    assert "15449.8995" in cli("task=certify", "case=file", f"case.units={kept}").out


UNITS = "pmin,pmax,a,b,c,vp_e,vp_f,weight\n40,220,0.003,9.1,410,120,0.071,3.5\n"
UNITS += "-25,160,0.006,8.2,185,90,0.088,1.2\n"


def test_a_warning_is_shown_beside_each_result(cli):
    Path("plant.csv").write_text(UNITS)
    case, warning = "case=file case.units=plant.csv case.demand=200", "Left out of plant.csv"
    for task in (QUICK, QUICK, "task=certify", "task=audit audit.cost=9000"):  # the second is skipped
        assert f"Warning: {warning}" in cli(f"{task} {case}").out.rpartition("200 MW")[2]
    assert stored_runs()[0].data.tags["mlflow.note.content"].count(warning) == 1
    cli("task=report")
    assert Path("report/index.html").read_text().count(warning) > 1  # also beside the case's results
    assert "Warning" not in cli(f"task=certify {case} case.columns={{weight:skip}}").text


def test_inspect_needs_no_demand(cli):
    Path("plant.csv").write_text(UNITS)
    shown = cli("task=inspect case=file case.units=plant.csv inspect.out=look").out
    assert re.search(r"2 +-25 +160 +0.006 +8.2 +185 +90 +0.088", shown)
    assert all(part in " ".join(shown.split()) for part in ("'vp_e' as e", "'weight'", "from 15 to 380"))
    assert Path("look/plant.png").read_bytes().startswith(b"\x89PNG")


def test_audit_judges_a_dispatch_a_cost_and_the_published_claims(cli):
    assert "holds" in cli("task=audit case=ieee3 audit.dispatch=[300.27,149.73,400] audit.cost=8234.07").out
    assert "below" in cli("task=audit case=ieee40 audit.cost=121031.12").out
    published = cli("task=audit case=ieee30bus").out
    assert re.search(r"karthik +3 +CSA +819.81 +1125.7", published)
    assert "reconstructed" in published


def test_reports_and_frames_choose_their_runs(cli):
    cli(f"-m algo=pso,abc case=ieee3,ieee13 {QUICK}")
    cli(f"-m algo=abc,de case=ieee3 {QUICK}")
    assert len(eldlab.load_runs()) == 5 * 3
    assert len(eldlab.load_runs(cases="ieee13", algorithms=["pso"])) == 3
    assert set(eldlab.load_runs(sweep="last")["algorithm"]) == {"abc", "de"}
    assert "from 2 runs" in cli("task=report report.cases=[ieee13] report.out=out").out
    assert "Use report.cases" in cli("task=report case=ieee3 report.algos=de,pso report.cases=ieee3").err
    assert "18019.15" in Path("out/index.html").read_text().replace(",", "")  # a published cost
    assert "Did you mean 'ieee13'" in cli("task=report report.cases=[iee13]", status=1).err


@pytest.mark.slow
def test_the_leaderboard_leaves_out_what_an_algorithm_refuses_and_what_is_not_installed(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygmo", None)
    terms = "repair=slack write_back=false"
    finished = cli(f"experiment=leaderboard experiment.cases=[multifuel10] {terms} {QUICK}")
    assert "lambda is left out" in finished.err
    assert "pygmo.sade is left out. pygmo is not installed. Install it: " in finished.err
    assert "\nclassic de " in finished.out
    refusing = {"lambda", "hlipso", "hliga", "hlibco"}
    assert {run.data.params["algo"] for run in stored_runs()} == set(BUILT_IN) - refusing


@pytest.mark.slow
def test_an_experiment_never_shows_an_infeasible_cost_as_ours(cli):
    out = cli("experiment=tefek repair=penalty repeats=2 evaluations=200 experiment.cases=[ieee13]").out
    assert re.search(r"pso \(0% feasible\) +18019.15 +18019.15 +- +- +17963.83", out)
    assert "bundled: ieee13" in (artifacts_of(stored_runs()[0]) / "config.yaml").read_text()


def test_a_users_experiment_takes_user_defined_algorithms_and_one_twice(cli, examples):
    shutil.copytree(examples, "conf")
    Path("conf/experiment").mkdir()
    Path("conf/experiment/mine.yaml").write_text(
        "# @package _global_\ndefaults: [override /task: experiment]\n"
        "experiment: {cases: [ieee3], runs: [{algo: jaya}, {algo: pso}, {algo: pso, params: {w: 0.5}}]}"
    )
    assert set(re.findall(r"^(jaya|pso #\d) ", cli(f"experiment=mine {QUICK}").out, re.M)) == {
        "jaya",
        "pso #1",
        "pso #2",
    }


def test_the_command_line_and_python_have_the_same_defaults():
    config = yaml.safe_load((ROOT / "conf/config.yaml").read_text())
    for function, settings in (
        (eldlab.solve, config),
        (eldlab.run, config),
        (eldlab.tune, config | config["tune"]),
    ):
        defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
        shared = (defaults.keys() & settings.keys()) - {"workers", "space"}
        assert len(shared) >= 3
        assert {name: defaults[name] for name in shared} == {name: settings[name] for name in shared}


def test_narrowed_limits_that_exclude_the_optimum_are_named_in_tables_and_the_report(cli):
    case = eldlab.load_case("ieee40")
    inside = eldlab.solve(
        restrict_to_box(case, {"rank": 0.3, "centre": "lambda"}), "de", repair="valve", repeats=5
    )
    table = cli(f"-m algo=hlipso algo.rank=0.3,1 {QUICK}").out
    narrow, whole = (line.split()[-2] for line in table.splitlines() if line.startswith("hlipso"))
    assert (float(narrow), whole) == (pytest.approx(inside.repeats["cost"].min() - 121412.5355, abs=0.5), "-")
    cli("task=report")
    page = Path("report/index.html").read_text()
    assert "The box of hlipso (rank=0.3) excludes the optimum of ieee40" in page
    assert "(rank=1) excludes" not in page
    times = pd.read_csv("report/tables/ieee40-summary.csv")["CPU time (s)"]
    assert sorted(3 * times) == pytest.approx(sorted(run.data.metrics["cpu_s"] for run in stored_runs()))
    listed = "experiment.cases=[ieee40,lossy3] experiment.runs=[{algo:hlipso}] repair=slack"
    assert "exclude the optimum on 1 of 2" in cli(f"experiment=leaderboard {listed} {QUICK}").out


@pytest.mark.slow
def test_a_setting_without_effect_gets_a_warning(cli):
    warning = "Warning: pso's damping has no effect with inertia=linear"
    assert warning in cli(f"algo.damping=0.99 {QUICK}").err
    assert "no effect" not in cli(QUICK).err + cli(f"algo.damping=0.9 algo.inertia=damped {QUICK}").err
    study = "task=tune evaluations=50 tune.trials=2 tune.repeats=2 tune.space.damping=[0.9,1]"
    assert warning in cli(study).err
    assert "no effect" not in cli(f"{study} tune.space.inertia=[linear,damped]").err
