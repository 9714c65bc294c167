"""The report's prose: the methods, the verdict across cases, and the cautions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from eldlab.cases.evaluation import BALANCE_TOLERANCE_MW
from eldlab.cases.objectives import COMBINED, COST, EMISSION
from eldlab.records.case_settings import objective_formula
from eldlab.records.reference import SUCCESS_TOLERANCE
from eldlab.records.results_versions import is_built_in
from eldlab.reporting.random_search_check import compare_with_random_search, random_search_warnings
from eldlab.reporting.result_tables import (
    best_known_sentence,
    ranking_tuning_caution,
    tuning_caution,
    write_back_caution,
)
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import MAX_SHOWN, AlgorithmVariant, CaseComparison
from eldlab.statistics.rank_tests import ALPHA, MIN_CASES, MIN_SIGNS
from eldlab.statistics.ranking import TARGETS, AlgorithmRanking
from eldlab.support.console import printable
from eldlab.support.english import format_ranges

_TARGETS_CAPTION = (
    f"The share of targets reached against evaluations. Each repeat has {len(TARGETS)} targets: gaps from "
    f"{TARGETS[-1]:.0%} of the optimum down to a hit, five to a decade. Only feasible dispatches count."
)
CRITICAL_DIFFERENCE_CAPTION = (
    f"Mean ranks. A bar joins algorithms that the tests cannot tell apart at the {ALPHA:.0%} level."
)
RECONSTRUCTED = "The data are reconstructed: no printed table confirms them."
OPEN_DAY = "so each may be too large by as much as that of the best schedule known, and no hit can be told."
CONVERGENCE_CAPTION = (
    "The gap of the best dispatch so far: the median of all repeats, in a band from the lower to the upper "
    "quartile. The scale is logarithmic, but linear just above 0."
)


def with_program_name(command: str) -> str:
    """With `eldlab` for a user of that command. A report is passed on, so it names no other path."""
    stored = "python run.py"
    is_renamed = command.startswith(stored) and printable(stored) == "eldlab"
    return "eldlab" + command.removeprefix(stored) if is_renamed else command


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = MAX_SHOWN) -> str:
    items = list(names)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def final_gap_caption(contest: CaseComparison) -> str:
    hits = " A hit is drawn at 0." * contest.reference.can_judge_success
    return (
        "The final gaps of the feasible repeats, with their median and a box from the lower to the upper "
        f"quartile.{hits} Of more than 100 repeats, 100 evenly spaced in rank are drawn."
    )


def targets_caption(league: AlgorithmRanking) -> str:
    has_open_day = not all(contest.reference.can_judge_success for contest in league.comparisons)
    return (
        _TARGETS_CAPTION
        + " On a day that is not proven, the best schedule known stands for the optimum." * has_open_day
    )


def methods(contests: Sequence[CaseComparison]) -> str:
    variants = [variant for contest in contests for variant in contest.variants]
    runs = [run for variant in variants for run in variant.runs]
    random = [variant for variant in variants if not variant.result.deterministic]
    budgets = sorted({variant.result.evaluations for variant in variants})
    versions = defaultdict(set)
    for run in runs:
        for name, version in run.versions.items():
            versions[name].add(version)
    sentences = [
        f"We ran {listed(sorted({variant.setting.algorithm for variant in variants}))} on "
        f"{listed(contest.title for contest in contests)}.",
        f"Each repeat had a budget of {listed(f'{budget:,}' for budget in budgets)} evaluations"
        f"{', depending on the run' if len(budgets) > 1 else ''}, with the "
        f"{listed(sorted({variant.setting.repair for variant in variants}))} repair.",
    ]
    if without := sorted({v.setting.algorithm for v in variants if not v.setting.write_back}):
        is_mixed = any(variant.setting.write_back for variant in variants)
        sentences.append(
            f"{f'In runs of {listed(without)} marked so, the' if is_mixed else 'The'} repaired dispatch was "
            "priced but not written back, and the repair was a function of the proposal alone."
        )
    if random:
        least, most = min(len(v.gaps) for v in random), max(len(v.gaps) for v in random)
        repeats = counted(most, "independent repeat")
        seeds = format_ranges([run.result.seed for variant in random for run in variant.runs])
        sentences.append(
            f"Each stochastic algorithm has {f'{least:,} to ' if least < most else ''}{repeats} on a case, "
            f"from seed {seeds}."
        )
    if len(random) < len(variants):
        sentences.append("A deterministic method has one repeat.")
    unproven = [contest.name for contest in contests if not contest.reference.proven]
    if days := [contest.name for contest in contests if contest.case.is_multi_period]:
        sentences.append(
            f"On {listed(days)}, ramps tie each hour to the one before, with no reserve; one evaluation "
            "prices a whole schedule, and costs are in $ for all its hours."
        )
    sentences += _objectives(contests)
    sentences += [
        "Every final dispatch was re-priced by independent code; it is feasible if it keeps all limits, "
        f"ramps and zones and balances to {BALANCE_TOLERANCE_MW:g} MW.",
        "Gaps are measured from the proven optimum"
        + (f", but on {listed(unproven)} only from a lower bound." if unproven else "."),
        f"A feasible result within a relative {SUCCESS_TOLERANCE:g} of it is a hit, results that close to each "
        "other are ties, and infeasible repeats rank last.",
        "Given enough repeats, pairs on a case are compared by the two-sided Mann-Whitney test (the sign "
        "test against a deterministic method), with Holm's correction within the case, at the "
        f"{ALPHA:.0%} level; the effect size is Vargha and Delaney's A.",
        "Given enough cases, ranks of the median gap are compared by Friedman's test and then Nemenyi's (by "
        "the sign test for two algorithms).",
    ]
    if versions:
        software = (f"{name} {' or '.join(sorted(found))}" for name, found in sorted(versions.items()))
        sentences.append(f"Software: {', '.join(software)}.")
    return " ".join([*sentences, "The table of cases gives the source of each case's data."])


def _objectives(contests: Sequence[CaseComparison]) -> list[str]:
    others = {contest.case.objective for contest in contests} - {COST}
    meanings = {
        EMISSION: "A case marked (emission) minimises emission, and its gaps are in that unit.",
        COMBINED: "A case marked (combined) minimises fuel cost plus a price penalty factor times emission.",
    }
    return [meaning for objective, meaning in meanings.items() if objective in others]


def ranking_verdict(league: AlgorithmRanking) -> str:
    entrants, cases, test = league.algorithms, len(league.comparisons), league.friedman
    if len(entrants) == 1:
        return "No two algorithms ran on the same case, so there is nothing to rank."
    if len(entrants) == 2 and cases > 1:
        return _pair_verdict(league)
    if test is None:
        return f"Too few cases for Friedman's test: it needs {MIN_CASES}, and these algorithms share {cases}."
    figures = f"chi-squared = {test.statistic:.2f}, {len(entrants) - 1} degrees of freedom, p = {test.p:.3g}"
    if test.p >= ALPHA:
        return (
            f"Over {cases:,} cases, Friedman's test shows no difference between the algorithms ({figures})."
        )
    best = entrants[0].ranks.mean()
    leaders = [entrant.label for entrant in entrants if entrant.ranks.mean() == best]
    behind = [e.label for e in entrants if e.ranks.mean() - best >= test.critical_difference]
    return (
        f"Over {cases:,} cases, Friedman's test shows that the algorithms differ ({figures}). The best mean "
        f"rank, {best:.2f}, belongs to {listed(leaders)}. By Nemenyi's test, with a critical "
        f"difference of {test.critical_difference:.2f}, that is ahead of {listed(behind) or 'no other'}."
    )


def _pair_verdict(league: AlgorithmRanking) -> str:
    first, second = league.algorithms
    wins, losses = int((first.ranks < second.ranks).sum()), int((first.ranks > second.ranks).sum())
    score = (
        f"{first.label} has the lower median gap on {counted(wins, 'case')} and {second.label} on "
        f"{losses:,}; they tie on {len(league.comparisons) - wins - losses:,}. Friedman's test needs three "
        "algorithms"
    )
    if wins + losses < MIN_SIGNS:
        return f"{score}, and there are too few cases for a sign test: it needs {MIN_SIGNS} without a tie."
    p = rank_tests.sign_test(first.ranks, second.ranks)
    finding = f"that {first.label} is the better" if p < ALPHA else "no difference"
    return f"{score}; the sign test shows {finding} (p = {p:.3g})."


def ranking_cautions(league: AlgorithmRanking, contests: Sequence[CaseComparison]) -> list[str]:
    inside = set(league.comparisons)
    cases_out = [contest.name for contest in contests if contest not in inside]
    budgets = {variant.setting.budget for entrant in league.algorithms for variant in entrant.variants}
    unproven = [c.name for c in league.comparisons if not c.reference.proven and not c.case.is_multi_period]
    excluded = {
        entrant.label: sum(bool(v.narrowing_gap) for v in entrant.variants) for entrant in league.algorithms
    }
    boxed = [f"{label} on {counted(count, 'case')}" for label, count in excluded.items() if count]
    uneven = write_back_caution(entrant.variants[0] for entrant in league.algorithms)
    tuning = ranking_tuning_caution(league)
    systems = {contest.case.data_digest for contest in league.comparisons}
    cautions = {
        "Some cases are one system under several objectives, so they are not independent.": (
            len(systems) < len(league.comparisons)
        ),
        "The budgets differ, so this is not a comparison at equal effort.": league.unequal_budgets,
        uneven: uneven,
        tuning: tuning,
        f"The box excludes the optimum for {listed(boxed)}, so there the rank is the box's as much as the "
        "search's.": boxed,
        "Each curve of targets ends at that algorithm's least budget.": len(budgets) > 1,
        f"Left out, for not having run on all these cases: {listed(league.left_out)}.": league.left_out,
        f"Cases left out, since not all these algorithms ran on them: {listed(cases_out)}.": cases_out,
        f"Where {listed(league.ambiguous)} had several sets of tuned parameters on a case, the one with the "
        "most repeats stands here.": league.ambiguous,
        f"On {listed(unproven)} the targets are set from a lower bound, and may be out of reach.": unproven,
        f"The figures show the {MAX_SHOWN} best by mean rank.": len(league.algorithms) > MAX_SHOWN,
    }
    return [caution for caution, applies in cautions.items() if applies]


def case_facts(contest: CaseComparison) -> str:
    case, reference = contest.case, contest.reference
    features = f" with {listed(case.features)}" if case.features else ""
    objective = f"The objective is {objective_formula(case)}. " * (case.objective != COST)
    return (
        f"{counted(len(case.units), 'unit')}{features}, at a demand of {case.demand_text(',')}. {objective}"
        f"The {'proven optimum' if reference.proven else 'lower bound'} is {reference.text}."
        f"{best_known_sentence(reference)}"
    )


def seed_cautions(variants: Sequence[AlgorithmVariant]) -> list[str]:
    duplicates = sum(variant.duplicates for variant in variants)
    conflicts = [variant.label for variant in variants if variant.conflicts]
    cautions = {
        f"Left out because the same seed had already run: {counted(duplicates, 'repeat')}.": duplicates,
        f"The same seed gave different results for {listed(conflicts)}; the first run's stand here. Compare "
        "the runs' library versions.": conflicts,
    }
    return [caution for caution, applies in cautions.items() if applies]


def case_cautions(contest: CaseComparison) -> list[str]:
    variants, tells_hits = contest.variants, contest.reference.can_judge_success
    budgets = sorted({variant.result.evaluations for variant in variants})
    repairs = sorted({variant.setting.repair for variant in variants})
    mixed_repairs = len(repairs) > 1
    infeasible = [
        f"{(~v.feasible).sum():,} of {len(v.feasible):,} for {v.label}"
        for v in variants
        if not v.feasible.all()
    ]
    uneven, tuning = write_back_caution(variants), tuning_caution(variants)
    cautions = {
        RECONSTRUCTED: contest.case.reconstructed,
        "These runs were stored with different emission coefficients. Their costs do not depend on those, "
        "and every emission here is priced with the newest run's.": contest.emission_differed,
        "The optimum is not proven. Gaps are from a lower bound, so they may be too large and the hit rates "
        "too low.": not contest.reference.proven and tells_hits,
        f"The optimum is not proven. Gaps are from a lower bound, {OPEN_DAY}": not tells_hits,
        f"The budgets differ ({listed(f'{budget:,}' for budget in budgets)} evaluations), so this is not a "
        "comparison at equal effort.": len(budgets) > 1,
        f"The repairs differ ({listed(repairs)}), which can matter more than the algorithm.": mixed_repairs,
        uneven: uneven,
        tuning: tuning,
        f"Infeasible repeats, which rank last: {listed(infeasible)}.": infeasible,
        **dict.fromkeys(seed_cautions(variants), True),
        f"Figures, dispatches and tests cover {MAX_SHOWN} of the {len(variants):,} variants: each "
        "algorithm's best, then the next best. Picking by result flatters them, so confirm a winner on "
        "new seeds.": len(variants) > MAX_SHOWN,
    }
    notes = dict.fromkeys(note for variant in contest.shown for note in variant.result.notes)
    weak = random_search_warnings(
        (
            variant.setting.algorithm,
            variant.label,
            compare_with_random_search(variant.result, variant.reference),
        )
        for variant in contest.shown
        if not is_built_in(variant.setting.results_version)
    )
    return [*(caution for caution, applies in cautions.items() if applies), *weak, *notes]
