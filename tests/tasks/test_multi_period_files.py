"""The tasks that write, show and audit the files of a multi-period case."""

import shlex

import pytest
from published_schedule import TABLE
from slow_parameters import slow_after

from eldlab import load_case


def saved(cli, folder, *settings):
    cli("task=save", *settings, "save.name=plant", "force=true")
    return load_case(folder / "conf" / "case" / "plant.json")


@pytest.mark.parametrize(
    ("name", "settings"),
    slow_after(1, [("ded5", {}), ("ded10", {"copies": 2}), ("ieee3", {"copies": 3, "demand": 600.1})]),
)
def test_an_exported_or_saved_case_is_the_same(cli, folder, name, settings):
    case = load_case(name, **settings)
    printed = cli("task=export", f"case={name}", *(f"case.{k}={v}" for k, v in settings.items())).out
    assert saved(cli, folder, *shlex.split(printed.splitlines()[-1])[2:]).digest == case.digest


@pytest.mark.slow
def test_copies_are_saved_once(cli, folder):
    tripled = saved(cli, folder, "case=ded10", "case.copies=3")
    assert saved(cli, folder, "case=plant").digest == tripled.digest == load_case("ded10", copies=3).digest


def test_inspect_shows_the_load(cli, folder):
    (folder / "load.csv").write_text("hour,winter,summer\n1,1263,1200\n2,1200,1150")
    shown = cli("task=inspect case=gaing6 case.demand=load.csv case.demand_sheet=summer").out
    assert all(words in shown for words in ("1150 to 1200 MW over 2 hours", "1 to 2  1200  1150", "'summer'"))


def test_audit_names_the_hour(cli, folder):
    (folder / "table.txt").write_text(TABLE)
    shown = cli("task=audit case=ded10 audit.dispatch=table.txt").out
    assert all(words in shown for words in ("1016277.0", "recomputed $ ", "Hour 24: The outputs add up"))
    assert "a row or a column for each hour" in cli("task=audit case=ded10", status=1).err


def test_inspect_shows_the_ramps_that_cannot_follow_a_load(cli):
    shown = cli("task=inspect case=ded5 case.demand=[410,700]", status=1)
    assert ("ramp_up" in shown.out, "cannot follow" in shown.err) == (True, True)
