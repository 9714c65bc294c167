"""Write the command and the config that are stored with a job that was started from Python.

A command line can name only bundled cases, and built-in or library algorithms. For any other job, the stored
command is a comment that shows the Python call.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from eldlab.cases.model import Case
from eldlab.pipeline.requests_and_job_keys import RerunCommandAndConfig, RunRequest
from eldlab.records.case_settings import bundled_settings, with_explicit_demand
from eldlab.solving.plan import Plan
from eldlab.support.credentials import hide_credentials, holds_credentials
from eldlab.support.shell import on_one_line
from eldlab.support.suggested_settings import PreformattedHydraValue, SuggestedCommand, hydra_value

if TYPE_CHECKING:
    from eldlab.tuning.tuner import Tuner


def run_provenance(request: RunRequest) -> RerunCommandAndConfig:
    """Return the command and the config that repeat a call of `eldlab.run`."""
    plan, budget = request.plan, request.budget
    if _can_be_typed(plan, plan.case):
        settings = {"algo": plan.algorithm.name, **_case_settings(plan.case)}
        settings |= _with_prefix("algo.", plan.changed_params) | budget
        command = SuggestedCommand(settings).stored
    else:
        call = _python_call("run", plan, {"params": plan.changed_params, **budget})
        command = _python_comment(plan.case, call)
    return RerunCommandAndConfig(
        command, _config(plan, "solve", repeats=budget["repeats"], seed=budget["seed"])
    )


def study_provenance(
    tuner: "Tuner", repeats: int, sampler: str | None, changed_names: list[str], storage: str
) -> RerunCommandAndConfig:
    """Return the command and the config that repeat a call of `eldlab.tune`.

    `changed_names` are the parameters whose ranges or values the user chose.
    """
    plan, cases = tuner.plan, tuner.cases
    search = {"repair": plan.repair, "evaluations": plan.evaluations, "seed": tuner.seed}
    search |= plan.write_back_setting
    tuning = {"trials": tuner.trials, "repeats": repeats, "storage": hide_credentials(storage)}
    if sampler:
        tuning["sampler"] = sampler
    space = {name: tuner.space.setting(name) for name in changed_names}
    case_lists = {}
    if len(cases.training) > 1:
        case_lists["cases"] = [_case_list_item(case) for case in cases.training]
    if cases.held_out:
        case_lists["held_out"] = [_case_list_item(case) for case in cases.held_out]
    config = _config(plan, "tune", seed=tuner.seed, tune={**tuning, "space": space, **case_lists})

    if not _can_be_typed(plan, *cases.all):
        call = _python_call("tune", plan, {**search, **tuning, "space": space, "track": True})
        if len(cases.all) == 1:
            return RerunCommandAndConfig(_python_comment(plan.case, call), config)
        comment = f"# In Python, with the run's case*.json in the roles of its winner.yaml: {call}"
        return RerunCommandAndConfig(on_one_line(comment), config)

    settings: dict[str, object] = {"algo": plan.algorithm.name}
    if len(cases.training) == 1:
        settings |= _case_settings(plan.case)
    settings |= {"task": "tune", **search, **_with_prefix("tune.", tuning)}
    if holds_credentials(storage):
        del settings["tune.storage"]
    else:
        settings["tune.storage"] = PreformattedHydraValue(
            storage
        )  # the command line takes a path as it is typed
    settings |= _with_prefix("tune.space.", space)
    settings |= {f"tune.{key}": list(map(PreformattedHydraValue, items)) for key, items in case_lists.items()}
    return RerunCommandAndConfig(SuggestedCommand(settings).stored, config)


def front_provenance(case: Case, points: int, seconds: float) -> RerunCommandAndConfig:
    """Return the command and the config that repeat a call of `eldlab.front`."""
    config = {
        "task": {"name": "front"},
        "case": _case_config(case),
        "front": {"points": points},
        "certify": {"time_limit": seconds},
    }
    time_limit = PreformattedHydraValue(f"{seconds:g}")
    if case_settings := _case_settings(case):
        settings = {
            "task": "front",
            **case_settings,
            "front.points": points,
            "certify.time_limit": time_limit,
        }
        return RerunCommandAndConfig(SuggestedCommand(settings).stored, config)
    call = f"eldlab.front(case, points={points}, time_limit={time_limit})"
    return RerunCommandAndConfig(_python_comment(case, call), config)


def report_command(**arguments: Any) -> str:
    """Return the command that repeats a call of `eldlab.report`. Each keyword is a `report.` setting."""
    settings: dict[str, object] = {"task": "report"}
    for key, value in arguments.items():
        if value is not None:
            items = [value] if isinstance(value, str | int) else value
            # The command line takes these names and paths as they are typed.
            settings[f"report.{key}"] = PreformattedHydraValue(",".join(map(str, items)))
    return SuggestedCommand(settings).stored


def _can_be_typed(plan: Plan, *cases: Case) -> bool:
    """Return whether a command line can name the plan's algorithm and all these cases."""
    return not plan.algorithm.is_user_defined and all(map(bundled_settings, cases))


def _with_prefix(prefix: str, settings: Mapping[str, object]) -> dict[str, Any]:
    return {prefix + name: value for name, value in settings.items()}


def _case_settings(case: Case) -> dict[str, Any]:
    """Return the settings that make this case from a bundled one, or none if that is impossible."""
    settings = bundled_settings(case)
    if not settings:
        return {}
    return {"case": settings.pop("case"), **_with_prefix("case.", settings)}


def _case_list_item(case: Case) -> str:
    """Return a case as `tune.cases` lists it: by its name, or as in {case:ieee40,demand:9000.0}."""
    settings = bundled_settings(case) or {}
    return hydra_value(settings) if len(settings) > 1 else case.name


def _python_call(function: str, plan: Plan, keywords: Mapping[str, object]) -> str:
    algorithm = plan.algorithm.name if plan.algorithm.is_user_defined else repr(plan.algorithm.name)
    arguments = ", ".join(f"{key}={hide_credentials(repr(value))}" for key, value in keywords.items())
    return f"eldlab.{function}(case, {algorithm}, {arguments})"


def _python_comment(case: Case, call: str) -> str:
    return on_one_line(f"# In Python, with {case.name} from the run's case.json: {call}")


def _case_config(case: Case) -> dict[str, Any]:
    settings = bundled_settings(case)
    source = {"bundled": settings.pop("case"), **settings} if settings else {"units": "case.json"}
    return with_explicit_demand(source, case)


def _config(plan: Plan, task: str, **more_settings: object) -> dict[str, Any]:
    return {
        "task": {"name": task},
        "case": _case_config(plan.case),
        "algo": {"name": plan.algorithm.name},
        "repair": {"name": plan.repair},
        "write_back": plan.write_back,
        "evaluations": plan.evaluations,
        **more_settings,
    }
