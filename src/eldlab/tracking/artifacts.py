"""Write a run as a folder of plain files, and read it back whole. docs/store.md describes the format."""

import json
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from numpy.typing import ArrayLike

from eldlab.cases.case_file import case_from_dict, case_to_json
from eldlab.cases.dispatch_tables import dispatch_tables
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.legacy.stored_runs import with_missing_columns, with_missing_fields
from eldlab.records.proofs import MultiPeriodProof, Proof
from eldlab.records.reference import SUCCESS_TOLERANCE, GapReference
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.support.arrays import read_only
from eldlab.support.credentials import hide_credentials
from eldlab.support.diagnostics import from_stored
from eldlab.support.disk import reporting_disk_errors
from eldlab.tracking.store import FORMAT_VERSION

PROOF_FILE = "proof.json"
RUN_FILES = ("run.json", "case.json", "repeats.csv", "dispatches.csv", "convergence.csv", PROOF_FILE)
OUTPUT_COLUMNS = r"^P\d+$"
DAMAGED_FILE_ERRORS = (OSError, ValueError, KeyError, TypeError)  # what reading a damaged file may raise

_PROOF_SEARCH_FIELDS = ("proven", "nodes", "runtime")


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Yield an empty folder in which to write artifacts before they are logged, and then remove it."""
    with reporting_disk_errors(Path(tempfile.gettempdir())), tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def write_run(run: Run, folder: Path) -> None:
    """Write a run's settings, case, repeats, dispatches, convergence and any proof into a folder."""
    result = run.result
    record = {
        "format": FORMAT_VERSION,
        "reference": run.reference.stored,
        "algorithm": result.algorithm,
        "params": result.params,
        "repair": result.repair,
        "evaluations": result.evaluations,
        "seed": result.seed,
        "deterministic": result.deterministic,
        "notes": [diagnostic.stored for diagnostic in result.diagnostics],
        "write_back": result.write_back,
        "code": run.results_version,
        "params_source": run.params_source,
        "command": run.command,
        "sweep": run.sweep,
        "versions": run.versions,
        "box_gap": run.narrowing_gap,
        "has_defaults": run.has_defaults,
    }
    (folder / "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    write_case(result.case, folder)

    seed_columns = [f"seed_{seed}" for seed in result.repeats["seed"]]
    convergence = pd.DataFrame(result.convergence.T, columns=seed_columns)
    convergence.insert(0, "evaluations", result.checkpoints)
    tables = {"repeats": result.repeats, "convergence": convergence}
    tables |= dispatch_tables(result.case, result.repeats, result.dispatches, result.best)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    if result.proof:
        write_proof(result.proof, folder)


def read_run(folder: Path, run_id: str = "") -> Run:
    """Return the run that `write_run` wrote into a folder. Raise an error if its files are damaged."""
    try:
        record = with_missing_fields(read_record(folder / "run.json", run_id))
        case = read_case(folder)
        reference = GapReference.from_stored(record["reference"], case.measure)
        proof = None
        if reference.best_known is not None:  # the solution behind that value is stored with the run
            proof = read_proof(case, folder)
            if proof is None:
                raise ValueError(f"{PROOF_FILE} has no feasible schedule at its cost")
        return Run(
            _read_result(folder, record, case, proof, run_id),
            reference,
            results_version=record["code"],
            params_source=record["params_source"],
            command=record["command"],
            sweep=record["sweep"],
            versions=record["versions"],
            narrowing_gap=record["box_gap"],
            has_defaults=record["has_defaults"],
        )
    except DAMAGED_FILE_ERRORS as error:
        raise damaged_files_error(run_id or folder, error) from None


def _read_result(
    folder: Path, record: dict[str, Any], case: Case, proof: Proof | None, run_id: str
) -> Result:
    convergence = pd.read_csv(folder / "convergence.csv")
    outputs = pd.read_csv(folder / "dispatches.csv").filter(regex=OUTPUT_COLUMNS)
    result = Result(
        case=case,
        algorithm=record["algorithm"],
        params=record["params"],
        repair=record["repair"],
        evaluations=record["evaluations"],
        seed=record["seed"],
        repeats=with_missing_columns(pd.read_csv(folder / "repeats.csv")),
        dispatches=outputs.to_numpy(float).reshape(-1, *case.shape),
        checkpoints=convergence["evaluations"].to_numpy(np.int64),
        convergence=convergence.drop(columns="evaluations").to_numpy(float).T,
        deterministic=record["deterministic"],
        diagnostics=tuple(map(from_stored, record["notes"])),
        run_id=run_id,
        write_back=record["write_back"],
        proof=proof,
    )
    if not len(result.repeats) == len(result.dispatches) == len(result.convergence):
        raise ValueError("its tables differ in length")
    return result


def read_record(path: Path, run_id: str) -> dict[str, Any]:
    """Return the contents of a run's JSON file. Raise an error if its format is newer than this eldlab's."""
    record: dict[str, Any] = json.loads(path.read_bytes())
    if record["format"] > FORMAT_VERSION:
        raise EldlabError(
            f"Run {run_id} has format {record['format']}, and this eldlab reads up to {FORMAT_VERSION}. "
            "Upgrade eldlab."
        )
    return record


def damaged_files_error(run: object, cause: Exception) -> EldlabError:
    """Return the error for a run, named by its id or its folder, whose files are missing or damaged."""
    return EldlabError(f"The files of run {run} are missing or damaged ({cause}). Run its command again.")


def write_case(case: Case, folder: Path, name: str = "case.json") -> None:
    """Write a case as a JSON file into a run's folder."""
    (folder / name).write_text(case_to_json(case), encoding="utf-8")


def read_case(folder: Path) -> Case:
    """Return the case in a run's folder. Runs whose case files are equal share one object."""
    return _parse_case((folder / "case.json").read_text(encoding="utf-8"))


@lru_cache(maxsize=64)
def _parse_case(text: str) -> Case:
    return case_from_dict(json.loads(text))


def write_proof(proof: Proof, folder: Path) -> None:
    """Write a proof's lower bound and its best schedule into a folder, as proof.json."""
    record = {"format": FORMAT_VERSION, "dispatch": proof.dispatch.tolist()}
    for name in ("cost", "objective", "emission", "lower_bound", *_PROOF_SEARCH_FIELDS):
        record[name] = getattr(proof, name)
    (folder / PROOF_FILE).write_text(json.dumps(record, default=np.generic.item), encoding="utf-8")


def read_proof(case: Case, folder: Path) -> Proof | None:
    """Return the proof in a folder, or None if it is missing or fails the check.

    The stored schedule is evaluated again. It must be feasible, have the stored cost, and respect the bound.
    """
    with suppress(*DAMAGED_FILE_ERRORS):
        record = json.loads((folder / PROOF_FILE).read_bytes())
        schedule, bound = read_only(record["dispatch"]), float(record["lower_bound"])
        if record["format"] > FORMAT_VERSION or schedule.shape != case.shape:
            return None
        search_fields = {name: record[name] for name in _PROOF_SEARCH_FIELDS}
        proof = MultiPeriodProof.of(case, schedule, bound, **search_fields)
        if (
            equal_within_rounding(proof.cost, float(record["cost"]))
            and is_valid_lower_bound(proof.objective, bound)
            and evaluate_dispatch(case, schedule).feasible
        ):
            return proof
    return None


def equal_within_rounding(evaluated: ArrayLike, stored: ArrayLike, scale: float = 1.0) -> bool:
    """Return whether values that were evaluated again equal the stored ones, except for rounding errors.

    `scale` is the proof tolerance of their quantity, divided by the proof tolerance of a cost.
    """
    return np.allclose(evaluated, stored, rtol=1e-12, atol=1e-9 * scale)


def is_valid_lower_bound(value: float, bound: float) -> bool:
    """Return whether a bound is finite and not above the objective value of a feasible dispatch.

    The value may be slightly below the bound, since the permitted power imbalance saves a little.
    """
    return -math.inf < bound <= value + SUCCESS_TOLERANCE * abs(value)


def write_config(config: dict[str, Any], folder: Path) -> None:
    """Write a job's settings into a folder as config.yaml, without any password."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(_without_credentials(config), Dumper=dumper, sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(text, encoding="utf-8")


def _without_credentials(setting: object) -> object:
    if isinstance(setting, dict):
        return {key: _without_credentials(value) for key, value in setting.items()}
    if isinstance(setting, list):
        return list(map(_without_credentials, setting))
    return hide_credentials(setting) if isinstance(setting, str) else setting
