"""task=experiment: a list of runs from conf/experiment/, and one table of what came of them."""

from collections.abc import Iterator
from typing import Any

from eldlab.algorithms import BUILT_IN
from eldlab.cases.bundled import bundled_names
from eldlab.errors import EldlabError, unknown
from eldlab.pipeline.requests import RunRequest
from eldlab.solving.plan import Plan
from eldlab.support import console
from eldlab.tasks import experiment_tables, solve, terminal
from eldlab.tasks.experiment_tables import Entry
from eldlab.tasks.job import Job
from eldlab.tasks.outcomes import Outcome, failure

TAKES = solve.TAKES  # `run` refuses those that an experiment chooses itself

_KEYS = ("algo", "evaluations", "params", "by_case")


def run(job: Job) -> list[Outcome]:
    if not (experiment := job.config.get("experiment")):
        raise EldlabError("task=experiment needs one, as in experiment=tefek. task=list shows them.")
    for override in job.overrides:
        if override.lstrip("+").startswith(("algo", "case", "params")):
            raise EldlabError(
                f"An experiment chooses its own cases and algorithms. Drop {override.lstrip('+')}."
            )
    entries, ended, listed = [], [], list(_jobs(job, experiment))
    for _, first, _ in listed[:1]:
        first.compile_ahead(dict.fromkeys(request.plan.algorithm.name for _, _, request in listed))
    with job.executor() as executor:
        for label, own, request in listed:
            try:
                finished, _ = solve.track(own, request, executor)
            except Exception as error:
                ended.append(failure(request.label, error))
                continue
            entries.append(Entry(label, finished))
            ended.append(Outcome(request.label))
    if entries:
        terminal.say()
        if experiment.get("sooner"):
            experiment_tables.sooner(entries, experiment["sooner"])
        if experiment.get("paper"):
            experiment_tables.against_paper(entries, experiment["paper"])
        else:
            experiment_tables.leaderboard(entries)
        console.status(f"\nNext: python run.py task=report report.sweep={job.sweep}")
    return ended


def _jobs(job: Job, experiment: dict[str, Any]) -> Iterator[tuple[str, Job, RunRequest]]:
    """Each with its row's label: the algorithm, numbered if it is listed more than once."""
    listed = experiment.get("runs") or [{"algo": name} for name in BUILT_IN]
    names = [str(entry.get("algo")) for entry in listed]
    typed_budget = any(override.startswith("evaluations=") for override in job.overrides)
    for case in experiment.get("cases") or bundled_names():
        for index, (name, entry) in enumerate(zip(names, listed, strict=True)):
            for key in entry.keys() - _KEYS:
                raise unknown("key of an experiment's run", key, _KEYS)
            own = job.choosing(algo=name, case=case)
            params = own.explicit_params | entry.get("params", {}) | entry.get("by_case", {}).get(case, {})
            budget = (
                job.config["evaluations"]
                if typed_budget
                else entry.get("evaluations", job.config["evaluations"])
            )
            if not experiment.get("runs") and own.algorithm.prepare:
                try:
                    own.algorithm.prepare(own.case, own.algorithm.resolve())
                except EldlabError as error:
                    terminal.warn(f"{name} is left out. {error}")
                    continue
            plan = Plan.of(own.case, own.algorithm, params, job.config["repair"]["name"], budget)
            label = name if names.count(name) == 1 else f"{name} #{names[: index + 1].count(name)}"
            yield label, own, RunRequest(plan, job.config["seed"], job.config["repeats"])
