"""Lists on the command line: keys that are given twice, and spaces around commas."""

import shlex
from pathlib import Path

import pytest

from eldlab import EldlabError
from eldlab.support.suggested_settings import program
from eldlab.tasks.argument_preparation import prepare_arguments


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv", "north, old.csv"):
        Path(name).touch()


def advice(typed):
    with pytest.raises(EldlabError) as refusal:
        prepare_arguments(shlex.split(typed))
    return shlex.split(str(refusal.value).partition(f"{program()} ")[2])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-m algo=pso, de", "-m algo=pso,de"),
        ("algo=pso ,de seed=1 , 2", "-m algo=pso,de seed=1,2"),
        ("algo=pso, case=ieee3", "algo=pso case=ieee3"),
        ("-m algo=,pso,,de", "-m algo=pso,de"),
        ("-m algo.shift=-1, -2", "-m algo.shift=-1,-2"),
        ("-m seed=range(1, 9, step=2)", "-m seed=range(1,9,step=2)"),
        ("task=tune tune.space.c1=[ 1, 3 ]", "task=tune tune.space.c1=[1,3]"),
        ("task=report report.algos=pso, de", "task=report report.algos=pso,de"),
        ("case.units=a.csv, b.csv", "-m case.units=a.csv,b.csv"),
        ("-m case.units=north, old.csv", "-m 'case.units=north, old.csv'"),
        ("case.name=North, old", "\"case.name='North, old'\""),
        ("-m algo=pso,de seed=1 algo=abc,de", "-m algo=pso,de,abc seed=1"),
        ("-m algo=pso, de algo=abc", "-m algo=pso,de,abc"),
        ("-m +algo.c1=1,2 ++algo.c1=3", "-m +algo.c1=1,2,3"),
        ("-m seed=9 seed=range(2) +seed=5 repeats=1,2 repeats=3", "-m seed=0,1,5 repeats=1,2,3"),
    ],
)
def test_the_advice_is_the_whole_command_that_was_meant(typed, meant):
    assert advice(typed) == shlex.split(meant)
    assert prepare_arguments(shlex.split(meant)).multirun == meant.startswith("-m")


@pytest.mark.slow
def test_the_advice_runs_every_value(cli):
    table = cli(*advice("algo=pso , de case=ieee3 evaluations=60 repeats=2 workers=1")).out
    assert [line.split()[0] for line in table.splitlines() if "%" in line] == ["pso", "de"]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("-m algo=pso,de algo=abc", "algo=abc would replace algo=pso,de"),
        ("-m algo=glob(p*) algo=de", r"algo=de would replace algo=glob\(p\*\). Give algo once"),
        ("-m algo=pso, dee", "Did you mean 'de'"),
    ],
)
def test_a_mistake_in_a_list_is_named(typed, message):
    with pytest.raises(EldlabError, match=message):
        prepare_arguments(typed.split())


@pytest.mark.parametrize(
    "typed", ["seed=1 seed=2", "-m seed=1 seed=2", "-m seed=1 seed=2,3", "-m seed=1,2 seed=1,2,3"]
)
def test_a_key_may_come_twice_if_no_list_is_lost(typed):
    assert prepare_arguments(typed.split()).for_hydra == typed.split()


def test_a_space_inside_quotes_is_no_part_of_a_file_name():
    assert prepare_arguments(["-m", "case.units=a.csv, b.csv"]) == prepare_arguments(
        ["-m", "case.units=a.csv,b.csv"]
    )
