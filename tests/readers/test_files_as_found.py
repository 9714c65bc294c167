"""Tests on files in the layouts that public data has. They hold test systems with known optima."""

import re
from pathlib import Path

import pytest
from diagnostic_checks import codes, diagnostic, warning_codes
from suggestions import suggested

from eldlab import EldlabError, audit, certify, load_case
from eldlab.cases.case_file import case_to_json

FILES = Path(__file__).parent / "inputs"
VALVES, SMOOTH, LOSSY = 8234.0717, 8194.3561, 3619.7563
LISTED = {"demand": 850, "columns": ["pmin", "pmax", "c2", "c1", "c0", "e", "f"]}
AT_850, AT_300 = {"demand": 850}, {"demand": 300}


def load(name, **settings):
    """Load one of the input files. `loss` names another of them, or is True for the same file."""
    loss = settings.pop("loss", None)
    if loss:
        settings["loss"] = FILES / (name if loss is True else loss)
    return load_case(FILES / name, **settings)


def optimum(case):
    proof = certify(case)
    assert proof.proven
    return pytest.approx(proof.cost, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "settings", "cost"),
    [
        ("quadratic_first.csv", AT_850, VALVES),
        ("constant_first_d_e.csv", AT_850, VALVES),
        ("greek_is_cost.csv", AT_850, SMOOTH),
        ("r_export.csv", AT_850, SMOOTH),
        ("spreadsheet_cp1254.csv", AT_850, VALVES),
        ("pasted_from_paper.txt", AT_850, VALVES),
        ("transposed.csv", AT_850, VALVES),
        ("matrix.m", AT_850, VALVES),
        ("lossy3.csv", AT_300 | {"loss": "B_per_mw.csv"}, LOSSY),
        ("lossy3.csv", AT_300 | {"loss": "B_per_unit.csv", "base_mva": 100}, LOSSY),
        ("lossy3.csv", AT_300 | {"loss": "B_after_count.txt"}, LOSSY),
        ("valves_prefixed.csv", AT_850, VALVES),
        ("ramps_zones_second_matrix.m", {"demand": 800}, 9470.9926),
        ("ramps_zones_second_matrix.m", {"demand": 800, "sheet": "plant"}, 9470.9926),
        ("fuel_price_as_fuel_type.csv", AT_850, 8371.8595),
        ("loss_column.csv", AT_300, 3582.7770),
        ("loss_divided_no_hint.m", {"loss": True}, LOSSY),
        ("loss_rescaled_next_line.m", AT_300 | {"loss": True}, LOSSY),
        ("script_struct_fields.m", {"loss": True}, LOSSY),
        ("cost_first_numbered_comment.m", {"loss": True}, LOSSY),
        ("script_loop_counter.m", {}, VALVES),
        ("script_slices.m", AT_850, VALVES),
        ("header_comment_with_name.m", AT_850, VALVES),
        ("numpy_vectors.py", AT_850, VALVES),
        ("script_demand_D.m", {}, SMOOTH),
        ("script_cost_matrix_limit_vectors.m", AT_850, SMOOTH),
        ("gams_table.gms", AT_850, SMOOTH),
        ("cost_as_formula.csv", AT_850, SMOOTH),
        ("repeated_empty_headers.xlsx", AT_850, SMOOTH),
        ("bare_numbers.m", LISTED, VALVES),
        ("one_number_a_line.txt", {"columns": LISTED["columns"]}, VALVES),
        ("ramps_without_p0.csv", AT_850, VALVES),
        ("greek_is_emission.csv", AT_850, VALVES),
        ("matpower_negative_pmin.m", {}, 8130.9122),
        ("matpower_piecewise.m", {}, 8206.5325),
        ("matpower_kw_loads.m", {}, SMOOTH),
    ],
)
def test_a_file_is_read_completely_and_gives_the_known_optimum(name, settings, cost):
    case = load(name, **settings)
    assert (optimum(case), case.warnings) == (cost, ())


@pytest.mark.parametrize(
    ("name", "settings", "cost", "code", "details"),
    [
        ("count_rows_load.txt", LISTED, VALVES, "table.numbers_left_out", ": 10 more"),
        ("loss_divided_no_hint.m", {}, 3482.8677, "loss.left_out", "has B"),
    ],
)
def test_what_is_left_out_is_warned_of(name, settings, cost, code, details):
    case = load(name, **settings)
    assert warning_codes(case) == [code]
    assert optimum(case) == cost
    assert re.search(details, case.warnings[0])


def test_the_warning_about_an_unread_loss_matrix_says_how_to_read_it():
    (settings,) = suggested(diagnostic(load("loss_divided_no_hint.m"), "loss.left_out"))
    assert optimum(load("loss_divided_no_hint.m", **settings)) == LOSSY


def test_a_saved_case_keeps_the_loss_warning_until_it_is_given_the_loss(write):
    saved = write(case_to_json(load("loss_divided_no_hint.m")), "case.json")
    assert len(load_case(saved).warnings) == 1
    assert not load_case(saved, loss=FILES / "loss_divided_no_hint.m").warnings


def test_ramps_without_a_previous_output_are_noted():
    assert "ramps.no_effect" in codes(load("ramps_without_p0.csv", **AT_850))


@pytest.mark.parametrize(
    ("name", "settings", "problem", "costs"),
    [
        ("no_header.txt", AT_850, "no header", [VALVES]),
        ("one_number_a_line.txt", {}, "no header", [VALVES]),
        ("count_rows_load.txt", AT_850, "no header", [VALVES]),
        ("prose_comment_as_header.m", {}, "no header.*\n.*column 7 could be loss", [3482.8677]),
        ("heat_rate_bad_guess.csv", AT_850, "no column for c2", []),
        ("limits_swapped.csv", AT_850, "Unit 2: pmin 200 is above pmax 50", []),
        ("letter_in_number.csv", AT_850, r"line \d, column \d.*'\S+' is not a finite number", []),
        ("lossy3.csv", AT_300 | {"loss": "B_per_unit.csv"}, "implausible.*Is B per unit", [LOSSY]),
        ("lossy3.csv", AT_300 | {"loss": "B_row_missing.csv"}, "2 x 3 for 3 units", []),
    ],
)
def test_a_refusal_suggests_what_works_or_nothing(name, settings, problem, costs):
    with pytest.raises(EldlabError, match=problem) as refusal:
        load(name, **settings)
    assert [optimum(load(name, **settings | more)) for more in suggested(refusal.value)] == costs
    assert costs or "columns=" not in str(refusal.value)


def test_both_interpretations_are_suggested_where_either_could_be_meant():
    with pytest.raises(EldlabError, match="'a' or 'c' could be the quadratic term") as refusal:
        load("ambiguous_a_c.csv", **AT_850)
    cases = [load("ambiguous_a_c.csv", **AT_850 | more) for more in suggested(refusal.value)]
    assert [case.units[0].curves[0].c2 for case in cases] == [0.5, 0.4]


def test_the_audit_reads_matlab_console_output():
    assert audit(load_case("ieee3"), FILES / "audit_matlab_columns.txt").verdict == "holds"
