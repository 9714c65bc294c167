"""The report's data as one DataFrame, for a notebook."""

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
    """One row for each distinct repeat. Rows that agree in `case_digest` and `variant` may be pooled."""
    return pooled_frame(pool_runs(runs))


def pooled_frame(contests: Sequence[CaseComparison]) -> pd.DataFrame:
    parts = [_variant_rows(contest, variant) for contest in contests for variant in contest.variants]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _variant_rows(contest: CaseComparison, variant: AlgorithmVariant) -> pd.DataFrame:
    setting = variant.setting
    columns = {
        "emission": np.nan,
        **dict(variant.result.repeats.items()),
        "minimised": contest.case.objective,
        "penalty_factor": np.nan if (factor := contest.case.penalty_factor) is None else factor,
        "case": contest.case.name,
        "case_digest": contest.case.digest,
        "demand": float(contest.case.demands.mean()),
        "algorithm": setting.algorithm,
        "variant": variant.label,
        "params": json.dumps(dict(setting.params), ensure_ascii=False),
        "params_source": [run.params_source for run in variant.run_of_repeat],
        "repair": setting.repair,
        "write_back": setting.write_back,
        "budget": setting.budget,
        "gap": variant.gaps,
        "hit": variant.successes,
        "reference": contest.reference.value,
        "proven": contest.reference.proven,
        "code": setting.results_version,
        "sweep": [run.sweep for run in variant.run_of_repeat],
        "run_id": [run.result.run_id for run in variant.run_of_repeat],
    }
    rows = pd.DataFrame({name: columns[name] for name in _COLUMNS})
    if not contest.case.is_multi_period:
        return rows
    rows = rows.assign(hours=contest.case.hours, best_known=contest.reference.best_known)
    rows["hit"] = (
        rows["hit"] if contest.reference.can_judge_success else pd.array([None] * len(rows), "boolean")
    )
    return rows.astype({"hours": "Int64"})  # it stays whole beside the blanks of one period
