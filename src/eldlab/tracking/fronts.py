"""A curve of cost against emission as an MLflow run of its own kind. docs/store.md has the format."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from eldlab.cases.dispatch_tables import outputs_frame
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.descriptions.fronts import describe_proof_status
from eldlab.exact.pareto_ties import recheck_ties
from eldlab.exact.proof import is_gap_closed
from eldlab.records.fronts import Front
from eldlab.records.runs import Run
from eldlab.support.arrays import read_only
from eldlab.tracking.artifacts import (
    OUTPUT_COLUMNS,
    damaged_files_error,
    equal_within_rounding,
    is_valid_lower_bound,
    newer_format_error,
    read_case,
    write_case,
)
from eldlab.tracking.live_run import NOTE_TAG, LiveRun
from eldlab.tracking.read_runs import local_artifacts
from eldlab.tracking.runs import CASE_TAG
from eldlab.tracking.store import FORMAT_VERSION, JOB_TAG, MlflowRun, MlflowStore
from eldlab.tracking.store_errors import AccessDeniedError

FRONT = "front"
DATA_TAG = "eldlab.data_hash"
TIES_TAG = "eldlab.ties_examined"  # no proven point is dominated by a dispatch of the same cost

_FILES = ("front.json", "front.csv", "case.json")
_FIELDS = ("cost_bound", "emission_bound", "runtime")
_COLUMNS = {"cost": float, "emission": float, "lower_bound": float, "proven": bool}


def write_front(front: Front, folder: Path) -> None:
    record: dict[str, float] = {"format": FORMAT_VERSION, "compromise": front.compromise}
    record |= {name: float(getattr(front, name)) for name in _FIELDS}
    (folder / "front.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    front.points.join(outputs_frame(front.dispatches)).to_csv(folder / "front.csv", index=False)
    write_case(front.case, folder)


def log_front(live: LiveRun, front: Front, folder: Path) -> str:
    """`folder` holds its artifacts. Its metrics have names of their own, as a study's have."""
    points = front.points
    figures = {"points": len(points), "proven_share": points["proven"].mean(), "runtime_s": front.runtime}
    for name, index in (("cheapest", 0), ("compromise", front.compromise), ("cleanest", -1)):
        figures |= {f"{name}_{column}": points[column].iloc[index] for column in ("cost", "emission")}
    tags = {NOTE_TAG: "\n\n".join([describe_proof_status(front), *front.case.notes]), TIES_TAG: "true"}
    with live.ending(tags) as run_id:
        live.store.log(run_id, points=[(f"front_{name}", value, 0) for name, value in figures.items()])
        live.store.client.log_artifacts(run_id, str(folder))
    return run_id


def fetch_front(store: MlflowStore, entry: MlflowRun) -> Front:
    """Read a stored front. If its ties were never examined, a point stays proven only if it passes now."""
    with local_artifacts(store, entry, _FILES) as folder:
        front = read_front(folder, entry.info.run_id)
    if TIES_TAG in entry.data.tags:
        return front
    if front.case.has_widened_ramp_range:  # its bounds can be false too
        return replace(front, points=front.points.assign(proven=False))
    return recheck_ties(front, float(entry.data.params["time_limit"]))


def is_as_proven_as_stored(front: Front, entry: MlflowRun) -> bool:
    """Whether `fetch_front` has left proven every point that was stored as proven."""
    return bool(front.points["proven"].sum() == _proven_count(entry))


def mark_ties_examined(store: MlflowStore, entry: MlflowRun) -> None:
    """Spare later readers the examination, if this user may write to the run."""
    if TIES_TAG not in entry.data.tags:
        with suppress(AccessDeniedError), store.translating_errors():
            store.client.set_tag(entry.info.run_id, TIES_TAG, "true")


def _proven_count(entry: MlflowRun) -> int:
    return round(float(entry.data.metrics["front_points"] * entry.data.metrics["front_proven_share"]))


def read_front(folder: Path, run_id: str = "") -> Front:
    try:
        record = json.loads((folder / "front.json").read_bytes())
        if record["format"] > FORMAT_VERSION:
            raise newer_format_error(run_id, record["format"])
        table = pd.read_csv(folder / "front.csv", dtype=_COLUMNS)
        dispatches = read_only(table.filter(regex=OUTPUT_COLUMNS).to_numpy(float))
        figures = {name: float(record[name]) for name in _FIELDS}
        front = Front(read_case(folder), table[list(_COLUMNS)], dispatches, run_id=run_id, **figures)
        _check(front)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged_files_error(run_id or folder, error) from None
    return front


def _check(front: Front) -> None:
    """Every dispatch is priced again, and no point may contradict a bound."""
    case, points = front.case, front.points
    if not (case.has_emission and len(points) and front.dispatches.shape[1:] == case.shape):
        raise ValueError("its table is not of its case")
    priced, scale = evaluate_dispatch(case, front.dispatches), case.emission_measure.scale
    is_as_said = equal_within_rounding(priced.cost, points["cost"]) and equal_within_rounding(
        priced.emission, points["emission"], scale
    )
    if not (priced.feasible.all() and is_as_said):
        raise ValueError("a dispatch is infeasible, or has another cost or emission")
    cheapest_within = [priced.cost[priced.emission <= cap].min() for cap in priced.emission]
    bounds = [*zip(cheapest_within, points["lower_bound"], strict=True)]
    bounds += [(priced.cost.min(), front.cost_bound), (priced.emission.min(), front.emission_bound)]
    are_closed = (is_gap_closed(case, p.cost, p.lower_bound) for p in points.itertuples() if p.proven)
    if not (all(is_valid_lower_bound(*pair) for pair in bounds) and all(are_closed)):
        raise ValueError("its bounds do not fit its points")


def front_runs(store: MlflowStore, chosen: Sequence[MlflowRun], runs: Sequence[Run]) -> list[MlflowRun]:
    """Those chosen and those of these runs' systems, the fullest first and then the newest."""
    cases = [run.result.case for run in runs]
    digests = {digest for case in cases for digest in (case.digest, case.data_digest)}
    ids = {entry.info.run_id for entry in chosen}
    found = [
        entry
        for entry in store.finished_runs(FRONT)
        if entry.info.run_id in ids or digests & {entry.data.tags[CASE_TAG], entry.data.tags[DATA_TAG]}
    ]
    # A front that was traced again for a dominated point may have fewer points than the one that it replaces.
    examined = {entry.data.tags[JOB_TAG] for entry in found if TIES_TAG in entry.data.tags}

    def fullness(entry: MlflowRun) -> tuple[bool, int, float]:
        is_replaced = TIES_TAG not in entry.data.tags and entry.data.tags[JOB_TAG] in examined
        return not is_replaced, _proven_count(entry), entry.data.metrics["front_points"]

    return sorted(found, key=fullness, reverse=True)
