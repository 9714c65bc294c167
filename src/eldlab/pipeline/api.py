"""The public functions `run`, `tune`, `front` and `report`, which do from Python what the commands do."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eldlab.algorithms import AlgorithmLike, find_algorithm, require_unreserved_name
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.descriptions.studies import describe_range_ends
from eldlab.errors import EldlabError
from eldlab.pipeline import rerun_commands
from eldlab.pipeline.precompile import precompile_in_background
from eldlab.pipeline.request_builder import build_run_request
from eldlab.pipeline.requests_and_job_keys import RunOptions
from eldlab.pipeline.tuned_params import NoTunedParamsError
from eldlab.records.fronts import Front
from eldlab.records.results import Result
from eldlab.records.studies import Study
from eldlab.reporting.random_search_baseline import check_run_against_random_search
from eldlab.solving.thread_executor import ThreadExecutor
from eldlab.support import console
from eldlab.support.diagnostics import show, warning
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
    """Solve a case as `solve` does, and track the result in MLflow. The result has the run's `run_id`.

    A run that the store already holds is read from there, unless `force` is set. `params` may also be
    "tuned" or "general", as on the command line.
    """
    try:
        request = build_run_request(
            case,
            algorithm,
            params=params,
            repair=repair,
            evaluations=evaluations,
            write_back=write_back,
            seed=seed,
            repeats=repeats,
        )
    except NoTunedParamsError as error:
        raise EldlabError(f"{error} Make one with eldlab.tune.") from None
    if request.plan.algorithm.is_user_defined:
        require_unreserved_name(request.plan.algorithm.name)
    options, executor = _run_options(force), ThreadExecutor(workers)
    precompile_in_background(request.plan.case)

    from eldlab.pipeline.cached_runs import tracked_run
    from eldlab.tracking.store import MlflowStore

    provenance = rerun_commands.run_provenance(request)
    tracked, finished_earlier = tracked_run(request, provenance, options, executor, MlflowStore())
    if finished_earlier:
        console.status(f"{request.label}: finished earlier, and not run again; force=True redoes it")
    if finding := check_run_against_random_search(tracked):
        show(warning("run.no_better_than_random", "{label} {finding}", label=request.label, finding=finding))
    return tracked.result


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
    """Tune an algorithm for a case or a list of cases, or resume doing so, and write the winner to `tuned/`.

    The winner is also tried on the `held_out` cases, which play no part in choosing it.

    In `space`, a list replaces a parameter's range and a single value fixes it. `repeats` is the number of
    repeats of a trial that is not stopped early. `storage` is a journal file or a database URL. With `track`,
    the study is logged to MLflow as the command line does it.
    """
    from eldlab.pipeline.cached_studies import run_study, tracked_study
    from eldlab.tuning.tuner import Tuner

    space = space or {}
    tuner = Tuner(
        case,
        algorithm,
        space=space,
        repair=repair,
        evaluations=evaluations,
        trials=trials,
        repeats=repeats,
        sampler=sampler,
        seed=seed,
        write_back=write_back,
        held_out=() if held_out is None else held_out,
    )
    options, executor = _run_options(), ThreadExecutor(workers)
    if not isinstance(track, bool):
        raise EldlabError(f"track is {track!r}, but must be True or False.")
    if track and tuner.plan.algorithm.is_user_defined:
        require_unreserved_name(tuner.plan.algorithm.name)
    precompile_in_background(tuner.plan.case)
    if track:
        from eldlab.tracking.store import MlflowStore

        provenance = rerun_commands.study_provenance(tuner, int(repeats), sampler, list(space), str(storage))
        study = tracked_study(tuner, storage, provenance, options, executor, MlflowStore()).study
        console.status(f"{study.name}: {len(study.trials)} trials, tracked as run {study.run_id}")
    else:
        study = run_study(tuner, storage, options, executor).study
    if study.wider:
        console.status(f"{describe_range_ends(study)} Tune again with space={dict(space) | study.wider}")
    return study


def front(case: Case, points: int = 50, time_limit: float = 60, force: bool = False) -> Front:
    """Trace the Pareto front of cost against emission, and track it in MLflow as `task=front` does.

    Each point is the least cost at its emission, from the cheapest dispatch to the cleanest. A point that is
    not proven within `time_limit` seconds keeps its lower bound. A front that the store already holds is
    read from there, unless `force` is set.
    """
    from eldlab.pipeline.cached_fronts import FrontRequest, tracked_front

    request = FrontRequest(case, points, time_limit)
    options = _run_options(force)

    from eldlab.tracking.store import MlflowStore

    provenance = rerun_commands.front_provenance(request.case, request.points, request.seconds)
    traced, finished_earlier = tracked_front(request, provenance, options, MlflowStore())
    if finished_earlier:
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
    from eldlab.pipeline.report_from_store import write_tracked_report

    if not isinstance(out, str | os.PathLike):
        raise EldlabError(f"out is {out!r}, but must be a folder's path, as in out='report'.")
    names: Any = algorithms
    if callable(algorithms):
        names = [_name_if_function(algorithms)]
    elif isinstance(algorithms, list | tuple):
        names = [_name_if_function(algorithm) for algorithm in algorithms]
    focus_name = _name_if_function(focus)
    command = rerun_commands.report_command(
        out=os.fspath(out), cases=cases, algos=names, sweep=sweep, write_back=write_back, focus=focus_name
    )
    written = write_tracked_report(user_path(out), cases, names, sweep, write_back, command, focus=focus_name)
    console.status(f"Wrote {written.page} from {written.scope}.")
    return written.page


def _name_if_function(algorithm: Any) -> Any:
    return find_algorithm(algorithm).name if callable(algorithm) else algorithm


def _run_options(force: bool = False) -> RunOptions:
    return RunOptions(experiment_prefix=os.environ.get("ELDLAB_EXPERIMENT_PREFIX", "").strip(), force=force)
