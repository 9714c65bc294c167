"""Random cases among unrelated code and under unfamiliar names. scripts/check_readers.py tries many more."""

from collections import Counter

import pytest
from reading_checks import check_layout, check_mutated


def test_a_file_is_read_exactly_or_refused_or_warned_of_and_each_suggestion_works(tmp_path):
    outcomes = Counter(check_layout(seed, tmp_path) for seed in range(300))
    assert min(outcomes["exact"], outcomes["followed"]) > 100  # refusing all would never be wrong
    assert outcomes["warned"] > 5


def test_the_same_of_mat_files(tmp_path):
    assert "exact" in {check_layout(seed, tmp_path, kinds=("mat",)) for seed in range(4)}


@pytest.mark.filterwarnings("error")
def test_a_mutated_script_ends_in_a_case_or_a_refusal(tmp_path):
    assert {check_mutated(seed, tmp_path) for seed in range(500)} == {"read", "refused"}
