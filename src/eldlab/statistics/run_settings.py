"""The settings that tell an algorithm's variants apart, their labels, and warnings of unfair settings."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from eldlab.records.results import ParameterValue
from eldlab.records.results_versions import is_user_defined, short_version
from eldlab.records.runs import Run
from eldlab.support.suggested_settings import setting

# A variant whose parameters need more characters gets a number, which the report's Settings table explains.
_MAX_PARAMS_LENGTH = 40
_MAX_LISTED_NAMES = 5


@dataclass(frozen=True)
class VariantSettings:
    """All settings of a run but its case and its seed. Runs with equal settings on one case are pooled.

    In a comparison across cases, `params` may be empty and `budget` None, where they differ by case.
    """

    algorithm: str
    params: tuple[tuple[str, ParameterValue], ...]
    repair: str
    budget: int | None
    results_version: str
    tuned: bool = False
    write_back: bool = True

    @property
    def algorithm_identity(self) -> tuple[str, bool]:
        """The algorithm's name, and whether it is user-defined: a built-in one may have the same name."""
        return self.algorithm, is_user_defined(self.results_version)

    @classmethod
    def from_run(cls, run: Run) -> Self:
        """Return the settings of a run. `tuned` is left false, so that equal values are pooled."""
        result = run.result
        return cls(
            algorithm=result.algorithm,
            params=tuple(sorted(result.params.items())),
            repair=result.repair,
            budget=result.evaluations,
            results_version=run.results_version,
            write_back=result.write_back,
        )


def is_tuned(params_source: str) -> bool:
    """Return whether a run's parameters came from a tuning study or from a preset."""
    return params_source.startswith(("study", "preset"))


def unequal_write_back_warning(algorithms: Iterable[tuple[str, bool]]) -> str:
    """Return a warning if only some of the compared algorithms ran with write-back, or else an empty string.

    Each item is an algorithm's name, and whether it got each repaired dispatch back.
    """
    algorithms = list(algorithms)
    without = list(dict.fromkeys(name for name, write_back in algorithms if not write_back))
    if not without or not any(write_back for _, write_back in algorithms):
        return ""
    return (
        f"The write-back differs: {abbreviated_list(without)} ran without getting the repaired dispatch "
        "back, and the others with it. That can matter more than the algorithm. For a fair comparison, run "
        f"all with {setting('write_back', False)}."
    )


def tuning_status(run: Run) -> tuple[str, bool, bool]:
    """Return a run's algorithm, whether the run is tuned, and whether the algorithm can be tuned.

    An algorithm can be tuned if it is stochastic and has parameters.
    """
    result = run.result
    return result.algorithm, is_tuned(run.params_source), bool(result.params) and not result.deterministic


def unequal_tuning_warning(statuses: Iterable[tuple[str, bool, bool]]) -> str:
    """Return a warning if some compared algorithms are tuned and others never are, or else an empty string.

    Each item is what `tuning_status` returns for one run.
    """
    statuses = list(statuses)
    tuned = {algorithm for algorithm, was_tuned, _ in statuses if was_tuned}
    tunable = {algorithm for algorithm, _, can_be_tuned in statuses if can_be_tuned}
    if not tuned or tunable <= tuned:
        return ""
    return (
        f"The tuning differs: {abbreviated_list(sorted(tuned))} ran with tuned parameters, and "
        f"{abbreviated_list(sorted(tunable - tuned))} only without. That favours the tuned algorithms. For a "
        f"fair comparison, run the others with {setting('params', 'tuned')}. A user-defined algorithm, or "
        "one from a library, must be tuned first."
    )


def abbreviated_list(names: Sequence[str]) -> str:
    """Return the first five names between commas, followed by how many more there are."""
    text = ", ".join(names[:_MAX_LISTED_NAMES])
    if len(names) > _MAX_LISTED_NAMES:
        text += f" and {len(names) - _MAX_LISTED_NAMES} more"
    return text


def distinct_labels(variants: Sequence[VariantSettings]) -> list[str]:
    """Return a distinct label for each variant: its algorithm, and only the settings that set it apart."""
    repairs = {variant.repair for variant in variants}
    budgets = {variant.budget for variant in variants}
    write_back_differs = len({variant.write_back for variant in variants}) > 1
    versions, parameter_values = defaultdict(set), defaultdict(set)
    for variant in variants:
        versions[variant.algorithm_identity].add(variant.results_version)
        for key, value in variant.params:
            parameter_values[variant.algorithm_identity, variant.tuned, key].add(value)

    def label(variant: VariantSettings) -> str:
        name, user_defined = variant.algorithm_identity
        params = ", ".join(
            f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in variant.params
            if len(parameter_values[variant.algorithm_identity, variant.tuned, key]) > 1
        )
        details = []
        if (name, not user_defined) in versions:
            details.append("user-defined" if user_defined else "built-in")
        if variant.tuned:
            details.append("tuned")
        if 0 < len(params) <= _MAX_PARAMS_LENGTH:
            details.append(params)
        if len(repairs) > 1:
            details.append(variant.repair)
        if write_back_differs and not variant.write_back:
            details.append("no write-back")
        if variant.budget and len(budgets) > 1:
            details.append(f"{variant.budget:,} evals")
        if len(versions[variant.algorithm_identity]) > 1:
            details.append(f"code {short_version(variant.results_version)}")
        return f"{name} ({', '.join(details)})" if details else name

    return number_duplicates([label(variant) for variant in variants], " #")


def number_duplicates(names: Sequence[str], separator: str) -> list[str]:
    """Make names distinct by adding a number to each name that occurs more than once."""
    counts, used, last_number = Counter(names), set(names), Counter[str]()
    distinct = []
    for name in names:
        candidate = name
        while counts[name] > 1 and candidate in used:
            last_number[name] += 1
            candidate = f"{name}{separator}{last_number[name]}"
        used.add(candidate)
        distinct.append(candidate)
    return distinct
