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
from numpy.typing import ArrayLike

from eldlab.cases.case_file import case_from_dict, case_to_json
from eldlab.cases.dispatch_tables import outputs_frame, schedule_frame
from eldlab.cases.evaluation import evaluate_dispatch, evaluate_periods
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.records.proofs import MultiPeriodProof, Proof
from eldlab.records.reference import SUCCESS_TOLERANCE, Reference
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.support.arrays import Floats, read_only
from eldlab.support.credentials import hide_credentials
from eldlab.support.diagnostics import from_stored
from eldlab.tracking.store import FORMAT_VERSION

PROOF_FILE = "proof.json"
OUTPUT_COLUMNS = r"^P\d+$"
DATA_FILES = ("run.json", "case.json", "repeats.csv", "dispatches.csv", "convergence.csv", PROOF_FILE)

_RESULT_FIELDS = (
    "algorithm", "params", "repair", "evaluations", "seed", "deterministic", "write_back",
)  # fmt: skip
_RUN_FIELDS = {  # the key in run.json of each attribute
    "results_version": "code",
    "params_source": "params_source",
    "command": "command",
    "sweep": "sweep",
    "versions": "versions",
    "narrowing_gap": "box_gap",
    "has_defaults": "has_defaults",
}
_PROOF_FIELDS = ("proven", "nodes", "runtime")
_FORMERLY = {"write_back": True, "box_gap": 0.0, "has_defaults": False}  # for runs stored without these
_CHECKED = ["cost", "loss", "mismatch", "feasible"]


def write_run(run: Run, folder: Path) -> None:
    result = run.result
    record = {"format": FORMAT_VERSION, "reference": run.reference.stored}
    record |= {name: getattr(result, name) for name in _RESULT_FIELDS}
    record["notes"] = [diagnostic.stored for diagnostic in result.diagnostics]
    record |= {key: getattr(run, name) for name, key in _RUN_FIELDS.items()}
    (folder / "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    write_case(result.case, folder)
    curves = pd.DataFrame(result.convergence.T, columns=[f"seed_{seed}" for seed in result.repeats["seed"]])
    curves.insert(0, "evaluations", result.checkpoints)
    result.repeats.to_csv(folder / "repeats.csv", index=False)
    checked = _checked_hours(result) if result.case.is_multi_period else result.repeats[["seed", *_CHECKED]]
    checked.join(outputs_frame(result.dispatches)).to_csv(folder / "dispatches.csv", index=False)
    curves.to_csv(folder / "convergence.csv", index=False)
    if result.case.is_multi_period:
        write_schedule(result.case, result.dispatches[result.best], folder)
    if result.proof:
        write_proof(result.proof, folder)


def _checked_hours(result: Result) -> pd.DataFrame:
    """A row for each hour of each repeat."""
    rows = pd.MultiIndex.from_product([result.repeats["seed"], range(1, result.case.hours + 1)])
    priced = evaluate_periods(result.case, result.dispatches)
    names = _CHECKED + ["emission"] * result.case.has_emission
    figures = {name: getattr(priced, name).ravel() for name in names}
    return pd.DataFrame(figures, rows).reset_index(names=["seed", "hour"])


def write_case(case: Case, folder: Path, name: str = "case.json") -> None:
    (folder / name).write_text(case_to_json(case), encoding="utf-8")


def write_schedule(case: Case, schedule: Floats, folder: Path) -> None:
    schedule_frame(case, schedule).to_csv(folder / "schedule.csv", index=False)


def write_proof(proof: Proof, folder: Path) -> None:
    record = {"format": FORMAT_VERSION, "dispatch": proof.dispatch.tolist()}
    record |= {
        key: getattr(proof, key) for key in ("cost", "objective", "emission", "lower_bound", *_PROOF_FIELDS)
    }
    (folder / PROOF_FILE).write_text(json.dumps(record, default=np.generic.item), encoding="utf-8")


def read_proof(case: Case, folder: Path) -> Proof | None:
    """None unless its schedule, priced again, is feasible and costs what it says."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / PROOF_FILE).read_bytes())
        schedule, bound = read_only(record["dispatch"]), float(record["lower_bound"])
        if record["format"] <= FORMAT_VERSION and schedule.shape == case.shape:
            proof = MultiPeriodProof.of(case, schedule, bound, **{key: record[key] for key in _PROOF_FIELDS})
            is_as_said = equal_within_rounding(proof.cost, float(record["cost"])) and is_valid_lower_bound(
                proof.objective, bound
            )
            return proof if is_as_said and evaluate_dispatch(case, schedule).feasible else None
    return None


def equal_within_rounding(priced: ArrayLike, stored: ArrayLike, scale: float = 1.0) -> bool:
    """To rounding. `scale` is the size of the figure's proof gap, against that of a cost."""
    return np.allclose(priced, stored, rtol=1e-12, atol=1e-9 * scale)


def is_valid_lower_bound(value: float, bound: float) -> bool:
    return -math.inf < bound <= value + SUCCESS_TOLERANCE * abs(value)  # an imbalance saves a little


def write_config(config: dict[str, Any], folder: Path) -> None:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(_without_credentials(config), Dumper=dumper, sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(text, encoding="utf-8")


def _without_credentials(setting: object) -> object:
    if isinstance(setting, dict):
        return {key: _without_credentials(value) for key, value in setting.items()}
    if isinstance(setting, list):
        return list(map(_without_credentials, setting))
    return hide_credentials(setting) if isinstance(setting, str) else setting


def read_run(folder: Path, run_id: str = "") -> Run:
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        if record["format"] > FORMAT_VERSION:
            raise newer_format_error(run_id, record["format"])
        record = _FORMERLY | record
        curves = pd.read_csv(folder / "convergence.csv")
        case = read_case(folder)
        outputs = pd.read_csv(folder / "dispatches.csv").filter(regex=OUTPUT_COLUMNS)
        proof = read_proof(case, folder) if case.is_multi_period else None
        if case.is_multi_period and not proof:
            raise ValueError(f"{PROOF_FILE} has no feasible schedule at its cost")
        result = Result(
            case=case,
            repeats=pd.read_csv(folder / "repeats.csv"),
            dispatches=outputs.to_numpy(float).reshape(-1, *case.shape),
            checkpoints=curves["evaluations"].to_numpy(np.int64),
            convergence=curves.drop(columns="evaluations").to_numpy(float).T,
            run_id=run_id,
            proof=proof,
            diagnostics=tuple(map(from_stored, record["notes"])),
            **{name: record[name] for name in _RESULT_FIELDS},
        )
        if not len(result.repeats) == len(result.dispatches) == len(result.convergence):
            raise ValueError("its tables differ in length")
        reference = Reference.from_stored(record["reference"], case.measure)
        return Run(result, reference, **{name: record[key] for name, key in _RUN_FIELDS.items()})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged_files_error(run_id or folder, error) from None


def newer_format_error(run_id: str, number: int) -> EldlabError:
    return EldlabError(
        f"Run {run_id} has format {number}, and this eldlab reads up to {FORMAT_VERSION}. Upgrade eldlab."
    )


def damaged_files_error(run: object, error: Exception) -> EldlabError:
    return EldlabError(f"The files of run {run} are missing or damaged ({error}). Run its command again.")


def read_case(folder: Path) -> Case:
    return _case((folder / "case.json").read_text(encoding="utf-8"))


@lru_cache(maxsize=64)
def _case(text: str) -> Case:
    return case_from_dict(json.loads(text))
