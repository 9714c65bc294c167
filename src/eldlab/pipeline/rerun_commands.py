"""The command and the config of work that was asked for from Python."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from eldlab.cases.model import Case
from eldlab.pipeline.requests import Provenance, RunRequest
from eldlab.records.case_settings import bundled_settings, with_explicit_demand
from eldlab.solving.plan import Plan
from eldlab.support.credentials import hide_credentials, holds_credentials
from eldlab.support.shell import command_line, on_one_line

if TYPE_CHECKING:
    from eldlab.tuning.tuner import Tuner


def run_provenance(request: RunRequest) -> Provenance:
    budget = request.budget
    settings = {f"algo.{name}": value for name, value in request.plan.changed_params.items()} | budget
    command = _command(request.plan, settings, "run", {"params": request.plan.changed_params, **budget})
    return Provenance(command, _config(request.plan, "solve", repeats=budget["repeats"], seed=budget["seed"]))


def study_provenance(
    tuner: "Tuner", repeats: int, sampler: str | None, changed: list[str], storage: str
) -> Provenance:
    """`changed` names the parameters whose ranges or values the user chose."""
    shared = {"repair": tuner.plan.repair, "evaluations": tuner.plan.evaluations, "seed": tuner.seed}
    shared |= tuner.plan.write_back_setting
    own = {"trials": tuner.trials, "repeats": repeats, "storage": hide_credentials(storage)}
    own |= {"sampler": sampler} if sampler else {}
    space = {name: tuner.space.setting(name) for name in changed}
    settings = {"task": "tune", **shared, **{f"tune.{key}": value for key, value in own.items()}}
    settings |= {f"tune.space.{name}": _typed(value) for name, value in space.items()}
    if holds_credentials(storage):
        del settings["tune.storage"]
    family = tuner.family
    lists = {"cases": family.training * (len(family.training) > 1), "held_out": family.held_out}
    entries = {key: list(map(_entry, cases)) for key, cases in lists.items() if cases}
    settings |= {f"tune.{key}": f"[{','.join(listed)}]" for key, listed in entries.items()}
    keywords = {**shared, **own, "space": space, "track": True}
    command = _command(tuner.plan, settings, "tune", keywords, family.cases[1:])
    return Provenance(
        command, _config(tuner.plan, "tune", seed=tuner.seed, tune=own | {"space": space} | entries)
    )


def front_provenance(case: Case, points: int, seconds: float) -> Provenance:
    config = {"task": {"name": "front"}, "case": _case_config(case), "front": {"points": points}}
    config["certify"] = {"time_limit": seconds}
    if not (words := _case_words(case)):
        return Provenance(
            _in_python(case, f"eldlab.front(case, points={points}, time_limit={seconds:g})"), config
        )
    settings = {"task": "front", **words, "front.points": points, "certify.time_limit": f"{seconds:g}"}
    return Provenance(_command_of(settings), config)


def _entry(case: Case) -> str:
    """As `tune.cases` lists it."""
    if len(settings := bundled_settings(case) or {}) > 1:
        return f"{{{','.join(f'{key}:{_typed(value)}' for key, value in settings.items())}}}"
    return case.name


def _typed(value: object) -> str:
    return str(value).replace(" ", "")


def report_command(**chosen: Any) -> str:
    listed = {key: [value] if isinstance(value, str | int) else value for key, value in chosen.items()}
    words = [
        f"report.{key}={','.join(map(str, names))}" for key, names in listed.items() if names is not None
    ]
    return command_line(["python", "run.py", "task=report", *words])


def _command(
    plan: Plan,
    settings: Mapping[str, object],
    function: str,
    keywords: Mapping[str, object],
    more_cases: Sequence[Case] = (),
) -> str:
    """A command line where one can name the case and the algorithm, and otherwise the call, as a comment."""
    case, algorithm = plan.case, plan.algorithm
    if algorithm.identity or not all(map(bundled_settings, (case, *more_cases))):
        name = algorithm.name if algorithm.identity else repr(algorithm.name)
        listed = ", ".join(f"{key}={hide_credentials(repr(value))}" for key, value in keywords.items())
        call = f"eldlab.{function}(case, {name}, {listed})"
        if more_cases:
            return on_one_line(
                f"# In Python, with the run's case*.json in the roles of its winner.yaml: {call}"
            )
        return _in_python(case, call)
    chosen: dict[str, object] = {"algo": algorithm.name}
    if "tune.cases" not in settings:
        chosen |= _case_words(case)
    return _command_of({**chosen, **settings})


def _command_of(settings: Mapping[str, object]) -> str:
    return command_line(["python", "run.py", *(f"{key}={value}" for key, value in settings.items())])


def _in_python(case: Case, call: str) -> str:
    return on_one_line(f"# In Python, with {case.name} from the run's case.json: {call}")


def _case_words(case: Case) -> dict[str, str]:
    settings = bundled_settings(case) or {}
    return {key if key == "case" else f"case.{key}": _typed(value) for key, value in settings.items()}


def _case_config(case: Case) -> dict[str, Any]:
    settings = bundled_settings(case)
    source = {"bundled": settings.pop("case"), **settings} if settings else {"units": "case.json"}
    return with_explicit_demand(source, case)


def _config(plan: Plan, task: str, **more: object) -> dict[str, Any]:
    config = {"task": {"name": task}, "case": _case_config(plan.case)}
    config |= {"algo": {"name": plan.algorithm.name}, "repair": {"name": plan.repair}}
    return {**config, "write_back": plan.write_back, "evaluations": plan.evaluations, **more}
