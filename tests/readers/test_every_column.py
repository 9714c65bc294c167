"""Each column is read, refused or warned of, by its values as well as its name."""

import json
import re

import openpyxl
import pytest
from diagnostic_checks import diagnostic, warning_codes
from suggestions import suggested
from three_units import SMOOTH, VALVES, curves

from eldlab import EldlabError, load_case
from eldlab.cases.bundled import single_period_names
from eldlab.cases.curves import FuelCurve

BASE = ["pmin,pmax,a,b,c", "40,220,0.003,9.125,410", "25,160,0.006,8.25,185.5", "60,300,0.002,7.6,520"]
VALVE_CELLS = ("120,0.071", "90,0.088", "200,0.042")
RAMPS = ("150,50,60", "100,50,60", "200,50,60")
WINDOWS = [((90, 200),), ((40, 150),), ((140, 250),)]


def table(*more, header=BASE[0]):
    """Return a CSV table of three units, with further text at the end of the header and of each row."""
    return "".join(
        f"{row},{extra}".rstrip(",") + "\n"
        for row, extra in zip([header, *BASE[1:]], more or [""] * 4, strict=True)
    )


@pytest.fixture
def follow_suggestion(load_text):
    """A function that expects a file to be refused, and reads it again with the one suggested setting."""

    def follow_suggestion(text, message):
        with pytest.raises(EldlabError, match=message) as refusal:
            load_text(text)
        (settings,) = suggested(refusal.value)
        return load_text(text, **settings)

    return follow_suggestion


@pytest.mark.parametrize(
    "names",
    [
        "vp_e,vp_f",
        "VPE,VPF",
        "ripple size,ripple rate",
        "e_coef,f_coef",
        "sinAmp,omega",
        "E ($/h),w (rad/MW)",
    ],
)
def test_valve_terms_under_any_spelling(load_text, names):
    case = load_text(table(names, *VALVE_CELLS))
    assert (curves(case), case.warnings) == (VALVES, ())


@pytest.mark.parametrize(
    "header",
    [
        "Min output (MW),Max output (MW),cost_a,cost_b,cost_c",
        "gen_lo,gen_hi,squared,marginal cost,no-load cost",
        "MinGen,RatedPower,x ($/MW2h),y ($/MWh),z ($/h)",
    ],
)
def test_unfamiliar_names_that_the_values_confirm(load_text, header):
    assert curves(load_text(table(header=header))) == SMOOTH


def test_values_that_look_like_constraints_are_refused_with_a_suggestion(follow_suggestion):
    assert (
        curves(follow_suggestion(table("rho,sigma", *VALVE_CELLS), "'rho', 'sigma' seem to change")) == VALVES
    )
    assert [
        u.ranges for u in follow_suggestion(table("u,v,w", *RAMPS), "'u', 'v', 'w' seem").units
    ] == WINDOWS
    assert follow_suggestion(table("z,y", "60,70", "0,0", "100,120"), "'z', 'y' seem").units[2].zones == (
        (100, 120),
    )
    assert follow_suggestion(table("bands", "60-70;90-95", "-", "-"), "'bands' seem").units[0].zones == (
        (60, 70),
        (90, 95),
    )


def test_ramps_under_other_names(load_text):
    case = load_text(table("Last output,Max ramp increase,Max ramp decrease", *RAMPS))
    assert [unit.ranges for unit in case.units] == WINDOWS
    assert load_text(table("P0,Ramp rate", "150,50", "100,50", "200,50")).units[0].ranges == ((100, 200),)


@pytest.mark.parametrize(
    ("more", "columns", "guess"),
    [
        (("year", 1990, 2004, 1978), "'year'", ""),
        (
            ("startup cost,outage rate", *VALVE_CELLS),
            "'startup cost', 'outage rate'",
            "'startup cost' belongs to unit commitment",
        ),
        (("No", 2, 1, 4), "'No'", ""),
        (("Pd", 130, 130, 130), "'Pd'", ""),
        (("remarks", "forbidden 60-70 MW", "-", "new"), "'remarks'", ""),
        (("kappa", 1e-4, 2e-4, 3e-4), "'kappa'", "'kappa' could be loss coefficients"),
        (("Qmin,Qmax", "-20,80", "-10,60", "-30,100"), "'Qmin', 'Qmax'", ""),
    ],
)
def test_other_numeric_columns_give_a_warning_until_they_are_skipped(load_text, more, columns, guess):
    case = load_text(table(*more))
    assert curves(case) == SMOOTH
    assert warning_codes(case)[0] == "columns.left_out"
    left_out = diagnostic(case, "columns.left_out")
    assert left_out.fields["columns"] == columns
    assert guess in left_out.fields["guesses"]
    assert not load_text(table(*more), columns=dict.fromkeys(more[0].split(","), "skip")).warnings


def test_harmless_columns_give_only_a_note(load_text):
    case = load_text(table("owner,status,spare,bus", "A,1,0,4", "B,1,0,7", "C,1,0,9"))
    assert not case.warnings
    assert diagnostic(case, "columns.unused").fields["columns"] == "'owner', 'status', 'spare'"


def test_a_line_about_losses_is_warned_of(load_text):
    assert "'Losses are 12 MW'" in load_text(table() + "Losses are 12 MW").warnings[0]


@pytest.mark.parametrize(
    ("more", "name"),
    [
        (("min_up,min_down,start cost", "8,8,900", "5,5,550", "3,3,170"), "commitment"),
        (("status", 1, 0, 1), "commitment"),
        (("SoC max,charge eff", "0,0", "200,0.9", "0,0"), "storage"),
        (("c3", 1e-6, 2e-6, 1e-6), "cubic"),
        (("d", 1e-6, 2e-6, 1e-6), "cubic"),
    ],
)
def test_what_is_not_modelled_is_refused_by_its_name(follow_suggestion, more, name):
    assert curves(follow_suggestion(table(*more), f"does not model.*{name}")) == SMOOTH


HEAT = "pmin,pmax,a (MBtu/MW^2h),b (MBtu/MWh),c (MBtu/h)"


@pytest.mark.parametrize(
    ("header", "name"), [(HEAT, "Fuel cost ($/MMBtu)"), (BASE[0], "fuel_price"), (BASE[0], "fuel")]
)
def test_a_heat_curve_is_multiplied_by_the_price(load_text, header, name):
    case = load_text(table(name, 1.1, 2, 0.5, header=header))
    assert curves(case)[::2] == [
        FuelCurve(40, 220, 0.0033, 10.0375, 451),
        FuelCurve(60, 300, 0.001, 3.8, 260),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(header=HEAT), "needs a column with the fuel's price"),
        (table("price ($/GJ)", 1, 2, 3, header=HEAT), "is given in"),
        (table("price", 1, 2, 3, header="pmin,pmax,a,b,c ($/h)"), "is money already"),
        (table(header="pmin,pmax,heat_a,heat_b,heat_c"), "may be heat"),
        (table("Fuel price (c/MBtu)", 110, 125, 90), "is given in"),
        (table("fuel cost", 10.8, 13, 12.1), "'fuel cost' seem"),
        (table("market price", 3.1, 3.2, 3.3), "'market price' seem"),
        (table("fuel cost", 2100, 1400, 2900), "'fuel cost' seems"),
        (table("loss factor", 0.02, 0.03, 0.01), "'loss factor' seems to change"),
    ],
)
def test_values_that_could_mean_two_things_are_refused(load_text, text, message):
    with pytest.raises(EldlabError, match=message):
        load_text(text)


@pytest.mark.parametrize(
    "formula",
    [
        "F1(P1) = 410 + 9.125 P1 + 0.003 P1² $/h",
        "3e-3*x**2 + 9.125*x + 410",
        "410 + 9.125*Pg2 + 3e-3*Pg2**2",
        "0.003P2 + 9.125P + 410",
        "0.5*(820 + 18.25*P_g + 6x10^-3*P_g^2)",
        '"410+9,125P+0,003P^2"',
    ],
)
def test_a_cost_as_a_formula(load_text, formula):
    assert curves(load_text(f"Pmin,Pmax,Cost\n40,220,{formula}\n", demand=100)) == SMOOTH[:1]


@pytest.mark.parametrize(
    ("name", "formula"),
    [("F", "9.125+0.006P"), ("Marginal cost", "9+0.1P"), ("E (kg/h)", "14+0.3P+0.004P^2")],
)
def test_a_formula_for_something_else_is_no_cost(load_text, name, formula):
    with pytest.raises(EldlabError, match="may be an incremental cost or an emission"):
        load_text(f"Pmin,Pmax,{name}\n40,220,{formula}\n", demand=100)


@pytest.mark.parametrize(("name", "limits"), [("Range (MW)", "40-220"), ("Output", "40 ≤ P1 ≤ 220")])
def test_both_limits_in_one_cell(load_text, name, limits):
    assert curves(load_text(f"a,b,c,{name}\n0.003,9.125,410,{limits}\n", demand=100)) == SMOOTH[:1]


@pytest.mark.parametrize(
    "more",
    [
        ("e,f", "2e-4,2.9", "5e-4,3.3", "1e-6,8"),
        ("d,e,g", "0.004,0.33,13.9", "0.007,-0.55,40.3", "0.005,-0.51,42.9"),
    ],
)
def test_emission_terms_are_not_suggestions_as_valve_terms(follow_suggestion, more):
    assert curves(follow_suggestion(table(*more), "valve")) == SMOOTH


def test_a_cubic_cost_whose_first_letter_is_the_cubic_term(load_text):
    with pytest.raises(EldlabError, match=r"does not model\.\nFit a quadratic"):
        load_text("pmin,pmax,a,b,c,d\n100,500,1e-6,0.007,7,240\n")


def test_a_formula_with_valve_points_or_more_than_eldlab_models(load_text):
    text = "Pmin;Pmax;F\n40;220;410+9.125P+0.003P^2+"
    for valves in ("|120 sin(0.071(Pmin-P))|", "120*abs(sin(0.071*(40-P)))"):
        assert curves(load_text(text + valves, demand=100)) == VALVES[:1]
    refused = {
        "1e-6P^3": "cubic",
        "abs(120*sin(0.071*(50-P)))": "starts its sine at 50",
        "exp(P)": "not a cost",
    }
    for term, message in refused.items():
        with pytest.raises(EldlabError, match=message):
            load_text(text + term, demand=100)


@pytest.mark.parametrize(
    "text",
    [
        "unit,P1,C1,P2,C2,P3,C3\nA,20,100,50,400,100,1400\nB,10,90,40,390,,\n",
        "pmin,pmax,mw0,mw1,mw2,cost0,cost1,cost2\n20,100,20,50,100,100,400,1400\n10,40,10,40,0,90,390,0\n",
        "unit,MW,cost\nA,20,100\nA,50,400\nA,100,1400\nB,10,90\nB,40,390\n",
        "unit,pmin,pmax,c2,c1,c0\nA,20,50,0,10,-100\nA,50,100,0,20,-600\nB,10,40,0,10,-10\n",
    ],
)
def test_piecewise_linear_costs(load_text, text):
    case = load_text(text, demand=100)
    assert curves(case) == [
        FuelCurve(20, 50, 0, 10, -100),
        FuelCurve(50, 100, 0, 20, -600),
        FuelCurve(10, 40, 0, 10, -10),
    ]
    assert case.features == ("piecewise costs",)


def test_a_missing_letter_is_not_filled_with_another(load_text):
    with pytest.raises(EldlabError, match="has no column for") as refusal:
        load_text("pmin,pmax,a,c,e,f\n40,220,0.003,410,20,0.07\n")
    assert not suggested(refusal.value)


def test_a_capital_b_of_one_unit_is_its_linear_cost(write):
    columns = {"A": [0.003], "B": [9.125], "C": [410], "lower": [40], "upper": [220]}
    assert curves(load_case(write(json.dumps(columns), "a.json"), demand=100)) == SMOOTH[:1]


def test_prices_of_blocks_are_not_taken_for_total_costs(load_text):
    with pytest.raises(EldlabError, match="has no column for"):
        load_text("unit,P1,C1,P2,C2\nA,20,18,50,21\nB,10,22,40,25\n", demand=50)


def test_a_straight_cost_needs_no_c2(load_text):
    case = load_text("pmin,pmax,c1,c0\n-40,220,9,410\n", demand=-10)
    assert curves(case) == [FuelCurve(-40, 220, 0, 9, 410)]
    assert warning_codes(case)[0] == "cost.missing_term"
    assert diagnostic(case, "cost.missing_term").fields["roles"] == "c2"


def test_loss_coefficients_in_the_table(load_text):
    assert load_text(table("Bii,B0", "1e-4,0.001", "2e-4,0", "3e-4,0")).loss.B0.tolist() == [0.001, 0, 0]
    assert load_text(table("loss (pu)", 0.001, 0.002, 0.003), base_mva=10).loss.B[2].tolist() == [
        0,
        0,
        0.0003,
    ]
    square = load_text(table("B1,B2,B3", "1e-4,2e-5,0", "2e-5,2e-4,1e-5", "0,1e-5,3e-4"))
    assert (square.loss.B[1].tolist(), square.warnings) == ([2e-5, 2e-4, 1e-5], ())


def test_other_sheets_and_keys_are_joined_by_unit(tmp_path, write):
    book, rows = openpyxl.Workbook(), [row.split(",") for row in BASE]
    sheets = {
        "Units": [[name, *row] for name, row in zip(["Unit", "G1", "G2", "G3"], rows, strict=True)],
        "Ripple": [
            ["Table 2"],
            ["Unit", "e", "f"],
            ["G3", 200, 0.042],
            ["G1", 120, 0.071],
            ["G2", 90, 0.088],
        ],
        "Zones": [["Unit", "lower", "upper"], [1, 60, 70], [1, 90, 95]],
        "Demand": [["Demand (MW)"], [400]],
        "Wind": [["hour", "MW"], [1, 300], [2, 350], [3, 400]],
    }
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    tree = {
        "units": rows,
        "e": [120, 90, 200],
        "f": [0.071, 0.088, 0.042],
        "poz": [[[60, 70], [90, 95]], [], []],
    }
    for case in (
        load_case(tmp_path / "a.xlsx"),
        load_case(write(json.dumps(tree | {"load": 400}), "a.json")),
    ):
        assert (curves(case), case.units[0].zones, case.warnings) == (VALVES, ((60, 70), (90, 95)), ())


def test_sheets_with_other_data_give_only_a_warning(tmp_path):
    def loaded(name, rows, **settings):
        book = openpyxl.Workbook()
        for bus, row in zip(["Bus", 4, 9, 2], BASE, strict=True):
            book.active.append([bus, *row.split(",")])
        for row in rows:
            (book[name] if name in book else book.create_sheet(name)).append(row)
        book.save(tmp_path / "a.xlsx")
        case = load_case(tmp_path / "a.xlsx", demand=400, **settings)
        return curves(case), len(case.warnings)

    valves = [["Bus", "e", "f"], [2, 200, 0.042], [4, 120, 0.071], [9, 90, 0.088]]
    assert loaded("More", valves) == (VALVES, 0)
    assert (
        loaded("More", valves, sheet=1)
        == loaded("Emission", valves)
        == loaded("Old data", valves)
        == (SMOOTH, 1)
    )
    assert loaded("More", valves, sheet=1, columns={"e": "e", "f": "f"}) == (VALVES, 0)
    assert (
        loaded("Fuel", [["Year", "Fuel price"], [2021, 1.1], [2022, 2.4], [2023, 1.7]], sheet=1)[0] == SMOOTH
    )


def test_a_setting_decides_which_rows_are_fuels(load_text):
    text = "name,pmin,pmax,c2,c1,c0\nA,10,50,0.004,9,100\nA,50,90,0.005,8,120\n"
    with pytest.raises(EldlabError, match="further fuel") as refusal:
        load_text(text, demand=70)
    assert [len(load_text(text, demand=70, **more).units) for more in suggested(refusal.value)] == [1, 2]


ORDERS = [
    "pmin pmax c2 c1 c0 e f",
    "c0 c1 c2 e f pmin pmax",
    "c2 c1 c0 pmax pmin e f",
    "unit pmin pmax c0 c1 c2 e f",
]


@pytest.mark.parametrize("name", [name for name in single_period_names() if name != "multifuel160"])
def test_the_published_systems_are_recognised_from_their_values_alone(write, name):
    case = load_case(name)
    rows = [
        vars(curve) | {"unit": at} for at, unit in enumerate(case.units, start=1) for curve in unit.curves
    ]
    suggestions = 0
    for order in ORDERS:
        order = order if "valves" in case.features else re.sub(" e f", "", order)
        path = write("\n".join(" ".join(str(row[key]) for key in order.split()) for row in rows), "a.txt")
        with pytest.raises(EldlabError, match="has no header") as refusal:
            load_case(path, demand=case.demand)
        for settings in suggested(refusal.value):
            assert settings["columns"] == order.split()
            suggestions += 1
    # basu10's valve terms would pass for its costs, and multifuel10's curves are not ordinary.
    assert suggestions == len(ORDERS) or name in ("basu10", "multifuel10")
