"""Find the parameters that `params=tuned` and `params=general` stand for, and recognise a winner's values."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from eldlab.algorithms import Algorithm
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.legacy.results_versions import stored_algorithm_version
from eldlab.records.case_settings import case_title
from eldlab.records.results_versions import without_number
from eldlab.solving.plan import Plan
from eldlab.support.diagnostics import note, show, warning
from eldlab.support.disk import bundled_conf
from eldlab.tuning.winner_file_selection import OTHER_OBJECTIVE, find_winner, winners_by_preference
from eldlab.tuning.winner_files import WinningParams

TUNED_PARAMS_NAMES = ("tuned", "general")
DEFAULT_PARAMS = WinningParams({}, "default")


class NoTunedParamsError(EldlabError):
    """No study or preset has tuned parameters for a run. The code that catches it adds how to make them."""


def require_winner(
    kind: str, case: Case, algorithm: Algorithm, repair: str, evaluations: int, write_back: bool
) -> WinningParams:
    """Return the tuned parameters that best suit a run, or raise `NoTunedParamsError` if there are none.

    `kind` is "tuned" or "general". The user is told which study is used, and how it differs from this run.
    """
    if not algorithm.parameters and not algorithm.deterministic:  # a baseline among tuned algorithms
        return DEFAULT_PARAMS
    is_general = kind == "general"
    write_back = write_back and algorithm.supports_write_back
    winner = find_winner(case, algorithm, repair, evaluations, _presets_folder(), write_back, is_general)
    if winner is None:
        where = "over several cases" if is_general else f"on {case_title(case)}"
        raise NoTunedParamsError(f"There is no study or preset for {algorithm.name} {where}.")
    if _has_code_changed(winner, algorithm, case):
        template = "The code of {algorithm} has changed since its study. Tune it again."
        changed = warning("winner.code_changed", template, algorithm=algorithm.name)
        winner = replace(winner, warnings=[*winner.warnings, changed])
    chosen = note(
        "winner.chosen",
        "params={kind} for {algorithm} on {case} is the {source}.{remark}",
        kind=kind,
        algorithm=algorithm.name,
        case=case_title(case),
        source=winner.source,
        remark=f" {winner.remark}" if winner.remark else "",
    )
    show(*winner.warnings, chosen)
    return winner


def _has_code_changed(winner: WinningParams, algorithm: Algorithm, case: Case) -> bool:
    if not winner.results_version:
        return False
    tuned_version = without_number(stored_algorithm_version(winner.results_version))
    return tuned_version != stored_algorithm_version(algorithm.results_version(case))


def matching_winner(plan: Plan, given_values: Params | None) -> WinningParams:
    """Return the winner that has exactly the plan's parameter values, or `DEFAULT_PARAMS` if none has.

    The defaults match only a winner of the user's own study, and only if `given_values` lists them all. Of
    the winner's warnings only that of another objective is kept, since the user chose the values knowingly.
    """
    if not plan.changed_params and not given_values:
        return DEFAULT_PARAMS
    winners = winners_by_preference(
        plan.case, plan.algorithm, plan.repair, plan.evaluations, _presets_folder(), plan.write_back
    )
    with suppress(EldlabError):  # a damaged winner file must not stop a run that did not ask for it
        for winner in winners:
            is_given_in_full = winner.source.startswith("study") and given_values == winner.values
            if winner.values == plan.params and (plan.changed_params or is_given_in_full):
                kept = [diagnostic for diagnostic in winner.warnings if diagnostic.code == OTHER_OBJECTIVE]
                show(*kept)
                return replace(winner, warnings=kept)
    return DEFAULT_PARAMS


def _presets_folder() -> Path:
    return bundled_conf() / "presets"
