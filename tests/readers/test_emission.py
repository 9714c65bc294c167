"""Emission as papers and their programs write it. In doubt it is refused, or for cost is left out."""

import json
import re
from dataclasses import replace

import pytest
from reading_checks import workbook
from suggestions import suggested
from three_units import LIMITS, SMOOTH, TABLE, VALVES, VECTORS, curves

from eldlab import EldlabError, load_case
from eldlab.cases.bundled import bundled_names
from eldlab.cases.case_file import case_to_json
from eldlab.cases.curves import EmissionCoefficients
from eldlab.readers.case_export import export_case

COSTS = ["Unit,Pmin,Pmax,a,b,c", "G1,40,220,0.003,9.125,410", "G2,25,160,0.006,8.25,185.5"]
COSTS.append("G3,60,300,0.002,7.6,520")
DIPPING = ("44,-0.9,0.02", "51,-1.1,0.03", "80,-1.3,0.012")
RISING = ("14,0.33,0.004", "40,0.55,0.007", "43,0.51,0.005")
WHOLE = ("44,-0.9,0.02,0.25,0.012", "51,-1.1,0.03,0.5,0.02", "80,-1.3,0.012,1.31,0.014")
ALIKE = ("2,-5,3", "3.8,-4.2,6.1", "5,-2.1,5.7")
RATES = ("0.9", "0.4", "0.75")
GREEK = "\u03b1,\u03b2,\u03b3"


def turned(rows):
    return [",".join(row.split(",")[2::-1] + row.split(",")[3:]) for row in rows]


def table(header, rows, costs=COSTS):
    return "".join(f"{left},{right}\n" for left, right in zip(costs, [header, *rows], strict=True))


def own_table(header, rows, order=(0, 1, 2)):
    return f"Unit,{header}\n" + "".join(f"G{at + 1},{rows[at]}\n" for at in order)


def matrix(rows):
    return f"[{'; '.join(rows)}];\n"


def vectors(names, rows):
    columns = zip(*(row.split(",") for row in rows), strict=True)
    return "".join(f"{n} = [{', '.join(c)}]\n" for n, c in zip(names.split(), columns, strict=True))


def cells(text):
    return [[cell or None for cell in line.split(",")] for line in text.splitlines()]


def records(more):
    rows = [dict(zip(COSTS[0].split(","), row.split(","), strict=True)) for row in COSTS[1:]]
    return [row | {"emission": more(json.loads(f"[{own}]"))} for row, own in zip(rows, WHOLE, strict=True)]


def expected(rows):
    return [EmissionCoefficients(*map(float, row.split(","))) for row in rows]


def emissions(case):
    return [curve.emission for curve in curves(case)]


def costs(case):
    return [replace(curve, emission=None) for curve in curves(case)]


@pytest.fixture
def load(write, tmp_path):
    def load(text, name="units.csv", **settings):
        if isinstance(text, dict):
            path = workbook(tmp_path / "a.xlsx", **{sheet: cells(own) for sheet, own in text.items()})
        else:
            path = write(text, name)
        return load_case(path, **{"demand": 400} | settings)

    return load


@pytest.fixture
def offered(load):
    """The emissions that a doubt offers. For cost the file loads, and offers the same."""

    def offered(text, message, name="units.csv"):
        with pytest.raises(EldlabError, match=message) as refusal:
            load(text, name, objective="emission")
        case = load(text, name)
        (warning,) = (warning for warning in case.warnings if "emission is not read" in warning)
        assert not case.has_emission
        assert suggested(warning) == suggested(refusal.value)
        followed = [load(text, name, objective="emission", **own) for own in suggested(warning)]
        return [emissions(case) for case in followed]

    return offered


PLAIN = "\n".join(COSTS) + "\n"
ACROSS = "".join(",".join(row) + "\n" for row in zip(*cells(table("a,b,c", turned(RISING))), strict=True))
HEADINGS = ("", "", "", "Cost", "", "", "Emission", "", "")
FORMS = {
    "own names": ("csv", table("em0,em1,em2,em_exp_coef,em_exp_rate", WHOLE), WHOLE, ""),
    "counted from one": ("csv", table("em1,em2,em3", DIPPING), DIPPING, ""),
    "greek": ("csv", table(f"{GREEK},\u03be,\u03bb", WHOLE), WHOLE, ""),
    "square first": ("csv", table("alpha_i,beta_i,gamma_i,eta_i,delta_i", turned(WHOLE)), WHOLE, ""),
    "LaTeX": ("csv", table(r"$\alpha_i$,$\beta_i$,$\gamma_i$,$\zeta_i$,$\lambda_i$", WHOLE), WHOLE, ""),
    "d e f": ("csv", table("d,e,f", turned(DIPPING)), DIPPING, ""),
    "ae be ce": ("csv", table("ae,be,ce", turned(DIPPING)), DIPPING, ""),
    "alpha_e": ("csv", table("alpha_e,beta_e,gamma_e", DIPPING), DIPPING, ""),
    "e0 e1 e2": ("csv", table("e0,e1,e2", DIPPING), DIPPING, ""),
    "capitals": ("csv", "Cost and emission (lb/h)\n" + table("A,B,C", turned(DIPPING)), DIPPING, "lb"),
    "emission_a": ("csv", table("emission_a,emission_b,emission_c", turned(RISING)), RISING, ""),
    "NOx a": ("csv", table("NOx a,NOx b,NOx c,NOx d,NOx e", WHOLE), WHOLE, ""),
    "words": ("csv", table("SO2 linear,SO2 quadratic", ["0.5,0.002"] * 3), ["0,0.5,0.002"] * 3, ""),
    "units": ("csv", table("x (lb/h),y (lb/MWh),z (lb/MW²h)", ALIKE), ALIKE, "lb"),
    "a row of units": (
        "csv",
        table(f"{GREEK},eta,delta", WHOLE).replace(
            "\n", "\n,MW,MW,$/MW2h,$/MWh,$/h,ton/h,ton/MWh,ton/(MW)^2 h,ton/h,1/MW\n", 1
        ),
        WHOLE,
        "ton",
    ),
    "a rate": ("csv", table("CO2 (t/MWh)", RATES), [f"0,{rate}" for rate in RATES], "t"),
    "a rate in a name": ("csv", table("co2_kg_per_kwh", RATES), [f"0,{rate}" for rate in RATES], "t"),
    "a formula": (
        "csv",
        table("Emission (kg/h)", [f"{c} + {b}P + {a}P^2" for c, b, a in cells("\n".join(RISING))]),
        RISING,
        "kg",
    ),
    "two levels": (
        "csv",
        ",Limits,,Cost coefficients,,,Emission coefficients (kg/h),,\n" + table("a,b,c", turned(RISING)),
        RISING,
        "kg",
    ),
    "two levels, across": (
        "csv",
        "".join(f"{h},{r}\n" for h, r in zip(HEADINGS, ACROSS.split(), strict=True)),
        RISING,
        "",
    ),
    "a footnote": (
        "csv",
        table("d,e,f", ALIKE[:3]) + "Emission in kg/h is d*P^2 + e*P + f\n",
        turned(ALIKE),
        "kg",
    ),
    "a table under": (
        "csv",
        PLAIN + "\nTable 2. Emission\n" + own_table("a,b,c", RISING, (2, 0, 1)),
        RISING,
        "",
    ),
    "a table above": ("txt", (own_table(GREEK, DIPPING) + PLAIN).replace(",", " "), DIPPING, ""),
    "a sheet": (
        "xlsx",
        {"Cost": PLAIN, "Emission": own_table("a,b,c,d,e", WHOLE, (1, 2, 0)) + "All figures are in lb/h"},
        WHOLE,
        "lb",
    ),
    "a sheet with limits": (
        "xlsx",
        {"NOx": table("a,b,c", RISING, [row.rsplit(",", 3)[0] for row in COSTS]), "Cost": PLAIN},
        RISING,
        "",
    ),
    "a sheet in two levels": (
        "xlsx",
        {"A": PLAIN, "More": ",Emission coefficients,,\n" + own_table("a,b,c", RISING)},
        RISING,
        "",
    ),
    "two tables on a sheet": ("xlsx", {"A": PLAIN + own_table("alpha,beta,gamma", DIPPING)}, DIPPING, ""),
    "vectors": ("m", VECTORS + vectors("alpha beta gamma xi lambda", WHOLE), WHOLE, ""),
    "a struct": ("m", VECTORS + vectors("emission.a emission.b emission.c", RISING), RISING, ""),
    "a matrix": ("m", TABLE + "% in lb/h\nemission = " + matrix(turned(WHOLE)), WHOLE, "lb"),
    "a matrix under a comment": ("m", TABLE + "% NOx coefficients\nM = " + matrix(RISING), RISING, ""),
    "a matrix with limits": (
        "m",
        TABLE
        + "emidata = "
        + matrix(map(",".join, zip(RISING, ("40,220", "25,160", "60,300"), strict=True))),
        RISING,
        "",
    ),
    "slices": (
        "m",
        TABLE
        + f"M = {matrix(WHOLE)}alpha = M(:,1); beta = M(:,2); gamma = M(:,3); xi = M(:,4); lam = M(:,5);",
        WHOLE,
        "",
    ),
    "Python": (
        "py",
        VECTORS.replace(" = ", "=").replace(" ", ",").replace(";,", ";")
        + vectors("alpha beta gamma zeta lambda_", WHOLE),
        WHOLE,
        "",
    ),
    "GAMS": (
        "gms",
        "Table data(gen,*)\n"
        + "".join("".join(f"{c:>9}" for c in row) + "\n" for row in cells(table("d,e,f", ALIKE))).replace(
            "Unit", "    "
        )
        + ";\neq3.. TE =e= sum(gen, data(gen,'d')*P(gen)*P(gen) + data(gen,'e')*P(gen) + data(gen,'f'));\n",
        turned(ALIKE),
        "",
    ),
    "nested records": (
        "json",
        json.dumps(
            {"emission_unit": "kg/h", "units": records(lambda row: dict(zip("abcde", row, strict=True)))}
        ),
        WHOLE,
        "kg",
    ),
    "lists in records": ("yaml", json.dumps(records(list)), WHOLE, ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_its_emission_and_unit(load, form):
    suffix, text, rows, emitted = FORMS[form]
    case = load(text, f"units.{suffix}")
    assert (emissions(case), case.emitted, costs(case)) == (expected(rows), emitted, SMOOTH)
    assert [warning for warning in case.warnings if "are of one size" not in warning] == []


def test_the_notes_say_how_it_was_read(load):
    notes = " ".join(load(table("alpha,beta,gamma", turned(DIPPING))).notes)
    assert "The emission is 'gamma' + 'beta'*P + 'alpha'*P^2." in notes
    assert re.search("Decided by the magnitudes: [^.]*em2", notes)
    case = load(FORMS["GAMS"][1], "a.gms")
    assert "Decided by the printed formula: em2" in " ".join(case.notes)
    assert "as they would be per unit" in case.warnings[0]


def test_valve_terms_and_emission_stand_side_by_side(load):
    rows = [f"{c.e},{c.f},{own}" for c, own in zip(VALVES, WHOLE, strict=True)]
    case = load(table("d,e,alpha,beta,gamma,eta,delta", rows))
    assert (costs(case), emissions(case)) == (VALVES, expected(WHOLE))


@pytest.mark.parametrize(
    ("header", "rows", "message", "first"),
    [
        ("alpha,beta,gamma", RISING, "could be emission, but nothing says so", RISING),
        ("alpha,beta,gamma", ALIKE, "the magnitudes do not tell", turned(ALIKE)),
        ("a (kg/MW2h),b (kg/MWh),c (kg/h)", RISING, "units and the magnitudes disagree", RISING),
        ("alpha,beta", ["44,-0.1"] * 3, "only two of the three", ["44,-0.1"] * 3),
        ("alpha,beta,gamma,eta", [f"{row},0.38" for row in DIPPING], "has two figures", DIPPING),
        ("CO2 factor", RATES, "for each MWh, or for something else", [f"0,{rate}" for rate in RATES]),
        ("p,q,r,s,t", WHOLE, "by their figures", WHOLE),
        ("em0,em1,em2 (x10^-3)", ["44,-0.9,20"] * 3, "with a factor", ["44,-0.9,0.02"] * 3),
    ],
)
def test_a_doubt_offers_readings(offered, header, rows, message, first):
    text = table(header, rows).replace("a,b,c", "c2,c1,c0", 1)
    assert offered(text, message)[0] == expected(first)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("alpha,beta,gamma", ("44,-0.9,O.02", *DIPPING[1:]), r"line 2, column 9 \(gamma\): 'O.02' is not a"),
        ("em0,em1,em2", (DIPPING[0], "51,,0.03", DIPPING[2]), "line 3, column 8 .* with 0 for none"),
        ("em0,em1,em2", ["1e20,1,1"] * 3, "line 2, column 7 .* at most 1e"),
        ("CO2 (kg/MMBtu)", ["53", "95", "74"], "beside a heat curve"),
        ("CO2 (t/yr)", RATES, "not given for an hour"),
        ("x (t/h),y (kg/MWh),z (kg/MW2h)", RISING, "are in kg and t"),
        ("Unit,alpha,beta,gamma", [f"G{3 - at},{row}" for at, row in enumerate(DIPPING)], "in one order"),
    ],
)
def test_emission_that_is_wrong_holds_up_no_dispatch_for_cost(offered, header, rows, message):
    assert offered(table(header, rows), message) == []


@pytest.mark.parametrize("form", ["named", "headed", "sheets"])
def test_the_user_chooses_among_pollutants(load, offered, form):
    rows = [f"{one},{other}" for one, other in zip(DIPPING, RISING, strict=True)]
    text = {
        "named": table("NOx a,NOx b,NOx c,a_SO2,b_SO2,c_SO2", rows),
        "headed": ",,,Cost,,,NOx,,,SO2,,\n" + table("a,b,c,a,b,c", rows),
        "sheets": {"Cost": PLAIN, "NOx": own_table("a,b,c", DIPPING), "SO2": own_table("a,b,c", RISING)},
    }[form]
    assert offered(text, "several sets") == [expected(DIPPING), expected(RISING)]
    assert not load(text, **suggested(load(text).warnings[0])[0]).warnings


@pytest.mark.parametrize("footnote", ["", "E = 10^-2 (alpha + beta P + gamma P^2) + zeta exp(lambda P)\n"])
def test_a_table_per_unit_with_a_factor_before_its_polynomial(offered, footnote):
    abido = load_case("abido6")
    rows = [
        f"{c.pmin},{c.pmax},{c.c0},{c.c1},{c.c2},"
        + ",".join(f"{term * up:.6g}" for term, up in zip(c.emission, (1e2, 1e4, 1e6, 1, 1e2), strict=True))
        for c in curves(abido)
    ]
    assert rows[0].endswith("4.091,-5.554,6.49,0.0002,2.857")
    text = "\n".join(["pmin,pmax,a,b,c,alpha,beta,gamma,zeta,lambda", *rows, footnote])
    assert offered(text, "per unit")[0] == emissions(abido)


def test_an_exponential_term_is_not_lost_among_valve_terms(load, offered):
    larger = [row.rsplit(",", 2)[0] + ",1.31,0.012" for row in WHOLE]
    assert offered(table("alpha,beta,gamma,e,f", larger), "read as valve terms")[0] == expected(larger)
    with pytest.raises(EldlabError, match="do not look like a valve") as refusal:
        load(text := table("alpha,beta,gamma,d,e", WHOLE))
    assert emissions(load(text, **suggested(refusal.value)[0])) == expected(WHOLE)


def test_a_matrix_without_names_is_offered_with_its_emission(load):
    text = "".join(f"{row[3:]},{own}\n" for row, own in zip(COSTS[1:], WHOLE, strict=True))
    with pytest.raises(EldlabError, match="has no header") as refusal:
        load(text)
    assert emissions(load(text, **suggested(refusal.value)[0])) == expected(WHOLE)


def test_roles_that_the_user_gives(load):
    text = table("x,y,z", RISING)
    assert emissions(load(text, columns={"y": "em1*1e3"}))[0] == EmissionCoefficients(em1=330)
    assert not load(table("alpha,beta,gamma", DIPPING), columns={"beta": "skip"}).has_emission
    assert emissions(load(table("d,e,f", ALIKE), columns={"d": "em0"})) == expected(ALIKE)
    with pytest.raises(EldlabError, match="a factor must be a number"):
        load(text, columns={"y": "em1*ten"})
    with pytest.raises(EldlabError, match="has two figures"):  # asked for, so refused even for cost
        load(text, columns={"y": "em1", "z": "em_exp_rate"})


@pytest.mark.parametrize("blank", [",,,,,", ",-,-,-,-,-", ""])
def test_a_unit_without_figures_emits_nothing(load, blank):
    text = table("alpha,beta,gamma,xi,lambda", ["44,-0.9,0.02,,", "@", WHOLE[2]]).replace(",@", blank)
    case = load(text)
    assert emissions(case) == expected([DIPPING[0], "0", WHOLE[2]])
    assert case.warnings == (
        "A unit with no emission figures was taken to emit nothing; zeros say so (unit G2).",
    )


def test_fuels_and_pieces(load):
    header = "unit,pmin,pmax,c2,c1,c0,em0,em1\n1,50,200,0.01,8,100,5,0.9\n1,200,500,0.02,7,90,"
    assert emissions(load(header + "3,0.4")) == expected(["5,0.9", "3,0.4"])
    assert emissions(load(header + ",")) == expected(["5,0.9"] * 2)
    for text in (
        "P1,C1,P2,C2,P3,C3,CO2 (t/MWh)\n100,900,300,2900,500,5500,0.8\n",
        "unit,P,cost,CO2 (t/MWh)\n1,100,900,0.8\n1,300,2900,\n1,500,5500,\n",
    ):
        assert emissions(load(text)) == expected(["0,0.8"] * 2)
    with pytest.raises(EldlabError, match="give different emissions"):
        load(text.replace("5500,", "5500,0.7"), objective="emission")


def test_a_fuel_price_scales_no_emission_and_a_heat_curve_does(load):
    priced = load(table("Fuel ($/MBtu),alpha,beta,gamma", [f"2,{row}" for row in DIPPING]))
    assert (curves(priced)[0].c0, emissions(priced)) == (820, expected(DIPPING))
    for_heat = load(table("Fuel ($/MBtu),CO2 (kg/MMBtu)", ["2,50"] * 3))
    assert (emissions(for_heat)[0], for_heat.emitted) == (EmissionCoefficients(20500, 456.25, 0.15), "kg")


def test_what_only_concerns_emission_is_no_coefficient(load):
    case = load(table("alpha,beta,gamma,CO2 price,emission limit (kg/h)", [f"{r},30,900" for r in DIPPING]))
    assert emissions(case) == expected(DIPPING)
    assert "'CO2 price', 'emission limit (kg/h)'" in case.warnings[0]
    assert not load({"Cost": PLAIN, "Old emission": own_table(GREEK, DIPPING)}).has_emission
    (warning,) = load(TABLE + "emission = " + matrix(DIPPING[:2] * 2), "a.m").warnings
    assert "emission is not read" in warning


def test_a_mention_of_emission_takes_nothing_from_the_costs(load):
    for remark in ("# new, with CO2 capture", f"# CO2 capture\n{COSTS[0]}"):
        assert costs(load("\n".join([*COSTS[:3], remark, COSTS[3]]))) == SMOOTH
    script = "% Emission study\ncost = " + matrix(row.split(",", 3)[3] for row in COSTS[1:])
    case = load(LIMITS + script + vectors("alpha beta gamma", DIPPING), "a.m")
    assert (costs(case), emissions(case)) == (SMOOTH, expected(DIPPING))


def test_a_second_table_goes_by_the_names_of_its_units(load):
    last = "".join(f"{RISING[at]},G{at + 1}\n" for at in (2, 0, 1))
    assert emissions(load(f"{PLAIN}Emission\na,b,c,Unit\n{last}Total,97,1.39\n")) == expected(RISING)
    (warning,) = load(PLAIN + "Emission\n" + own_table("a,b,c", RISING).replace("G1", "G7")).warnings
    assert "emission is not read" in warning


def test_a_remark_that_only_seems_to_say_per_unit_can_be_overruled(offered):
    script = f"{TABLE}% one row of emission figures per unit\nemission = {matrix(DIPPING)}"
    assert expected(DIPPING) in offered(script, "stated per unit", "a.m")


def test_emission_that_only_running_a_script_would_tell_is_named(load):
    script = VECTORS + vectors("alpha beta gamma", DIPPING) + "xi = load('x'); lambda = load('l');"
    assert "without an exponential term" in load(script, "a.m").warnings[0]
    with pytest.raises(EldlabError, match="line 3: emission is computed here"):
        load(VECTORS + "emission = xlsread('e.xlsx');", "a.m", objective="emission")


def test_the_unit_of_emission(load):
    text = table("alpha,beta,gamma", DIPPING)
    assert load(text).emission_unit == "units/h"
    assert {load(text, emission_unit=unit).emission_unit for unit in ("kg", "kg/h", "KG/hr")} == {"kg/h"}
    for source, unit, message in [
        (text, "kg/MWh", "must be one of"),
        (PLAIN, "kg", "has no emission coefficients"),
        (table("CO2 (t/MWh)", RATES), "kg", "states its emission in t/h"),
    ]:
        with pytest.raises(EldlabError, match=message):
            load(source, emission_unit=unit)


def test_a_stored_case_keeps_its_objective_and_factor(write):
    ceed6 = load_case("ceed6", objective="combined")
    given = write(case_to_json(ceed6.with_objective("combined", 40)), "given.json")
    assert load_case(given, demand=900).penalty_factor == 40
    assert load_case(given, objective="combined").penalty_factor == 40
    assert load_case(given, penalty_factor=7).penalty_factor == 7
    assert load_case(given, objective="emission").penalty_factor is None
    by_rule = load_case(write(case_to_json(ceed6), "rule.json"), demand=1100)
    assert by_rule.penalty_factor == ceed6.with_demand(1100).penalty_factor != ceed6.penalty_factor


def test_export_gives_back_the_emission_and_its_unit(tmp_path):
    cases = [case for case in map(load_case, bundled_names()) if case.has_emission]
    assert len(cases) > 5
    for case in cases:
        files = {path.stem: path for path in export_case(case, tmp_path / case.name)}
        read = load_case(files["units"], loss=files.get("loss"), demand=files.get("load", case.demand))
        assert (read.data_digest, read.emitted, read.warnings) == (case.data_digest, case.emitted, ())


@pytest.mark.parametrize(
    "title",
    ["CO2 (t/MWh fuel)", "CO2 (t/MWh_th)", "CO2 (kg/MWhth)", "CO2 (t/MWh of heat)", "co2_t_per_mwh_fuel",
     "CO2 (g/kWh LHV)", "CO2 per fuel input (t/MWh)"],
)  # fmt: skip
def test_a_rate_for_the_fuel_is_not_one_for_the_output(load, offered, title):
    text = table(title, RATES)
    assert offered(text, "each MWh of fuel or heat") == []
    assert load(text).digest == load(table("CO2 (t/MWh_el)", RATES)).digest
    assert [own.em1 for own in emissions(load(text, columns={"col7": "em1*2.5"}))] == [2.25, 1, 1.875]


def test_what_a_start_emits_is_no_hourly_term(load):
    case = load(table("CO2 (t/MWh),Start-up CO2 (t)", [f"{rate},41" for rate in RATES]), objective="emission")
    assert emissions(case) == expected(f"0,{rate}" for rate in RATES)
    assert all(words in case.warnings[0] for words in ("'Start-up CO2 (t)' belongs to unit commit", "skip"))


@pytest.mark.parametrize("form", ["{}+{}P+{}P^2+{}exp({}P)", "{3}*P^2 + {4}*e^({5}*P) + {2}*P + {1}"])
def test_a_formula_with_an_exponential_term(load, form):
    rows = [["", *row.split(",")]["{}" in form :] for row in WHOLE]
    written = [form.format(*row).replace("+-", "-").replace("+ -", "- ") for row in rows]
    assert emissions(load(table("Emission", written), objective="emission")) == expected(WHOLE)


def test_a_formula_that_is_not_understood_is_named(offered):
    costs = ["Unit,Pmin,Pmax,Cost", *(f"G{n},40,220,0.003P^2+9.{n}P+410" for n in (1, 2, 3))]
    assert offered(table("Emission", ["44-0.9P+0.02P^2+2log(3P)"] * 3, costs), "no formula of emission") == []


def test_letters_in_a_numbered_list(load):
    def script(own):
        costs = ("10,125,0.152,38.5,756.8", "35,225,0.028,40.4,1050", "130,325,0.021,36.3,1658.6")
        rows = map(",".join, zip(costs, own, strict=True))
        return "% 1.Pmin 2.Pmax 3.a 4.b 5.c 6.d 7.e 8.f\ndata = " + matrix(rows)

    own = ("13.8,0.327,0.0042", "40.2,-0.545,0.0068", "42.9,-0.511,0.0046")
    assert emissions(load(script(turned(own)), "a.m", objective="emission")) == expected(own)
    with pytest.raises(EldlabError, match="were read as valve terms") as refusal:
        load(script(own), "a.m", objective="emission")
    assert emissions(load(script(own), "a.m", **suggested(refusal.value)[0])) == expected(own)
    assert any("were read as valve terms" in warning for warning in load(script(own), "a.m").warnings)


@pytest.mark.parametrize("cell", ["(0.35)", "0.35-"])
def test_a_term_that_has_no_readable_figure_is_not_left_out_of_the_curve(tmp_path, cell):
    path = tmp_path / "units.csv"
    path.write_text(
        "pmin,pmax,c2,c1,c0,em0,em1,em2\n"
        f"100,600,0.001562,7.92,561,60,{cell},0.0042\n100,400,0.00194,7.85,310,45,{cell},0.0051\n"
    )
    with pytest.raises(EldlabError, match=r"line 2, column 7 \(em1\).*is not a number"):
        load_case(path, demand=500, objective="emission")
    assert not load_case(path, demand=500).has_emission
