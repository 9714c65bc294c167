"""Build the request for a run. Python's `run`, `task=solve` and experiments all use this one builder."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from eldlab.algorithms import Algorithm, AlgorithmLike
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.legacy.stored_studies import winning_values
from eldlab.pipeline.requests_and_job_keys import RunRequest
from eldlab.pipeline.tuned_params import DEFAULT_PARAMS, TUNED_PARAMS_NAMES, matching_winner, require_winner
from eldlab.solving.plan import Plan, check_search_settings
from eldlab.support.diagnostics import Severity, show
from eldlab.tuning.winner_file_selection import other_objective_warning
from eldlab.tuning.winner_files import WinningParams

_PARAMS_NAMES = ("default", *TUNED_PARAMS_NAMES)


def build_run_request(
    case: Case,
    algorithm: AlgorithmLike,
    *,
    params: str | Params | WinningParams | None = None,
    overrides: Params | None = None,
    repair: str,
    evaluations: int,
    write_back: bool,
    seed: int,
    repeats: int,
    in_sweep: bool = False,
) -> RunRequest:
    """Return the checked request for a run, and decide whether its parameters count as tuned.

    A request is tuned if `params` names a study's winner, or if its values equal those of a winner. The
    second rule lets a stored command, which spells the values out, make a tuned run again. It has two limits:

    - It does not apply `in_sweep`, where a value that happens to be a winner's is one point among others.
    - The defaults count as a winner's values only if `params` gives them all.

    Args:
        params: "default", "tuned" or "general"; or values by name; or what `params_from_file` returned.
        overrides: Single values that overrule those of `params`.

    Raises:
        NoTunedParamsError: If "tuned" or "general" finds nothing. The caller adds the remedy.
    """
    if isinstance(params, str):
        params = _params_by_name(params, case, algorithm, repair, evaluations, write_back)
    if isinstance(params, WinningParams):
        winner, given_values = params, None
    else:
        winner, given_values = DEFAULT_PARAMS, params

    values = winner.values if given_values is None else given_values
    if overrides:
        values = values | overrides
    plan = Plan.create(case, algorithm, values, repair, evaluations, write_back)
    if winner is DEFAULT_PARAMS and not in_sweep:
        winner = matching_winner(plan, given_values)
    # The winner's warnings have been shown. The run keeps them as notes, which are not shown with each table.
    notes = tuple(replace(diagnostic, severity=Severity.NOTE) for diagnostic in winner.warnings)
    return RunRequest(plan, seed, repeats, winner.source, notes)


def params_from_file(
    content: Mapping[str, Any], file_name: str, case: Case, algorithm: Algorithm
) -> WinningParams:
    """Return the parameters in a file that `params=` names: a study's winner, or the user's own values."""
    if "values" not in content:
        raise EldlabError(f"params={file_name} has no `values:`. Put the parameters under that key.")
    if content.get("algo", algorithm.name) != algorithm.name:
        raise EldlabError(f"params={file_name} is for {content['algo']}, not for {algorithm.name}. Drop it.")
    source = f"study {content['study']}" if "study" in content else f"file {file_name}"
    if "format" not in content:  # the user wrote this file, and not a study
        return WinningParams(dict(content["values"]), source)
    warnings = []
    if other_objective := other_objective_warning("study", dict(content), case):
        show(other_objective)
        warnings.append(other_objective)
    return WinningParams(winning_values(content), source, warnings)


def _params_by_name(
    name: str, case: Case, algorithm: AlgorithmLike, repair: str, evaluations: int, write_back: bool
) -> WinningParams:
    if name not in _PARAMS_NAMES:
        raise unknown_name_error("word for params", name, _PARAMS_NAMES)
    if name == "default":
        return DEFAULT_PARAMS
    # A mistake in the settings is refused before any winner is looked for.
    algorithm, evaluations = check_search_settings(case, algorithm, repair, evaluations, write_back)
    return require_winner(name, case, algorithm, repair, evaluations, write_back)
