"""Factors and bases that a file states beside its numbers are never ignored."""

import pytest

from eldlab import EldlabError, load_case

UNITS = "pmin,pmax,c2,c1,c0,e,f\n40,220,0.0031,9.4,410,120,0.071\n25,160,0.0058,8.25,185.5,90,0.088\n"
B = "0.00012 0.00002 -0.00001\n0.00002 0.00025 0.00003\n-0.00001 0.00003 0.0004\n"


@pytest.mark.parametrize(
    "text",
    [
        UNITS.replace("c2", "c2 (\xd70.001)"),
        UNITS.replace("c2", "c2 (E-3)"),
        UNITS.replace(",f", ",f (\xb0/MW)"),
        "1.0e+03 *\n" + UNITS,
        "Quadratic terms x 1e-3\n" + UNITS,
        UNITS + "Quadratic terms are to be divided by 1000",
    ],
)
def test_a_factor_on_the_units_is_refused(write, text):
    with pytest.raises(EldlabError, match="plain MW"):
        load_case(write(text), demand=200)


def test_a_title_without_a_factor_is_ignored(write):
    case = load_case(write("2 x 200 MW plant with multiple owners\n" + UNITS), demand=200)
    assert case.units[0].curves[0].c2 == 0.0031


@pytest.mark.parametrize(
    ("title", "remedy"),
    [
        ("All values to be multiplied by 0.01", "with loss_scale"),
        ("Values to be divided by 100", "with loss_scale"),
        ("Loss coefficients on 100 MVA base", "with base_mva"),
    ],
)
def test_a_title_of_b_asks_for_its_setting(write, title, remedy):
    with pytest.raises(EldlabError, match=remedy):
        load_case("lossy3", loss=write(f"{title}\n{B}", "B.txt"))


def test_each_term_with_a_factor_needs_its_own(write):
    path = write(f"B (x10^-1)\n{B}B0 (x10^-3)\n0.01 -0.02 0.03\n", "B.txt")
    with pytest.raises(EldlabError, match="has none for B0"):
        load_case("lossy3", loss=path, loss_scale={"B": 0.1})
    loss = load_case("lossy3", loss=path, loss_scale={"B": 0.1, "B0": 1e-3}).loss
    assert loss.B0.tolist() == [1e-5, -2e-5, 3e-5]
