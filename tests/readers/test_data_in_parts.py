"""Tests of reading valve-point terms, zones, ramps, losses and the demand from beside the main table."""

import numpy as np
import pytest
from diagnostic_checks import diagnostic, warning_codes
from suggestions import suggested
from three_units import PY_VECTORS, RIPPLE, ROWS, SEARCH, SMOOTH, TABLE, VALVES, VECTORS, B, curves, loaded

from eldlab import EldlabError, load_case
from eldlab.support.suggested_settings import UserInterfaceKind, messages_for


@pytest.mark.parametrize(
    "text",
    [
        TABLE + RIPPLE,
        VECTORS + RIPPLE + SEARCH,
        TABLE + "valve = [120 0.071; 90 0.088; 200 0.042];",
        TABLE + "vp.e = [120 90 200]; vp.f = [71 88 42]/1000;",
        TABLE + "ripple_amp = [120 90 200]; ripple_freq = [0.071 0.088 0.042];",
        TABLE + "% unit e f\nmore = [3 200 0.042; 1 120 0.071; 2 90 0.088];",
        TABLE + RIPPLE.replace("90", "0") + "e(2) = 90;",
    ],
)
@pytest.mark.parametrize("sheet", [None, "data"])
def test_valve_terms_beside_the_table_are_read(write, text, sheet):
    case = loaded(write, text, sheet=sheet if "data" in text else None)
    assert (curves(case), case.warnings) == (VALVES, ())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m", "poz = {[60 70; 90 95], [], [100 120]};"),
        ("a.m", "poz = cell(3, 1); poz{1} = [60 70 90 95]; poz{3} = [100 120];"),
        ("a.m", "POZ = [60 70 90 95; 0 0 0 0; 100 120 NaN NaN];"),
        ("a.m", "% lo1 lo2 hi1 hi2\npoz = [60 90 70 95; 0 0 0 0; 100 150 120 150];"),
        ("a.m", "POZ_low = [60 90; 0 0; 100 0]; POZ_high = [70 95; 0 0; 120 0];"),
        ("a.m", "zones = [1 60 70; 1 90 95; 3 100 120];"),
        ("a.m", "g(1).poz = [60 70; 90 95]; g(3).poz = [100 120];"),
        ("a.m", "poz1_min = [60 0 100]; poz1_max = [70 0 120]; poz2_min = [90 0 0]; poz2_max = [95 0 0];"),
        ("a.py", "poz = {'G3': [(100, 120)], 'G1': [(60, 70), (90, 95)]}"),
        ("a.py", "zones = [[(60, 70), (90, 95)], [], [(100, 120)]]"),
    ],
)
def test_zones_beside_the_table_are_read(write, name, text):
    case = loaded(write, (TABLE if name == "a.m" else PY_VECTORS) + text, name)
    assert ([unit.zones for unit in case.units], case.warnings) == (
        [((60, 70), (90, 95)), (), ((100, 120),)],
        (),
    )


@pytest.mark.parametrize(
    "text",
    [
        "UR = 50*ones(3,1); DR = repmat(60, 1, 3);",
        "UR = 50; DR = 60;",
        "ramp.up = [50 50 50]; ramp.down = ramp.up + 10;",
        "% UR DR\nr = [50 60; 50 60; 50 60];",
    ],
)
def test_ramps_beside_the_table_are_read(write, text):
    case = loaded(write, f"{TABLE}P0 = [150 100 200];\n{text}")
    assert [unit.ranges for unit in case.units] == [((90, 200),), ((40, 150),), ((140, 250),)]


def test_what_stands_beside_the_table_can_be_skipped(write):
    text = TABLE + RIPPLE + "% P0 UR DR\nextra = [150 50 60; 100 50 60; 200 50 60];"
    assert loaded(write, text, columns={"extra": "skip", "e": "skip", "f": "skip"}).features == ()


@pytest.mark.parametrize(
    ("zones", "code"), [("60 90 70 95", "zones.overlap"), ("40 60 70 220", "zones.at_both_limits")]
)
def test_zones_that_may_be_misread_are_warned_of(write, zones, code):
    case = loaded(write, f"{TABLE}poz = [{zones}; 0 0 0 0; 0 0 0 0];", demand=350)
    assert warning_codes(case)[0] == code


def test_dicts_by_unit_label_are_joined_to_the_table(write):
    units = {name: vars(curve) | {"e": 0, "f": 0} for name, curve in zip("NSW", SMOOTH, strict=True)}
    text = f"units = {units}\nP0 = {{'W': 200, 'N': 150}}\nUR = {{'N': 50}}\nzones = {{'W': [(100, 120)]}}"
    case = loaded(write, text, "a.py")
    assert [unit.ranges for unit in case.units] == [((40, 200),), ((25, 160),), ((60, 100), (120, 300))]


def test_loss_coefficients_with_the_names_of_cec_2011_are_read(write):
    path = write(f"{TABLE}B1 = {B}; B2 = [1 -2 3]*1e-4; B3 = 0.056;", "a.m")
    case = load_case(path, demand=400, loss=path)
    assert (case.loss.B0.tolist(), case.loss.B00, case.warnings) == ([1e-4, -2e-4, 3e-4], 0.056, ())
    assert "K0" in load_case("lossy3", loss=write(f"B = {B}; K0 = 0.5;", "b.m")).warnings[0]


def test_the_bounds_of_an_optimiser_do_not_hide_a_suggestion(write):
    text = f"data = [{ROWS}];\n[lb, ub] = details('eld'); buses = [1 2 3 4; 5 6 7 8];"
    with pytest.raises(EldlabError, match="no column for") as refusal:
        loaded(write, text)
    (settings,) = suggested(refusal.value)
    assert curves(loaded(write, text, **settings)) == SMOOTH
    assert not loaded(write, TABLE + "buses = [1 2 3 4; 5 6 7 8];", columns={"buses": "skip"}).warnings


def test_a_single_unit_is_read_from_scalars_among_other_variables(write):
    text = "Pmin = 40; Pmax = 220; a = 0.003; b = 9.125; c = 410; c1 = 2; c2 = 2; hours = [1 2 3 4 5 6];"
    assert curves(loaded(write, text, demand=100)) == SMOOTH[:1]


def test_a_scaled_copy_of_the_loss_matrix_is_suggested(write):
    path = write(f"{VECTORS}B = {B}*1e5; Bm = B*1e-5;", "a.m")
    with pytest.raises(EldlabError, match="implausible") as refusal:
        load_case(path, demand=400, loss=path)
    assert suggested(refusal.value) == [{"loss_sheet": "Bm"}]


def test_a_net_load_is_the_demand_and_is_warned_of(write):
    case = loaded(write, VECTORS + "Pload = 500; wind = 100; Pd = Pload - wind;", demand=None)
    assert (case.demand, warning_codes(case)) == (400, ["demand.other_candidates"])
    assert diagnostic(case, "demand.other_candidates").fields["others"] == "Pload is 500"
    case = loaded(write, VECTORS + "Pd = 500; Pnet = Pd - 100;", demand=None)
    assert diagnostic(case, "demand.other_candidates").fields["others"] == "Pnet is 400"


@pytest.mark.parametrize(
    "text",
    [
        f"B = {B};",
        f"base = 100; Bpu = {B}*100; B = Bpu/base;",
        f"baseMVA = 100; factor = 0.5e3; B = {B};",
        f"basemva = 100; loss.B = 100*{B};",
        f"coef = [1 2 3; 4 5 6; 7 8 10]; Bloss = {B};",
    ],
)
def test_the_loss_matrix_is_told_from_cost_coefficient_b_and_scaled_once(write, text):
    path = write(VECTORS + text, "a.m")
    case = load_case(path, demand=400, loss=path)
    assert (curves(case), case.loss.B[0].tolist()) == (SMOOTH, [0.00012, 0.00002, -0.00001])


def test_a_vector_called_capital_b_is_the_diagonal_of_the_loss_matrix(write):
    case = loaded(write, VECTORS + "B = [0.0001 0.0002 0.0003];")
    assert (curves(case), case.loss.B.tolist()) == (SMOOTH, np.diag([0.0001, 0.0002, 0.0003]).tolist())


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ("D = 250;", 250),
        ("Pload = [100 200]; Pd = sum(Pload); PD = Pd/100;", 300),
        ("D = 3; P_load = 300; Pd = P_load;", 300),
        ("Pd = 200; Pd = Pd + 0.5*sum(Pmax);", 540),
    ],
)
def test_the_demand_is_read_from_a_script(write, text, demand):
    assert loaded(write, VECTORS + text, demand=None).demand == demand


@pytest.mark.parametrize(
    "text", ["D = 3;", "D = 9000;", "Pd = [300 400];", "Pd = 300; demand = 400;", "Pd = input('');"]
)
def test_an_ambiguous_demand_is_asked_for(write, text):
    with (
        messages_for(UserInterfaceKind.COMMAND_LINE),
        pytest.raises(EldlabError, match=r"from 125 to 680, as in case\.demand=400"),
    ):
        loaded(write, VECTORS + text, demand=None)


def test_one_of_several_systems_is_chosen(write):
    small = "".join(f"small.{name} = [{value} {value}];" for name, value in vars(SMOOTH[0]).items())
    text = small + "".join(f"big.{part.strip()};" for part in VECTORS.strip().split(";")[:-1])
    with pytest.raises(EldlabError, match="several variables") as refusal:
        loaded(write, text)
    assert [len(loaded(write, text, **more).units) for more in suggested(refusal.value)] == [3, 2]
