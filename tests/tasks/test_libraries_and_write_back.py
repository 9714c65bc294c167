"""Libraries and write-back on the command line, in the store, in studies and in the report."""

import re
from pathlib import Path

import pytest
import yaml
from commands import stored_runs

import eldlab

for library in ("mealpy", "niapy", "pygmo", "pymoo"):
    pytest.importorskip(library)

TINY = "case=ieee13 evaluations=300 repeats=2 workers=1"
NO_WRITE_BACK = "ran without getting the repaired dispatch back"


def test_a_sweep_goes_on_past_a_failure_and_says_that_write_back_differs(cli):
    mixed = cli(f"-m algo=pso,scipy.brute,pygmo.sade {TINY}", status=1)
    assert "2^13 points" in mixed.err
    assert f"Warning: The write-back differs: pygmo.sade {NO_WRITE_BACK}" in mixed.out
    pso, brute, sade = stored_runs()
    assert [run.data.params["write_back"] for run in (pso, sade)] == ["True", "False"]
    assert "2^13 points" in brute.data.tags["eldlab.error"]
    assert sade.data.tags["version.pygmo"]
    page = eldlab.report().read_text(encoding="utf-8")
    assert f"pygmo.sade (no write-back) {NO_WRITE_BACK}" in page
    assert "pygmo.sade cannot take the repaired dispatch back" in mixed.err

    assert "For a fair comparison, run all with write_back=false." in mixed.out
    even = cli(f"-m algo=pso,pygmo.sade {TINY} write_back=false").out
    assert NO_WRITE_BACK not in even
    assert re.findall(r"^(pso|pygmo\S+) ", even, re.MULTILINE) == ["pso", "pygmo.sade*"]  # the same job
    again = stored_runs()[-1]
    assert again.info.run_name.startswith("pso write_back=false")
    assert "pso*" in cli(again.data.tags["eldlab.command"].removeprefix("python run.py ")).out
    case = eldlab.load_case("ieee13")
    assert eldlab.run(case, "pso", evaluations=300, repeats=2, write_back=False).run_id == again.info.run_id
    repeats = eldlab.load_runs(algorithms="pso").groupby("write_back")["cost"]
    assert repeats.size().to_dict() == {False: 2, True: 2}
    assert not eldlab.load_runs(sweep="last")["write_back"].any()
    assert "Then a report with write_back=False takes only those runs." in page  # made from Python
    assert "from 2 runs" in cli("task=report report.write_back=false").out
    assert NO_WRITE_BACK not in Path("report/index.html").read_text(encoding="utf-8")


def test_a_glob_and_mistakes(cli):
    table = cli(f"-m algo=glob(pygmo.pso*) algo.population=10 {TINY}").out
    assert re.findall(r"^pygmo\S+", table, re.MULTILINE) == ["pygmo.pso", "pygmo.pso_gen"]
    assert "Did you mean pygmo.sade" in cli(f"-m algo=pso,pygmo.sde {TINY}", status=1).err
    assert "write_back is 'no', but must be true or false" in cli(f"write_back=no {TINY}", status=1).err
    assert len(stored_runs()) == 2


def test_the_list_counts_the_libraries_and_searches_them(cli):
    whole = cli("task=list").out
    assert len(whole.splitlines()) < 90
    assert re.search(r"mealpy \S+: 234 optimisers", whole)
    found = cli("task=list", "list.search=grey wolf").out
    assert "mealpy.OriginalGWO  Grey Wolf Optimizer (GWO)\n        pop_size=100\n" in found
    assert re.search(r"pygmo.gwo .* \(no write-back\)", found)
    assert "OriginalPSO" not in found
    assert len(cli("task=list list.search=mealpy").out.splitlines()) < 60
    assert "No algorithm has 'unicorn'" in cli("task=list list.search=unicorn").out


def test_a_study_of_a_library_and_its_winner(cli):
    tuning = "task=tune case=ieee13 evaluations=300 tune.trials=3 tune.repeats=2 workers=1"
    assert re.search(r"^CR +0.9 ", cli(f"{tuning} algo=pygmo.de").out, re.MULTILINE)
    winner = yaml.safe_load(next(Path("tuned").glob("*.yaml")).read_text())
    used = cli(f"algo=pygmo.de params=tuned {TINY}")
    assert winner["study"] in used.err
    assert "was tuned with" not in used.err


@pytest.mark.slow
def test_studies_with_and_without_write_back_stay_apart(cli):
    terms = {"trials": 2, "repeats": 2, "evaluations": 300}
    even = eldlab.tune(eldlab.load_case("ieee13"), "abc", write_back=False, **terms)
    assert "write_back=False, and this run has write_back=True" in cli(f"algo=abc params=tuned {TINY}").err
    usual = eldlab.tune(eldlab.load_case("ieee13"), "abc", **terms)
    assert usual.name != even.name
    assert not usual.held_out.equals(even.held_out)
    assert even.name in cli(f"algo=abc params=tuned write_back=false {TINY}").err


@pytest.mark.slow
def test_the_leaderboard_has_a_table_for_each_constraint_handling(cli):
    command = "experiment=leaderboard experiment.cases=[lossy3,ieee13] evaluations=3000 repeats=2 workers=1"
    command += " repair=valve experiment.runs=[{algo:de},{algo:abc,label:bees},{algo:pygmo.sade}]"
    tables = re.split(r"^(repair=.*)$", cli(command).out, flags=re.MULTILINE)
    assert tables[1::2] == ["repair=valve", "repair=valve write_back=false"]
    names = [set(re.findall(r"^(\S+) +2 ", table, re.MULTILINE)) for table in tables[2::2]]
    assert names == [{"de", "bees"}, {"de", "bees", "pygmo.sade"}]
    assert "of the optimum: lossy3." in " ".join(tables[2].split())
    assert NO_WRITE_BACK not in "".join(tables)
    assert f"pygmo.sade {NO_WRITE_BACK}" in cli(f"{command} write_back=true").out


def test_failing_on_the_hard_case_does_not_lead_the_leaderboard(cli):
    command = "experiment=leaderboard experiment.cases=[ieee3,ieee13] evaluations=1000 repeats=1 repair=slack"
    table = cli(
        f"{command} write_back=false experiment.runs=[{{algo:scipy.brute}},{{algo:pso}}]", status=1
    ).out
    assert re.search(r"\npso +2 .*\nscipy.brute +1 .* lacks ieee13\n", table)
