"""Emission is added to the right cost curves: empty cells, several fuels, cost points and heat curves."""

import pytest
from diagnostic_checks import diagnostic, warning_codes
from emission_tables import EXPONENTIAL, FALLING, emissions, expected, table
from three_units import curves

from eldlab import EldlabError
from eldlab.cases.curves import EmissionCoefficients


@pytest.mark.parametrize("blank", [",,,,,", ",-,-,-,-,-", ""])
def test_a_unit_without_coefficients_emits_nothing(load_text, blank):
    text = table("alpha,beta,gamma,xi,lambda", ["44,-0.9,0.02,,", "@", EXPONENTIAL[2]]).replace(",@", blank)
    case = load_text(text)
    assert emissions(case) == expected([FALLING[0], "0", EXPONENTIAL[2]])
    assert warning_codes(case) == ["emission.empty_cells"]
    assert diagnostic(case, "emission.empty_cells").fields["units"] == "G2"


def test_emission_of_several_fuels_and_of_piecewise_costs(load_text):
    header = "unit,pmin,pmax,c2,c1,c0,em0,em1\n1,50,200,0.01,8,100,5,0.9\n1,200,500,0.02,7,90,"
    assert emissions(load_text(header + "3,0.4")) == expected(["5,0.9", "3,0.4"])
    shared = load_text(header + ",")
    assert emissions(shared) == expected(["5,0.9"] * 2)
    assert diagnostic(shared, "emission.shared_by_fuels").fields["units"] == "1"
    for text in (
        "P1,C1,P2,C2,P3,C3,CO2 (t/MWh)\n100,900,300,2900,500,5500,0.8\n",
        "unit,P,cost,CO2 (t/MWh)\n1,100,900,0.8\n1,300,2900,\n1,500,5500,\n",
    ):
        assert emissions(load_text(text)) == expected(["0,0.8"] * 2)
    with pytest.raises(EldlabError, match="give different emissions"):
        load_text(text.replace("5500,", "5500,0.7"), objective="emission")


def test_a_fuel_price_scales_no_emission_and_a_heat_curve_does(load_text):
    priced = load_text(table("Fuel ($/MBtu),alpha,beta,gamma", [f"2,{row}" for row in FALLING]))
    assert (curves(priced)[0].c0, emissions(priced)) == (820, expected(FALLING))
    for_heat = load_text(table("Fuel ($/MBtu),CO2 (kg/MMBtu)", ["2,50"] * 3))
    assert (emissions(for_heat)[0], for_heat.emitted) == (EmissionCoefficients(20500, 456.25, 0.15), "kg")
