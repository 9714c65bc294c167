"""The tasks that write and show a case with emission."""

import shlex

import numpy as np
import pytest

from eldlab import load_case
from eldlab.figures import style
from eldlab.figures.cost_curves import cost_curves_figure

UNITS = "pmin,pmax,c2,c1,c0{}\n-50,0,0.001,5,0{}\n50,200,0.01,8,100{}\n"
EMITTING = UNITS.format(",em0,em1,em2", ",0,0,0", ",44,-0.9,0.02")
FROM_FILE = "case=file case.units=units.csv case.demand=100"


def test_what_is_exported_and_saved_keeps_emission_objective_and_factor(cli, folder):
    printed = cli("task=export case=ceed6 case.objective=combined case.penalty_factor=30").out
    cli("task=save", *shlex.split(printed.splitlines()[-1])[2:], "save.name=plant")
    saved = load_case(folder / "conf" / "case" / "plant.json")
    assert (saved.data_digest, saved.emitted) == (load_case("ceed6").data_digest, "kg")
    assert (saved.objective, saved.penalty_factor) == ("combined", 30)


@pytest.mark.slow
def test_saving_again_may_add_emission_but_not_change_it(cli, folder):
    for text, status in [
        (UNITS.format("", "", ""), 0),
        (EMITTING, 0),
        (EMITTING, 0),
        (EMITTING.replace("44", "45"), 1),
        (UNITS.format("", "", ""), 1),
    ]:
        (folder / "units.csv").write_text(text)
        assert (
            "holds another case" in cli(f"task=save {FROM_FILE} save.name=plant", status=status).err
        ) == status


def test_inspect_shows_the_emission_and_the_factor(cli, folder):
    (folder / "units.csv").write_text(EMITTING)
    shown = cli(f"task=inspect {FROM_FILE} case.objective=combined case.emission_unit=kg").out
    factor = (100 + 8 * 200 + 0.01 * 200**2) / (44 - 0.9 * 200 + 0.02 * 200**2)
    assert all(words in shown for words in ("44  -0.9  0.02", f"{factor:.10g} $/kg, by the max/max rule"))


def test_emission_is_drawn_beside_the_cost():
    case = load_case("abido6")
    with style.styled():
        _, scale = cost_curves_figure(case, "abido6", case.units[:1]).axes
    p = scale.lines[0].get_xdata() / 100
    printed = 1e-2 * (4.091 - 5.554 * p + 6.49 * p**2) + 2e-4 * np.exp(2.857 * p)
    assert (scale.lines[0].get_ydata(), scale.get_ylabel()) == (pytest.approx(printed), "Emission (t/h)")
