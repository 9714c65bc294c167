"""Store a Pareto front as an MLflow run of its own kind, and check it when it is read back.

docs/store.md describes the format.
"""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eldlab.cases.dispatch_tables import outputs_frame
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.descriptions.fronts import describe_proof_status
from eldlab.exact.global_solver import is_gap_closed
from eldlab.exact.pareto_dominance_check import recheck_ties
from eldlab.legacy.old_front_proof_status import upgrade_front
from eldlab.records.fronts import Front
from eldlab.records.runs import Run
from eldlab.support.arrays import read_only
from eldlab.tracking.artifacts import (
    DAMAGED_FILE_ERRORS,
    OUTPUT_COLUMNS,
    damaged_files_error,
    equal_within_rounding,
    is_valid_lower_bound,
    read_case,
    read_record,
    write_case,
)
from eldlab.tracking.live_run import LiveRun
from eldlab.tracking.read_runs import reading_artifacts
from eldlab.tracking.runs import stored_lines
from eldlab.tracking.store import FORMAT_VERSION, MlflowRun, MlflowStore
from eldlab.tracking.tags import CASE_TAG, DATA_TAG, FRONT, JOB_TAG, NOTE_TAG, TIES_TAG

_FILES = ("front.json", "front.csv", "case.json")
_JSON_FIELDS = ("cost_bound", "emission_bound", "runtime")
_POINT_COLUMNS = {"cost": float, "emission": float, "lower_bound": float, "proven": bool}


def write_front(front: Front, folder: Path) -> None:
    """Write a Pareto front's bounds, points, dispatches and case into a folder."""
    record: dict[str, float] = {"format": FORMAT_VERSION, "compromise": front.compromise}
    record |= {name: float(getattr(front, name)) for name in _JSON_FIELDS}
    (folder / "front.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    front.points.join(outputs_frame(front.dispatches)).to_csv(folder / "front.csv", index=False)
    write_case(front.case, folder)


def log_front(live: LiveRun, front: Front, folder: Path) -> str:
    """Log a Pareto front's metrics and the artifacts in `folder` to MLflow, and return the run's id.

    The metrics begin with `front_`, so that no chart mixes them with the metrics of algorithms.
    """
    points = front.points
    metrics = {"points": len(points), "proven_share": points["proven"].mean(), "runtime_s": front.runtime}
    for name, index in (("cheapest", 0), ("compromise", front.compromise), ("cleanest", -1)):
        metrics |= {f"{name}_{column}": points[column].iloc[index] for column in ("cost", "emission")}
    description = "\n\n".join([describe_proof_status(front), *stored_lines(front.case.diagnostics)])
    with live.ending({NOTE_TAG: description, TIES_TAG: "true"}) as run_id:
        live.store.log(run_id, points=[(f"front_{name}", value, 0) for name, value in metrics.items()])
        live.store.client.log_artifacts(run_id, str(folder))
    return run_id


def fetch_front(store: MlflowStore, entry: MlflowRun) -> Front:
    """Read a Pareto front from its artifacts. Raise `UnreadableRunError` if they cannot be used.

    If the front's ties were never examined, a point stays proven only if it passes that examination now.
    """
    with reading_artifacts(store, entry, _FILES) as folder:
        front = read_front(folder, entry.info.run_id)
        if TIES_TAG in entry.data.tags:
            return front
        time_limit = float(entry.data.params["time_limit"])
        return upgrade_front(front, lambda unexamined: recheck_ties(unexamined, time_limit))


def is_as_proven_as_stored(front: Front, entry: MlflowRun) -> bool:
    """Return whether every point that was stored as proven is still proven after `fetch_front`."""
    return bool(front.points["proven"].sum() == _proven_count(entry))


def mark_ties_examined(store: MlflowStore, entry: MlflowRun) -> None:
    """Tag a stored front as examined for ties, so that later readers need not examine it again."""
    if TIES_TAG not in entry.data.tags:
        store.try_to_set_tag(entry.info.run_id, TIES_TAG, "true")


def _proven_count(entry: MlflowRun) -> int:
    return round(float(entry.data.metrics["front_points"] * entry.data.metrics["front_proven_share"]))


def read_front(folder: Path, run_id: str = "") -> Front:
    """Return the Pareto front that `write_front` wrote. Raise an error if it is damaged or inconsistent."""
    try:
        record = read_record(folder / "front.json", run_id)
        table = pd.read_csv(folder / "front.csv", dtype=_POINT_COLUMNS)
        dispatches = read_only(table.filter(regex=OUTPUT_COLUMNS).to_numpy(float))
        fields = {name: float(record[name]) for name in _JSON_FIELDS}
        front = Front(read_case(folder), table[list(_POINT_COLUMNS)], dispatches, run_id=run_id, **fields)
        _check_front(front)
    except DAMAGED_FILE_ERRORS as error:
        raise damaged_files_error(run_id or folder, error) from None
    return front


def _check_front(front: Front) -> None:
    """Evaluate every dispatch again, and raise a ValueError if one contradicts a stored value or bound."""
    case, points = front.case, front.points
    if not (case.has_emission and len(points) and front.dispatches.shape[1:] == case.shape):
        raise ValueError("its table is not of its case")
    evaluation = evaluate_dispatch(case, front.dispatches)
    costs, emissions = evaluation.cost, evaluation.emission
    if not (
        evaluation.feasible.all()
        and equal_within_rounding(costs, points["cost"])
        and equal_within_rounding(emissions, points["emission"], case.emission_measure.scale)
    ):
        raise ValueError("a dispatch is infeasible, or has another cost or emission")

    least_costs = [costs[emissions <= cap].min() for cap in emissions]
    values_and_bounds = [
        *zip(least_costs, points["lower_bound"], strict=True),
        (costs.min(), front.cost_bound),
        (emissions.min(), front.emission_bound),
    ]
    are_bounds_valid = all(is_valid_lower_bound(value, bound) for value, bound in values_and_bounds)
    proven_points = points[points["proven"]].itertuples()
    if not (
        are_bounds_valid and all(is_gap_closed(case, row.cost, row.lower_bound) for row in proven_points)
    ):
        raise ValueError("its bounds do not fit its points")


def front_entries(store: MlflowStore, selected: Sequence[MlflowRun], runs: Sequence[Run]) -> list[MlflowRun]:
    """Return the finished Pareto fronts that are among the selected entries or are of these runs' cases.

    Those with the most proven points come first, and among equals the newest.
    """
    cases = [run.result.case for run in runs]
    digests = {digest for case in cases for digest in (case.digest, case.data_digest)}
    selected_ids = {entry.info.run_id for entry in selected}
    entries = [
        entry
        for entry in store.finished_runs(FRONT)
        if entry.info.run_id in selected_ids
        or digests & {entry.data.tags[CASE_TAG], entry.data.tags[DATA_TAG]}
    ]
    # A front that was traced again for a dominated point may have fewer points than the one that it replaces.
    examined_keys = {entry.data.tags[JOB_TAG] for entry in entries if TIES_TAG in entry.data.tags}

    def preference(entry: MlflowRun) -> tuple[bool, int, float]:
        is_replaced = TIES_TAG not in entry.data.tags and entry.data.tags[JOB_TAG] in examined_keys
        return not is_replaced, _proven_count(entry), entry.data.metrics["front_points"]

    return sorted(entries, key=preference, reverse=True)
