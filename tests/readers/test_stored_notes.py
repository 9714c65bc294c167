"""A case file holds its notes as text, and those that eldlab acts on are recognised when it is read."""

import pytest
from diagnostic_checks import codes, diagnostic, warning_codes
from emission_tables import ALIKE, table
from three_units import TABLE, B

from eldlab import load_case
from eldlab.cases.case_file import case_to_json
from eldlab.cases.stored_notes import diagnostic_from_note

RAMPS = ("50,60", "50,60", "50,60")


@pytest.fixture
def store(write):
    return lambda case: write(case_to_json(case), "case.json")


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("Warning: The emission is not read. a.csv: 'p', 'q', 'r' could be emission.", "emission.not_read"),
        ("The load of 24 hours is from load.csv.", "load.stored"),
        ("Warning: The load is a day's, but no unit has a ramp, so its hours are", "load.no_ramps"),
        ("Warning: The load is a day's, and a ramp of 0 keeps a unit from", "load.zero_ramp"),
        ("Warning: The load in a.csv steps by 15 min, from '0:00' to '0:15', but", "load.step_length"),
        ("Warning: The loss was left out, though a.m has B.", "loss.left_out"),
        ("Ramps are given per 15 min ('UR'), and were not converted", "ramps.interval"),
        ("Ramps bind nothing in one period without the last output, p0 (unit 1).", "ramps.no_effect"),
        ("Columns not used: '{a}'.", "stored"),
    ],
)
def test_the_notes_of_earlier_releases_get_their_codes(line, code):
    found = diagnostic_from_note(line)
    assert (found.code, found.stored) == (code, line)


def test_another_demand_replaces_the_notes_on_the_load(load_text, store):
    stored = store(load_text(table("UR,DR", ["50,0", *RAMPS[1:]]), demand=[400, 420]))
    assert warning_codes(load_case(stored)) == ["load.zero_ramp"]
    assert warning_codes(load_case(stored, demand=400)) == []
    stored = store(load_text(table("UR,DR", RAMPS)))
    assert "ramps.no_effect" in codes(load_case(stored))
    assert "ramps.no_effect" not in codes(load_case(stored, demand=[400, 420]))


def test_a_given_loss_replaces_only_the_warning_that_it_was_left_out(write, store):
    script = write(f"{TABLE}B = {B};", "units.m")
    stored = store(load_case(script, demand=[400, 420]))
    assert warning_codes(load_case(stored)) == ["loss.left_out", "load.no_ramps"]
    assert warning_codes(load_case(stored, loss=script)) == ["load.no_ramps"]


def test_a_stored_ramp_interval_is_compared_with_the_steps_of_the_load(load_text, write, store):
    quarters = write("time,load\n0:00,400\n0:15,410\n0:30,420\n", "load.csv")
    stored = store(load_text(table("UR (MW/15 min),DR (MW/15 min)", RAMPS), demand=quarters))
    loss = write("1e-4,0,0\n0,1e-4,0\n0,0,1e-4\n", "B.csv")
    assert not diagnostic(load_case(stored, loss=loss), "ramps.interval").is_warning
    assert not diagnostic(load_case(stored, demand=quarters), "ramps.interval").is_warning
    assert diagnostic(load_case(stored, demand=[400, 420]), "ramps.interval").is_warning


def test_the_warning_on_unread_emission_is_recognised_after_storing(load_text, store):
    stored = store(load_text(table("alpha,beta,gamma", ALIKE)))
    assert warning_codes(load_case(stored)) == ["emission.not_read"]
