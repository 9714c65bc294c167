"""Choose the winner file that best suits a run with `params=tuned`, and say how its study differed."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from eldlab.algorithms import RESERVED, Algorithm
from eldlab.algorithms.libraries import library_of
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.legacy.stored_studies import winning_values
from eldlab.records.case_settings import case_title, objective_settings
from eldlab.records.results_versions import is_user_defined
from eldlab.records.studies import TUNED_ON
from eldlab.support.diagnostics import Diagnostic, warning
from eldlab.tuning.winner_files import (
    USER_WINNERS_FOLDER,
    WinnerRecord,
    WinningParams,
    beat_the_defaults,
    read_winner_file,
)

OTHER_OBJECTIVE = "winner.other_objective"  # the code of a warning


def find_winner(
    case: Case,
    algorithm: Algorithm,
    repair: str,
    evaluations: int,
    presets: Path | None = None,
    write_back: bool = True,
    general: bool = False,
) -> WinningParams | None:
    """Return the winner that best suits a run, or None if there is none. See `winners_by_preference`."""
    winners = winners_by_preference(case, algorithm, repair, evaluations, presets, write_back, general)
    return next(winners, None)


def winners_by_preference(
    case: Case,
    algorithm: Algorithm,
    repair: str,
    evaluations: int,
    presets: Path | None = None,
    write_back: bool = True,
    general: bool = False,
) -> Iterator[WinningParams]:
    """Yield the winners that a run could use, the most suitable first.

    The order is decided by these rules in turn:

    1. The user's own studies come before the presets in the folder `presets`.
    2. A winner for the run's objective comes before one for another.
    3. A winner for this case alone comes first, then one for several cases with it, then one for others.
    4. The same case data, repair, write-back and budget count, in that order. Then the newest file wins.

    With `general`, only winners for several cases count, and the run's case has no say among them.
    """
    run_settings = {"repair": repair, "write_back": write_back, "evaluations": evaluations}

    def was_tuned_on(record: WinnerRecord, key: str, value: str) -> bool:
        return not general and any(entry[key] == value for entry in _training_cases(record))

    def is_usable(record: WinnerRecord) -> bool:
        return _is_for_algorithm(record, algorithm) and (
            _has_several_cases(record)
            or was_tuned_on(record, "case_hash", case.digest)
            or was_tuned_on(record, "case", case.name)
        )

    def mismatches(record: WinnerRecord) -> list[bool]:
        return [
            all(entry.get("objective", COST) != case.objective for entry in _training_cases(record)),
            _has_several_cases(record),
            not was_tuned_on(record, "case_hash", case.digest),
            _has_several_cases(record) and not was_tuned_on(record, "case", case.name),
            *(record[key] != value for key, value in run_settings.items()),
        ]

    for kind, folder in (("study", USER_WINNERS_FOLDER), ("preset", presets)):
        if folder is None:
            continue
        newest_first = sorted(folder.glob("*.yaml"), key=lambda path: -path.stat().st_mtime)
        usable = filter(is_usable, map(read_winner_file, newest_first))
        for record in sorted(usable, key=mismatches):
            yield WinningParams(
                winning_values(record),
                source=f"{kind} {record['study']}",
                warnings=_difference_warnings(kind, record, case, run_settings),
                remark=_remark(record, case),
                results_version=str(record.get("code", "")),
            )


def _is_for_algorithm(record: WinnerRecord, algorithm: Algorithm) -> bool:
    """Return whether a winner is this algorithm's. A user-defined one may have the name of a built-in one."""
    name = str(record["algo"])
    if "code" in record:
        is_for_user_defined = is_user_defined(str(record["code"]))
    else:  # the first release wrote no results version
        is_for_user_defined = name not in RESERVED and not library_of(name)
    return name == algorithm.name and is_for_user_defined == algorithm.is_user_defined


def _training_cases(record: WinnerRecord) -> list[dict[str, Any]]:
    """Return the entry of each training case. The record of a study of one case is its own entry."""
    listed = [entry for entry in record.get("cases", ()) if entry["role"] == TUNED_ON]
    return listed if len(listed) > 1 else [record]


def _has_several_cases(record: WinnerRecord) -> bool:
    return len(_training_cases(record)) > 1


def _remark(record: WinnerRecord, case: Case) -> str:
    sentences = []
    if _has_several_cases(record):
        training = _training_cases(record)
        sentence = f"It was tuned on {', '.join(entry['label'] for entry in training)} together"
        if all(entry["case_hash"] != case.digest for entry in training):
            sentence += f", not on {case_title(case)} at {case.demand_text()}"
        sentences.append(f"{sentence}.")
    if not beat_the_defaults(record):
        sentences.append("Tuning showed no gain, so it has the defaults.")
    return " ".join(sentences)


def _difference_warnings(
    kind: str, record: WinnerRecord, case: Case, run_settings: Mapping[str, object]
) -> list[Diagnostic]:
    """Return a warning for each way in which a run differs from the study behind a winner."""
    warnings = []
    if other_objective := other_objective_warning(kind, record, case):
        warnings.append(other_objective)
    elif not _has_several_cases(record) and record["case_hash"] != case.digest:
        warnings.append(_tuned_with("winner.other_data", kind, record, case, "other case data"))
    for key, value in run_settings.items():
        if record[key] != value:
            difference = f"{key}={record[key]}, and this run has {key}={value}"
            warnings.append(_tuned_with(f"winner.other_{key}", kind, record, case, difference))
    return warnings


def other_objective_warning(kind: str, record: WinnerRecord, case: Case) -> Diagnostic | None:
    """Return a warning if a winner was never tuned on this case's objective, and otherwise None.

    `kind` is "study" or "preset".
    """
    run_objective = _describe_objective(objective_settings(case))
    study_objectives = dict.fromkeys(map(_describe_objective, _training_cases(record)))
    if run_objective in study_objectives:
        return None
    difference = f"{' and '.join(study_objectives)}, and this run has {run_objective}"
    return _tuned_with(OTHER_OBJECTIVE, kind, record, case, difference)


def _describe_objective(settings: Mapping[str, Any]) -> str:
    text = f"objective={settings.get('objective', COST)}"
    if settings.get("penalty_factor") is not None:
        text += f" penalty_factor={settings['penalty_factor']:.10g}"
    return text


def _tuned_with(code: str, kind: str, record: WinnerRecord, case: Case, difference: str) -> Diagnostic:
    template = "The {kind} for {algorithm} on {case} was tuned with {difference}."
    return warning(code, template, kind=kind, algorithm=record["algo"], case=case.name, difference=difference)
