"""A setting that the readers suggest works as it is shown, both on the command line and in Python."""

import pickle
import shlex

import openpyxl
import pytest
from diagnostic_checks import diagnostic
from emission_tables import ALIKE, table
from suggestions import suggested, suggested_text

from eldlab import EldlabError, load_case
from eldlab.readers.ambiguous_files import AmbiguityError, FileInterpretation, explain_ambiguity
from eldlab.support.suggested_settings import UserInterfaceKind

AMBIGUOUS_FILES = {
    "a list of roles": "40,220,0.003,9.125,410\n25,160,0.006,8.25,185.5\n60,300,0.002,7.6,520\n",
    "a role with a factor": table("em0,em1,em2 (x10^-3)", ["44,-0.9,20"] * 3),
    "a header that is a word of Hydra": table("null,true", ["120,0.071", "90,0.088", "200,0.042"]),
}


@pytest.mark.parametrize("form", AMBIGUOUS_FILES)
def test_a_suggestion_gives_the_same_case_on_the_command_line_and_in_python(cli, write, form):
    path = write(AMBIGUOUS_FILES[form])
    objective = "emission" if "factor" in form else "cost"
    with pytest.raises(EldlabError) as refusal:
        load_case(path, demand=400, objective=objective)
    (keywords,) = suggested_text(refusal.value, UserInterfaceKind.PYTHON)
    call = f"load_case(path, demand=400, objective=objective, {keywords})"
    in_python = eval(call, {"load_case": load_case, "path": path, "objective": objective})

    command = ["case=file", f"case.units={path}", "case.demand=400", f"case.objective={objective}"]
    (words,) = suggested_text(cli("task=inspect", *command, status=1).text, UserInterfaceKind.COMMAND_LINE)
    assert words.lstrip("'\"").startswith("case.columns=")
    cli("task=save", *command, "save.name=saved", *shlex.split(words))
    assert load_case("conf/case/saved.json").data_digest == in_python.data_digest


def test_a_warning_is_shown_for_python_but_stored_for_the_command_line(load_text):
    case = load_text(table("alpha,beta,gamma", ALIKE))
    unread = diagnostic(case, "emission.not_read")
    assert "case.columns" not in str(unread)
    assert unread.stored.count("case.columns") == len(suggested(unread)) + 1  # the remedy names it too
    assert suggested(unread.stored) == suggested(unread) != []
    assert pickle.loads(pickle.dumps(case)).notes == case.notes


def test_a_suggestion_includes_the_settings_that_a_further_ambiguity_needs():
    def read(changes):
        if changes["sheet"] == "Old":
            raise EldlabError("It is empty.")
        if "base_mva" not in changes:
            raise AmbiguityError("Per unit?", FileInterpretation("B is per unit", {"base_mva": 100}))

    sheets = [FileInterpretation(f"it is {name}", {"sheet": name}) for name in ("Old", "New")]
    explanation = explain_ambiguity(AmbiguityError("Which sheet?", *sheets), read)
    assert explanation.suggestions == (("it is New, and B is per unit", {"sheet": "New", "base_mva": 100}),)
    assert not explanation.further_error


@pytest.mark.parametrize(("code", "further_error"), [("loss.large", ""), ("loss.other", "It is 9 MW.")])
def test_a_further_error_is_reported_unless_it_is_the_same_problem(code, further_error):
    def read(changes):
        raise AmbiguityError("It is 9 MW.", code=code)

    per_unit = FileInterpretation("B is per unit", {"base_mva": 100})
    explanation = explain_ambiguity(AmbiguityError("It is 900 MW.", per_unit, code="loss.large"), read)
    assert (explanation.suggestions, explanation.further_error) == ((), further_error)


def test_a_suggested_sheet_is_the_one_that_is_read_even_if_sheets_have_numbers_as_names(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.remove(book.active)
    for name, pmax in {"2": 300, "Bob's": 400, "1": 500}.items():
        sheet = book.create_sheet(name)
        for row in (["pmin", "pmax", "c2", "c1", "c0"], [50, pmax, 0.003, 9, 410], [25, 160, 0.006, 8, 185]):
            sheet.append(row)
    book.save(path)
    with pytest.raises(EldlabError) as refusal:
        load_case(path, demand=300)
    read = [load_case(path, demand=300, **keywords).units[0].pmax for keywords in suggested(refusal.value)]
    assert read == [300, 400, 500]
