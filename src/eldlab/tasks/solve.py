"""task=solve: the repeats of one algorithm on one case, as one MLflow run."""

import reprlib

from eldlab.errors import EldlabError
from eldlab.pipeline.requests import RunRequest
from eldlab.pipeline.tuned_params import (
    DEFAULT_PARAMS,
    TUNED_PARAMS_NAMES,
    NoWinnerError,
    matching_winner,
    require_winner,
)
from eldlab.records.parameter_names import RUN_SETTINGS, unambiguous_name
from eldlab.records.runs import Run
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import RepeatExecutor
from eldlab.tasks import terminal
from eldlab.tasks.job import HydraJob, shared_store
from eldlab.tasks.job_outcomes import JobOutcome
from eldlab.tasks.setting_parsers import CASE_SETTINGS, SEARCH_SETTINGS, AcceptedSettings, parse_value
from eldlab.tasks.sweep_table import SweepTableRow
from eldlab.tuning.winner_files import WinningParams, other_objective_warning, winning_values

TAKES = AcceptedSettings(
    CASE_SETTINGS | SEARCH_SETTINGS | dict.fromkeys(("algo", "params", "repeats", "force"), parse_value)
)


def run(job: HydraJob) -> list[JobOutcome]:
    repair, evaluations = job.config["repair"]["name"], job.config["evaluations"]
    chosen = chosen_params(job, repair, evaluations, job.write_back)
    params = chosen.values | job.explicit_params
    plan = Plan.create(job.case, job.algorithm, params, repair, evaluations, job.write_back)
    if (
        chosen is DEFAULT_PARAMS and plan.changed_params and job.is_single
    ):  # a stored command spells a winner out
        chosen = matching_winner(plan, params)
    request = RunRequest(
        plan, job.config["seed"], job.config["repeats"], chosen.source, tuple(chosen.warnings)
    )
    job.compile_ahead(plan.case)
    with job.executor() as executor:
        finished, earlier = track(job, request, executor)
    settings = {key: request.budget[key] for key in ("repair", "evaluations")} | plan.write_back_setting
    if not plan.algorithm.deterministic:
        settings |= request.budget
    settings |= {"params": job.choices["params"]} if job.choices["params"] != "default" else {}
    settings |= {unambiguous_name(RUN_SETTINGS, name): plan.params[name] for name in job.explicit_params}
    if plan.case.is_multi_period and (
        load := job.config["case"].get("demand")
    ):  # two loads may have the same ends
        settings |= {"case.demand": load if isinstance(load, str) else reprlib.repr(load).replace(" ", "")}
    shown = {
        key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in settings.items()
    }
    return [JobOutcome(plan.algorithm.name, row=SweepTableRow.from_run(finished, shown, earlier))]


def track(job: HydraJob, request: RunRequest, executor: RepeatExecutor) -> tuple[Run, bool]:
    """The run, and whether it had finished earlier."""
    terms, choices = job.terms, {group: job.choices[group] for group in ("algo", "case")}
    explicit = {f"algo.{name}": value for name, value in request.plan.changed_params.items()}
    origin = job.origin(choices | explicit | request.budget, kept=("case.",))

    from eldlab.pipeline.run_job import tracked_run

    return tracked_run(request, origin, terms, executor, shared_store())


def chosen_params(job: HydraJob, repair: str, evaluations: int, write_back: bool) -> WinningParams:
    """The values that `params=` stands for, and where they come from."""
    chosen, name = job.config["params"], job.algorithm.name
    if "values" in chosen:
        if chosen.get("algo", name) != name:
            raise EldlabError(
                f"params={job.choices['params']} is for {chosen['algo']}, not for {name}. Drop it."
            )
        values = winning_values(chosen) if "format" in chosen else dict(chosen["values"])
        source = f"study {chosen['study']}" if "study" in chosen else f"file {job.choices['params']}"
        other = other_objective_warning("study", chosen, job.case) if "format" in chosen else ""
        if other:
            terminal.warn(other, "Warning")
        return WinningParams(values, source, [other] * bool(other))
    if chosen.get("name") == "default":
        return DEFAULT_PARAMS
    if chosen.get("name") not in TUNED_PARAMS_NAMES:
        raise EldlabError(
            f"params={job.choices['params']} has no `values:`. Put the parameters under that key."
        )
    try:
        return require_winner(chosen["name"], job.case, job.algorithm, repair, evaluations, write_back)
    except NoWinnerError as error:
        is_general = chosen["name"] == "general"
        where = {"tune.cases": "[ieee13,ieee15,ieee40]"} if is_general else {"case": job.choices["case"]}
        settings = {"task": "tune", "algo": job.choices["algo"], **where, "repair": repair}
        kept = ("write_back",) if is_general else ("case.", "write_back")
        command = job.command(settings | {"evaluations": evaluations}, kept)
        remedy = f"Make one with: {command}" if job.algorithm.parameters else "It has no parameters."
        raise NoWinnerError(f"{error} {remedy}") from None
