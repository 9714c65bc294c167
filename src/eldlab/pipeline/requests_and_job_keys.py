"""The request for a run, and the key, name and params under which MLflow stores a job."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from eldlab.algorithms.parameters import Params
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.exact.global_solver import validate_time_limit
from eldlab.exact.reference_optimum import PROOF_SECONDS
from eldlab.legacy.parameters import params_for_key
from eldlab.legacy.results_versions import results_version_for_key
from eldlab.records.case_settings import case_title, objective_settings
from eldlab.records.parameter_column_names import RUN_SETTINGS, unambiguous_name
from eldlab.solving.plan import Plan
from eldlab.statistics.run_settings import is_tuned
from eldlab.support import input_limits
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.sweep_ids import new_sweep_id

_LEFT_OUT_OF_NAMES = {"evaluations": 150_000, "repeats": 30, "seed": 0, "sampler": "gp"}  # the defaults
_LONGEST_NUMBER = 24  # characters of a float
_LONGEST_PARAM = 500  # in characters; every MLflow server takes this many


@dataclass(frozen=True)
class RunOptions:
    """The options that say how a job is carried out and filed. None of them changes a search's result.

    Attributes:
        sweep: The id of the command or call to which the job belongs.
        experiment_prefix: Put before the case's name, to make the name of the MLflow experiment.
        force: Whether to do the job again even if the store has it.
        proof_seconds: The time limit of the proof from which gaps are measured.
        is_only_job: False if other jobs write to the same terminal, so that no progress bar can be drawn.
    """

    sweep: str = field(default_factory=new_sweep_id)
    experiment_prefix: str = ""
    force: bool = False
    proof_seconds: float = PROOF_SECONDS
    is_only_job: bool = True

    def __post_init__(self) -> None:
        input_limits.true_or_false("force", self.force)
        validate_time_limit(self.proof_seconds)


class RerunCommandAndConfig(NamedTuple):
    """How a job was asked for: the command that does it again, and its settings. Both are stored with it."""

    command: str
    config: dict[str, Any]


@dataclass(frozen=True, eq=False)
class RunRequest:
    """A checked request for the repeats of one plan. `build_run_request` makes it from a user's arguments.

    Attributes:
        params_source: "default", or the study, preset or file from which the parameters come.
        notes: Stored with the run. They say, for example, how it differs from the study that tuned it.
    """

    plan: Plan
    seed: int
    repeats: int
    params_source: str = "default"
    notes: tuple[Diagnostic, ...] = ()

    def __post_init__(self) -> None:
        self.plan.seeds(self.seed, self.repeats)  # it refuses an invalid seed or number of repeats

    @cached_property
    def seeds(self) -> list[int]:
        """The seed of each repeat."""
        return self.plan.seeds(self.seed, self.repeats)

    @cached_property
    def budget(self) -> dict[str, Any]:
        """The repair, evaluations, repeats and seed that are used, and `write_back` if it is switched off.

        A deterministic algorithm has one repeat and the seed 0, whatever was asked for.
        """
        plan = self.plan
        return {
            "repair": plan.repair,
            "evaluations": plan.evaluations,
            "repeats": len(self.seeds),
            "seed": 0 if plan.algorithm.deterministic else int(self.seed),
            **plan.write_back_setting,
        }

    @property
    def label(self) -> str:
        """The run as messages name it, as in "pso on ieee40"."""
        return f"{self.plan.algorithm.name} on {case_title(self.plan.case)}"

    @property
    def name(self) -> str:
        """The run's name in MLflow, as in "pso w=0.5 seed=1"."""
        if is_tuned(self.params_source):
            words = ["tuned"]
        else:
            changed = self.plan.changed_params
            words = [f"{unambiguous_name(RUN_SETTINGS, name)}={value}" for name, value in changed.items()]
        if self.plan.algorithm.deterministic:
            return run_name(self.plan, words)
        return run_name(self.plan, words, repeats=self.budget["repeats"], seed=self.budget["seed"])

    @property
    def params(self) -> dict[str, object]:
        """The run's params in MLflow."""
        kind_of_source = self.params_source.partition(" ")[0]
        return logged_params(self.plan, self.plan.params, **self.budget, params=kind_of_source)

    @property
    def is_tuned_to_defaults(self) -> bool:
        """Whether the parameters come from a study that kept the defaults.

        Such a run must count as tuned, so it is another job than the same search with the plain defaults.
        """
        return is_tuned(self.params_source) and not self.plan.changed_params

    def keys(self, equivalent_versions: Sequence[str] = ()) -> list[str]:
        """Return the job keys under which the store may have this run. A new run gets the first.

        `equivalent_versions` are results versions under which earlier releases stored the same algorithm.
        """
        plan = self.plan
        current = results_version_for_key(plan.algorithm.name, plan.results_version, plan.case)
        versions = dict.fromkeys([current, *equivalent_versions])
        keys = [self._key(version) for version in versions]
        if self.is_tuned_to_defaults:
            return [*(self._key(version, "tuned") for version in versions), *keys]
        return keys

    def _key(self, results_version: str, *marks: str) -> str:
        plan = self.plan
        return job_key(
            plan.case.name,
            plan.case.digest,
            plan.algorithm.name,
            results_version,
            params_for_key(plan.algorithm.name, plan.params),
            plan.repair,
            plan.evaluations,
            self.budget["seed"],
            len(self.seeds),
            *plan.write_back_setting.items(),
            *marks,
        )


def job_key(*deciding_values: object) -> str:
    """Return the hash by which the store knows a job, from the values that decide the job's result."""
    return hashlib.sha256(json.dumps(deciding_values, sort_keys=True).encode()).hexdigest()[:24]


def logged_params(plan: Plan, values: Params, **more_settings: object) -> dict[str, object]:
    """Return the MLflow params of a run or a study: its settings, and the algorithm's parameter `values`.

    A parameter that has the name of one of eldlab's settings is logged as algo.NAME.
    """
    settings = {
        "algo": plan.algorithm.name,
        **case_params(plan.case),
        "repair": plan.repair,
        "write_back": plan.write_back,
        "evaluations": plan.evaluations,
        **more_settings,
    }
    taken_names = {*RUN_SETTINGS, *settings}
    return settings | {unambiguous_name(taken_names, name): value for name, value in values.items()}


def case_params(case: Case) -> dict[str, object]:
    """Return the MLflow params that describe a case: its name, demand, periods and objective."""
    return {"case": case.name, "demand": logged_demand(case), **case.period_columns, **objective_params(case)}


def objective_params(*cases: Case) -> dict[str, str]:
    """Return the MLflow params for the cases' objectives. Without emission data there is no choice to log.

    The penalty factor is the one that is used, whether the user gave it or not.
    """
    params = {}
    if any(case.has_emission for case in cases):
        params["objective"] = ", ".join(dict.fromkeys(case.objective for case in cases))
    if factors := [str(case.penalty_factor) for case in cases if case.penalty_factor is not None]:
        params["penalty_factor"] = ", ".join(dict.fromkeys(factors))[:_LONGEST_PARAM]
    return params


def logged_demand(*cases: Case) -> str:
    """Return the cases' demands as one MLflow param: in full, or in brief if that would be too long."""
    in_full = ", ".join(str(case.demand_setting) for case in cases)
    if len(in_full) <= _LONGEST_PARAM:
        return in_full
    return ", ".join(_shortened_demand(case) for case in cases)


def _shortened_demand(case: Case) -> str:
    in_full = str(case.demand_setting)
    return in_full if len(in_full) <= _LONGEST_NUMBER else case.brief_demand


def run_name(plan: Plan, params_words: list[str], **settings: object) -> str:
    """Return a name for an MLflow run: the algorithm, and every setting that is not at its default.

    The name tells the run from the others in a chart's legend.
    """
    words = [plan.algorithm.name, *params_words]
    if plan.repair != "slack":
        words.append(plan.repair)
    if plan.algorithm.supports_write_back and not plan.write_back:
        words.append("write_back=false")
    words += case_name_parts(plan.case)
    for key, value in {"evaluations": plan.evaluations, **settings}.items():
        if value != _LEFT_OUT_OF_NAMES[key]:
            words.append(f"{key}={value}")
    return " ".join(words)


def case_name_parts(case: Case) -> list[str]:
    """Return the words of a run's name that give its case's objective and demand, where they are unusual.

    The case's own name is left out, since the MLflow experiment has it.
    """
    words = [f"{key}={value}" for key, value in objective_settings(case).items()]
    if case.name not in bundled_names() or case.demand != bundled_case(case.name).demand:
        words.append(f"demand={case.brief_demand}")
    return words
