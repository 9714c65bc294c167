"""task=solve: the repeats of one algorithm on one case, as one MLflow run."""

from typing import Any

from eldlab.errors import EldlabError
from eldlab.records.results import Run
from eldlab.solving.plan import Plan
from eldlab.tasks import configs, terminal
from eldlab.tasks.job import Job
from eldlab.tasks.outcomes import Outcome
from eldlab.tuning.winners import find_winner, winning_values


def run(job: Job) -> list[Outcome]:
    values, source = _chosen_params(job)
    params = values | job.explicit_params
    plan = Plan.of(job.case, job.algorithm, params, job.config["repair"]["name"], job.config["evaluations"])
    plan.seeds(job.config["seed"], job.config["repeats"])

    from eldlab.tasks.tracked import TrackedJob  # MLflow loads slowly, so only once the request is known good

    tracked = TrackedJob(job, plan, source)
    with job.executor() as executor:
        finished, earlier = tracked.run(executor)
    for note in finished.notes:
        terminal.warn(note)
    settings = {key: tracked.params[key] for key in ("repair", "evaluations")}
    if not plan.algorithm.deterministic:
        settings |= {key: tracked.params[key] for key in ("repeats", "seed")}
    settings |= {"params": job.choices["params"]} if source != "default" else {}
    settings |= {name: plan.params[name] for name in job.explicit_params}
    shown = {key: str(value) for key, value in settings.items()}
    return [
        Outcome(
            plan.algorithm.name, "", heading(finished), shown, finished.metrics, earlier, finished.box_gap
        )
    ]


def heading(finished: Run) -> str:
    case, reference = finished.result.case, finished.reference
    gaps = "proven optimum" if reference.proven else "optimum not proven, so gaps are to the lower bound"
    name = f"{case.name} (reconstructed data)" if case.reconstructed else case.name
    return f"{name}: {len(case.units)} units, {case.demand:.10g} MW, {gaps} {reference.cost:.4f} $/h"


def _chosen_params(job: Job) -> tuple[dict[str, Any], str]:
    """The values that `params=` stands for, and where they come from."""
    chosen, name = job.config["params"], job.algorithm.name
    if "values" in chosen:
        if chosen.get("algo", name) != name:
            raise EldlabError(
                f"params={job.choices['params']} is for {chosen['algo']}, not for {name}. Drop it."
            )
        values = winning_values(chosen) if "format" in chosen else dict(chosen["values"])
        return values, f"study {chosen.get('study', job.choices['params'])}"
    if chosen.get("name") == "default":
        return {}, "default"
    if chosen.get("name") != "tuned":
        raise EldlabError(
            f"params={job.choices['params']} has no `values:`. Put the parameters under that key."
        )
    repair, evaluations = job.config["repair"]["name"], job.config["evaluations"]
    winner = find_winner(job.case, name, repair, evaluations, configs.bundled_conf() / "presets")
    if winner is None:
        settings = {
            "task": "tune",
            "algo": job.choices["algo"],
            "case": job.choices["case"],
            "repair": repair,
        }
        command = job.command(settings | {"evaluations": evaluations}, kept=("case.",))
        raise EldlabError(
            f"There is no study or preset for {name} on {job.case.name}. Make one with: {command}"
        )
    for warning in winner.warnings:
        terminal.warn(warning, "Warning")
    terminal.warn(f"params=tuned for {name} on {job.case.name} is the {winner.source}.")
    return winner.values, winner.source
