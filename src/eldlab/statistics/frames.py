"""The report's data as one DataFrame, for a notebook."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eldlab.records.results import Run
from eldlab.statistics.pooling import Contest, Variant, pool

_COLUMNS = (
    *("case", "case_digest", "demand", "algorithm", "variant", "params", "params_source", "repair", "budget"),
    *("seed", "cost", "gap", "hit", "feasible", "loss", "mismatch", "evaluations", "runtime", "cpu_time"),
    *("reference", "proven", "code", "sweep", "run_id", "write_back"),
    *("objective", "emission", "minimised", "penalty_factor"),
)


def repeats_frame(runs: Sequence[Run]) -> pd.DataFrame:
    """One row for each distinct repeat. Rows that agree in `case_digest` and `variant` may be pooled."""
    return pooled_frame(pool(runs))


def pooled_frame(contests: Sequence[Contest]) -> pd.DataFrame:
    parts = [_rows(contest, variant) for contest in contests for variant in contest.variants]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _rows(contest: Contest, variant: Variant) -> pd.DataFrame:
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
        "params_source": [run.params_source for run in variant.origins],
        "repair": setting.repair,
        "write_back": setting.write_back,
        "budget": setting.budget,
        "gap": variant.gaps,
        "hit": variant.hits,
        "reference": contest.reference.value,
        "proven": contest.reference.proven,
        "code": setting.code,
        "sweep": [run.sweep for run in variant.origins],
        "run_id": [run.result.run_id for run in variant.origins],
    }
    rows = pd.DataFrame({name: columns[name] for name in _COLUMNS})
    if not contest.case.is_day:
        return rows
    rows = rows.assign(hours=contest.case.hours, best_known=contest.reference.best_known)
    rows["hit"] = rows["hit"] if contest.reference.tells_hits else pd.array([None] * len(rows), "boolean")
    return rows.astype({"hours": "Int64"})  # it stays whole beside the blanks of one period
