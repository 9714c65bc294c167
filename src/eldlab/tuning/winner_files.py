"""A study's winner as a YAML file, and finding the one that `params=tuned` means."""

import logging
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from eldlab.algorithms import RESERVED, missing_legacy_defaults
from eldlab.algorithms.libraries import library_of
from eldlab.algorithms.parameters import Algorithm
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.descriptions.studies import describe_held_out_cases
from eldlab.errors import EldlabError
from eldlab.records.case_settings import case_title, objective_settings
from eldlab.records.results_versions import is_user_defined
from eldlab.records.studies import TUNED_ON, Study
from eldlab.solving.plan import Plan
from eldlab.support.disk import safe_file_name, write_atomically
from eldlab.support.shell import on_one_line
from eldlab.tuning.study_cases import StudyCases

FORMAT_VERSION = 1
USER_WINNERS_FOLDER = Path("tuned")

_KEYS = {"format", "case", "case_hash", "algo", "repair", "evaluations", "study", "values"}
_CASE_KEYS = {"case", "case_hash", "label", "role"}
_CASE_FIGURES = ["role", "verdict", "default_gap", "tuned_gap", "p_value"]


def winner_text(family: StudyCases, plan: Plan, study: Study) -> str:
    record = {
        "format": FORMAT_VERSION,
        "case": family.name,
        "case_hash": family.digest,
        **({} if family.training[1:] else objective_settings(plan.case)),
        "algo": plan.algorithm.name,
    }
    if plan.algorithm.name not in RESERVED and not plan.algorithm.library:
        record["code"] = plan.results_version
    record |= {"repair": plan.repair, **plan.write_back_setting, "evaluations": plan.evaluations}
    record |= {
        "study": study.name,
        "trials": len(study.trials),
        "values": study.best_params,
        "held_out": _rounded(study.validation.stored),
    }
    if family.cases[1:]:
        record["cases"] = [
            {
                "case": case.name,
                "case_hash": case.digest,
                **objective_settings(case),
                "label": family.labels[case.digest],
                **_rounded(row),
            }
            for case, row in zip(family.cases, study.cases[_CASE_FIGURES].to_dict("records"), strict=True)
        ]
    verdict = on_one_line(f"{study.validation} {describe_held_out_cases(study)}")
    comment = textwrap.fill(verdict, 100, initial_indent="# ", subsequent_indent="# ")
    return f"{comment}\n{yaml.safe_dump(record, sort_keys=False, allow_unicode=True)}"


def save_winner(
    family: StudyCases, plan: Plan, study: Study, folder: Path = USER_WINNERS_FOLDER
) -> Path | None:
    """One file for each family, algorithm, repair, write-back and budget. An older one stays in its study.

    A study that ends with the plain defaults writes none over a winner that beat them.
    """
    repair = plan.repair + "_no_write_back" * (plan.algorithm.supports_write_back and not plan.write_back)
    name = plan.algorithm.name
    if plan.algorithm.is_built_in and name not in RESERVED:  # a user's algorithm may have its name
        name = f"built_in_{name}"
    parts = (family.stem, name, repair, str(plan.evaluations), family.digest[:6])
    path = folder / f"{'-'.join(map(safe_file_name, parts))}.yaml"
    with suppress(EldlabError):
        if path.exists() and (older := _read(path))["study"] != study.name:
            warn, is_same_code = (
                logging.getLogger("eldlab").warning,
                older.get("code", plan.results_version) == plan.results_version,
            )
            if _helped(older) and is_same_code and not (study.validation.improved or plan.changed_params):
                warn(f"{path} keeps the winner of the study {older['study']}, which did beat the defaults.")
                return None
            warn(
                f"{path} held the winner of the study {older['study']}, and is replaced. Run that study "
                "again to get it back."
            )
    write_atomically(path, winner_text(family, plan, study))
    return path


def _helped(record: dict[str, Any]) -> bool:
    verdict = record.get("held_out")
    return not isinstance(verdict, dict) or bool(verdict.get("improved", True))


def _rounded(figures: Mapping[Any, Any]) -> dict[str, Any]:
    return {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in figures.items()}


@dataclass(frozen=True)
class WinningParams:
    """`source` starts with "study" or "preset". `warnings` say how this use differs from the study.

    `remark` says which cases it was tuned on, if several, and whether it only kept the defaults. `results_version` is
    that of a user's algorithm, if it is known. `other_objective_warning` is that of the warnings which says so.
    """

    values: dict[str, Any]
    source: str
    warnings: list[str]
    remark: str = ""
    code: str = ""
    other_objective: str = ""


def find_winner(
    case: Case, algorithm: Algorithm, repair: str, evaluations: int, presets: Path | None = None,
    write_back: bool = True, general: bool = False,
) -> WinningParams | None:  # fmt: skip
    return next(
        winners_by_preference(case, algorithm, repair, evaluations, presets, write_back, general), None
    )


def winners_by_preference(
    case: Case, algorithm: Algorithm, repair: str, evaluations: int, presets: Path | None = None,
    write_back: bool = True, general: bool = False,
) -> Iterator[WinningParams]:  # fmt: skip
    """The user's own before a preset. Of either, first those for this objective.

    Then one for this case, one for several with it, one for others. Then the same data, repair, write-back
    and budget, in that order. With `general`, only those for several cases, the same one on every case.
    """
    terms = {"repair": repair, "write_back": write_back, "evaluations": evaluations}
    identity = {"case_hash": case.digest, "case": case.name}

    def is_new(record: dict[str, Any]) -> list[bool]:
        """Whether its cases lack this one's data, and its name."""
        return [general or all(one[key] != own for one in _cases(record)) for key, own in identity.items()]

    def distance(record: dict[str, Any]) -> list[bool]:
        differs = [record[key] != value for key, value in terms.items()]
        cases = [True, *is_new(record)] if _family(record) else [False, is_new(record)[0]]
        return [all(one.get("objective", COST) != case.objective for one in _cases(record)), *cases, *differs]

    for kind, folder in (("study", USER_WINNERS_FOLDER), ("preset", presets)):
        newest_first = sorted(folder.glob("*.yaml") if folder else (), key=lambda path: -path.stat().st_mtime)
        fitting = [
            record
            for record in map(_read, newest_first)
            if _is_for(algorithm, record) and (_family(record) or not all(is_new(record)))
        ]
        yield from (_winner(kind, record, case, terms) for record in sorted(fitting, key=distance))


def _is_for(algorithm: Algorithm, record: dict[str, Any]) -> bool:
    """A user's algorithm and a built-in one may have the same name, but never share a winner."""
    name = str(record["algo"])
    if "code" in record:
        is_users = is_user_defined(str(record["code"]))
    else:  # the first release wrote no code
        is_users = name not in RESERVED and not library_of(name)
    return name == algorithm.name and is_users == bool(algorithm.identity)


def _winner(kind: str, record: dict[str, Any], case: Case, terms: Mapping[str, object]) -> WinningParams:
    family, remarks = _family(record), []
    other = other_objective_warning(kind, record, case)
    differences = ["other case data"] * (not family and not other and record["case_hash"] != case.digest)
    differences += [
        f"{key}={record[key]}, and this run has {key}={value}"
        for key, value in terms.items()
        if record[key] != value
    ]
    warnings = [other] * bool(other) + [_tuned_with(kind, record, case, d) for d in differences]
    if family:
        is_among = any(one["case_hash"] == case.digest for one in family)
        elsewhere = f", not on {case_title(case)} at {case.demand_text()}" * (not is_among)
        remarks.append(f"It was tuned on {', '.join(one['label'] for one in family)} together{elsewhere}.")
    remarks += ["Tuning showed no gain, so it has the defaults."] * (not _helped(record))
    source = f"{kind} {record['study']}"
    code = str(record.get("code", ""))
    return WinningParams(winning_values(record), source, warnings, " ".join(remarks), code, other)


def other_objective_warning(kind: str, record: dict[str, Any], case: Case) -> str:
    """The warning for a winner that was never tuned on this case's objective; else nothing."""

    def words(settings: Mapping[str, Any]) -> str:
        factor = settings.get("penalty_factor")
        return f"objective={settings.get('objective', COST)}" + (
            f" penalty_factor={factor:.10g}" if factor is not None else ""
        )

    own, theirs = words(objective_settings(case)), list(dict.fromkeys(map(words, _cases(record))))
    difference = f"{' and '.join(theirs)}, and this run has {own}"
    return "" if own in theirs else _tuned_with(kind, record, case, difference)


def _tuned_with(kind: str, record: dict[str, Any], case: Case, difference: str) -> str:
    return f"The {kind} for {record['algo']} on {case.name} was tuned with {difference}."


def _cases(record: dict[str, Any]) -> list[dict[str, Any]]:
    return _family(record) or [record]


def _family(record: dict[str, Any]) -> list[dict[str, Any]]:
    """The cases that it was tuned on, if there are several."""
    family = [one for one in record.get("cases", ()) if one["role"] == TUNED_ON]
    return family if len(family) > 1 else []


def winning_values(record: dict[str, Any]) -> dict[str, Any]:
    values = dict(record["values"])
    return values | missing_legacy_defaults(record.get("algo", ""), values)


def _read(path: Path) -> dict[str, Any]:
    try:
        record = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (OSError, yaml.YAMLError) as error:
        raise EldlabError(
            f"{path} cannot be read ({error}). Mend it, or move it out of its folder."
        ) from None
    if not isinstance(record, dict) or _KEYS - record.keys() or not isinstance(record["values"], dict):
        raise EldlabError(
            f"{path} is not a study's winner, which has {', '.join(sorted(_KEYS))}. Move it away."
        )
    if record["format"] != FORMAT_VERSION:
        raise EldlabError(f"{path} has format {record['format']!r}, not {FORMAT_VERSION}. Upgrade eldlab.")
    cases = record.get("cases", [])
    if not isinstance(cases, list) or any(not isinstance(c, dict) or _CASE_KEYS - c.keys() for c in cases):
        raise EldlabError(
            f"{path} lists cases, and each must have {', '.join(sorted(_CASE_KEYS))}. Run its study again."
        )
    return {"write_back": True} | record
