"""Stored runs are skipped and pooled by their revisions, so results may not change without one."""

from dataclasses import replace

import pytest
from recorded_results import changed_settings, read_record, results_of

from eldlab.algorithms import BUILT_IN


@pytest.mark.parametrize("name", BUILT_IN)
def test_results_change_only_with_a_revision(name):
    recorded, now = read_record()[name], results_of(name)
    assert recorded["code"] == now["code"], "Run scripts/generate/results_record.py."
    assert not changed_settings(recorded, now), (
        "Raise the algorithm's revision, or the evaluator's, and record anew."
    )
    assert recorded["results"].keys() == now["results"].keys(), "Run scripts/generate/results_record.py."


def test_a_slight_change_to_a_search_is_noticed(monkeypatch):
    pso = BUILT_IN["pso"]

    def search(ev, c1, **params):
        pso.search(ev, c1=c1 * 1.001, **params)

    monkeypatch.setitem(BUILT_IN, "pso", replace(pso, search=search))
    assert len(changed_settings(read_record()["pso"] | {"machine": "another"}, results_of("pso"))) >= 5
