"""List the runs of an experiment and check all their requests, before any of them is computed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from eldlab.algorithms import Algorithm, AlgorithmLike, find_algorithm, require_unreserved_name
from eldlab.algorithms.parameters import Params
from eldlab.auditing.published_claims import claims_on
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.experiments.definition import Experiment, ExperimentEntry, RepairAndWriteBack
from eldlab.pipeline.request_builder import build_run_request
from eldlab.pipeline.requests_and_job_keys import RerunCommandAndConfig, RunRequest
from eldlab.pipeline.rerun_commands import run_provenance
from eldlab.support.diagnostics import note, show


class ExperimentAlgorithmProvider(Protocol):
    """Supplies one algorithm of an experiment and builds its requests, from Python or from a config file."""

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm itself. Reading it raises an error if its library is not installed."""

    def build_request(
        self, case: Case, *, overrides: Params, use_defaults: bool, **settings: Any
    ) -> RunRequest:
        """Return the request for a run of the algorithm, made by `build_run_request` with these settings.

        With `use_defaults`, tuned parameters are not looked for.
        """

    def provenance(self, request: RunRequest) -> RerunCommandAndConfig:
        """Return the command and the config that are stored with a run, so that it can be made again."""


@dataclass(frozen=True)
class AlgorithmGivenInPython:
    """An algorithm of an experiment that was given in Python, by its name or as a function.

    `params` is "default", "tuned" or "general".
    """

    given: AlgorithmLike
    params: str = "default"

    @cached_property
    def algorithm(self) -> Algorithm:
        algorithm = find_algorithm(self.given)
        if algorithm.is_user_defined:
            require_unreserved_name(algorithm.name)
        return algorithm

    def build_request(
        self, case: Case, *, overrides: Params, use_defaults: bool, **settings: Any
    ) -> RunRequest:
        params = None if use_defaults else self.params
        return build_run_request(case, self.algorithm, params=params, overrides=overrides, **settings)

    def provenance(self, request: RunRequest) -> RerunCommandAndConfig:
        return run_provenance(request)


# Takes the key of a case in the experiment, and an entry.
SourceFinder = Callable[[str, ExperimentEntry], ExperimentAlgorithmProvider]


class PlannedRun(NamedTuple):
    """One run of an experiment that has been checked but not yet computed."""

    handling: RepairAndWriteBack
    entry: ExperimentEntry
    request: RunRequest
    provenance: RerunCommandAndConfig


def _source_in_python(case_key: str, entry: ExperimentEntry) -> ExperimentAlgorithmProvider:
    return AlgorithmGivenInPython(entry.algorithm)


def plan_runs(experiment: Experiment, find_source: SourceFinder = _source_in_python) -> list[PlannedRun]:
    """Return all runs of an experiment in the order of their computing, or raise an error for a mistake."""
    planned = [
        run for handling in experiment.handlings for run in _plan_runs_with(handling, experiment, find_source)
    ]
    if not planned and not experiment.skips_unsuitable:
        raise EldlabError(
            f"{experiment.paper} prints none of these methods for these cases, so there is nothing to "
            "run. Choose other cases, or drop `printed` from a run."
        )
    return planned


def _plan_runs_with(
    handling: RepairAndWriteBack, experiment: Experiment, find_source: SourceFinder
) -> Iterator[PlannedRun]:
    # An algorithm without support for write-back runs only where none has it, if there is such a table.
    needs_write_back = handling.write_back and not all(other.write_back for other in experiment.handlings)
    for case_key, case in experiment.cases.items():
        for entry in experiment.entries:
            source = find_source(case_key, entry)
            if entry.printed_method and not _is_printed(experiment, entry, case):
                continue
            if experiment.skips_unsuitable and (reason := _why_unsuitable(source, case)):
                template = "{label} is left out. {reason}"
                show(note("experiment.left_out", template, label=entry.label, reason=reason))
                continue
            if needs_write_back and not source.algorithm.supports_write_back:
                template = "{label} does not support write-back, so it runs only where no algorithm has it."
                show(note("experiment.no_write_back", template, label=entry.label))
                continue
            request = source.build_request(
                case,
                overrides={**entry.params, **entry.params_by_case.get(case_key, {})},
                use_defaults=source.algorithm.deterministic,  # a deterministic algorithm has no presets
                repair=handling.repair,
                evaluations=experiment.evaluations if entry.evaluations is None else entry.evaluations,
                write_back=handling.write_back,
                seed=experiment.seed,
                repeats=experiment.repeats,
                in_sweep=True,
            )
            yield PlannedRun(handling, entry, request, source.provenance(request))


def _is_printed(experiment: Experiment, entry: ExperimentEntry, case: Case) -> bool:
    """Return whether the experiment's paper prints a result of the entry's method for this case."""
    wanted = experiment.paper, entry.printed_method
    return any((claim.paper, claim.method) == wanted for claim in claims_on(case))


def _why_unsuitable(source: ExperimentAlgorithmProvider, case: Case) -> str:
    """Return why an algorithm cannot run on a case (a missing library, or a refusal), or an empty string."""
    try:
        source.algorithm.prepare(case, source.algorithm.resolve_params())
    except EldlabError as error:
        return str(error)
    return ""
