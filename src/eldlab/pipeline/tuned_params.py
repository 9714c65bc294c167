"""The parameters that `tuned` and `general` stand for, and the winner that given parameters are."""

import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from eldlab.algorithms.parameters import Algorithm, Params
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.records.case_settings import case_title
from eldlab.records.results_versions import without_number
from eldlab.solving.plan import Plan
from eldlab.solving.revisions import results_version_of, stored_algorithm_version
from eldlab.support.disk import bundled_conf
from eldlab.tuning.winner_files import WinningParams, find_winner, winners_by_preference

TUNED_PARAMS_NAMES = ("tuned", "general")
DEFAULT_PARAMS = WinningParams({}, "default", [])


class NoWinnerError(EldlabError):
    """Whoever catches it adds how to make one."""


def require_winner(
    kind: str, case: Case, algorithm: Algorithm, repair: str, evaluations: int, write_back: bool
) -> WinningParams:
    """It says which it is, and how its study differed from this run."""
    if not algorithm.parameters and not algorithm.deterministic:  # a baseline among tuned algorithms
        return DEFAULT_PARAMS
    name, general = algorithm.name, kind == "general"
    write_back = write_back and algorithm.supports_write_back
    winner = find_winner(case, algorithm, repair, evaluations, _presets(), write_back, general)
    if winner is None:
        where = "over several cases" if general else f"on {case_title(case)}"
        raise NoWinnerError(f"There is no study or preset for {name} {where}.")
    tuned_version = without_number(stored_algorithm_version(winner.code))
    if winner.code and tuned_version != stored_algorithm_version(results_version_of(algorithm, case)):
        changed = f"The code of {name} has changed since its study. Tune it again."
        winner = replace(winner, warnings=[*winner.warnings, changed])
    log = logging.getLogger("eldlab")
    for warning in winner.warnings:
        log.warning(warning)
    note = f"params={kind} for {name} on {case_title(case)} is the {winner.source}. {winner.remark}"
    log.warning(note.strip(), extra={"label": "Note"})
    return winner


def matching_winner(plan: Plan, given: Params | None) -> WinningParams:
    """A winner's values count as tuned, as they do with params=tuned. Given in full, even the defaults do.

    Only a winner for another objective brings its warning, since the user chose the rest with open eyes.
    """
    terms = plan.case, plan.algorithm, plan.repair, plan.evaluations
    with suppress(EldlabError):
        for winner in winners_by_preference(*terms, _presets(), plan.write_back) if given else ():
            is_own = winner.source.startswith("study")
            if winner.values == plan.params and (plan.changed_params or (is_own and given == winner.values)):
                if winner.other_objective:
                    logging.getLogger("eldlab").warning(winner.other_objective)
                return replace(winner, warnings=[winner.other_objective] * bool(winner.other_objective))
    return DEFAULT_PARAMS


def _presets() -> Path:
    return bundled_conf() / "presets"
