"""task=solve: the repeats of one algorithm on one case, as one MLflow run."""

import reprlib

from eldlab.errors import EldlabError
from eldlab.pipeline.requests import RunRequest
from eldlab.pipeline.tuned import DEFAULTS, KINDS, NoWinnerError, winner_for
from eldlab.records.results import Run
from eldlab.solving.plan import Plan
from eldlab.solving.threads import Executor
from eldlab.tasks.job import Job, shared_store
from eldlab.tasks.outcomes import Outcome
from eldlab.tasks.settings import CASE, SEARCH, Takes, plain
from eldlab.tuning.winners import Winner, winning_values

TAKES = Takes(CASE | SEARCH | dict.fromkeys(("algo", "params", "repeats", "force"), plain))


def run(job: Job) -> list[Outcome]:
    repair, evaluations = job.config["repair"]["name"], job.config["evaluations"]
    chosen = chosen_params(job, repair, evaluations, job.write_back)
    params = chosen.values | job.explicit_params
    plan = Plan.of(job.case, job.algorithm, params, repair, evaluations, job.write_back)
    request = RunRequest(
        plan, job.config["seed"], job.config["repeats"], chosen.source, tuple(chosen.warnings)
    )
    job.compile_ahead(plan.case)
    with job.executor() as executor:
        finished, earlier = track(job, request, executor)
    settings = {key: request.budget[key] for key in ("repair", "evaluations")} | plan.unusual_terms
    if not plan.algorithm.deterministic:
        settings |= request.budget
    settings |= {"params": job.choices["params"]} if chosen.source != "default" else {}
    settings |= {name: plan.params[name] for name in job.explicit_params}
    if plan.case.is_day and (load := job.config["case"].get("demand")):  # two loads may have the same ends
        settings |= {"case.demand": load if isinstance(load, str) else reprlib.repr(load).replace(" ", "")}
    shown = {
        key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in settings.items()
    }
    name, warnings = plan.algorithm.name, plan.case.warnings
    metrics, digest = finished.metrics, plan.case.digest
    return [Outcome(name, "", heading(finished), shown, metrics, earlier, finished.box_gap, warnings, digest)]


def track(job: Job, request: RunRequest, executor: Executor) -> tuple[Run, bool]:
    """The run, and whether it had finished earlier."""
    terms, choices = job.terms, {group: job.choices[group] for group in ("algo", "case")}
    explicit = {f"algo.{name}": value for name, value in request.plan.changed.items()}
    origin = job.origin(choices | explicit | request.budget, kept=("case.",))

    from eldlab.pipeline.runs import tracked_run

    return tracked_run(request, origin, terms, executor, shared_store())


def heading(finished: Run) -> str:
    case, reference = finished.result.case, finished.reference
    gaps = "proven optimum" if reference.proven else "optimum not proven, so gaps are to the lower bound"
    name = f"{case.name} (reconstructed data)" if case.reconstructed else case.name
    return (
        f"{name}: {len(case.units)} units, {case.demand_text()}, {gaps} {reference.cost:.4f} {case.cost_unit}"
    )


def chosen_params(job: Job, repair: str, evaluations: int, write_back: bool) -> Winner:
    """The values that `params=` stands for, and where they come from."""
    chosen, name = job.config["params"], job.algorithm.name
    if "values" in chosen:
        if chosen.get("algo", name) != name:
            raise EldlabError(
                f"params={job.choices['params']} is for {chosen['algo']}, not for {name}. Drop it."
            )
        values = winning_values(chosen) if "format" in chosen else dict(chosen["values"])
        source = f"study {chosen['study']}" if "study" in chosen else f"file {job.choices['params']}"
        return Winner(values, source, [])
    if chosen.get("name") == "default":
        return DEFAULTS
    if chosen.get("name") not in KINDS:
        raise EldlabError(
            f"params={job.choices['params']} has no `values:`. Put the parameters under that key."
        )
    try:
        return winner_for(chosen["name"], job.case, job.algorithm, repair, evaluations, write_back)
    except NoWinnerError as error:
        is_general = chosen["name"] == "general"
        where = {"tune.cases": "[ieee13,ieee15,ieee40]"} if is_general else {"case": job.choices["case"]}
        settings = {"task": "tune", "algo": job.choices["algo"], **where, "repair": repair}
        kept = ("write_back",) if is_general else ("case.", "write_back")
        command = job.command(settings | {"evaluations": evaluations}, kept)
        remedy = f"Make one with: {command}" if job.algorithm.parameters else "It has no parameters."
        raise NoWinnerError(f"{error} {remedy}") from None
