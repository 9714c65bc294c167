"""What makes two runs the same experiment, and the shortest names that tell different ones apart."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from eldlab.records.results import ParameterValue
from eldlab.records.results_versions import is_user_defined, short_version
from eldlab.records.runs import Run

_MAX_DETAIL = 40  # characters; a variant that needs more gets a number, which the settings table explains
_MAX_NAMED = 5


@dataclass(frozen=True)
class VariantSettings:
    """Everything but the case and the seed. Across cases, `params` or `budget` may be left open."""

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
    def from_run(cls, run: Run) -> "VariantSettings":
        result = run.result
        params = tuple(sorted(result.params.items()))
        return cls(
            result.algorithm,
            params,
            result.repair,
            result.evaluations,
            run.results_version,
            False,
            result.write_back,
        )


def is_tuned(params_source: str) -> bool:
    return params_source.startswith(("study", "preset"))


def unequal_write_back_warning(entrants: Iterable[tuple[str, bool]]) -> str:
    """What a comparison must say if only some of these, by name, got the repaired dispatch back."""
    listed = list(entrants)
    without = list(dict.fromkeys(name for name, write_back in listed if not write_back))
    if not without or not any(write_back for _, write_back in listed):
        return ""
    return (
        f"The terms differ: {abbreviated_list(without)} ran without getting the repaired dispatch back, and the others "
        "with it. That can matter more than the algorithm. To even them, run all with write_back=false."
    )


def tuning_status(run: Run) -> tuple[str, bool, bool]:
    """Its algorithm, whether it is tuned, and whether it could be: if it is random and has parameters."""
    result = run.result
    return result.algorithm, is_tuned(run.params_source), bool(result.params) and not result.deterministic


def unequal_tuning_warning(entrants: Iterable[tuple[str, bool, bool]]) -> str:
    """What a comparison must say if some algorithms are tuned and others never are. See `tuning_status`."""
    listed = list(entrants)
    tuned = {algorithm for algorithm, was_tuned, _ in listed if was_tuned}
    tunable = {algorithm for algorithm, _, can_be in listed if can_be}
    if not tuned or tunable <= tuned:
        return ""
    return (
        f"The tuning differs: {abbreviated_list(sorted(tuned))} ran with tuned parameters, and "
        f"{abbreviated_list(sorted(tunable - tuned))} only without. That favours the tuned. To even them, run the "
        "others with params=tuned; your own or a library's algorithm needs task=tune first."
    )


def abbreviated_list(names: Sequence[str]) -> str:
    return ", ".join(names[:_MAX_NAMED]) + f" and {len(names) - _MAX_NAMED} more" * (len(names) > _MAX_NAMED)


def distinct_labels(settings: Sequence[VariantSettings]) -> list[str]:
    """A distinct name for each: the algorithm, then only what differs from the others."""
    repairs, budgets = {s.repair for s in settings}, {s.budget for s in settings}
    mixes_write_back = len({s.write_back for s in settings}) > 1
    codes, values = defaultdict(set), defaultdict(set)
    for setting in settings:
        codes[setting.algorithm_identity].add(setting.results_version)
        for key, value in setting.params:
            values[setting.algorithm_identity, setting.tuned, key].add(value)

    def label(setting: VariantSettings) -> str:
        params = ", ".join(
            f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in setting.params
            if len(values[setting.algorithm_identity, setting.tuned, key]) > 1
        )
        name, user_defined = setting.algorithm_identity
        kind = "user-defined" if user_defined else "built-in"
        parts = [
            kind if (name, not user_defined) in codes else "",
            "tuned" if setting.tuned else "",
            params if len(params) <= _MAX_DETAIL else "",
            setting.repair if len(repairs) > 1 else "",
            "no write-back" if mixes_write_back and not setting.write_back else "",
            f"{setting.budget:,} evals" if setting.budget and len(budgets) > 1 else "",
            f"code {short_version(setting.results_version)}"
            if len(codes[setting.algorithm_identity]) > 1
            else "",
        ]
        detail = ", ".join(filter(None, parts))
        return f"{setting.algorithm} ({detail})" if detail else setting.algorithm

    return number_duplicates([label(setting) for setting in settings], " #")


def number_duplicates(names: Sequence[str], separator: str) -> list[str]:
    """`names` made distinct: each that occurs more than once gets a number."""
    counts, taken, last = Counter(names), set(names), Counter[str]()
    distinct = []
    for name in names:
        candidate = name
        while counts[name] > 1 and candidate in taken:
            last[name] += 1
            candidate = f"{name}{separator}{last[name]}"
        taken.add(candidate)
        distinct.append(candidate)
    return distinct
