"""Write a study's winning parameters as a YAML file in `tuned/`, and read such a file back."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from eldlab.algorithms import RESERVED
from eldlab.descriptions.studies import describe_held_out_cases
from eldlab.errors import EldlabError
from eldlab.legacy.stored_studies import with_missing_winner_fields
from eldlab.records.case_settings import objective_settings
from eldlab.records.studies import Study
from eldlab.solving.plan import Plan
from eldlab.support.diagnostics import Diagnostic, show, warning
from eldlab.support.disk import safe_file_name, write_atomically
from eldlab.support.shell import on_one_line
from eldlab.support.suggested_settings import UserInterfaceKind, messages_for
from eldlab.tuning.study_cases import StudyCases

FORMAT_VERSION = 1
USER_WINNERS_FOLDER = Path("tuned")

WinnerRecord = dict[str, Any]  # the contents of a winner file

_REQUIRED_KEYS = {"format", "case", "case_hash", "algo", "repair", "evaluations", "study", "values"}
_REQUIRED_CASE_KEYS = {"case", "case_hash", "label", "role"}
_CASE_COLUMNS = ["role", "verdict", "default_gap", "tuned_gap", "p_value"]


@dataclass(frozen=True)
class WinningParams:
    """Parameter values for a run, with the study, preset or file from which they come.

    Attributes:
        source: "default", or "study", "preset" or "file" followed by its name.
        warnings: How the run differs from the study.
        remark: Sentences that name the training cases, if several, and say if the defaults were kept.
        results_version: The study's results version if its file has one, as for a user-defined algorithm.
    """

    values: dict[str, Any]
    source: str
    warnings: list[Diagnostic] = field(default_factory=list)
    remark: str = ""
    results_version: str = ""


def winner_text(cases: StudyCases, plan: Plan, study: Study) -> str:
    """Return the text of a study's winner file: its validation as a comment, then its settings and values."""
    algorithm = plan.algorithm
    record: WinnerRecord = {"format": FORMAT_VERSION, "case": cases.name, "case_hash": cases.digest}
    if len(cases.training) == 1:
        record |= objective_settings(plan.case)
    record["algo"] = algorithm.name
    if algorithm.name not in RESERVED and not algorithm.library_versions:
        record["code"] = plan.results_version  # the name alone does not say whether it is user-defined
    record |= {
        "repair": plan.repair,
        **plan.write_back_setting,
        "evaluations": plan.evaluations,
        "study": study.name,
        "trials": len(study.trials),
        "values": study.best_params,
        "held_out": _round_floats(study.validation.stored),
    }
    if len(cases.all) > 1:
        rows = study.cases[_CASE_COLUMNS].to_dict("records")
        record["cases"] = [
            {
                "case": case.name,
                "case_hash": case.digest,
                **objective_settings(case),
                "label": cases.labels[case.digest],
                **_round_floats(row),
            }
            for case, row in zip(cases.all, rows, strict=True)
        ]
    with messages_for(UserInterfaceKind.COMMAND_LINE):  # the file is the same, whichever interface wrote it
        summary = on_one_line(f"{study.validation} {describe_held_out_cases(study)}")
    comment = textwrap.fill(summary, 100, initial_indent="# ", subsequent_indent="# ")
    return f"{comment}\n{yaml.safe_dump(record, sort_keys=False, allow_unicode=True)}"


def _round_floats(values: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        key: float(f"{value:.6g}") if isinstance(value, float) else value for key, value in values.items()
    }


def save_winner(
    cases: StudyCases, plan: Plan, study: Study, folder: Path = USER_WINNERS_FOLDER
) -> Path | None:
    """Write a study's winner file and return its path, or return None if a better file is kept.

    There is one file for each set of training cases, algorithm, repair, write-back and budget. A new study
    replaces it, unless that study ends with the plain defaults and the earlier one beat them. A replaced
    winner stays in its own study.
    """
    path = folder / _file_name(cases, plan)
    earlier = _read_if_valid(path)
    if earlier and earlier["study"] != study.name:
        has_same_code = earlier.get("code", plan.results_version) == plan.results_version
        ends_with_defaults = not study.validation.improved and not plan.changed_params
        if beat_the_defaults(earlier) and has_same_code and ends_with_defaults:
            template = "{path} keeps the winner of the study {study}, which did beat the defaults."
            show(warning("winner.kept", template, path=path, study=earlier["study"]))
            return None
        template = (
            "{path} held the winner of the study {study}, and is replaced. Run that study again to get it "
            "back."
        )
        show(warning("winner.replaced", template, path=path, study=earlier["study"]))
    write_atomically(path, winner_text(cases, plan, study))
    return path


def _file_name(cases: StudyCases, plan: Plan) -> str:
    algorithm_name, repair = plan.algorithm.name, plan.repair
    if plan.algorithm.is_built_in and algorithm_name not in RESERVED:  # a user's algorithm may have its name
        algorithm_name = f"built_in_{algorithm_name}"
    if plan.algorithm.supports_write_back and not plan.write_back:
        repair += "_no_write_back"
    parts = (cases.stem, algorithm_name, repair, str(plan.evaluations), cases.digest[:6])
    return f"{'-'.join(map(safe_file_name, parts))}.yaml"


def _read_if_valid(path: Path) -> WinnerRecord | None:
    try:
        return read_winner_file(path)
    except EldlabError:
        return None


def beat_the_defaults(record: WinnerRecord) -> bool:
    """Return whether a winner file's study improved on the defaults, or True if the file does not say."""
    validation = record.get("held_out")
    return not isinstance(validation, dict) or bool(validation.get("improved", True))


def read_winner_file(path: Path) -> WinnerRecord:
    """Return the contents of a winner file. Raise an error if it cannot be read or lacks a key."""
    try:
        record = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (OSError, yaml.YAMLError) as error:
        raise EldlabError(
            f"{path} cannot be read ({error}). Mend it, or move it out of its folder."
        ) from None
    if not _has_keys(record, _REQUIRED_KEYS) or not isinstance(record["values"], dict):
        raise EldlabError(
            f"{path} is not a study's winner, which has {', '.join(sorted(_REQUIRED_KEYS))}. Move it away."
        )
    if record["format"] != FORMAT_VERSION:
        raise EldlabError(f"{path} has format {record['format']!r}, not {FORMAT_VERSION}. Upgrade eldlab.")
    cases = record.get("cases", [])
    if not isinstance(cases, list) or not all(_has_keys(case, _REQUIRED_CASE_KEYS) for case in cases):
        raise EldlabError(
            f"{path} lists cases, and each must have {', '.join(sorted(_REQUIRED_CASE_KEYS))}. Run its study "
            "again."
        )
    return with_missing_winner_fields(record)


def _has_keys(record: object, keys: set[str]) -> bool:
    return isinstance(record, dict) and keys <= record.keys()
