"""The table that papers print: one algorithm against each of the others on each case, with the totals."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from eldlab.records.reference import joint_unit
from eldlab.reporting import result_tables
from eldlab.reporting.pairwise_tests import PairwiseTest, compare_pair, with_holm_correction
from eldlab.reporting.section import ReportSection
from eldlab.reporting.table import COST_FORMAT, P_VALUE_FORMAT, Cell, ReportColumn, ReportTable, cell_text
from eldlab.reporting.wording import counted, listed
from eldlab.statistics.focus_algorithm import AlgorithmAcrossCases, FocusComparison
from eldlab.statistics.pooling import AlgorithmVariant
from eldlab.statistics.rank_tests import ALPHA, MIN_REPEATS, MIN_SIGNS
from eldlab.statistics.related_cases import system_key

_MARKS = {"better": "+", "equal": "=", "worse": "\N{MINUS SIGN}", "untested": "?"}
_UNEQUAL = "\N{DAGGER}"

_Meetings = Mapping[tuple[int, AlgorithmAcrossCases], PairwiseTest]  # by the index of the case, and the rival


def build_focus_section(lineup: FocusComparison) -> ReportSection:
    meetings = _meetings(lineup)
    tests = _tests(meetings)
    section = ReportSection(
        "focus",
        f"{lineup.focus.label} against the others",
        [
            _verdict(lineup, meetings),
            f'{tests} "Equal" means that no difference is shown, not that there is none.',
        ],
        _cautions(lineup, meetings),
        [_mark_table(lineup, meetings)],
        details={"The tests": _test_table(lineup, meetings)},
    )
    section.methods = (
        f"The table of {lineup.focus.label} against the others uses the same tests, with Holm's correction "
        "over that table's tests alone, so a verdict there can differ from the one within its case."
    )
    return section


def _meetings(lineup: FocusComparison) -> _Meetings:
    pairs = {
        (case, rival): compare_pair(own, rival.variants[case], own.reference.success_margin)
        for case, own in sorted(lineup.focus.variants.items())
        for rival in lineup.rivals
        if case in rival.variants
    }
    return dict(zip(pairs, with_holm_correction(list(pairs.values())), strict=True))


def _outcome(pair: PairwiseTest) -> str:
    if pair.winner:
        return "better" if pair.winner is pair.first else "worse"
    return "equal" if pair.test or pair.both_deterministic else "untested"


def _differences(pair: PairwiseTest) -> list[str]:
    first, second = pair.first.setting, pair.second.setting
    differs = {
        "budget": first.budget != second.budget,
        "repair": first.repair != second.repair,
        "write-back": first.write_back != second.write_back,
    }
    return [term for term, applies in differs.items() if applies]


def _tests(meetings: _Meetings) -> str:
    counts = Counter(pair.test for pair in meetings.values() if pair.test)
    names = {"Mann-Whitney": "Mann-Whitney", "sign": "sign, against a deterministic method"}
    kinds = "; ".join(f"{counts[test]:,} {name}" for test, name in names.items() if counts[test])
    tested = (
        f"Tests are two-sided, at the {ALPHA:.0%} level after Holm's correction over this table's "
        f"{counted(counts.total(), 'test')} ({kinds})."
    )
    certain = " Two deterministic methods are compared directly." * any(
        p.both_deterministic for p in meetings.values()
    )
    return (tested if counts else "No pair was tested.") + certain


def _verdict(lineup: FocusComparison, meetings: _Meetings) -> str:
    totals, cases = Counter(map(_outcome, meetings.values())), len({case for case, _ in meetings})
    untested = f"; {totals['untested']:,} had too few repeats to test" * bool(totals["untested"])
    return (
        f"Of {counted(len(meetings), 'comparison')} on {counted(cases, 'case')}, "
        f"{lineup.focus.label} is better in {totals['better']:,}, equal in {totals['equal']:,} and worse in "
        f"{totals['worse']:,}{untested}."
    )


def _cautions(lineup: FocusComparison, meetings: _Meetings) -> list[str]:
    met = {case for case, _ in meetings}
    cases_out = [contest.name for case, contest in enumerate(lineup.comparisons) if case not in met]
    unproven = [
        lineup.comparisons[case].name for case in sorted(met) if not lineup.comparisons[case].reference.proven
    ]
    untested = any(_outcome(pair) == "untested" for pair in meetings.values())
    systems = {system_key(lineup.comparisons[case].case) for case in met}
    cautions = {
        "Some rows are one system at several demands, so the totals do not count independent cases.": (
            len(systems) < len(met)
        ),
        f"A test needs {MIN_REPEATS} repeats of each stochastic algorithm, or {MIN_SIGNS} against a "
        "deterministic method.": untested,
        f"{lineup.focus.label} is part of a sweep. If you chose it by its results, these tests flatter "
        "it; confirm it on new seeds.": lineup.focus_is_from_sweep,
        f"Cases left out, since {lineup.focus.label} met no other there: {listed(cases_out)}.": cases_out,
        f"Left out, for sharing no case with it: {listed(lineup.without_shared_case)}.": lineup.without_shared_case,
        f"Where {listed(lineup.ambiguous)} had several sets of tuned parameters on a case, the one with the "
        "most repeats stands here.": lineup.ambiguous,
        "Where parameters or budgets were swept, only the variant named under Sensitivity is a rival.": (
            lineup.omits_swept_variants
        ),
        f"On {listed(unproven)} the gaps are from a lower bound.": unproven,
    }
    return [*_unequal_terms(lineup, meetings), *(caution for caution, applies in cautions.items() if applies)]


def _unequal_terms(lineup: FocusComparison, meetings: _Meetings) -> list[str]:
    terms = dict.fromkeys(term for pair in meetings.values() for term in _differences(pair))
    unequal = f"{_UNEQUAL} marks a pair that differs in {' or '.join(terms)}, and so is not on equal terms."
    return [unequal] * bool(terms) + _tuning_cautions(lineup)


def _tuning_cautions(lineup: FocusComparison) -> list[str]:
    tuning = defaultdict(list)
    for case, own in sorted(lineup.focus.variants.items()):
        if caution := _tuning_caution(own, [r.variants[case] for r in lineup.rivals if case in r.variants]):
            tuning[caution].append(lineup.comparisons[case].name)
    return [f"On {listed(cases)}: {caution}" for caution, cases in tuning.items()]


def _tuning_caution(own: AlgorithmVariant, rivals: list[AlgorithmVariant]) -> str:
    """Only pairs with the focus count: how the rivals stand to each other is not in this table."""
    others = [rival for rival in rivals if rival.setting.algorithm != own.setting.algorithm]
    if not own.has_tuned_run:
        return result_tables.tuning_caution([own, *(rival for rival in others if rival.has_tuned_run)])
    return result_tables.tuning_caution([own, *others])


def _mark_table(lineup: FocusComparison, meetings: _Meetings) -> ReportTable:
    focus = lineup.focus
    rows: list[list[Cell]] = [
        [
            result_tables.row_title(lineup.comparisons[case]),
            result_tables.median_cell(focus.variants[case]),
            *(_marked(meetings.get((case, rival))) for rival in lineup.rivals),
        ]
        for case in sorted({case for case, _ in meetings})
    ]
    totals = Counter((rival, _outcome(pair)) for (_, rival), pair in meetings.items())
    has_untested = any(outcome == "untested" for _, outcome in totals)
    rows += [
        [f"{outcome.capitalize()} ({mark})", "", *(str(totals[rival, outcome]) for rival in lineup.rivals)]
        for outcome, mark in _MARKS.items()
        if outcome != "untested" or has_untested
    ]
    caption = [
        f"Median gaps in {result_tables.units_in_words(lineup.comparisons[case] for case, _ in meetings)}.",
        f"A mark says that {focus.label} is better (+) or worse ({_MARKS['worse']}) than the algorithm of "
        "that column, or that no difference is shown (=).",
        *["With too few repeats there is no test (?)."] * has_untested,
        *["A dash alone means that it did not run."] * any(None in row for row in rows),
        _tests(meetings),
        *_unequal_terms(lineup, meetings),
    ]
    columns = [
        ReportColumn("Case"),
        *(ReportColumn(side.label, COST_FORMAT) for side in (focus, *lineup.rivals)),
    ]
    return ReportTable("focus", " ".join(caption), columns, rows, totals=3 + has_untested)


def _marked(pair: PairwiseTest | None) -> Cell:
    if pair is None:
        return None
    gap = cell_text(result_tables.median_cell(pair.second), COST_FORMAT)
    return f"{gap}{_UNEQUAL * bool(_differences(pair))} {_MARKS[_outcome(pair)]}"


def _test_table(lineup: FocusComparison, meetings: _Meetings) -> ReportTable:
    columns = [ReportColumn("Case"), ReportColumn("Rival"), ReportColumn("Outcome")]
    unit = joint_unit(pair.first.reference for pair in meetings.values())
    columns += [
        ReportColumn(f"Own gap ({unit})", COST_FORMAT),
        ReportColumn(f"Rival's gap ({unit})", COST_FORMAT),
        ReportColumn("Test"),
    ]
    columns += [
        ReportColumn("p", P_VALUE_FORMAT),
        ReportColumn("Holm p", P_VALUE_FORMAT),
        ReportColumn("A", ".2f"),
        ReportColumn("Differs in"),
    ]
    rows = [
        (
            *(result_tables.row_title(lineup.comparisons[case]), rival.label, _outcome(pair)),
            *map(result_tables.median_cell, (pair.first, pair.second)),
            *(pair.test, pair.p, pair.adjusted_p, pair.superiority, ", ".join(_differences(pair)) or None),
        )
        for (case, rival), pair in meetings.items()
    ]
    caption = (
        f"The gaps and tests behind the marks of {lineup.focus.label}. A is the chance that one of its "
        f"repeats beats one of the rival, a tie counting half. {_tests(meetings)}"
    )
    return ReportTable(
        "focus-pairs", " ".join([caption, *_tuning_cautions(lineup)]), columns, rows, label_columns=2
    )
