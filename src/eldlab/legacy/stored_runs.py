"""Read runs that earlier releases stored as if today's eldlab had made them.

Everything here works in memory. The stored files are never rewritten.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eldlab.cases.model import Case
from eldlab.legacy.parameters import missing_legacy_defaults
from eldlab.legacy.results_versions import upgrade_results_version
from eldlab.records.gaps import with_gaps_from
from eldlab.records.proofs import Proof
from eldlab.records.runs import Run

_FUNCTION_TAG = "eldlab.function"  # an earlier release put its own hash on the first release's runs

# From revision 3 of the evaluator on, the ramp range behind a bound holds every output that can be reached.
_VERSIONS_WITH_NARROW_RAMP_RANGES = ("1.", "2.")


def with_missing_fields(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the contents of a run.json, with the fields that earlier releases did not write."""
    return {"write_back": True, "box_gap": 0.0, "has_defaults": False, **record}


def with_missing_params(params: Mapping[str, str]) -> dict[str, str]:
    """Return a run's MLflow params, with the params that earlier releases did not log."""
    return {"write_back": "True", **params}


def with_missing_columns(repeats: pd.DataFrame) -> pd.DataFrame:
    """Return the table of a run's repeats, with the columns that earlier releases did not write."""
    if "cpu_time" not in repeats:
        repeats = repeats.assign(cpu_time=np.nan)
    if "objective" not in repeats:
        repeats = repeats.assign(objective=repeats["cost"])
    return repeats


def version_in_old_tag(tags: Mapping[str, str]) -> str:
    """Return the hash of a user-defined algorithm from the tag that an earlier release used, or ""."""
    return tags.get(_FUNCTION_TAG, "")


def may_have_false_stored_bound(case: Case) -> bool:
    """Return whether a lower bound that an earlier release stored for this case can be too high.

    Those releases could lose a fuel or a zone's edge at the end of a ramp range, by a rounding error.
    """
    return case.has_widened_ramp_range


def upgrade_run(run: Run, prove: Callable[[Case], Proof], algorithm_version: str = "") -> Run:
    """Return a stored run with today's form of results version, all its parameters, and a valid reference.

    Args:
        prove: Returns today's proof of a case. It is called only if the stored reference can be false.
        algorithm_version: For a user-defined algorithm, the version in the run's MLflow tags.
    """
    results_version = upgrade_results_version(run.results_version, run.result.case, algorithm_version)
    if results_version != run.results_version:
        run = replace(run, results_version=results_version)
    run = _with_legacy_defaults(run)
    run = _with_valid_optimum(run, prove)
    return _with_valid_bound(run, prove)


def _with_legacy_defaults(run: Run) -> Run:
    """Add the options that did not exist when the run was made, to its parameters and to its command."""
    result = run.result
    missing = missing_legacy_defaults(result.algorithm, result.params)
    if not missing:
        return run
    command = " ".join([run.command, *(f"algo.{name}={value}" for name, value in missing.items())])
    return replace(run, result=replace(result, params=result.params | missing), command=command)


def _with_valid_optimum(run: Run, prove: Callable[[Case], Proof]) -> Run:
    """Correct an optimum from before edges that nearly meet were snapped together, if it is too high.

    Runs have been stored with proofs of their own only since that correction.
    """
    case = run.result.case
    if run.result.proof or not any(unit.has_snapped_edges for unit in case.units):
        return run
    proof = prove(case)
    return replace(run, reference=proof.reference) if run.reference.value > proof.objective else run


def _with_valid_bound(run: Run, prove: Callable[[Case], Proof]) -> Run:
    """Measure the run's gaps from a new proof, if the stored bound can be false."""
    case = run.result.case
    is_old = run.results_version.startswith(_VERSIONS_WITH_NARROW_RAMP_RANGES)
    if is_old and may_have_false_stored_bound(case):
        return with_gaps_from(prove(case).improved_by([run.result]), run)
    return run
