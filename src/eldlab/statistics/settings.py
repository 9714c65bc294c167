"""What makes two runs the same experiment, and the shortest names that tell different ones apart."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from eldlab.records.results import Run, Value

_MAX_DETAIL = 40  # characters; a variant that needs more gets a number, which the settings table explains


@dataclass(frozen=True)
class Setting:
    """Everything but the case and the seed. Across cases, `params` or `budget` may be left open."""

    algorithm: str
    params: tuple[tuple[str, Value], ...]
    repair: str
    budget: int | None
    code: str
    tuned: bool = False

    @classmethod
    def of(cls, run: Run) -> "Setting":
        result = run.result
        params = tuple(sorted(result.params.items()))
        return cls(result.algorithm, params, result.repair, result.evaluations, run.code)


def is_tuned(params_source: str) -> bool:
    return params_source.startswith(("study", "preset"))


def labels(settings: Sequence[Setting]) -> list[str]:
    """A distinct name for each: the algorithm, then only what differs from the others."""
    repairs, budgets = {s.repair for s in settings}, {s.budget for s in settings}
    codes, values = defaultdict(set), defaultdict(set)
    for setting in settings:
        codes[setting.algorithm].add(setting.code)
        for key, value in setting.params:
            values[setting.algorithm, setting.tuned, key].add(value)

    def label(setting: Setting) -> str:
        params = ", ".join(
            f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in setting.params
            if len(values[setting.algorithm, setting.tuned, key]) > 1
        )
        parts = [
            "tuned" if setting.tuned else "",
            params if len(params) <= _MAX_DETAIL else "",
            setting.repair if len(repairs) > 1 else "",
            f"{setting.budget:,} evals" if setting.budget and len(budgets) > 1 else "",
            f"code {setting.code[:8]}" if len(codes[setting.algorithm]) > 1 else "",
        ]
        detail = ", ".join(filter(None, parts))
        return f"{setting.algorithm} ({detail})" if detail else setting.algorithm

    return numbered([label(setting) for setting in settings], " #")


def numbered(names: Sequence[str], separator: str) -> list[str]:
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
