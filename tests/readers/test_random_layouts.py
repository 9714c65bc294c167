"""Tests on random files with unfamiliar names and unrelated code. scripts/check_readers.py tries more."""

from collections import Counter

import pytest
from reading_checks import check_layout, check_mutated


@pytest.mark.parametrize("count", [30, pytest.param(300, marks=pytest.mark.slow)])
def test_a_file_is_read_exactly_or_refused_or_warned_of_and_each_suggestion_works(tmp_path, count):
    outcomes = Counter(check_layout(seed, tmp_path) for seed in range(count))
    # A reader that refused every file would never be wrong, so most files must load.
    assert min(outcomes["exact"], outcomes["followed"]) > count / 3
    assert outcomes["warned"] > count / 60


@pytest.mark.slow
def test_a_mat_file_is_read_exactly_or_refused_or_warned_of(tmp_path):
    assert "exact" in {check_layout(seed, tmp_path, kinds=("mat",)) for seed in range(4)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [40, pytest.param(500, marks=pytest.mark.slow)])
def test_a_damaged_script_gives_a_case_or_a_refusal(tmp_path, count):
    assert {check_mutated(seed, tmp_path) for seed in range(count)} == {"read", "refused"}
