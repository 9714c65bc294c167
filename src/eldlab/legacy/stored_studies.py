"""Read tuning studies and winner files that earlier releases stored as if today's eldlab had made them.

A study that was tracked without a study.json needs the tuner's statistics, which this package may not
import. `pipeline/legacy_study_summary.py` works that file out.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from eldlab.cases.objectives import QuantityWithUnit
from eldlab.legacy.parameters import missing_legacy_defaults
from eldlab.records.parameter_column_names import TRIAL_COLUMNS, trial_column

FIRST_DEFAULT_SAMPLER = "tpe"  # the first release used it where the user named no sampler


def with_missing_winner_fields(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the contents of a winner file with `write_back`, which is left out if true, as it always was."""
    return {"write_back": True, **record}


def winning_values(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters in a winner file. An option that was added later gets its legacy default."""
    values = dict(record["values"])
    return values | missing_legacy_defaults(record.get("algo", ""), values)


def with_case_column(validation_repeats: pd.DataFrame, only_case: str) -> pd.DataFrame:
    """Return the repeats of a validation with the column `case`, which early studies of one case lack."""
    if "case" in validation_repeats:
        return validation_repeats
    return validation_repeats.assign(case=only_case)


def with_objective_columns(case_rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return the rows of `Study.cases` with their objective and unit. Early studies knew only the cost."""
    rows = []
    for row in case_rows:
        cost = QuantityWithUnit(unit="$/h" if math.isnan(row.get("best_known", math.nan)) else "$")
        missing = {"objective": cost.name, "unit": cost.unit, "proof_gap": cost.proof_tolerance}
        rows.append(dict(row) if "unit" in row else {**row, **missing})
    return rows


def names_once_overwriting_columns(tuned_names: Iterable[str]) -> list[str]:
    """Return the tuned parameters that an earlier release wrote over eldlab's own columns of the trials.

    They enter the study's job key, so that a study that was stored with this fault is stored again.
    """
    return [name for name in tuned_names if trial_column(name) != name]


def without_overwritten_columns(
    trials: pd.DataFrame, importance: dict[str, float]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return a study's trials and parameter importances, without what an earlier release stored wrongly.

    That release wrote a tuned parameter that is named like one of eldlab's columns over that column, so the
    column is lost. Importances that were computed from overwritten scores or states mean nothing.
    """
    lost = {name for name in TRIAL_COLUMNS if name in importance and trial_column(name) not in trials}
    trials = trials.rename(columns={name: trial_column(name) for name in lost})
    if lost & {"score", "state"}:
        return trials, {}
    return trials, importance
