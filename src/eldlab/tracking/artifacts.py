"""A run as a folder of plain files, from which it can be read back whole. docs/store.md has the format."""

import json
import math
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case, frozen
from eldlab.cases.pricing import price, price_hours
from eldlab.cases.stored import case_from_dict, case_to_json
from eldlab.errors import EldlabError
from eldlab.records.proofs import Proof
from eldlab.records.results import HIT_TOLERANCE, Reference, Result, Run
from eldlab.records.schedules import outputs_frame, schedule_frame
from eldlab.support.credentials import hidden
from eldlab.tracking.store import FORMAT_VERSION

PROOF_FILE = "proof.json"
DATA_FILES = ("run.json", "case.json", "repeats.csv", "dispatches.csv", "convergence.csv", PROOF_FILE)

_RESULT_FIELDS = (
    "algorithm", "params", "repair", "evaluations", "seed", "deterministic", "notes", "write_back",
)  # fmt: skip
_RUN_FIELDS = ("code", "params_source", "command", "sweep", "versions", "box_gap", "has_defaults")
_PROOF_FIELDS = ("proven", "nodes", "runtime")
_FORMERLY = {"write_back": True, "box_gap": 0.0, "has_defaults": False}  # for runs stored without these
_CHECKED = ["seed", "cost", "loss", "mismatch", "feasible"]


def write_run(run: Run, folder: Path) -> None:
    result = run.result
    record = {"format": FORMAT_VERSION, "reference": run.reference.stored}
    record |= {name: getattr(result, name) for name in _RESULT_FIELDS}
    record |= {name: getattr(run, name) for name in _RUN_FIELDS}
    (folder / "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    (folder / "case.json").write_text(case_to_json(result.case), encoding="utf-8")
    curves = pd.DataFrame(result.convergence.T, columns=[f"seed_{seed}" for seed in result.repeats["seed"]])
    curves.insert(0, "evaluations", result.checkpoints)
    result.repeats.to_csv(folder / "repeats.csv", index=False)
    checked = _checked_hours(result) if result.case.is_day else result.repeats[_CHECKED]
    checked.join(outputs_frame(result.dispatches)).to_csv(folder / "dispatches.csv", index=False)
    curves.to_csv(folder / "convergence.csv", index=False)
    if result.case.is_day:
        write_schedule(result.case, result.dispatches[result.best], folder)
    if result.proof:
        write_proof(result.proof, folder)


def _checked_hours(result: Result) -> pd.DataFrame:
    """A row for each hour of each repeat."""
    rows = pd.MultiIndex.from_product([result.repeats["seed"], range(1, result.case.hours + 1)])
    priced = price_hours(result.case, result.dispatches)
    figures = {name: getattr(priced, name).ravel() for name in _CHECKED[1:]}
    return pd.DataFrame(figures, rows).reset_index(names=["seed", "hour"])


def write_schedule(case: Case, schedule: Floats, folder: Path) -> None:
    schedule_frame(case, schedule).to_csv(folder / "schedule.csv", index=False)


def write_proof(proof: Proof, folder: Path) -> None:
    record = {"format": FORMAT_VERSION, "dispatch": proof.dispatch.tolist()}
    record |= {key: getattr(proof, key) for key in ("cost", "lower_bound", *_PROOF_FIELDS)}
    (folder / PROOF_FILE).write_text(json.dumps(record, default=np.generic.item), encoding="utf-8")


def read_proof(case: Case, folder: Path) -> Proof | None:
    """None unless its schedule, priced again, is feasible and costs what it says."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / PROOF_FILE).read_bytes())
        schedule, cost, bound = (
            frozen(record["dispatch"]),
            float(record["cost"]),
            float(record["lower_bound"]),
        )
        if record["format"] <= FORMAT_VERSION and schedule.shape == case.shape:
            priced = price(case, schedule)
            is_below = -math.inf < bound <= cost + HIT_TOLERANCE * abs(cost)  # an imbalance saves a little
            if priced.feasible and math.isclose(priced.cost, cost, rel_tol=1e-12, abs_tol=1e-9) and is_below:
                return Proof.of(case, schedule, bound, **{key: record[key] for key in _PROOF_FIELDS})
    return None


def write_config(config: dict[str, Any], folder: Path) -> None:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(_without_credentials(config), Dumper=dumper, sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(text, encoding="utf-8")


def _without_credentials(setting: object) -> object:
    if isinstance(setting, dict):
        return {key: _without_credentials(value) for key, value in setting.items()}
    if isinstance(setting, list):
        return list(map(_without_credentials, setting))
    return hidden(setting) if isinstance(setting, str) else setting


def read_run(folder: Path, run_id: str = "") -> Run:
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        if record["format"] > FORMAT_VERSION:
            raise EldlabError(
                f"Run {run_id} has format {record['format']}, and this eldlab reads up to {FORMAT_VERSION}. "
                "Upgrade eldlab."
            )
        record = _FORMERLY | record | {"notes": tuple(record["notes"])}
        curves = pd.read_csv(folder / "convergence.csv")
        case = _case((folder / "case.json").read_text(encoding="utf-8"))
        outputs = pd.read_csv(folder / "dispatches.csv").drop(columns=_CHECKED + ["hour"] * case.is_day)
        proof = read_proof(case, folder) if case.is_day else None
        if case.is_day and not proof:
            raise ValueError(f"{PROOF_FILE} has no feasible schedule at its cost")
        result = Result(
            case=case,
            repeats=pd.read_csv(folder / "repeats.csv"),
            dispatches=outputs.to_numpy(float).reshape(-1, *case.shape),
            checkpoints=curves["evaluations"].to_numpy(np.int64),
            convergence=curves.drop(columns="evaluations").to_numpy(float).T,
            run_id=run_id,
            proof=proof,
            **{name: record[name] for name in _RESULT_FIELDS},
        )
        if not len(result.repeats) == len(result.dispatches) == len(result.convergence):
            raise ValueError("its tables differ in length")
        return Run(result, Reference(**record["reference"]), **{name: record[name] for name in _RUN_FIELDS})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise EldlabError(
            f"The files of run {run_id or folder} are missing or damaged ({error}). Run its command again."
        ) from None


@lru_cache(maxsize=64)
def _case(text: str) -> Case:
    return case_from_dict(json.loads(text))
