"""task=solve: run the repeats of one algorithm on one case, and track them as one MLflow run."""

import reprlib
from dataclasses import dataclass
from typing import Any

from eldlab.algorithms import Algorithm
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.pipeline.request_builder import build_run_request, params_from_file
from eldlab.pipeline.requests_and_job_keys import RerunCommandAndConfig, RunRequest
from eldlab.pipeline.tuned_params import TUNED_PARAMS_NAMES, NoTunedParamsError
from eldlab.records.parameter_column_names import RUN_SETTINGS, unambiguous_name
from eldlab.support.suggested_settings import for_this_user
from eldlab.tasks.job_config import HydraJobConfig, shared_store
from eldlab.tasks.job_outcomes import JobOutcome
from eldlab.tasks.setting_parsers import CASE_SETTINGS, SEARCH_SETTINGS, AcceptedSettings, parse_value
from eldlab.tasks.sweep_results_table import SweepTableRow
from eldlab.tuning.winner_files import WinningParams

ACCEPTED_SETTINGS = AcceptedSettings(
    CASE_SETTINGS | SEARCH_SETTINGS | dict.fromkeys(("algo", "params", "repeats", "force"), parse_value)
)

_CASES_FOR_GENERAL_TUNING = ["ieee13", "ieee15", "ieee40"]  # those that a suggested study is given


def run(job: HydraJobConfig) -> list[JobOutcome]:
    """Make the job's run, or reuse the stored one, and return its row for the table that ends the sweep."""
    source = AlgorithmGivenInConfig(job)
    request = source.build_request(
        job.case,
        overrides={},
        use_defaults=False,
        repair=job.repair,
        evaluations=job.config["evaluations"],
        write_back=job.write_back,
        seed=job.config["seed"],
        repeats=job.config["repeats"],
        in_sweep=job.is_in_sweep,
    )
    job.precompile(job.case, job.choices["algo"])
    with job.executor() as executor:
        provenance, options = source.provenance(request), job.run_options

        from eldlab.pipeline.cached_runs import tracked_run  # slow to import, so mistakes are refused first

        finished, was_reused = tracked_run(request, provenance, options, executor, shared_store())
    row = SweepTableRow.from_run(finished, _settings_for_table(job, request), was_reused)
    return [JobOutcome(request.plan.algorithm.name, row=row)]


@dataclass(frozen=True)
class AlgorithmGivenInConfig:
    """The algorithm that a Hydra job's config chooses, with the parameters from `params=` and `algo.*`."""

    job: HydraJobConfig

    @property
    def algorithm(self) -> Algorithm:
        return self.job.algorithm

    def build_request(
        self, case: Case, *, overrides: Params, use_defaults: bool, **settings: Any
    ) -> RunRequest:
        """Return the request for a run of the algorithm, made by `build_run_request` with these settings.

        `overrides` overrule the job's own parameters. With `use_defaults`, `params=` is ignored.
        """
        params = None if use_defaults else self._chosen_params(case)
        overrides = {**self.job.explicit_params, **overrides}
        try:
            return build_run_request(case, self.algorithm, params=params, overrides=overrides, **settings)
        except NoTunedParamsError as error:
            remedy = self._how_to_tune(settings["repair"], settings["evaluations"])
            raise NoTunedParamsError(f"{error} {remedy}") from None

    def provenance(self, request: RunRequest) -> RerunCommandAndConfig:
        """Return the command and the config that are stored with a run, so that it can be made again."""
        settings: dict[str, object] = {group: self.job.choices[group] for group in ("algo", "case")}
        settings |= {f"algo.{name}": value for name, value in request.plan.changed_params.items()}
        return self.job.provenance(settings | request.budget, keep_typed=("case.",))

    def _chosen_params(self, case: Case) -> str | WinningParams:
        """Return what `params=` chooses: "default", "tuned" or "general", or the values in a file."""
        chosen = self.job.config["params"]
        if "values" not in chosen and chosen.get("name") in ("default", *TUNED_PARAMS_NAMES):
            return str(chosen["name"])
        return params_from_file(chosen, self.job.choices["params"], case, self.algorithm)

    def _how_to_tune(self, repair: str, evaluations: int) -> str:
        """Return the sentence that gives the command for the study whose winner is missing."""
        if not self.algorithm.parameters:
            return "It has no parameters."
        settings: dict[str, object] = {"task": "tune", "algo": self.job.choices["algo"]}
        keep_typed = ["write_back"]
        if self.job.config["params"]["name"] == "general":
            settings["tune.cases"] = _CASES_FOR_GENERAL_TUNING
        else:
            settings["case"] = self.job.choices["case"]
            keep_typed.append("case.")
        command = self.job.command(settings | {"repair": repair, "evaluations": evaluations}, keep_typed)
        return f"Make one with: {for_this_user(command)}"


def _settings_for_table(job: HydraJobConfig, request: RunRequest) -> dict[str, str]:
    """Return the settings that the sweep's table shows for a run, as text."""
    plan = request.plan
    settings = {key: request.budget[key] for key in ("repair", "evaluations")} | plan.write_back_setting
    if not plan.algorithm.deterministic:
        settings |= request.budget
    if job.choices["params"] != "default":
        settings["params"] = job.choices["params"]
    settings |= {unambiguous_name(RUN_SETTINGS, name): plan.params[name] for name in job.explicit_params}
    # The table's heading gives only the least and the greatest demand, which two loads may share.
    load = job.config["case"].get("demand")
    if load and plan.case.demands.min() < plan.case.demands.max():
        settings["case.demand"] = load if isinstance(load, str) else reprlib.repr(load).replace(" ", "")
    return {
        key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in settings.items()
    }
