"""`run`, `tune` and `report`. MLflow and Optuna load slowly, so each is imported only where it is needed."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from eldlab.algorithms import AlgorithmLike
from eldlab.algorithms.spec import Params
from eldlab.cases.bundled import bundled_case
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.pipeline.ahead import compile_ahead
from eldlab.pipeline.requests import Origin, RunRequest, Terms
from eldlab.records.results import Result
from eldlab.records.studies import Study
from eldlab.solving.plan import Plan
from eldlab.solving.threads import Threads
from eldlab.support import console
from eldlab.support.credentials import hidden, holds_credentials
from eldlab.support.disk import user_path
from eldlab.support.shell import command_line
from eldlab.tuning import DEFAULT_STORAGE
from eldlab.tuning.winners import find_winner


def run(
    case: Case,
    algorithm: AlgorithmLike,
    *,
    params: Params | None = None,
    repair: str = "slack",
    evaluations: int = 150_000,
    repeats: int = 30,
    seed: int = 0,
    workers: int = 1,
    force: bool = False,
) -> Result:
    """`solve`, tracked in MLflow as the command line does it. The result has the run's `run_id`.

    A run that the store already holds is read from there, unless `force` is set.
    """
    plan = Plan.of(case, algorithm, params, repair, evaluations)
    request = RunRequest(plan, seed, repeats, _params_source(plan))
    terms, threads = Terms(experiment_prefix=_experiment_prefix(), force=force), Threads(workers)
    compile_ahead()

    from eldlab.pipeline.runs import tracked_run
    from eldlab.tracking.store import Store

    settings = {f"algo.{name}": value for name, value in request.changed.items()} | request.budget
    command = _command(plan, settings, "run", {"params": request.changed, **request.budget})
    origin = Origin(command, _config(plan, "solve", repeats=len(request.seeds), seed=request.budget["seed"]))
    finished, earlier = tracked_run(request, origin, terms, threads, Store())
    if earlier:
        console.status(f"{request.label}: finished earlier, and not run again; force=True redoes it")
    return replace(finished.result, case=case)


def tune(
    case: Case,
    algorithm: AlgorithmLike,
    *,
    trials: int = 100,
    evaluations: int = 150_000,
    repair: str = "slack",
    seed: int = 0,
    space: Mapping[str, Any] | None = None,
    sampler: str = "tpe",
    repeats: int = 32,
    storage: str | Path = DEFAULT_STORAGE,
    workers: int = 1,
    track: bool = False,
) -> Study:
    """Tune an algorithm for a case, or resume doing so, and write the winner to `tuned/`.

    In `space` a list replaces a parameter's range and a single value fixes it. `repeats` are those of a
    trial that is not stopped early. `storage` is a journal file or a database URL. With `track`, the study
    is logged to MLflow as the command line does it.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # for Optuna's own bar, which is not used
        from eldlab.pipeline.studies import run_study, tracked_study
        from eldlab.tuning.tuner import Tuner

    tuner = Tuner(
        case, algorithm, space=space or {}, repair=repair, evaluations=evaluations, trials=trials,
        repeats=repeats, sampler=sampler, seed=seed,
    )  # fmt: skip
    terms, threads = Terms(experiment_prefix=_experiment_prefix()), Threads(workers)
    if not isinstance(track, bool):
        raise EldlabError(f"track is {track!r}, but must be True or False.")
    compile_ahead()
    if not track:
        return run_study(tuner, storage, terms, threads).study

    from eldlab.tracking.store import Store

    shared = {"repair": repair, "evaluations": tuner.plan.evaluations, "seed": tuner.seed}
    own = {"trials": tuner.trials, "repeats": int(repeats), "sampler": sampler, "storage": str(storage)}
    chosen = {name: tuner.space.setting(name) for name in space or {}}
    settings = {f"tune.{key}": value for key, value in own.items() if not holds_credentials(str(value))}
    settings |= {f"tune.space.{name}": str(value).replace(" ", "") for name, value in chosen.items()}
    keywords = shared | own | {"space": chosen, "track": True}
    command = _command(tuner.plan, {"task": "tune"} | shared | settings, "tune", keywords)
    origin = Origin(command, _config(tuner.plan, "tune", seed=tuner.seed, tune=own | {"space": chosen}))
    study = tracked_study(tuner, storage, origin, terms, threads, Store()).study
    console.status(f"{study.name}: {len(study.trials)} trials, tracked as run {study.run_id}")
    return study


def report(
    out: str | os.PathLike[str] = "report",
    *,
    cases: str | Sequence[str] | None = None,
    algorithms: str | Sequence[str] | None = None,
    sweep: str | None = None,
) -> Path:
    """Write the report on the tracked runs into the folder `out`, and return the path of its page.

    It covers all runs, or those of some cases, algorithms or one sweep (or "last").
    """
    from eldlab.pipeline.reports import tracked_report

    if not isinstance(out, str | os.PathLike):
        raise EldlabError(f"out is {out!r}, but must be a folder's path, as in out='report'.")
    chosen = {"out": os.fspath(out), "cases": cases, "algos": algorithms, "sweep": sweep}
    words = [
        f"report.{key}={value if isinstance(value, str | int) else ','.join(map(str, value))}"
        for key, value in chosen.items()
        if value
    ]
    command = command_line(["python", "run.py", "task=report", *words])
    page, runs = tracked_report(user_path(out), cases, algorithms, sweep, command)
    console.status(f"Wrote {page} from {runs} runs.")
    return page


def _experiment_prefix() -> str:
    return os.environ.get("ELDLAB_EXPERIMENT_PREFIX", "").strip()


def _params_source(plan: Plan) -> str:
    """A study's `best_params` count as tuned, as they do with params=tuned."""
    with suppress(EldlabError):
        winner = find_winner(plan.case, plan.algorithm.name, plan.repair, plan.evaluations)
        if winner and winner.values == plan.params != {
            n: p.default for n, p in plan.algorithm.parameters.items()
        }:
            return winner.source
    return "default"


def _command(
    plan: Plan, settings: Mapping[str, object], function: str, keywords: Mapping[str, object]
) -> str:
    """A command line where one can name the case and the algorithm, and otherwise the call, as a comment."""
    case, algorithm = plan.case, plan.algorithm
    if algorithm.own or not _is_bundled(case):
        name = algorithm.name if algorithm.own else repr(algorithm.name)
        listed = ", ".join(f"{key}={hidden(repr(value))}" for key, value in keywords.items())
        call = f"eldlab.{function}(case, {name}, {listed})"
        return f"# In Python, with {case.name} from the run's case.json: {call}"
    chosen: dict[str, object] = {"algo": algorithm.name, "case": case.name}
    chosen |= {} if case.demand == bundled_case(case.name).demand else {"case.demand": case.demand}
    return command_line(
        ["python", "run.py", *(f"{key}={value}" for key, value in {**chosen, **settings}.items())]
    )


def _is_bundled(case: Case) -> bool:
    with suppress(EldlabError):
        return bundled_case(case.name).with_demand(case.demand).digest == case.digest
    return False


def _config(plan: Plan, task: str, **more: object) -> dict[str, Any]:
    case = {"bundled": plan.case.name} if _is_bundled(plan.case) else {"units": "case.json"}
    config = {"task": {"name": task}, "case": case | {"demand": plan.case.demand}}
    config |= {"algo": {"name": plan.algorithm.name}, "repair": {"name": plan.repair}}
    return {**config, "evaluations": plan.evaluations, **more}
