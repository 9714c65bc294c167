"""The one rule for when a request counts as tuned, which Python, commands and experiments share."""

import pytest

import eldlab
from eldlab.pipeline.request_builder import build_run_request

CASE = eldlab.load_case("ieee13")
SETTINGS = {"repair": "slack", "evaluations": 150_000, "write_back": True, "seed": 0, "repeats": 3}

pytestmark = pytest.mark.usefixtures("folder")


def request_for(**arguments):
    return build_run_request(CASE, "abc", **SETTINGS | arguments)


def test_a_winners_values_count_as_tuned_except_in_a_sweep_and_are_always_the_same_job():
    by_name = request_for(params="tuned")
    values = by_name.plan.changed_params
    requests = [
        request_for(params=values),
        request_for(overrides=values),
        request_for(params="tuned", in_sweep=True),
        request_for(overrides=values, in_sweep=True),
    ]
    assert by_name.params_source.startswith("preset ")
    assert [request.params_source for request in requests] == [*[by_name.params_source] * 3, "default"]
    assert all(request.keys() == by_name.keys() for request in requests)


def test_the_defaults_count_as_tuned_only_if_params_gives_all_those_of_a_study():
    fixed = {"limit": [100, 100], "population": 25}
    study = eldlab.tune(CASE, "abc", space=fixed, trials=2, repeats=2, evaluations=50)
    assert request_for(params=study.best_params).is_tuned_to_defaults
    assert request_for(params={"limit": 100}).params_source == "default"
    assert request_for(overrides=study.best_params).params_source == "default"


def test_a_difference_from_the_study_is_shown_as_a_warning_and_stored_as_a_note(caplog):
    (stored,) = request_for(params="tuned", evaluations=100).notes
    assert (stored.code, stored.is_warning) == ("winner.other_evaluations", False)
    shown = [(record.diagnostic.code, record.diagnostic.is_warning) for record in caplog.records]
    assert shown == [("winner.other_evaluations", True), ("winner.chosen", False)]


def test_a_preset_is_not_refused_for_a_default_population_that_the_user_has_lowered(monkeypatch):
    monkeypatch.setattr("eldlab.support.input_limits.MAX_TABLE_CELLS", 10 * CASE.size)
    request = build_run_request(CASE, "pso", params="general", overrides={"population": 10}, **SETTINGS)
    assert request.plan.params["population"] == 10
