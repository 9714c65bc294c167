"""Sentences about a tuning study: what its validation showed, and what to try next."""

import math

from eldlab.records.studies import HELD_OUT, Study, Validation
from eldlab.support.suggested_settings import SuggestedSettingName, setting

_VERDICT_WORDS = {"better": "better", "no difference": "not shown to differ", "worse": "worse"}


def format_parameter(value: object) -> str:
    """Return a parameter's value for a table or a sentence, with four significant digits for a float."""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def describe_validation(validation: Validation) -> str:
    """Return sentences that compare the tuned parameters with the defaults, and say which are kept."""
    sentences = [_compare_gaps(validation), *_compare_counts(validation), _conclusion(validation)]
    return " ".join(sentences)


def _compare_gaps(validation: Validation) -> str:
    if math.isinf(validation.tuned_gap) and math.isinf(validation.default_gap):
        return (
            "Most repeats were infeasible or failed, tuned or not, so there are no gaps to compare. Try "
            f"{setting('repair', 'slack')}, or more evaluations."
        )
    tuned = f"{validation.tuned_gap:.4g} {validation.unit}".strip()
    gaps = f"gap {tuned} tuned, {validation.default_gap:.4g} with the defaults"
    cases = ""
    if validation.cases > 1:
        cases = f" on each of {validation.cases} cases, by their geometric mean"
    if math.isnan(validation.p_value):
        return f"In one deterministic run{cases}: {gaps}."
    return (
        f"On {validation.repeats} new seeds{cases}: median {gaps}; difference {validation.difference:.4g} "
        f"(95% interval {validation.difference_low:.4g} to {validation.difference_high:.4g}), "
        f"Wilcoxon rank-sum p = {validation.p_value:.2g}."
    )


def _compare_counts(validation: Validation) -> list[str]:
    def compared(what: str, tuned: float, default: float, spec: str) -> str:
        return f"{what}: {tuned:{spec}} tuned, {default:{spec}} with the defaults."

    rates = validation.tuned_hit_rate, validation.default_hit_rate
    evaluations = validation.tuned_evaluations, validation.default_evaluations
    infeasible = validation.tuned_infeasible, validation.default_infeasible
    sentences = []
    if any(rate > 0 for rate in rates):
        sentences.append(compared("Success rate", *rates, ".0%"))
    if math.isfinite(sum(evaluations)):
        sentences.append(compared("Median evaluations to succeed", *evaluations, ",.0f"))
    if any(infeasible):
        sentences.append(compared("Infeasible or failed", *infeasible, ""))
    return sentences


def _conclusion(validation: Validation) -> str:
    if validation.improved:
        return "Tuning helped."
    if validation.tuned_gap < validation.default_gap and not math.isnan(validation.p_value):
        repeats = SuggestedSettingName("tune.repeats")
        return f"No gain was shown, so the defaults are kept. More {repeats} may show one."
    return "Tuning did not help: the defaults are kept."


def describe_held_out_cases(study: Study) -> str:
    """Return a sentence on how the tuned parameters did on the held-out cases; empty if there are none."""
    held_out = study.cases[study.cases["role"] == HELD_OUT]
    parts = []
    for verdict, words in _VERDICT_WORDS.items():
        if names := held_out.loc[held_out["verdict"] == verdict, "case"].tolist():
            parts.append(f"{words} on {', '.join(names)}")
    if not parts:
        return ""
    subject = (
        "the tuned values are"
        if study.validation.improved
        else "the best parameters, which were not kept, are"
    )
    return f"Against the defaults on held-out cases, {subject} {'; '.join(parts)}."


def describe_speed_verdicts(study: Study) -> str:
    """Return a sentence on the cases that speed decided, since both parameter sets reached the optimum.

    Without it, a reader could not understand a verdict beside two gaps of 0.
    """
    slowest = study.cases[["default_evaluations", "tuned_evaluations"]].max(axis=1)
    parts = [
        f"{row.tuned_evaluations:,.0f} against {row.default_evaluations:,.0f} on {row.case}"
        for row in study.cases[slowest < math.inf].itertuples()
    ]
    if not parts or len(study.cases) == 1:
        return ""
    return (
        "Where both mostly succeed, the faster is better. Median evaluations, tuned against default: "
        f"{'; '.join(parts)}."
    )


def describe_range_ends(study: Study) -> str:
    """Return a sentence on the tuned values that lie at an end of their range; empty if none does."""
    if not study.wider:
        return ""
    values = " and ".join(f"{name}={format_parameter(study.best_params[name])}" for name in study.wider)
    place = "lie at the ends of their ranges" if len(study.wider) > 1 else "lies at the end of its range"
    return f"{values} {place}, so a wider search may do better."
