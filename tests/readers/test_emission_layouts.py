"""Emission coefficients are read in the layouts that papers and their programs use."""

import json

import pytest
from diagnostic_checks import diagnostic, diagnostics_with, warning_codes
from emission_tables import (
    ALIKE,
    COST_TABLE,
    COSTS,
    EXPONENTIAL,
    FALLING,
    GREEK,
    RATES,
    RISING,
    cells,
    costs,
    emission_table,
    emissions,
    expected,
    matrix,
    square_first,
    table,
    vectors,
)
from three_units import LIMITS, SMOOTH, TABLE, VALVES, VECTORS

from eldlab.readers.roles.unit_table import ColumnRoleEvidence


def records(nest):
    rows = [dict(zip(COSTS[0].split(","), row.split(","), strict=True)) for row in COSTS[1:]]
    return [
        row | {"emission": nest(json.loads(f"[{terms}]"))}
        for row, terms in zip(rows, EXPONENTIAL, strict=True)
    ]


TRANSPOSED = "".join(
    ",".join(row) + "\n" for row in zip(*cells(table("a,b,c", square_first(RISING))), strict=True)
)
HEADINGS = ("", "", "", "Cost", "", "", "Emission", "", "")
FORMS = {
    "eldlab's names": ("csv", table("em0,em1,em2,em_exp_coef,em_exp_rate", EXPONENTIAL), EXPONENTIAL, ""),
    "counted from one": ("csv", table("em1,em2,em3", FALLING), FALLING, ""),
    "greek": ("csv", table(f"{GREEK},\u03be,\u03bb", EXPONENTIAL), EXPONENTIAL, ""),
    "square first": (
        "csv",
        table("alpha_i,beta_i,gamma_i,eta_i,delta_i", square_first(EXPONENTIAL)),
        EXPONENTIAL,
        "",
    ),
    "LaTeX": (
        "csv",
        table(r"$\alpha_i$,$\beta_i$,$\gamma_i$,$\zeta_i$,$\lambda_i$", EXPONENTIAL),
        EXPONENTIAL,
        "",
    ),
    "d e f": ("csv", table("d,e,f", square_first(FALLING)), FALLING, ""),
    "ae be ce": ("csv", table("ae,be,ce", square_first(FALLING)), FALLING, ""),
    "alpha_e": ("csv", table("alpha_e,beta_e,gamma_e", FALLING), FALLING, ""),
    "e0 e1 e2": ("csv", table("e0,e1,e2", FALLING), FALLING, ""),
    "capitals": ("csv", "Cost and emission (lb/h)\n" + table("A,B,C", square_first(FALLING)), FALLING, "lb"),
    "emission_a": ("csv", table("emission_a,emission_b,emission_c", square_first(RISING)), RISING, ""),
    "NOx a": ("csv", table("NOx a,NOx b,NOx c,NOx d,NOx e", EXPONENTIAL), EXPONENTIAL, ""),
    "words": ("csv", table("SO2 linear,SO2 quadratic", ["0.5,0.002"] * 3), ["0,0.5,0.002"] * 3, ""),
    "units": ("csv", table("x (lb/h),y (lb/MWh),z (lb/MW²h)", ALIKE), ALIKE, "lb"),
    "a row of units": (
        "csv",
        table(f"{GREEK},eta,delta", EXPONENTIAL).replace(
            "\n", "\n,MW,MW,$/MW2h,$/MWh,$/h,ton/h,ton/MWh,ton/(MW)^2 h,ton/h,1/MW\n", 1
        ),
        EXPONENTIAL,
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
        ",Limits,,Cost coefficients,,,Emission coefficients (kg/h),,\n"
        + table("a,b,c", square_first(RISING)),
        RISING,
        "kg",
    ),
    "two levels, across": (
        "csv",
        "".join(f"{h},{r}\n" for h, r in zip(HEADINGS, TRANSPOSED.split(), strict=True)),
        RISING,
        "",
    ),
    "a footnote": (
        "csv",
        table("d,e,f", ALIKE[:3]) + "Emission in kg/h is d*P^2 + e*P + f\n",
        square_first(ALIKE),
        "kg",
    ),
    "a table under": (
        "csv",
        COST_TABLE + "\nTable 2. Emission\n" + emission_table("a,b,c", RISING, (2, 0, 1)),
        RISING,
        "",
    ),
    "a table above": ("txt", (emission_table(GREEK, FALLING) + COST_TABLE).replace(",", " "), FALLING, ""),
    "a sheet": (
        "xlsx",
        {
            "Cost": COST_TABLE,
            "Emission": emission_table("a,b,c,d,e", EXPONENTIAL, (1, 2, 0)) + "All figures are in lb/h",
        },
        EXPONENTIAL,
        "lb",
    ),
    "a sheet with limits": (
        "xlsx",
        {"NOx": table("a,b,c", RISING, [row.rsplit(",", 3)[0] for row in COSTS]), "Cost": COST_TABLE},
        RISING,
        "",
    ),
    "a sheet in two levels": (
        "xlsx",
        {"A": COST_TABLE, "More": ",Emission coefficients,,\n" + emission_table("a,b,c", RISING)},
        RISING,
        "",
    ),
    "two tables on a sheet": (
        "xlsx",
        {"A": COST_TABLE + emission_table("alpha,beta,gamma", FALLING)},
        FALLING,
        "",
    ),
    "vectors": ("m", VECTORS + vectors("alpha beta gamma xi lambda", EXPONENTIAL), EXPONENTIAL, ""),
    "a struct": ("m", VECTORS + vectors("emission.a emission.b emission.c", RISING), RISING, ""),
    "a matrix": (
        "m",
        TABLE + "% in lb/h\nemission = " + matrix(square_first(EXPONENTIAL)),
        EXPONENTIAL,
        "lb",
    ),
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
        + f"M = {matrix(EXPONENTIAL)}"
        + "alpha = M(:,1); beta = M(:,2); gamma = M(:,3); xi = M(:,4); lam = M(:,5);",
        EXPONENTIAL,
        "",
    ),
    "Python": (
        "py",
        VECTORS.replace(" = ", "=").replace(" ", ",").replace(";,", ";")
        + vectors("alpha beta gamma zeta lambda_", EXPONENTIAL),
        EXPONENTIAL,
        "",
    ),
    "GAMS": (
        "gms",
        "Table data(gen,*)\n"
        + "".join("".join(f"{c:>9}" for c in row) + "\n" for row in cells(table("d,e,f", ALIKE))).replace(
            "Unit", "    "
        )
        + ";\neq3.. TE =e= sum(gen, data(gen,'d')*P(gen)*P(gen) + data(gen,'e')*P(gen) + data(gen,'f'));\n",
        square_first(ALIKE),
        "",
    ),
    "nested records": (
        "json",
        json.dumps(
            {"emission_unit": "kg/h", "units": records(lambda row: dict(zip("abcde", row, strict=True)))}
        ),
        EXPONENTIAL,
        "kg",
    ),
    "lists in records": ("yaml", json.dumps(records(list)), EXPONENTIAL, ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_its_emission_and_unit(load_text, form):
    suffix, text, rows, emitted = FORMS[form]
    case = load_text(text, f"units.{suffix}")
    assert (emissions(case), case.emitted, costs(case)) == (expected(rows), emitted, SMOOTH)
    assert set(warning_codes(case)) <= {"emission.may_be_per_unit"}


def test_the_notes_say_how_the_emission_was_read(load_text):
    def roles_decided_by(case, reason):
        (found,) = (
            each for each in diagnostics_with(case, "columns.reason") if each.fields["reason"] is reason
        )
        return found.fields["roles"].split(", ")

    case = load_text(table("alpha,beta,gamma", square_first(FALLING)))
    assert diagnostic(case, "emission.formula").fields["formula"] == "'gamma' + 'beta'*P + 'alpha'*P^2"
    assert "em2" in roles_decided_by(case, ColumnRoleEvidence.MAGNITUDES)
    case = load_text(FORMS["GAMS"][1], "a.gms")
    assert roles_decided_by(case, ColumnRoleEvidence.FORMULA)[0] == "em2"
    assert warning_codes(case) == ["emission.may_be_per_unit"]


def test_valve_terms_and_emission_stand_side_by_side(load_text):
    rows = [f"{c.e},{c.f},{terms}" for c, terms in zip(VALVES, EXPONENTIAL, strict=True)]
    case = load_text(table("d,e,alpha,beta,gamma,eta,delta", rows))
    assert (costs(case), emissions(case)) == (VALVES, expected(EXPONENTIAL))


@pytest.mark.parametrize("form", ["{}+{}P+{}P^2+{}exp({}P)", "{2}*P^2 + {3}*e^({4}*P) + {1}*P + {0}"])
def test_a_formula_with_an_exponential_term(load_text, form):
    rows = [row.split(",") for row in EXPONENTIAL]
    written = [form.format(*row).replace("+-", "-").replace("+ -", "- ") for row in rows]
    assert emissions(load_text(table("Emission", written), objective="emission")) == expected(EXPONENTIAL)


def test_a_second_table_is_joined_by_the_names_of_its_units(load_text):
    last = "".join(f"{RISING[at]},G{at + 1}\n" for at in (2, 0, 1))
    assert emissions(load_text(f"{COST_TABLE}Emission\na,b,c,Unit\n{last}Total,97,1.39\n")) == expected(
        RISING
    )
    other_names = load_text(COST_TABLE + "Emission\n" + emission_table("a,b,c", RISING).replace("G1", "G7"))
    assert warning_codes(other_names) == ["emission.not_read"]


def test_a_mention_of_emission_takes_nothing_from_the_costs(load_text):
    for remark in ("# new, with CO2 capture", f"# CO2 capture\n{COSTS[0]}"):
        assert costs(load_text("\n".join([*COSTS[:3], remark, COSTS[3]]))) == SMOOTH
    script = "% Emission study\ncost = " + matrix(row.split(",", 3)[3] for row in COSTS[1:])
    case = load_text(LIMITS + script + vectors("alpha beta gamma", FALLING), "a.m")
    assert (costs(case), emissions(case)) == (SMOOTH, expected(FALLING))


def test_other_data_about_emission_is_not_read_as_coefficients(load_text):
    case = load_text(
        table("alpha,beta,gamma,CO2 price,emission limit (kg/h)", [f"{r},30,900" for r in FALLING])
    )
    assert emissions(case) == expected(FALLING)
    assert diagnostic(case, "columns.left_out").fields["columns"] == "'CO2 price', 'emission limit (kg/h)'"
    assert not load_text({"Cost": COST_TABLE, "Old emission": emission_table(GREEK, FALLING)}).has_emission
    four_rows = load_text(TABLE + "emission = " + matrix(FALLING[:2] * 2), "a.m")
    assert warning_codes(four_rows) == ["emission.not_read"]


def test_start_up_emission_is_not_an_hourly_term(load_text):
    case = load_text(
        table("CO2 (t/MWh),Start-up CO2 (t)", [f"{rate},41" for rate in RATES]), objective="emission"
    )
    assert emissions(case) == expected(f"0,{rate}" for rate in RATES)
    left_out = diagnostic(case, "columns.left_out")
    assert "'Start-up CO2 (t)' belongs to unit commitment" in left_out.fields["guesses"]
    assert "skip" in str(left_out)
