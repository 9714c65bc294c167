"""A suggested setting gives back its value, both through a shell and Hydra and as a Python keyword."""

import inspect
import shlex

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

import eldlab
from eldlab.support.suggested_settings import (
    FIRST_COMMAND,
    PROGRAM_VARIABLE,
    SuggestedSettingName,
    SuggestedSettings,
    UserInterfaceKind,
    for_this_user,
    messages_for,
    setting,
)

TEXTS = st.text("ab1e._-+* '\"\\,:[]{}=ü", min_size=1, max_size=8).filter(lambda text: text == text.strip())
WORDS = st.sampled_from(["null", "True", "1e3", "007", "1.0", "inf", "NaN", "2", "-2"])
SCALARS = TEXTS | WORDS | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.none()
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.sampled_from(["a", "B0"]), SCALARS)


@given(VALUES)
def test_the_shell_and_hydra_give_the_value_back(value):
    with messages_for(UserInterfaceKind.COMMAND_LINE):
        (word,) = shlex.split(str(setting("case.sheet", value)))
    read = OverridesParser.create().parse_override(word).value()
    assert repr(read) == repr(value)


@pytest.mark.parametrize(
    ("function", "settings", "in_python"),
    [
        ("load_case", {"case.units": "a.csv", "case.demand": 850}, "source='a.csv', demand=850"),
        ("solve", {"algo": "pso", "algo.c1": 1, "algo.c2": 2}, "algorithm='pso', params={'c1': 1, 'c2': 2}"),
        ("tune", {"tune.space.c1": [1, 3], "tune.repeats": 8}, "space={'c1': [1, 3]}, repeats=8"),
        ("audit", {"audit.cost": 1, "audit.loss": 2}, "claimed_cost=1, claimed_loss=2"),
        ("certify", {"certify.time_limit": 5}, "time_limit=5"),
        ("report", {"report.algos": ["de"]}, "algorithms=['de']"),
    ],
)
def test_python_gets_keywords_that_the_function_takes(function, settings, in_python):
    assert str(SuggestedSettings(settings)) == in_python
    assert (
        SuggestedSettings(settings).keywords.keys()
        <= inspect.signature(getattr(eldlab, function)).parameters.keys()
    )


def test_a_setting_is_named_for_the_interface():
    assert str(SuggestedSettingName("case.loss")) == "loss"
    with messages_for(UserInterfaceKind.COMMAND_LINE):
        assert str(SuggestedSettingName("case.loss")) == "case.loss"


def test_a_command_is_stored_one_way_and_shown_as_the_user_starts_the_program(monkeypatch):
    monkeypatch.setenv(PROGRAM_VARIABLE, "eldlab")
    assert FIRST_COMMAND.stored == "python run.py -m algo=pso,abc case=ieee40"
    assert str(FIRST_COMMAND) == "eldlab -m algo=pso,abc case=ieee40"
    assert for_this_user("# python run.py is not meant here") == "# python run.py is not meant here"


@pytest.mark.parametrize("interface", UserInterfaceKind)
def test_no_suggestion_shows_a_password(interface):
    with messages_for(interface):
        assert "secret" not in str(setting("tune.storage", "postgresql://me:secret@127.0.0.1/db"))
