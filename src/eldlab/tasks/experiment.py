"""task=experiment: a list of runs from conf/experiment/, and the tables and figures of what came of them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from eldlab.algorithms import BUILT_IN
from eldlab.auditing.published_claims import all_claims, claims_on
from eldlab.cases.bundled import single_period_names
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.experiments import convergence_speed, paper_figures, paper_tables
from eldlab.experiments.convergence_speed import LabelledRun
from eldlab.experiments.leaderboard import leaderboard
from eldlab.experiments.paper_tables import PaperCounterpart
from eldlab.pipeline.requests import RunRequest
from eldlab.pipeline.tuned_params import DEFAULT_PARAMS
from eldlab.reporting.random_search_check import check_run_against_random_search, random_search_warnings
from eldlab.solving.plan import Plan
from eldlab.statistics.run_settings import unequal_write_back_warning
from eldlab.support import console, limits
from eldlab.support.disk import user_path
from eldlab.tasks import solve, terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.job_outcomes import JobOutcome, failure

TAKES = solve.TAKES  # `run` refuses those that an experiment chooses itself

_KEYS = ("algo", "evaluations", "params", "by_case", "printed", "per_iteration", "label")


class _Board(NamedTuple):
    """The terms on which the runs of one table are compared."""

    repair: str
    write_back: bool

    def __str__(self) -> str:
        return f"repair={self.repair}{' write_back=false' * (not self.write_back)}"


def run(job: HydraJob) -> list[JobOutcome]:
    if not (experiment := job.config.get("experiment")):
        raise EldlabError("task=experiment needs one, as in experiment=tefek. task=list shows them.")
    for override in job.overrides:
        if override.lstrip("+").startswith(("algo", "case", "params")):
            raise EldlabError(
                f"An experiment chooses its own cases and algorithms. Drop {override.lstrip('+')}."
            )
    roles, boards = _roles(experiment), _boards(job, experiment)
    listed = [(board, *one) for board in boards for one in _jobs(job, experiment, roles, board, boards)]
    if not listed and experiment.get("runs"):
        raise EldlabError(
            f"{experiment['paper']} prints none of these methods for these cases, so there is nothing to "
            "run. Choose other cases, or drop `printed` from a run."
        )
    for _, _, first, earliest in listed[:1]:
        names = dict.fromkeys(request.plan.algorithm.name for *_, request in listed)
        first.compile_ahead(earliest.plan.case, names)
    entries, ended = defaultdict(list), []
    with job.executor() as executor:
        for board, label, own, request in listed:
            try:
                finished, _ = solve.track(own, request, executor)
            except Exception as error:
                ended.append(failure(request.label, error))
                continue
            entries[board].append(LabelledRun(label, finished))
            ended.append(JobOutcome(request.label))
    for board, own_entries in entries.items():
        terminal.say(f"\n{board}\n" if len(boards) > 1 else "")
        name = str(job.choices["experiment"]) + f" {board}" * (len(boards) > 1)
        _show(own_entries, experiment, roles, name)
    if entries:
        console.status(f"\nNext: python run.py task=report report.sweep={job.sweep}")
    return ended


def _show(
    entries: list[LabelledRun], experiment: dict[str, Any], roles: dict[str, PaperCounterpart], name: str
) -> None:
    if experiment.get("sooner"):
        convergence_speed.sooner(entries, experiment["sooner"])
    if experiment.get("paper"):
        paper_tables.against_paper(entries, roles, experiment["paper"])
    else:
        leaderboard(entries)
    warnings = [unequal_write_back_warning((label, run.result.write_back) for label, run in entries)]
    warnings += random_search_warnings(
        (e.label, f"{e.label} on {e.case}", check_run_against_random_search(e.run)) for e in entries
    )
    terminal.cautions(filter(None, warnings))
    if note := experiment.get("note"):
        terminal.say()
        terminal.paragraph(str(note))
    folder = user_path(str(experiment.get("out") or "convergence"))
    paper_figures.draw(entries, roles, experiment.get("paper"), folder, name)


def _boards(job: HydraJob, experiment: dict[str, Any]) -> list[_Board]:
    """What is typed on the command line holds for all of them."""
    asked = {"repair": job.config["repair"]["name"], "write_back": job.write_back}
    typed = {key: asked[key] for key in asked if _is_typed(job, key)}
    boards = []
    for terms in experiment.get("terms") or [{}]:
        if not isinstance(terms, dict):
            raise EldlabError(f"The experiment has the terms {terms!r}. Write each as in {{repair: valve}}.")
        for key in terms.keys() - asked:
            raise unknown_name_error("key of an experiment's terms", key, asked)
        chosen = asked | terms | typed
        boards.append(_Board(str(chosen["repair"]), limits.true_or_false("write_back", chosen["write_back"])))
    return list(dict.fromkeys(boards))


def _is_typed(job: HydraJob, key: str) -> bool:
    return any(override.startswith(f"{key}=") for override in job.overrides)


def _listed(experiment: dict[str, Any]) -> list[dict[str, Any]]:
    return experiment.get("runs") or [*({"algo": name} for name in BUILT_IN), *(experiment.get("more") or ())]


def _roles(experiment: dict[str, Any]) -> dict[str, PaperCounterpart]:
    """For each listed run, by its label: the algorithm and what it stands beside, numbered if need be."""
    names, roles, paper = [], [], experiment.get("paper")
    methods = {claim.method for claim in all_claims() if claim.paper == paper}
    for entry in _listed(experiment):
        for key in entry.keys() - _KEYS:
            raise unknown_name_error("key of an experiment's run", key, _KEYS)
        name, printed, count = str(entry.get("algo")), entry.get("printed"), entry.get("per_iteration")
        if paper and printed and str(printed) not in methods:
            raise unknown_name_error(f"method in {paper}'s tables", printed, methods)
        if count is not None:
            count = limits.whole_number("per_iteration", count, 1, limits.MAX_EVALUATIONS)
        usual = f"{name} for {printed}" if printed and str(printed).lower() != name else name
        names.append(str(entry.get("label") or usual))
        roles.append(PaperCounterpart(printed if paper else None, count))
    return {
        name if names.count(name) == 1 else f"{name} #{names[: index + 1].count(name)}": role
        for index, (name, role) in enumerate(zip(names, roles, strict=True))
    }


def _jobs(
    job: HydraJob,
    experiment: dict[str, Any],
    roles: dict[str, PaperCounterpart],
    board: _Board,
    boards: list[_Board],
) -> Iterator[tuple[str, HydraJob, RunRequest]]:
    """One that cannot take the repair back sits out the boards with write-back, if there is another."""
    is_for_takers = board.write_back and not all(other.write_back for other in boards)
    for case in experiment.get("cases") or single_period_names():
        base = job.choosing(case=case)
        if experiment.get("paper") and base.case.objective != COST:
            raise EldlabError(
                f"The case {case} has objective={base.case.objective}, but the tables of "
                f"{experiment['paper']} are of costs. Drop the case, or the experiment's `paper`."
            )
        for index, ((label, role), entry) in enumerate(zip(roles.items(), _listed(experiment), strict=True)):
            if not experiment.get("runs") and index < len(BUILT_IN):  # `_listed` has put them first
                own = base.with_built_in(entry["algo"])
            else:
                own = base.choosing(algo=str(entry.get("algo")))
            if role.printed and not any(
                (claim.paper, claim.method) == (experiment["paper"], role.printed)
                for claim in claims_on(base.case)
            ):
                continue
            params = own.explicit_params | entry.get("params", {}) | entry.get("by_case", {}).get(case, {})
            if not experiment.get("runs") and (reason := _why_not(own, base.case)):
                terminal.warn(f"{label} is left out. {reason}")
                continue
            if is_for_takers and not own.algorithm.supports_write_back:
                terminal.warn(f"{label} cannot take the repair back, so it runs only where none gets it.")
                continue
            budget = job.config["evaluations"]
            budget = budget if _is_typed(job, "evaluations") else entry.get("evaluations", budget)
            chosen = DEFAULT_PARAMS
            if not own.algorithm.deterministic:  # these have no presets, and stand in as they are
                chosen = solve.chosen_params(own, board.repair, budget, board.write_back)
            plan = Plan.create(
                base.case, own.algorithm, chosen.values | params, board.repair, budget, board.write_back
            )
            seed, repeats = job.config["seed"], job.config["repeats"]
            yield label, own, RunRequest(plan, seed, repeats, chosen.source, tuple(chosen.warnings))


def _why_not(job: HydraJob, case: Case) -> str:
    """Its library is missing, or it refuses the case."""
    try:
        if job.algorithm.prepare:
            job.algorithm.prepare(case, job.algorithm.resolve_params())
    except EldlabError as error:
        return str(error)
    return ""
