"""The report's win/tie/loss table: one chosen algorithm against each of the others, on each case."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from eldlab.records.reference import joint_unit
from eldlab.reporting import result_sentences
from eldlab.reporting.pairwise_tests import (
    RANK_SUM_TEST,
    SIGN_TEST,
    TEST_COLUMNS,
    PairwiseTest,
    compare_pair,
    with_holm_correction,
)
from eldlab.reporting.result_sentences import listed_briefly
from eldlab.reporting.result_tables import case_row_title, describe_gap_units, median_gap_cell
from eldlab.reporting.section import ReportSection
from eldlab.reporting.table import COST_FORMAT, Cell, ReportColumn, ReportTable, cell_text
from eldlab.statistics.demand_and_copy_series import system_key
from eldlab.statistics.focus_algorithm import AlgorithmAcrossCases, FocusAlgorithmAndRivals
from eldlab.statistics.pooling import AlgorithmVariant
from eldlab.statistics.rank_tests import ALPHA, MIN_REPEATS, MIN_SIGNS
from eldlab.support.plurals_and_lists import counted

_MARKS = {"better": "+", "equal": "=", "worse": "\N{MINUS SIGN}", "untested": "?"}
_UNEQUAL_MARK = "\N{DAGGER}"
_TEST_NAMES = {RANK_SUM_TEST: "Wilcoxon rank-sum", SIGN_TEST: "sign, against a deterministic method"}

_FocusTests = Mapping[tuple[int, AlgorithmAcrossCases], PairwiseTest]  # by the case's index and the rival


def build_focus_section(focused: FocusAlgorithmAndRivals) -> ReportSection:
    """Return the report's section that compares the focus algorithm with each rival on each case."""
    tests, label = _test_against_rivals(focused), focused.focus.label
    return ReportSection(
        "focus",
        f"{label} against the others",
        paragraphs=[
            _describe_totals(focused, tests),
            f'{_describe_tests(tests)} "Equal" means that no difference is shown, not that there is none.',
        ],
        cautions=[*_unequal_settings_cautions(focused, tests), *_coverage_cautions(focused, tests)],
        tables=[_win_tie_loss_table(focused, tests)],
        details={"The tests": _test_table(focused, tests)},
        methods=(
            f"The table of {label} against the others uses the same tests, with Holm's correction over that "
            "table's tests alone, so a verdict there can differ from the one within its case."
        ),
    )


def _test_against_rivals(focused: FocusAlgorithmAndRivals) -> _FocusTests:
    pairs = {
        (index, rival): compare_pair(variant, rival.variants[index], variant.reference.success_margin)
        for index, variant in sorted(focused.focus.variants.items())
        for rival in focused.rivals
        if index in rival.variants
    }
    return dict(zip(pairs, with_holm_correction(list(pairs.values())), strict=True))


def _tested_case_indices(tests: _FocusTests) -> list[int]:
    return sorted({index for index, _ in tests})


def _outcome(pair: PairwiseTest) -> str:
    """Return how the focus algorithm did in a test: better, equal, worse or untested."""
    if pair.winner:
        return "better" if pair.winner is pair.first else "worse"
    return "untested" if pair.has_too_few_repeats else "equal"


def _differing_settings(pair: PairwiseTest) -> list[str]:
    first, second = pair.first.setting, pair.second.setting
    names = []
    if first.budget != second.budget:
        names.append("budget")
    if first.repair != second.repair:
        names.append("repair")
    if first.write_back != second.write_back:
        names.append("write-back")
    return names


def _describe_tests(tests: _FocusTests) -> str:
    counts = Counter(pair.test for pair in tests.values() if pair.test)
    text = "No pair was tested."
    if counts:
        kinds = "; ".join(f"{counts[test]:,} {name}" for test, name in _TEST_NAMES.items() if counts[test])
        text = (
            f"Tests are two-sided, at the {ALPHA:.0%} level after Holm's correction over this table's "
            f"{counted(counts.total(), 'test')} ({kinds})."
        )
    if any(pair.both_deterministic for pair in tests.values()):
        text += " Two deterministic methods are compared directly."
    return text


def _describe_totals(focused: FocusAlgorithmAndRivals, tests: _FocusTests) -> str:
    totals = Counter(map(_outcome, tests.values()))
    text = (
        f"Of {counted(len(tests), 'comparison')} on {counted(len(_tested_case_indices(tests)), 'case')}, "
        f"{focused.focus.label} is better in {totals['better']:,}, equal in {totals['equal']:,} and worse in "
        f"{totals['worse']:,}"
    )
    if totals["untested"]:
        text += f"; {totals['untested']:,} had too few independent runs for a test"
    return f"{text}."


def _coverage_cautions(focused: FocusAlgorithmAndRivals, tests: _FocusTests) -> list[str]:
    """Return the cautions about which cases and algorithms the table covers, and how they were chosen."""
    label = focused.focus.label
    tested = [focused.comparisons[index] for index in _tested_case_indices(tests)]
    cautions = []
    if len({system_key(comparison.case) for comparison in tested}) < len(tested):
        cautions.append(
            "Some rows are one system at several demands, so the totals do not count independent cases."
        )
    if any(pair.has_too_few_repeats for pair in tests.values()):
        cautions.append(
            f"A test needs {MIN_REPEATS} independent runs of each stochastic algorithm, or {MIN_SIGNS} "
            "against a deterministic method."
        )
    if focused.focus_is_from_sweep:
        cautions.append(
            f"{label} is part of a sweep. If you chose it by its results, these tests are biased in its "
            "favour; confirm it on new seeds."
        )
    if cases_out := [comparison.name for comparison in focused.comparisons if comparison not in tested]:
        cautions.append(f"Cases left out, since {label} has no rival there: {listed_briefly(cases_out)}.")
    if focused.without_shared_case:
        cautions.append(
            f"Left out, because they share no case with {label}: "
            f"{listed_briefly(focused.without_shared_case)}."
        )
    if focused.ambiguous:
        cautions.append(result_sentences.ambiguous_tuning_caution(focused.ambiguous))
    if focused.omits_swept_variants:
        cautions.append(
            "Where parameters or budgets were swept, only the variant named under Sensitivity is a rival."
        )
    if unproven := [comparison.name for comparison in tested if not comparison.reference.proven]:
        cautions.append(f"On {listed_briefly(unproven)} the gaps are measured from a lower bound.")
    return cautions


def _unequal_settings_cautions(focused: FocusAlgorithmAndRivals, tests: _FocusTests) -> list[str]:
    cautions = []
    if names := dict.fromkeys(name for pair in tests.values() for name in _differing_settings(pair)):
        cautions.append(
            f"{_UNEQUAL_MARK} marks a pair that differs in {' or '.join(names)}, and so is not on equal "
            "terms."
        )
    return cautions + _tuning_cautions(focused)


def _tuning_cautions(focused: FocusAlgorithmAndRivals) -> list[str]:
    cases_by_caution = defaultdict(list)
    for index, variant in sorted(focused.focus.variants.items()):
        rivals = [rival.variants[index] for rival in focused.rivals if index in rival.variants]
        if caution := _tuning_caution_on_case(variant, rivals):
            cases_by_caution[caution].append(focused.comparisons[index].name)
    return [f"On {listed_briefly(cases)}: {caution}" for caution, cases in cases_by_caution.items()]


def _tuning_caution_on_case(focus: AlgorithmVariant, rivals: list[AlgorithmVariant]) -> str:
    """Return a caution if the focus algorithm and a rival differ in whether they were tuned.

    A difference between two rivals does not count, because the table does not compare them.
    """
    others = [rival for rival in rivals if rival.setting.algorithm != focus.setting.algorithm]
    if not focus.has_tuned_run:
        others = [rival for rival in others if rival.has_tuned_run]
    return result_sentences.tuning_caution([focus, *others])


def _win_tie_loss_table(focused: FocusAlgorithmAndRivals, tests: _FocusTests) -> ReportTable:
    focus, rivals, indices = focused.focus, focused.rivals, _tested_case_indices(tests)
    rows: list[list[Cell]] = []
    for index in indices:
        gaps = [_marked_gap_cell(tests.get((index, rival))) for rival in rivals]
        rows.append(
            [case_row_title(focused.comparisons[index]), median_gap_cell(focus.variants[index]), *gaps]
        )

    units = describe_gap_units([focused.comparisons[index] for index in indices])
    caption = [
        f"Median gaps in {units}.",
        f"A mark says that {focus.label} is better (+) or worse ({_MARKS['worse']}) than the algorithm of "
        "that column, or that no difference is shown (=).",
    ]
    outcomes = ["better", "equal", "worse"]
    if any(pair.has_too_few_repeats for pair in tests.values()):
        outcomes.append("untested")
        caption.append("With too few independent runs there is no test (?).")
    if any(None in row for row in rows):
        caption.append("A dash alone means that the algorithm did not run on that case.")
    caption += [_describe_tests(tests), *_unequal_settings_cautions(focused, tests)]

    totals = Counter((rival, _outcome(pair)) for (_, rival), pair in tests.items())
    for outcome in outcomes:
        counts = [str(totals[rival, outcome]) for rival in rivals]
        rows.append([f"{outcome.capitalize()} ({_MARKS[outcome]})", "", *counts])
    columns = [ReportColumn("Case")]
    columns += [ReportColumn(algorithm.label, COST_FORMAT) for algorithm in (focus, *rivals)]
    return ReportTable("focus", " ".join(caption), columns, rows, totals=len(outcomes))


def _marked_gap_cell(pair: PairwiseTest | None) -> Cell:
    """Return the rival's median gap with the mark of the test's outcome, or None if the rival did not run."""
    if pair is None:
        return None
    gap = cell_text(median_gap_cell(pair.second), COST_FORMAT)
    if _differing_settings(pair):
        gap += _UNEQUAL_MARK
    return f"{gap} {_MARKS[_outcome(pair)]}"


def _test_table(focused: FocusAlgorithmAndRivals, tests: _FocusTests) -> ReportTable:
    unit = joint_unit(pair.first.reference for pair in tests.values())
    columns = [
        ReportColumn("Case"),
        ReportColumn("Rival"),
        ReportColumn("Outcome"),
        ReportColumn(f"Own gap ({unit})", COST_FORMAT),
        ReportColumn(f"Rival's gap ({unit})", COST_FORMAT),
        *TEST_COLUMNS,
        ReportColumn("Differs in"),
    ]
    rows = [
        (
            case_row_title(focused.comparisons[index]),
            rival.label,
            _outcome(pair),
            median_gap_cell(pair.first),
            median_gap_cell(pair.second),
            *pair.cells,
            ", ".join(_differing_settings(pair)) or None,
        )
        for (index, rival), pair in tests.items()
    ]
    caption = result_sentences.join_sentences(
        f"The gaps and tests on which the marks of {focused.focus.label} are based. A is the probability "
        "that one of its runs beats a run of the rival, where a tie counts as half.",
        _describe_tests(tests),
        *_tuning_cautions(focused),
    )
    return ReportTable("focus-pairs", caption, columns, rows, label_columns=2)
