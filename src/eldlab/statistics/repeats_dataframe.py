"""Build the DataFrame of all repeats of all runs, which `load_runs` returns and a report exports."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eldlab.records.runs import Run
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison, pool_runs

_COLUMNS = (
    *("case", "case_digest", "demand", "algorithm", "variant", "params", "params_source", "repair", "budget"),
    *("seed", "cost", "gap", "hit", "feasible", "loss", "mismatch", "evaluations", "runtime", "cpu_time"),
    *("reference", "proven", "code", "sweep", "run_id", "write_back"),
    *("objective", "emission", "minimised", "penalty_factor"),
)


def repeats_frame(runs: Sequence[Run]) -> pd.DataFrame:
    """Return a DataFrame with one row for each distinct repeat of the runs.

    Rows that agree in `case_digest` and `variant` may be pooled.
    """
    return pooled_frame(pool_runs(runs))


def pooled_frame(comparisons: Sequence[CaseComparison]) -> pd.DataFrame:
    """Return a DataFrame with one row for each repeat of runs that have already been pooled."""
    parts = [
        _variant_rows(comparison, variant) for comparison in comparisons for variant in comparison.variants
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _variant_rows(comparison: CaseComparison, variant: AlgorithmVariant) -> pd.DataFrame:
    case, reference, setting = comparison.case, comparison.reference, variant.setting
    columns = {
        "emission": np.nan,
        **dict(variant.result.repeats.items()),
        "minimised": case.objective,
        "penalty_factor": np.nan if case.penalty_factor is None else case.penalty_factor,
        "case": case.name,
        "case_digest": case.digest,
        "demand": float(case.demands.mean()),
        "algorithm": setting.algorithm,
        "variant": variant.label,
        "params": json.dumps(dict(setting.params), ensure_ascii=False),
        "params_source": [run.params_source for run in variant.run_of_repeat],
        "repair": setting.repair,
        "write_back": setting.write_back,
        "budget": setting.budget,
        "gap": variant.summary.gaps,
        "hit": variant.summary.successes,
        "reference": reference.value,
        "proven": reference.proven,
        "code": setting.results_version,
        "sweep": [run.sweep for run in variant.run_of_repeat],
        "run_id": [run.result.run_id for run in variant.run_of_repeat],
    }
    rows = pd.DataFrame({name: columns[name] for name in _COLUMNS})
    # "Int64" keeps these columns whole numbers beside the blanks of a case that lacks them.
    rows = rows.assign(**case.period_columns).astype(dict.fromkeys(case.period_columns, "Int64"))
    if reference.best_known is not None:
        rows["best_known"] = reference.best_known
    if not reference.can_judge_success:
        rows["hit"] = pd.array([None] * len(rows), "boolean")
    return rows
