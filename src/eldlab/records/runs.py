"""A run: a result together with what MLflow keeps about its origin and its reference value."""

from dataclasses import dataclass, replace
from functools import cached_property

from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.records.summary import RepeatSummary


@dataclass(frozen=True, eq=False)
class Run:
    """A result as it is tracked in MLflow.

    Attributes:
        results_version: The revisions of the evaluator and of the algorithm that made the result.
        params_source: "default", or the study or preset from which the parameters came.
        command: The command that makes the run again.
        sweep: The id of the command or call that made the run.
        versions: The versions of eldlab and of its libraries.
        narrowing_gap: If the algorithm searched within narrowed limits, how far their best dispatch lies
            above the optimum. It is 0 if they hold the optimum.
        has_defaults: Whether all parameters had their defaults. A report cannot look up the defaults of a
            user-defined algorithm.
    """

    result: Result
    reference: GapReference
    results_version: str
    params_source: str
    command: str
    sweep: str
    versions: dict[str, str]
    narrowing_gap: float = 0.0
    has_defaults: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "reference", replace(self.reference, measure=self.result.case.measure))

    @cached_property
    def summary(self) -> RepeatSummary:
        """The gaps, successes and statistics of the run's repeats."""
        return RepeatSummary(self.result, self.reference)

    @property
    def metrics(self) -> dict[str, float]:
        """The metrics that MLflow shows for the run, by name."""
        return self.summary.metrics


@dataclass(frozen=True)
class FailedRun:
    """A tracked run that failed or cannot be read, with the reason that a report gives."""

    run_id: str
    algorithm: str
    case: str
    reason: str
