"""`run`, `tune`, `front` and `report`. MLflow and Optuna load slowly, so each is imported where needed."""

import logging
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eldlab.algorithms import AlgorithmLike, find_algorithm, require_unreserved_name
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.descriptions.studies import describe_range_ends
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.pipeline import rerun_commands
from eldlab.pipeline.precompile import precompile_in_background
from eldlab.pipeline.requests import RunOptions, RunRequest
from eldlab.pipeline.tuned_params import (
    DEFAULT_PARAMS,
    TUNED_PARAMS_NAMES,
    NoWinnerError,
    matching_winner,
    require_winner,
)
from eldlab.records.fronts import Front
from eldlab.records.results import Result
from eldlab.records.studies import Study
from eldlab.reporting.random_search_check import check_run_against_random_search
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import ThreadExecutor
from eldlab.support import console
from eldlab.support.disk import user_path
from eldlab.tuning import DEFAULT_STORAGE

# In Jupyter, MLflow and Optuna each ask for a widget for their own bars, which are never shown.
warnings.filterwarnings("ignore", "IProgress not found")


def run(
    case: Case,
    algorithm: AlgorithmLike,
    *,
    params: Params | str | None = None,
    repair: str = "slack",
    evaluations: int = 150_000,
    repeats: int = 30,
    seed: int = 0,
    workers: int = 1,
    write_back: bool = True,
    force: bool = False,
) -> Result:
    """`solve`, tracked in MLflow as the command line does it. The result has the run's `run_id`.

    A run that the store already holds is read from there, unless `force` is set. `params` may also be
    "tuned" or "general", as on the command line.
    """
    winner = DEFAULT_PARAMS
    if isinstance(params, str):
        if params not in ("default", *TUNED_PARAMS_NAMES):
            raise unknown_name_error("word for params", params, ("default", *TUNED_PARAMS_NAMES))
        usual = Plan.create(case, algorithm, None, repair, evaluations, write_back)
        try:
            if params in TUNED_PARAMS_NAMES:
                winner = require_winner(params, case, usual.algorithm, repair, usual.evaluations, write_back)
        except NoWinnerError as error:
            raise EldlabError(f"{error} Make one with eldlab.tune.") from None
        params = winner.values
    plan = Plan.create(case, algorithm, params, repair, evaluations, write_back)
    if plan.algorithm.identity:
        require_unreserved_name(plan.algorithm.name)
    winner = matching_winner(plan, params) if winner is DEFAULT_PARAMS else winner
    request = RunRequest(plan, seed, repeats, winner.source, tuple(winner.warnings))
    terms, threads = RunOptions(experiment_prefix=_experiment_prefix(), force=force), ThreadExecutor(workers)
    precompile_in_background(plan.case)

    from eldlab.pipeline.run_job import tracked_run
    from eldlab.tracking.store import MlflowStore

    finished, earlier = tracked_run(
        request, rerun_commands.run_provenance(request), terms, threads, MlflowStore()
    )
    if earlier:
        console.status(f"{request.label}: finished earlier, and not run again; force=True redoes it")
    if finding := check_run_against_random_search(finished):
        logging.getLogger("eldlab").warning(f"{request.label} {finding}")
    return finished.result


def tune(
    case: Case | Sequence[Case],
    algorithm: AlgorithmLike,
    *,
    trials: int = 100,
    evaluations: int = 150_000,
    repair: str = "slack",
    seed: int = 0,
    space: Mapping[str, Any] | None = None,
    sampler: str | None = None,
    repeats: int = 32,
    storage: str | Path = DEFAULT_STORAGE,
    workers: int = 1,
    write_back: bool = True,
    track: bool = False,
    held_out: Case | Sequence[Case] | None = None,
) -> Study:
    """Tune an algorithm for a case or a list of them, or resume doing so, and write the winner to `tuned/`.

    The winner is also tried on the `held_out` cases, which have no say in choosing it.

    In `space` a list replaces a parameter's range and a single value fixes it. `repeats` are those of a
    trial that is not stopped early. `storage` is a journal file or a database URL. With `track`, the study
    is logged to MLflow as the command line does it.
    """
    from eldlab.pipeline.study_job import run_study, tracked_study
    from eldlab.tuning.tuner import Tuner

    tuner = Tuner(
        case, algorithm, space=space or {}, repair=repair, evaluations=evaluations, trials=trials,
        repeats=repeats, sampler=sampler, seed=seed, write_back=write_back,
        held_out=() if held_out is None else held_out,
    )  # fmt: skip
    terms, threads = RunOptions(experiment_prefix=_experiment_prefix()), ThreadExecutor(workers)
    if not isinstance(track, bool):
        raise EldlabError(f"track is {track!r}, but must be True or False.")
    if track and tuner.plan.algorithm.identity:
        require_unreserved_name(tuner.plan.algorithm.name)
    precompile_in_background(tuner.plan.case)
    if track:
        from eldlab.tracking.store import MlflowStore

        origin = rerun_commands.study_provenance(
            tuner, int(repeats), sampler, list(space or ()), str(storage)
        )
        study = tracked_study(tuner, storage, origin, terms, threads, MlflowStore()).study
        console.status(f"{study.name}: {len(study.trials)} trials, tracked as run {study.run_id}")
    else:
        study = run_study(tuner, storage, terms, threads).study
    if study.wider:
        console.status(
            f"{describe_range_ends(study)} Tune again with space={dict(space or {}) | study.wider}"
        )
    return study


def front(case: Case, points: int = 50, time_limit: float = 60, force: bool = False) -> Front:
    """The least cost at each emission, from the cheapest dispatch to the cleanest, tracked like `task=front`.

    Points that `time_limit` seconds do not prove keep their bounds. A curve that the store already holds
    is read from there, unless `force` is set.
    """
    from eldlab.pipeline.front_job import FrontRequest, tracked_front

    request = FrontRequest(case, points, time_limit)
    terms = RunOptions(experiment_prefix=_experiment_prefix(), force=force)

    from eldlab.tracking.store import MlflowStore

    origin = rerun_commands.front_provenance(request.case, request.points, request.seconds)
    traced, earlier = tracked_front(request, origin, terms, MlflowStore())
    if earlier:
        console.status(f"{request.label}: finished earlier, and not traced again; force=True redoes it")
    return traced


def report(
    out: str | os.PathLike[str] = "report",
    *,
    cases: str | Sequence[str] | None = None,
    algorithms: AlgorithmLike | Sequence[AlgorithmLike] | None = None,
    sweep: str | None = None,
    write_back: bool | None = None,
    focus: AlgorithmLike | None = None,
) -> Path:
    """Write the report on the tracked runs into the folder `out`, and return the path of its page.

    It covers all runs, or those of some cases, algorithms or one sweep (or "last"), or only those
    with or without `write_back`. `focus` adds the table of that algorithm against each of the others.
    """
    from eldlab.pipeline.reports import write_tracked_report

    if not isinstance(out, str | os.PathLike):
        raise EldlabError(f"out is {out!r}, but must be a folder's path, as in out='report'.")
    names: Any = algorithms
    if callable(algorithms) or isinstance(algorithms, list | tuple):
        listed = [algorithms] if callable(algorithms) else algorithms
        names = [find_algorithm(one).name if callable(one) else one for one in listed]
    focused = find_algorithm(focus).name if callable(focus) else focus
    command = rerun_commands.report_command(
        out=os.fspath(out), cases=cases, algos=names, sweep=sweep, write_back=write_back, focus=focused
    )
    page, scope = write_tracked_report(
        user_path(out), cases, names, sweep, write_back, command, focus=focused
    )
    console.status(f"Wrote {page} from {scope}.")
    return page


def _experiment_prefix() -> str:
    return os.environ.get("ELDLAB_EXPERIMENT_PREFIX", "").strip()
