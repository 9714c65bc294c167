"""The report's Methods paragraph, which a paper can quote: what was run, and how results were compared."""

from collections import defaultdict
from collections.abc import Sequence

from eldlab.cases.evaluation import BALANCE_TOLERANCE_MW
from eldlab.cases.objectives import COMBINED, EMISSION
from eldlab.records.reference import SUCCESS_TOLERANCE
from eldlab.reporting.best_schedules import describe_schedule_model
from eldlab.reporting.result_sentences import join_sentences, listed_briefly
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.rank_tests import ALPHA
from eldlab.support.plurals_and_lists import counted, format_ranges

_OBJECTIVE_MEANINGS = {
    EMISSION: "A case marked (emission) minimises emission, and its gaps are in the unit of emission.",
    COMBINED: "A case marked (combined) minimises fuel cost plus a price penalty factor times emission.",
}
_FEASIBILITY = (
    "Every final dispatch was evaluated again by independent code. It is feasible if it respects all "
    "generation limits, ramp-rate limits and prohibited operating zones, and meets the power balance to "
    f"{BALANCE_TOLERANCE_MW:g} MW."
)
_SUCCESS = (
    f"A run is a success if it is feasible and within a relative {SUCCESS_TOLERANCE:g} of that value. "
    "Results that are so close to each other are ties, and infeasible runs rank last."
)
_STATISTICAL_TESTS = (
    "Given enough runs, each pair of algorithms on a case is compared by the two-sided Wilcoxon rank-sum "
    "(Mann-Whitney) test, or by the sign test if one of them is deterministic. The tests are at the "
    f"{ALPHA:.0%} level, with Holm's correction within the case, and the effect size is Vargha and Delaney's "
    "A. Given enough cases, the ranks of the median gap are compared by Friedman's test and then by "
    "Nemenyi's test, or by the sign test if there are only two algorithms."
)


def describe_methods(comparisons: Sequence[CaseComparison]) -> str:
    """Return the Methods paragraph for the runs on these cases."""
    variants = [variant for comparison in comparisons for variant in comparison.variants]
    algorithms = sorted({variant.setting.algorithm for variant in variants})
    titles = [comparison.title for comparison in comparisons]
    objectives = {comparison.case.objective for comparison in comparisons}
    return join_sentences(
        f"We ran {listed_briefly(algorithms)} on {listed_briefly(titles)}.",
        _describe_budgets_and_repairs(variants),
        _describe_write_back(variants),
        _describe_independent_runs(variants),
        describe_schedule_model(comparisons),
        *(meaning for objective, meaning in _OBJECTIVE_MEANINGS.items() if objective in objectives),
        _FEASIBILITY,
        _describe_references(comparisons),
        _SUCCESS,
        _STATISTICAL_TESTS,
        _describe_software(variants),
        "The table of cases gives the source of each case's data.",
    )


def _describe_budgets_and_repairs(variants: Sequence[AlgorithmVariant]) -> str:
    budgets = sorted({variant.result.evaluations for variant in variants})
    repairs = sorted({variant.setting.repair for variant in variants})
    budget_text = f"{listed_briefly(f'{budget:,}' for budget in budgets)} evaluations"
    if len(budgets) > 1:
        budget_text += ", depending on its settings"
    return (
        f"Each independent run had a budget of {budget_text}. Constraint handling was by the "
        f"{listed_briefly(repairs)} repair."
    )


def _describe_write_back(variants: Sequence[AlgorithmVariant]) -> str:
    without = sorted({variant.setting.algorithm for variant in variants if not variant.setting.write_back})
    if not without:
        return ""
    fact = (
        "repaired dispatch was evaluated but not written back, and the repair depended only on the proposed "
        "dispatch."
    )
    if any(variant.setting.write_back for variant in variants):
        return f"In the runs of {listed_briefly(without)} without write-back, the {fact}"
    return f"The {fact}"


def _describe_independent_runs(variants: Sequence[AlgorithmVariant]) -> str:
    stochastic = [variant for variant in variants if not variant.result.deterministic]
    sentences = []
    if stochastic:
        counts = [len(variant.result.repeats) for variant in stochastic]
        runs = counted(max(counts), "independent run")
        if min(counts) < max(counts):
            runs = f"{min(counts):,} to {runs}"
        seeds = format_ranges([run.result.seed for variant in stochastic for run in variant.runs])
        sentences.append(f"Each stochastic algorithm has {runs} on a case, from seed {seeds}.")
    if len(stochastic) < len(variants):
        sentences.append("A deterministic method has one run.")
    return join_sentences(*sentences)


def _describe_references(comparisons: Sequence[CaseComparison]) -> str:
    text = "Gaps are measured from the proven optimum"
    if unproven := [comparison.name for comparison in comparisons if not comparison.reference.proven]:
        text += f", but on {listed_briefly(unproven)} only from a lower bound"
    return f"{text}."


def _describe_software(variants: Sequence[AlgorithmVariant]) -> str:
    versions = defaultdict(set)
    for variant in variants:
        for run in variant.runs:
            for package, version in run.versions.items():
                versions[package].add(version)
    if not versions:
        return ""
    packages = [f"{package} {' or '.join(sorted(found))}" for package, found in sorted(versions.items())]
    return f"Software: {', '.join(packages)}."
