"""Who `report.focus` names, and whom it meets on each case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.ranking import (
    VariantsByAlgorithm,
    group_variants_by_algorithm,
    rank_algorithms,
    variant_with_most_repeats,
)
from eldlab.statistics.run_settings import VariantSettings, distinct_labels
from eldlab.statistics.sweep_representatives import SweepAnalysis
from eldlab.support.shell import shell_quoted


@dataclass(frozen=True, eq=False)
class AlgorithmAcrossCases:
    """One algorithm across cases, with its variant on each case that it ran, by the case's index."""

    label: str
    variants: Mapping[int, AlgorithmVariant]


@dataclass(frozen=True, eq=False)
class FocusComparison:
    """`rivals` share a case with the focus, and `without_shared_case` do not.

    `ambiguous` had several tuned variants on a case. `focus_is_from_sweep` is whether the focus was taken from a sweep,
    and `narrowed` whether sweeps keep any variant out.
    """

    comparisons: tuple[CaseComparison, ...]
    focus: AlgorithmAcrossCases
    rivals: tuple[AlgorithmAcrossCases, ...]
    without_shared_case: tuple[str, ...]
    ambiguous: tuple[str, ...]
    focus_is_from_sweep: bool
    omits_swept_variants: bool


def select_focus_and_rivals(name: str, survey: SweepAnalysis) -> FocusComparison:
    """`name` is an algorithm, or a label from anywhere in the report. Every demand of a sweep is a case."""
    contests = list(survey.reduced_comparisons.values())
    entries = group_variants_by_algorithm(contests)
    keys = [key for key, label in _labels_by_settings(entries).items() if _is_same_label(label, name)]
    keys = keys or [key for key in entries if _is_same_label(key.algorithm, name)]
    named: set[AlgorithmVariant] = set()
    if not keys:
        named = _variants_labelled(name, survey)
        settings = {variant.setting for variant in named}
        contests = [
            replace(
                c,
                variants=tuple(
                    v for v in c.variants if v in survey.compared_variants or v.setting in settings
                ),
            )
            for c in survey.reduced_comparisons
        ]
        entries, tuned = group_variants_by_algorithm(contests), any(setting.tuned for setting in settings)
        keys = [
            key
            for key, cases in entries.items()
            if key.tuned == tuned and any(named.intersection(variants) for variants in cases.values())
        ]
    names = _labels_by_settings(entries)
    if len(keys) != 1:
        raise _unclear_focus_error(name, keys, entries)
    (own,) = keys
    rivals = [key for key in entries if key != own and entries[key].keys() & entries[own].keys()]
    if not rivals:
        raise EldlabError(
            f"report.focus is '{name}', which needs a rival, but nothing else reported ran on its cases. "
            "Run another algorithm on them, or widen the report's filters."
        )

    short = _short_labels(own, rivals, entries)

    def side(key: VariantSettings) -> AlgorithmAcrossCases:
        chosen = {
            case: variant_with_most_repeats([v for v in variants if v in named] or variants)
            for case, variants in entries[key].items()
        }
        return AlgorithmAcrossCases(short[key], chosen)

    several = [key for key in (own, *rivals) if any(len(found) > 1 for found in entries[key].values())]
    return FocusComparison(
        tuple(contests),
        side(own),
        tuple(sorted(map(side, rivals), key=lambda rival: rival.label)),
        tuple(names[key] for key in entries if key != own and key not in rivals),
        tuple(short[key] for key in several if not (named and key == own)),
        not named <= survey.compared_variants,
        bool(survey.grid_representatives or survey.budget_representatives),
    )


def _labels_by_settings(entries: VariantsByAlgorithm) -> dict[VariantSettings, str]:
    return dict(zip(entries, distinct_labels(list(entries)), strict=True))


def _short_labels(
    own: VariantSettings, rivals: Sequence[VariantSettings], entries: VariantsByAlgorithm
) -> dict[VariantSettings, str]:
    """Only what differs within the table: no budgets, if each rival has that of the focus on every case."""
    keys = [own, *rivals]
    is_even = all(
        len({v.setting.budget for key in keys for v in entries[key].get(case, ())}) == 1
        for case in entries[own]
    )
    return dict(
        zip(
            keys,
            distinct_labels([replace(key, budget=None) if is_even else key for key in keys]),
            strict=True,
        )
    )


def _variants_labelled(name: str, survey: SweepAnalysis) -> set[AlgorithmVariant]:
    """In the ranks across cases or, failing that, on any one case."""
    ranked = {
        v
        for e in rank_algorithms(survey.compared).algorithms
        if _is_same_label(e.label, name)
        for v in e.variants
    }
    return ranked or {
        v for contest in survey.reduced_comparisons for v in contest.variants if _is_same_label(v.label, name)
    }


def _is_same_label(label: str, typed: str) -> bool:
    return normalize("NFC", label).replace(" ", "") == normalize("NFC", typed).replace(" ", "")


def _unclear_focus_error(
    name: str, meant: Sequence[VariantSettings], entries: VariantsByAlgorithm
) -> EldlabError:
    def last_sweep(key: VariantSettings) -> str:
        return max(run.sweep for variants in entries[key].values() for v in variants for run in v.runs)

    names = _labels_by_settings(entries)
    if meant:
        code = max(meant, key=last_sweep).results_version
        example = next(names[key] for key in meant if key.results_version == code)
        newest = ", which has the newest code" * any(key.results_version != code for key in meant)
        return EldlabError(
            f"report.focus is '{name}', which must be one variant but could be {len(meant)}: "
            f"{'; '.join(names[key] for key in meant)}. Give its label, as in "
            f"{shell_quoted(f'report.focus={example}')}{newest}."
        )
    return EldlabError(
        f"{unknown_name_error('report.focus', name, {key.algorithm for key in names})} It must be an algorithm that ran "
        "and passes the report's filters, or the label of one of its variants."
    )
