"""A Pareto front as a tracked job: stored, skipped, checked when read, and reported."""

import re
import shlex
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from commands import ROOT, artifacts_of, client, stored_runs

import eldlab
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.tracking.fronts import fetch_front, front_entries
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.tags import TIES_TAG
from eldlab.tracking.ui_server import chart_links

CASE = eldlab.load_case("abido6")


def test_the_command_and_python_share_one_run_which_alone_makes_a_report(cli):
    shown = cli("task=front case=abido6 front.points=5").out
    assert re.search(r"compromise is point \d: 615\.789\d \$/h and 0\.20070\d+ t/h", shown)  # published
    (run,) = stored_runs()
    ends = [
        run.data.metrics[f"front_{name}"] for name in ("cheapest_cost", "cleanest_emission", "proven_share")
    ]
    assert ends == pytest.approx([605.9984, 0.194179, 1], abs=1e-4)
    assert {"front.csv", "front.png", "case.json"} <= {file.name for file in artifacts_of(run).iterdir()}

    front = eldlab.front(CASE.with_objective("emission"), points=5, time_limit=600)
    assert front.run_id == run.info.run_id
    assert evaluate_dispatch(CASE, front.dispatches).cost == pytest.approx(
        front.points["cost"].to_numpy(), rel=1e-14
    )
    assert "615.789" in front._repr_html_()
    assert front.plot().axes[0].lines[0].get_ydata().tolist() == front.points["cost"].tolist()
    assert "not traced again" in cli(*shlex.split(run.data.tags["eldlab.command"])[2:]).out

    assert "abido6" in chart_links(MlflowStore(), "http://127.0.0.1:1")
    with pytest.raises(eldlab.EldlabError, match="no finished run"):
        eldlab.load_runs()
    page = eldlab.report().read_text(encoding="utf-8")
    assert all(words in page for words in ("1 Pareto front.", "All 5 points are proven", "task=front"))


def test_an_unproven_front_is_not_reused_for_a_longer_time_limit(cli):
    command = "task=front case=ieee40 front.points=4"
    assert re.search(r"of \d points are not proven: \d", cli(f"{command} certify.time_limit=0").out)
    assert "not traced again" in cli(f"{command} certify.time_limit=0").out
    assert "All 4 points are proven" in cli(command).out
    assert "All 4 points are proven" in cli(f"{command} certify.time_limit=0").out
    assert len(stored_runs()) == 2


def test_a_stored_front_is_checked_and_is_only_for_its_own_data(folder):
    honest = eldlab.front(CASE, points=3)
    for column, change in (
        ("cost", -1),
        ("emission", -1e-7),
        ("P1", 0.01),
        ("lower_bound", 1),
        ("lower_bound", -1),
    ):
        file = artifacts_of(stored_runs()[-1]) / "front.csv"
        table = pd.read_csv(file)
        table.loc[1, column] += change
        table.to_csv(file, index=False)
        assert eldlab.front(CASE, points=3).points.equals(honest.points)
    assert len(stored_runs()) == 6
    first, *others = CASE.units
    (curve,) = first.curves
    dirtier = replace(curve, emission=curve.emission._replace(em0=curve.emission.em0 + 1))
    other = eldlab.front(replace(CASE, units=(replace(first, curves=(dirtier,)), *others)), points=3)
    assert other.points["emission"].to_numpy() == pytest.approx(honest.points["emission"] + 1, abs=1e-4)


@pytest.mark.slow
def test_a_front_stored_with_unexamined_ties_is_traced_again_only_if_one_is_dominated(folder):
    stored = ROOT / "tests/formats/1/dominated_front"
    twins = eldlab.load_case(stored / "case.json")
    sound, dominated = eldlab.front(CASE, points=3), eldlab.front(twins, points=20)
    shutil.copytree(stored, artifacts_of(client().get_run(dominated.run_id)), dirs_exist_ok=True)
    for front in (sound, dominated):
        client().delete_tag(front.run_id, TIES_TAG)
    assert not fetch_front(MlflowStore(), client().get_run(dominated.run_id)).points["proven"][4]

    assert eldlab.front(CASE, points=3).run_id == sound.run_id
    assert TIES_TAG in client().get_run(sound.run_id).data.tags
    again = eldlab.front(twins, points=20)
    assert again.run_id != dominated.run_id
    assert again.points["emission"][4] == pytest.approx(303.225, abs=5e-4)
    assert front_entries(MlflowStore(), stored_runs(), [])[-1].info.run_id == dominated.run_id


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("case=ieee13", "no emission coefficients"),
        ("case=ded5", "is a multi-period case"),
        ("case=abido6 front.points=1", "points is 1"),
    ],
)
def test_a_wrong_request_leaves_no_run(cli, settings, message):
    assert message in cli(f"task=front {settings}", status=1).err
    assert stored_runs() == []


def test_a_report_names_the_command_for_a_front_and_then_draws_its_runs_against_it(cli):
    cli("algo=de case=abido6 case.demand=300 case.objective=emission evaluations=300 repeats=2")
    page = eldlab.report().read_text(encoding="utf-8")
    cli(*shlex.split(re.search(r"report again: .*? run.py (.*)</p>", page)[1]))
    page = eldlab.report(algorithms="de", sweep="last")
    row = pd.read_csv(page.parent / "tables/abido6-at-300-mw-front-runs.csv").iloc[0]
    best = stored_runs()[0].data.metrics
    assert row["Emission (t/h)"] == pytest.approx(best["emission_best"])
    assert 0 < row["Excess emission, at most (t/h)"] <= best["gap_best"] + 1e-8
