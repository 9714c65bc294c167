"""A run as a folder of plain files, from which it can be read back whole. docs/store.md has the format."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from eldlab.cases.model import Case
from eldlab.cases.stored import case_from_dict, case_to_json
from eldlab.errors import EldlabError
from eldlab.records.results import Reference, Result, Run
from eldlab.support.credentials import hidden
from eldlab.tracking.store import FORMAT_VERSION

DATA_FILES = ("run.json", "case.json", "repeats.csv", "dispatches.csv", "convergence.csv")

_RESULT_FIELDS = (
    "algorithm", "params", "repair", "evaluations", "seed", "deterministic", "notes", "write_back",
)  # fmt: skip
_RUN_FIELDS = ("code", "params_source", "command", "sweep", "versions", "box_gap", "has_defaults")
_FORMERLY = {"write_back": True, "box_gap": 0.0, "has_defaults": False}  # for runs stored without these
_CHECKED = ["seed", "cost", "loss", "mismatch", "feasible"]


def write_run(run: Run, folder: Path) -> None:
    result = run.result
    record = {"format": FORMAT_VERSION, "reference": vars(run.reference)}
    record |= {name: getattr(result, name) for name in _RESULT_FIELDS}
    record |= {name: getattr(run, name) for name in _RUN_FIELDS}
    (folder / "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    (folder / "case.json").write_text(case_to_json(result.case), encoding="utf-8")
    outputs = pd.DataFrame(result.dispatches, columns=[f"P{i + 1}" for i in range(len(result.case.units))])
    curves = pd.DataFrame(result.convergence.T, columns=[f"seed_{seed}" for seed in result.repeats["seed"]])
    curves.insert(0, "evaluations", result.checkpoints)
    result.repeats.to_csv(folder / "repeats.csv", index=False)
    result.repeats[_CHECKED].join(outputs).to_csv(folder / "dispatches.csv", index=False)
    curves.to_csv(folder / "convergence.csv", index=False)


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
        result = Result(
            case=_case((folder / "case.json").read_text(encoding="utf-8")),
            repeats=pd.read_csv(folder / "repeats.csv"),
            dispatches=pd.read_csv(folder / "dispatches.csv").drop(columns=_CHECKED).to_numpy(float),
            checkpoints=curves["evaluations"].to_numpy(np.int64),
            convergence=curves.drop(columns="evaluations").to_numpy(float).T,
            run_id=run_id,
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
