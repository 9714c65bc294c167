"""What the shell, the Python and the machine hand to the command line."""

import argparse
import ast
import os
import re
import shlex
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pandas as pd
import pytest
from commands import QUICK, ROOT, stored_runs
from slow_parameters import slow_after

import eldlab


def test_python_3_14s_check_of_help_passes(cli, monkeypatch):
    """As in 3.14, each help is searched for a % when its argument is added."""
    add, checked = argparse._ActionsContainer.add_argument, []

    def add_and_check(parser, *names, **options):
        action = add(parser, *names, **options)
        checked.append(bool(action.help) and "%" in action.help)
        return action

    monkeypatch.setattr(argparse._ActionsContainer, "add_argument", add_and_check)
    assert "ieee40" in cli("task=list").out
    assert len(checked) > 10


def test_tab_completion_works_in_bash(tmp_path):
    script = """eval "$(eldlab -sc install=bash)"
    COMP_LINE="eldlab -m algo.c1=1.8 report.out=~/Süd case=ieee4" COMP_POINT=50 COMP_CWORD=4
    hydra_bash_completion; echo "${COMPREPLY[@]}" """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ran = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": path}, cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.stdout.split() == ["case=ieee40"], ran.stderr


@pytest.mark.parametrize(
    "words",
    slow_after(
        1,
        [
            ["task=certify", "case=ieee3\r"],
            ["task=certify", "case=ieee3", "\r"],
            ["task=certify", "case=ieee3", "-m\r"],
            ["task=certify", "'case=ieee3'"],
        ],
    ),
)
def test_what_a_windows_script_or_cmd_leaves_on_a_word_is_dropped(cli, words):
    assert "8234.0717" in cli(*words).out


@pytest.mark.slow
def test_every_path_takes_a_tilde(cli, tmp_path, monkeypatch, examples, folder):
    home = tmp_path / "home"
    (home / "conf/algo").mkdir(parents=True)
    (home / "conf/algo/mine.yaml").write_text("function: ~/jaya.py:search")
    (home / "jaya.py").write_text((examples / "jaya.py").read_text())
    (folder / "mlflow.db").rename(home / "mlflow.db")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///~/mlflow.db\r")
    cli("task=export case=ieee3 export.out=~/mine")
    cli(f"--config-dir=~/conf algo=mine case=file case.units=~/mine/units.csv case.demand=850 {QUICK}")
    cli("-m task=report report.out=~/paper hydra.sweep.dir=~/sweep")
    for storage in ("~/studies/own.log", "sqlite:///~/own.db"):
        eldlab.tune(eldlab.load_case("ieee3"), "pso", trials=2, repeats=2, evaluations=50, storage=storage)
    assert all(
        (home / file).exists()
        for file in ("paper/index.html", "studies/own.log", "own.db", "mlruns", "sweep")
    )
    assert not list(tmp_path.rglob("~*"))


@pytest.mark.slow
def test_a_report_takes_any_name_that_a_case_can_have(cli):
    for demand, name in enumerate(("2024", "Su\u0308d", "007", "my units, [b]"), start=850):
        cli("case=ieee3", f"case.name={name}", f"case.demand={demand}", *QUICK.split())
    assert "from 3 runs" in cli("task=report", "report.cases=[2024, Süd,my units, [b]]").out
    again = shlex.split(Path("report/commands.txt").read_text().splitlines()[-1])
    assert "from 3 runs" in cli(*again[2:]).out
    assert "from 1 run." in cli("-m", "task=report", "report.cases=Süd").out
    assert Path("report/repeats.csv").read_bytes().startswith(b"\xef\xbb\xbf")  # for Excel
    assert set(pd.read_csv("report/repeats.csv")["case"]) == {"Su\u0308d"}
    for names, count in (
        (2024, 1),
        ([2024, "007"], 2),
        ("my units, [b]", 1),
        ("['007',\"Süd\"]", 2),
        ("[]", 4),
    ):
        assert eldlab.load_runs(names)["run_id"].nunique() == count


@pytest.mark.slow
def test_a_suggested_command_runs_from_any_folder(folder, monkeypatch):
    monkeypatch.delenv("ELDLAB_PROGRAM", raising=False)
    words = [sys.executable, ROOT / "run.py", "task=export", "case=ieee3", "export.out=ada's $HOME (1)"]
    suggested = subprocess.run(words, capture_output=True, text=True).stdout.splitlines()[-1]
    ran = subprocess.run(f"{suggested} task=certify", shell=True, capture_output=True, text=True)
    assert "8234.0717" in ran.stdout, ran.stderr


@pytest.mark.parametrize(
    "words",
    slow_after(
        2,
        [
            ["tune.storage=postgresql://ada:s3cret's s3cret@HOST/db"],
            ["tune.storage='postgresql://ada:s3cret s3cret@HOST/db'"],
            ["tune.storage=postgresql://ada:s3cret@s3cret/#s3cret@HOST/db"],
            ["tune.storage=postgresql://ada@HOST/db?passwd=s3cret's s3cret&s3cret"],
            ["tune.storage=postgresql://HOST/db?user=ada&password=s3cret@s3cret&sslmode=disable"],
            ["tune.storage=postgresql:/ada:s3cret s3cret@HOST/db"],
            ["tune.storage=postgresql://ada:s3cret", "s3cret@HOST/db"],
            ["tune.storage=ada:s3cret@HOST/db"],
            ["tune.storage=host=127.0.0.1 password=s3cret"],
            ["executor=dask", "executor.address=ada:s3cret@HOST"],
            ["tune.storag=postgresql://ada:s3cret s3cret@HOST/db"],
            ["postgresql://ada:s3cret s3cret@HOST/db"],
            ["--storage=postgresql://ada:s3cret s3cret@HOST/db"],
            ["seed=postgresql://ada:s3cret s3cret@HOST/db"],
            ["tune.storage=postgresql://HOST/db", "+hydra.job.env_set.PGPASSWORD=s3cret s3cret"],
            ["executor=dask", "executor.address=tcp://ada:s3cret's s3cret@HOST", "executor.timeout=0.2"],
        ],
    ),
    ids=" ".join,
)
def test_no_password_reaches_the_terminal_the_store_or_a_file(cli, closed_port, words):
    words = [word.replace("HOST", f"127.0.0.1:{closed_port}") for word in words]
    said = cli("-m", "task=tune", "case=ieee3", *words, status=1).text
    assert "s3cret" not in said + str(stored_runs())
    assert not [path for path in Path().rglob("*") if "s3cret" in path.name]
    assert not [path for path in Path().rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()]


def test_what_is_imported_is_declared_and_the_reverse():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [project["optional-dependencies"][extra][0] for extra in ("dask", "niapy", "pygmo", "pymoo")]
    required = [*project["dependencies"], *extras, "mealpy"]  # no extra can name it: it pins an old NumPy
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in required}
    imported = {
        (node.module if isinstance(node, ast.ImportFrom) else node.names[0].name).partition(".")[0]
        for file in (ROOT / "src").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom)
    } - {"eldlab", *sys.stdlib_module_names}
    providers = {"pygmo": ["pygmo"]} | packages_distributions()  # it installs on Linux only
    used = [{name.lower().replace("_", "-") for name in providers[module]} for module in imported]
    assert [names for names in used if not names & declared] == []
    assert declared.difference(*used) == {"cmaes", "hydra-joblib-launcher"}  # Optuna and Hydra load these


@pytest.mark.parametrize(
    ("word", "advice"),
    [
        ("algo=gwo", "gwo.yaml with the line `function: gwo.py:NAME`"),
        ("algo=gwo.py", "`function: gwo.py:NAME`, where NAME is your function's. Then use algo=gwo."),
        ("algo=pso.py:search", "`function: pso.py:search`. Then use algo=my_pso."),
        ("case.load=load.csv", "Did you mean 'case.demand'?"),
    ],
)
def test_a_likely_wrong_guess_gets_advice(cli, word, advice):
    assert advice in cli(word, status=1).err


def test_the_help_names_the_program_as_it_was_started(cli, monkeypatch):
    monkeypatch.setenv("ELDLAB_PROGRAM", "eldlab")
    shown = cli("--help").out
    assert "eldlab case=file" in shown
    assert "run.py" not in shown


def test_a_saved_case_keeps_its_notes_for_whoever_asks(cli):
    Path("units.csv").write_text("pmin,pmax,c2,c1,c0\n10,100,0.01,2,30\n10,100,0.02,3,40\n")
    assert "Columns of" in cli("task=save case=file case.units=units.csv case.demand=90 save.name=own").err
    assert "Columns of" not in cli("task=export case=own").text
    assert "Columns of" in cli("task=save case=own save.name=again").err
