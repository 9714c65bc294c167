"""Find the algorithm that `report.focus` names, and the rivals with which it is compared on each case."""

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
from eldlab.statistics.sweep_representatives import SweepsAndRepresentatives
from eldlab.support.suggested_settings import PreformattedHydraValue, SuggestedSettingName, setting

_FOCUS = SuggestedSettingName("report.focus")


@dataclass(frozen=True, eq=False)
class AlgorithmAcrossCases:
    """One algorithm with its variant on each case on which it ran, keyed by the index of the case."""

    label: str
    variants: Mapping[int, AlgorithmVariant]


@dataclass(frozen=True, eq=False)
class FocusAlgorithmAndRivals:
    """The algorithm that a report focuses on, and the rival algorithms against which it is tested.

    Attributes:
        rivals: The algorithms that share at least one case with the focus.
        without_shared_case: The labels of the other algorithms.
        ambiguous: The labels of the algorithms that had several tuned variants on one case.
        focus_is_from_sweep: Whether the focus is a variant of a sweep, other than its representative.
        omits_swept_variants: Whether any variant is left out because it is part of a sweep.
    """

    comparisons: tuple[CaseComparison, ...]
    focus: AlgorithmAcrossCases
    rivals: tuple[AlgorithmAcrossCases, ...]
    without_shared_case: tuple[str, ...]
    ambiguous: tuple[str, ...]
    focus_is_from_sweep: bool
    omits_swept_variants: bool


def select_focus_and_rivals(name: str, analysis: SweepsAndRepresentatives) -> FocusAlgorithmAndRivals:
    """Return the algorithm with this name or label, and every algorithm that shares a case with it.

    The label may come from anywhere in the report. Every demand of a sweep counts as a case here.
    """
    comparisons = list(analysis.reduced_comparisons.values())
    grouped = group_variants_by_algorithm(comparisons)
    matches = _find_by_label_or_name(name, grouped)
    named_variants: set[AlgorithmVariant] = set()
    if not matches:
        named_variants = _find_variants_with_label(name, analysis)
        comparisons = _with_variants_restored(analysis, named_variants)
        grouped = group_variants_by_algorithm(comparisons)
        matches = _find_by_variants(named_variants, grouped)
    if len(matches) != 1:
        raise _unclear_focus_error(name, matches, grouped)

    (focus,) = matches
    rivals = [key for key in grouped if key != focus and grouped[key].keys() & grouped[focus].keys()]
    if not rivals:
        raise EldlabError(
            f"{_FOCUS} is '{name}', which needs a rival, but no other algorithm in the report ran on its "
            "cases. Run another algorithm on them, or widen the report's filters."
        )
    labels, short_labels = _labels_by_settings(grouped), _short_labels(focus, rivals, grouped)

    def across_cases(key: VariantSettings) -> AlgorithmAcrossCases:
        chosen = {}
        for case_index, variants in grouped[key].items():
            named = [variant for variant in variants if variant in named_variants]
            chosen[case_index] = variant_with_most_repeats(named or variants)
        return AlgorithmAcrossCases(short_labels[key], chosen)

    # A focus that the user named by the label of one variant is never ambiguous.
    may_be_ambiguous = rivals if named_variants else [focus, *rivals]
    ambiguous = [key for key in may_be_ambiguous if max(map(len, grouped[key].values())) > 1]
    return FocusAlgorithmAndRivals(
        comparisons=tuple(comparisons),
        focus=across_cases(focus),
        rivals=tuple(sorted(map(across_cases, rivals), key=lambda rival: rival.label)),
        without_shared_case=tuple(labels[key] for key in grouped if key != focus and key not in rivals),
        ambiguous=tuple(short_labels[key] for key in ambiguous),
        focus_is_from_sweep=not named_variants <= analysis.compared_variants,
        omits_swept_variants=bool(analysis.grid_representatives or analysis.budget_representatives),
    )


def _find_by_label_or_name(name: str, grouped: VariantsByAlgorithm) -> list[VariantSettings]:
    by_label = [key for key, label in _labels_by_settings(grouped).items() if _is_same_label(label, name)]
    return by_label or [key for key in grouped if _is_same_label(key.algorithm, name)]


def _find_variants_with_label(label: str, analysis: SweepsAndRepresentatives) -> set[AlgorithmVariant]:
    """Return the variants that have this label in the ranking across cases, or else on any single case."""
    ranked = [a for a in rank_algorithms(analysis.compared).algorithms if _is_same_label(a.label, label)]
    if ranked:
        return {variant for algorithm in ranked for variant in algorithm.variants}
    return {
        variant
        for comparison in analysis.reduced_comparisons
        for variant in comparison.variants
        if _is_same_label(variant.label, label)
    }


def _with_variants_restored(
    analysis: SweepsAndRepresentatives, variants: set[AlgorithmVariant]
) -> list[CaseComparison]:
    """Return the reduced case comparisons, with every variant put back that has one of these settings."""
    settings = {variant.setting for variant in variants}
    return [
        comparison.keeping(lambda v: v in analysis.compared_variants or v.setting in settings)
        for comparison in analysis.reduced_comparisons
    ]


def _find_by_variants(variants: set[AlgorithmVariant], grouped: VariantsByAlgorithm) -> list[VariantSettings]:
    is_tuned = any(variant.setting.tuned for variant in variants)
    return [
        key
        for key, by_case in grouped.items()
        if key.tuned == is_tuned and any(variants.intersection(on_case) for on_case in by_case.values())
    ]


def _labels_by_settings(grouped: VariantsByAlgorithm) -> dict[VariantSettings, str]:
    return dict(zip(grouped, distinct_labels(list(grouped)), strict=True))


def _short_labels(
    focus: VariantSettings, rivals: Sequence[VariantSettings], grouped: VariantsByAlgorithm
) -> dict[VariantSettings, str]:
    """Return labels that show only what differs between the focus and its rivals.

    Budgets are left out if every rival has the same budget as the focus on each case.
    """
    keys = [focus, *rivals]
    has_equal_budgets = all(
        len({variant.setting.budget for key in keys for variant in grouped[key].get(case_index, ())}) == 1
        for case_index in grouped[focus]
    )
    shown = [replace(key, budget=None) for key in keys] if has_equal_budgets else keys
    return dict(zip(keys, distinct_labels(shown), strict=True))


def _is_same_label(label: str, typed: str) -> bool:
    return normalize("NFC", label).replace(" ", "") == normalize("NFC", typed).replace(" ", "")


def _unclear_focus_error(
    name: str, matches: Sequence[VariantSettings], grouped: VariantsByAlgorithm
) -> EldlabError:
    """Return the error for a focus name that matches no algorithm, or more than one."""
    if not matches:
        unknown = unknown_name_error(str(_FOCUS), name, {key.algorithm for key in grouped})
        return EldlabError(
            f"{unknown} It must be an algorithm that ran and passes the report's filters, or the label of "
            "one of its variants."
        )

    def last_sweep_id(key: VariantSettings) -> str:
        return max(run.sweep for variants in grouped[key].values() for v in variants for run in v.runs)

    labels = _labels_by_settings(grouped)
    newest_version = max(matches, key=last_sweep_id).results_version
    example = next(labels[key] for key in matches if key.results_version == newest_version)
    remedy = f"Give its label, as in {setting(_FOCUS.key, PreformattedHydraValue(example))}"
    if any(key.results_version != newest_version for key in matches):
        remedy += ", which has the newest code"
    return EldlabError(
        f"{_FOCUS} is '{name}', which must be one variant but could be {len(matches)}: "
        f"{'; '.join(labels[key] for key in matches)}. {remedy}."
    )
