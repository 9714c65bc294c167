"""Ambiguous or wrong emission data is refused with suggestions, or left out if the objective is cost."""

import pytest
from diagnostic_checks import diagnostic, warning_codes
from emission_tables import (
    ALIKE,
    COST_TABLE,
    COSTS,
    EXPONENTIAL,
    FALLING,
    RATES,
    RISING,
    emission_table,
    emissions,
    expected,
    matrix,
    square_first,
    table,
    vectors,
)
from suggestions import suggested
from three_units import TABLE, VECTORS, curves

from eldlab import EldlabError, load_case


@pytest.mark.parametrize(
    ("header", "rows", "message", "first"),
    [
        ("alpha,beta,gamma", RISING, "could be emission, but nothing says so", RISING),
        ("alpha,beta,gamma", ALIKE, "the magnitudes do not tell", square_first(ALIKE)),
        ("a (kg/MW2h),b (kg/MWh),c (kg/h)", RISING, "units and the magnitudes disagree", RISING),
        ("alpha,beta", ["44,-0.1"] * 3, "only two of the three", ["44,-0.1"] * 3),
        ("alpha,beta,gamma,eta", [f"{row},0.38" for row in FALLING], "has two coefficients", FALLING),
        ("CO2 factor", RATES, "for each MWh, or for something else", [f"0,{rate}" for rate in RATES]),
        ("p,q,r,s,t", EXPONENTIAL, "by their values", EXPONENTIAL),
        ("em0,em1,em2 (x10^-3)", ["44,-0.9,20"] * 3, "with a factor", ["44,-0.9,0.02"] * 3),
    ],
)
def test_ambiguous_emission_is_refused_with_its_interpretations(
    suggested_emissions, header, rows, message, first
):
    text = table(header, rows).replace("a,b,c", "c2,c1,c0", 1)
    assert suggested_emissions(text, message)[0] == expected(first)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("alpha,beta,gamma", ("44,-0.9,O.02", *FALLING[1:]), r"line 2, column 9 \(gamma\): 'O.02' is not a"),
        ("em0,em1,em2", (FALLING[0], "51,,0.03", FALLING[2]), "line 3, column 8 .* with 0 for none"),
        ("em0,em1,em2", ["1e20,1,1"] * 3, "line 2, column 7 .* at most 1e"),
        ("CO2 (kg/MMBtu)", ["53", "95", "74"], "beside a heat curve"),
        ("CO2 (t/yr)", RATES, "not given for an hour"),
        ("x (t/h),y (kg/MWh),z (kg/MW2h)", RISING, "are in kg and t"),
        ("Unit,alpha,beta,gamma", [f"G{3 - at},{row}" for at, row in enumerate(FALLING)], "in one order"),
    ],
)
def test_wrong_emission_does_not_prevent_a_dispatch_for_cost(suggested_emissions, header, rows, message):
    assert suggested_emissions(table(header, rows), message) == []


@pytest.mark.parametrize("form", ["named", "headed", "sheets"])
def test_the_user_chooses_among_pollutants(load_text, suggested_emissions, form):
    rows = [f"{one},{other}" for one, other in zip(FALLING, RISING, strict=True)]
    text = {
        "named": table("NOx a,NOx b,NOx c,a_SO2,b_SO2,c_SO2", rows),
        "headed": ",,,Cost,,,NOx,,,SO2,,\n" + table("a,b,c,a,b,c", rows),
        "sheets": {
            "Cost": COST_TABLE,
            "NOx": emission_table("a,b,c", FALLING),
            "SO2": emission_table("a,b,c", RISING),
        },
    }[form]
    assert suggested_emissions(text, "several sets") == [expected(FALLING), expected(RISING)]
    assert not load_text(text, **suggested(diagnostic(load_text(text), "emission.not_read"))[0]).warnings


@pytest.mark.parametrize("footnote", ["", "E = 10^-2 (alpha + beta P + gamma P^2) + zeta exp(lambda P)\n"])
def test_a_table_per_unit_with_a_factor_before_its_polynomial(suggested_emissions, footnote):
    abido = load_case("abido6")
    rows = [
        f"{c.pmin},{c.pmax},{c.c0},{c.c1},{c.c2},"
        + ",".join(f"{term * up:.6g}" for term, up in zip(c.emission, (1e2, 1e4, 1e6, 1, 1e2), strict=True))
        for c in curves(abido)
    ]
    assert rows[0].endswith("4.091,-5.554,6.49,0.0002,2.857")
    text = "\n".join(["pmin,pmax,a,b,c,alpha,beta,gamma,zeta,lambda", *rows, footnote])
    assert suggested_emissions(text, "per unit")[0] == emissions(abido)


def test_an_exponential_term_is_not_lost_among_valve_terms(load_text, suggested_emissions):
    larger = [row.rsplit(",", 2)[0] + ",1.31,0.012" for row in EXPONENTIAL]
    assert suggested_emissions(table("alpha,beta,gamma,e,f", larger), "read as valve terms")[0] == expected(
        larger
    )
    with pytest.raises(EldlabError, match="do not look like a valve") as refusal:
        load_text(text := table("alpha,beta,gamma,d,e", EXPONENTIAL))
    assert emissions(load_text(text, **suggested(refusal.value)[0])) == expected(EXPONENTIAL)


def test_the_suggestion_for_an_untitled_matrix_includes_its_emission(load_text):
    text = "".join(f"{row[3:]},{terms}\n" for row, terms in zip(COSTS[1:], EXPONENTIAL, strict=True))
    with pytest.raises(EldlabError, match="has no header") as refusal:
        load_text(text)
    assert emissions(load_text(text, **suggested(refusal.value)[0])) == expected(EXPONENTIAL)


def test_a_remark_that_only_seems_to_say_per_unit_can_be_overruled(suggested_emissions):
    script = f"{TABLE}% one row of emission figures per unit\nemission = {matrix(FALLING)}"
    assert expected(FALLING) in suggested_emissions(script, "stated per unit", "a.m")


def test_emission_that_a_script_computes_is_reported(load_text):
    script = VECTORS + vectors("alpha beta gamma", FALLING) + "xi = load('x'); lambda = load('l');"
    assert warning_codes(load_text(script, "a.m"))[0] == "emission.no_exponential"
    with pytest.raises(EldlabError, match="line 3: emission is computed here"):
        load_text(VECTORS + "emission = xlsread('e.xlsx');", "a.m", objective="emission")


@pytest.mark.parametrize(
    "title",
    ["CO2 (t/MWh fuel)", "CO2 (t/MWh_th)", "CO2 (kg/MWhth)", "CO2 (t/MWh of heat)", "co2_t_per_mwh_fuel",
     "CO2 (g/kWh LHV)", "CO2 per fuel input (t/MWh)"],
)  # fmt: skip
def test_emission_per_mwh_of_fuel_is_not_read_as_per_mwh_of_output(load_text, suggested_emissions, title):
    text = table(title, RATES)
    assert suggested_emissions(text, "each MWh of fuel or heat") == []
    assert load_text(text).digest == load_text(table("CO2 (t/MWh_el)", RATES)).digest
    assert [each.em1 for each in emissions(load_text(text, columns={"col7": "em1*2.5"}))] == [2.25, 1, 1.875]


def test_a_formula_that_is_not_understood_is_named(suggested_emissions):
    costs = ["Unit,Pmin,Pmax,Cost", *(f"G{n},40,220,0.003P^2+9.{n}P+410" for n in (1, 2, 3))]
    assert (
        suggested_emissions(
            table("Emission", ["44-0.9P+0.02P^2+2log(3P)"] * 3, costs), "no formula of emission"
        )
        == []
    )


def test_letters_in_a_numbered_list(load_text):
    def script(terms):
        costs = ("10,125,0.152,38.5,756.8", "35,225,0.028,40.4,1050", "130,325,0.021,36.3,1658.6")
        rows = map(",".join, zip(costs, terms, strict=True))
        return "% 1.Pmin 2.Pmax 3.a 4.b 5.c 6.d 7.e 8.f\ndata = " + matrix(rows)

    terms = ("13.8,0.327,0.0042", "40.2,-0.545,0.0068", "42.9,-0.511,0.0046")
    assert emissions(load_text(script(square_first(terms)), "a.m", objective="emission")) == expected(terms)
    with pytest.raises(EldlabError, match="were read as valve terms") as refusal:
        load_text(script(terms), "a.m", objective="emission")
    assert emissions(load_text(script(terms), "a.m", **suggested(refusal.value)[0])) == expected(terms)
    unread = diagnostic(load_text(script(terms), "a.m"), "emission.not_read")
    assert "were read as valve terms" in unread.fields["explanation"].problem


@pytest.mark.parametrize("cell", ["(0.35)", "0.35-"])
def test_an_unreadable_term_is_not_silently_left_out_of_the_curve(tmp_path, cell):
    path = tmp_path / "units.csv"
    path.write_text(
        "pmin,pmax,c2,c1,c0,em0,em1,em2\n"
        f"100,600,0.001562,7.92,561,60,{cell},0.0042\n100,400,0.00194,7.85,310,45,{cell},0.0051\n"
    )
    with pytest.raises(EldlabError, match=r"line 2, column 7 \(em1\).*is not a number"):
        load_case(path, demand=500, objective="emission")
    assert not load_case(path, demand=500).has_emission
