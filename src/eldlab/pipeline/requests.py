"""What is asked for, and the key, name and params under which the store knows it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from eldlab.algorithms.parameters import Params
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.exact.proof import validate_time_limit
from eldlab.exact.reference_optimum import PROOF_SECONDS
from eldlab.records.case_settings import case_title, objective_settings
from eldlab.records.parameter_names import RUN_SETTINGS, unambiguous_name
from eldlab.solving.plan import Plan
from eldlab.solving.revisions import params_for_key, results_version_for_key
from eldlab.statistics.run_settings import is_tuned
from eldlab.support import limits
from eldlab.support.sweep_ids import new_sweep_id

_USUAL = {"evaluations": 150_000, "repeats": 30, "seed": 0, "sampler": "gp"}  # left out of names
_LONGEST_PARAM = 500  # what every MLflow server takes


@dataclass(frozen=True)
class RunOptions:
    """How work is done, none of which changes its results. It is not `is_only_job` beside other jobs' output."""

    sweep: str = field(default_factory=new_sweep_id)
    experiment_prefix: str = ""
    force: bool = False
    proof_seconds: float = PROOF_SECONDS
    is_only_job: bool = True

    def __post_init__(self) -> None:
        limits.true_or_false("force", self.force)
        validate_time_limit(self.proof_seconds)


class Provenance(NamedTuple):
    """Stored with the work: the command that does it again, and its settings as a config."""

    command: str
    config: dict[str, Any]


@dataclass(frozen=True, eq=False)
class RunRequest:
    """Building one checks it. `params_source` is "default", or names a study, a preset or a file.

    `notes` say how that study's terms differ, and are stored with the run.
    """

    plan: Plan
    seed: int
    repeats: int
    params_source: str = "default"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.plan.seeds(self.seed, self.repeats)

    @cached_property
    def seeds(self) -> list[int]:
        return self.plan.seeds(self.seed, self.repeats)

    @cached_property
    def budget(self) -> dict[str, Any]:
        """As run: a deterministic algorithm has one repeat and no seed of its own."""
        plan = self.plan
        seed = 0 if plan.algorithm.deterministic else int(self.seed)
        return {
            "repair": plan.repair,
            "evaluations": plan.evaluations,
            "repeats": len(self.seeds),
            "seed": seed,
            **plan.write_back_setting,
        }

    @property
    def label(self) -> str:
        return f"{self.plan.algorithm.name} on {case_title(self.plan.case)}"

    @property
    def name(self) -> str:
        changed = [
            f"{unambiguous_name(RUN_SETTINGS, name)}={value}"
            for name, value in self.plan.changed_params.items()
        ]
        words = ["tuned"] if is_tuned(self.params_source) else changed
        drawn = {} if self.plan.algorithm.deterministic else {k: self.budget[k] for k in ("repeats", "seed")}
        return run_name(self.plan, words, **drawn)

    @property
    def params(self) -> dict[str, object]:
        source = self.params_source.partition(" ")[0]
        return logged_params(self.plan, self.plan.params, **self.budget, params=source)

    @property
    def is_tuned_to_defaults(self) -> bool:
        """A study's verdict can be the defaults. Its run must count as tuned, so it is a job of its own."""
        return is_tuned(self.params_source) and not self.plan.changed_params

    def keys(self, earlier_codes: Sequence[str] = ()) -> list[str]:
        """Return the keys under which the store may have this job. New work takes the first."""
        codes = [results_version_for_key(self.plan.algorithm, self.plan.case), *earlier_codes]
        keys = [self._key(code) for code in dict.fromkeys(codes)]
        if self.is_tuned_to_defaults:
            return [*(self._key(code, "tuned") for code in dict.fromkeys(codes)), *keys]
        return keys

    def _key(self, code: str, *marks: str) -> str:
        plan, params = self.plan, params_for_key(self.plan.algorithm, self.plan.params)
        return job_key(
            plan.case.name, plan.case.digest, plan.algorithm.name, code, params, plan.repair,
            plan.evaluations, self.budget["seed"], len(self.seeds), *plan.write_back_setting.items(), *marks,
        )  # fmt: skip


def job_key(*deciding: object) -> str:
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()[:24]


def logged_params(plan: Plan, values: Params, **more: object) -> dict[str, object]:
    """A user's parameter that is named like one of ours is logged as algo.NAME."""
    ours = {"algo": plan.algorithm.name, **case_params(plan.case)}
    ours |= {"repair": plan.repair, "write_back": plan.write_back, "evaluations": plan.evaluations, **more}
    return ours | {unambiguous_name({*RUN_SETTINGS, *ours}, name): value for name, value in values.items()}


def case_params(case: Case) -> dict[str, object]:
    hours = {"hours": case.hours} if case.is_multi_period else {}
    return {"case": case.name, "demand": logged_demand(case), **hours, **objective_params(case)}


def objective_params(*cases: Case) -> dict[str, str]:
    """Only where there is a choice. The penalty factor is the one used, whether it was given or not."""
    params = {}
    if any(case.has_emission for case in cases):
        params["objective"] = ", ".join(dict.fromkeys(case.objective for case in cases))
    if factors := [str(case.penalty_factor) for case in cases if case.penalty_factor is not None]:
        params["penalty_factor"] = ", ".join(dict.fromkeys(factors))[:_LONGEST_PARAM]
    return params


def logged_demand(*cases: Case) -> str:
    """Every hour's, unless that is too long for a param."""
    whole = ", ".join(str(case.demands.tolist() if case.is_multi_period else case.demand) for case in cases)
    if len(whole) <= _LONGEST_PARAM:
        return whole
    return ", ".join(_load_in_brief(case) if case.is_multi_period else str(case.demand) for case in cases)


def _load_in_brief(case: Case) -> str:
    """With a hash, since two loads may have the same ends."""
    return f"{case.demands.min():g}..{case.demands.max():g}/{case.hours}h#{case.digest[:6]}"


def run_name(plan: Plan, words: list[str], **settings: object) -> str:
    """What tells a run from its neighbours in a chart's legend: all that is not as usual."""
    case, settings = plan.case, {"evaluations": plan.evaluations, **settings}
    words = [plan.algorithm.name, *words, *[plan.repair] * (plan.repair != "slack")]
    words += ["write_back=false"] * (plan.algorithm.supports_write_back and not plan.write_back)
    words += case_name_parts(case)
    return " ".join(words + [f"{key}={value}" for key, value in settings.items() if value != _USUAL[key]])


def case_name_parts(case: Case) -> list[str]:
    """What a run's name says of its case, whose own name is that of the experiment."""
    words = [f"{key}={value}" for key, value in objective_settings(case).items()]
    if case.name not in bundled_names() or case.demand != bundled_case(case.name).demand:
        words.append(
            f"demand={_load_in_brief(case) if case.is_multi_period else format(case.demand, '.10g')}"
        )
    return words
