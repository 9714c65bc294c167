"""The user's settings for emission take effect, and a stored or exported case keeps them."""

import pytest
from emission_tables import (
    ALIKE,
    COST_TABLE,
    FALLING,
    RATES,
    RISING,
    emissions,
    expected,
    table,
)

from eldlab import EldlabError, load_case
from eldlab.cases.bundled import bundled_names
from eldlab.cases.case_file import case_to_json
from eldlab.cases.curves import EmissionCoefficients
from eldlab.readers.case_export import export_case


def test_roles_that_the_user_gives(load_text):
    text = table("x,y,z", RISING)
    assert emissions(load_text(text, columns={"y": "em1*1e3"}))[0] == EmissionCoefficients(em1=330)
    assert not load_text(table("alpha,beta,gamma", FALLING), columns={"beta": "skip"}).has_emission
    assert emissions(load_text(table("d,e,f", ALIKE), columns={"d": "em0"})) == expected(ALIKE)
    with pytest.raises(EldlabError, match="a factor must be a number"):
        load_text(text, columns={"y": "em1*ten"})
    with pytest.raises(EldlabError, match="has two coefficients"):  # asked for, so refused even for cost
        load_text(text, columns={"y": "em1", "z": "em_exp_rate"})


def test_the_unit_of_emission(load_text):
    text = table("alpha,beta,gamma", FALLING)
    assert load_text(text).emission_unit == "units/h"
    assert {load_text(text, emission_unit=unit).emission_unit for unit in ("kg", "kg/h", "KG/hr")} == {"kg/h"}
    for source, unit, message in [
        (text, "kg/MWh", "must be one of"),
        (COST_TABLE, "kg", "has no emission coefficients"),
        (table("CO2 (t/MWh)", RATES), "kg", "states its emission in t/h"),
    ]:
        with pytest.raises(EldlabError, match=message):
            load_text(source, emission_unit=unit)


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
