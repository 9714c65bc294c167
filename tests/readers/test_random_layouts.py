"""Tests on random files with unfamiliar names and unrelated code. scripts/check_readers.py tries more."""

from collections import Counter

import pytest
from reading_checks import check_layout, check_mutated


@pytest.mark.parametrize(
    ("count", "loaded_above", "warned_above"), [(20, 3, 0), pytest.param(300, 100, 5, marks=pytest.mark.slow)]
)
def test_a_file_is_read_exactly_or_refused_or_warned_of_and_each_suggestion_works(
    tmp_path, count, loaded_above, warned_above
):
    outcomes = Counter(check_layout(seed, tmp_path) for seed in range(count))
    # A reader that refused every file would never be wrong, so many files must load.
    assert min(outcomes["exact"], outcomes["followed"]) > loaded_above
    assert outcomes["warned"] > warned_above


@pytest.mark.slow
def test_a_mat_file_is_read_exactly_or_refused_or_warned_of(tmp_path):
    assert "exact" in {check_layout(seed, tmp_path, kinds=("mat",)) for seed in range(4)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seeds", [range(60, 85), pytest.param(range(500), marks=pytest.mark.slow)])
def test_a_damaged_script_gives_a_case_or_a_refusal(tmp_path, seeds):
    assert {check_mutated(seed, tmp_path) for seed in seeds} == {"read", "refused"}
