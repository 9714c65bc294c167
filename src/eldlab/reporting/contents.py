"""What each of the report's tables holds."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from eldlab.cases.model import Case
from eldlab.cases.objectives import EMISSION, Measure
from eldlab.records.results import FailedRun, Reference, figures_beside, unit_of
from eldlab.records.schedules import best_known_text
from eldlab.records.spans import spans
from eldlab.reporting.duels import Duel
from eldlab.reporting.table import (
    COST,
    COUNT,
    P_VALUE,
    POWER,
    SHARE,
    Cell,
    Column,
    Parameters,
    Table,
    measured,
)
from eldlab.statistics import rank_tests
from eldlab.statistics.league import League, share_of_targets
from eldlab.statistics.pooling import Contest, Variant
from eldlab.statistics.settings import tuning_of, uneven_tuning, uneven_write_back

SCORES = "A hit counts as 0 and an infeasible repeat as the worst."


def summary_table(stem: str, contest: Contest) -> Table:
    reference = contest.reference
    figures = ("Best", "Mean", "Median", "Worst", "SD", "Best gap", "Median gap")
    columns = [
        Column("Algorithm"),
        Column("Repeats", COUNT),
        *(Column(f"{title} ({reference.unit})", COST) for title in figures),
        *beside_columns(figures_beside(contest.case)),
        *[Column("Hit rate", SHARE)] * reference.tells_hits,
        Column("Feasible rate", SHARE),
        Column("Time (s)", ".3g"),
    ]
    caption = (
        f"{plural(reference.measure).capitalize()} on {contest.title}, over the feasible repeats. Gaps are "
        f"from the {reference.label}, {reference.text}.{best_known_sentence(reference)} Rates cover all "
        "repeats; time is the mean of one repeat, by the clock."
    )
    rows = [_summary_row(variant) for variant in contest.variants]
    cpu_times = [float(variant.result.repeats["cpu_time"].mean()) for variant in contest.variants]
    if not np.isnan(cpu_times).all():
        columns.append(Column("CPU time (s)", ".3g"))
        rows = [[*row, seconds] for row, seconds in zip(rows, cpu_times, strict=True)]
        caption += " Compare algorithms by CPU time, which leaves out waiting on a busy machine."
    caption += _unequal_terms(contest.variants)
    if boxed := [variant.label for variant in contest.variants if variant.box_gap]:
        caption += f" The optimum lies outside the box of {', '.join(boxed)}."
    return Table(f"{stem}-summary", caption, columns, rows)


def plural(measure: Measure) -> str:
    return f"{measure.name}s"


def best_known_sentence(reference: Reference) -> str:
    """To follow one that gives a day's open bound."""
    return (
        ""
        if reference.tells_hits
        else f" {best_known_text(reference.goal, reference.value, reference.measure, ',')}"
    )


def objective_cells(variant: Variant) -> list[Cell]:
    """Of the feasible repeats: best, mean, median, worst, deviation, best gap and median gap."""
    values, reference = variant.result.repeats["objective"].to_numpy()[variant.feasible], variant.reference
    if not len(values):
        return [None] * 7
    best, median, deviation = values.min(), np.median(values), values.std(ddof=1) if values[1:].size else None
    gaps = (best - reference.value, median - reference.value)
    figures = (best, values.mean(), median, values.max(), deviation, *gaps)
    return [measured(figure, reference.measure) for figure in figures]


def beside_columns(beside: Mapping[str, Measure]) -> list[Column]:
    return [Column(f"{name.capitalize()} of best ({measure.unit})", COST) for name, measure in beside.items()]


def beside_cells(variant: Variant, beside: Mapping[str, Measure]) -> list[Cell]:
    return [measured(variant.best[name] if variant.feasible.any() else None, m) for name, m in beside.items()]


def _summary_row(variant: Variant) -> list[Cell]:
    repeats = variant.result.repeats
    hits = [variant.hit_rate] * variant.reference.tells_hits
    rates = (*hits, variant.feasible.mean(), repeats["runtime"].mean())
    beside = beside_cells(variant, figures_beside(variant.result.case))
    return [variant.label, len(repeats), *objective_cells(variant), *beside, *map(float, rates)]


def _unequal_terms(variants: Sequence[Variant]) -> str:
    budgets = " The budgets differ." * (len({variant.setting.budget for variant in variants}) > 1)
    return budgets + f" {write_back_caution(variants)}".rstrip() + f" {tuning_caution(variants)}".rstrip()


def tuning_caution(variants: Iterable[Variant]) -> str:
    return uneven_tuning(tuning_of(run) for variant in variants for run in variant.runs)


def league_tuning_caution(league: League) -> str:
    """An entrant counts as tuned only if it is so on every case: on one, a study may keep the defaults."""
    return tuning_caution(
        min(entrant.variants, key=lambda variant: variant.has_tuned_run) for entrant in league.entrants
    )


def write_back_caution(variants: Iterable[Variant]) -> str:
    caution = uneven_write_back((variant.label, variant.setting.write_back) for variant in variants)
    return caution and f"{caution} Then report.write_back=false takes only those runs."


def dispatch_table(stem: str, contest: Contest) -> Table:
    """The totals come first, so that they stay in sight on a case of many units."""
    results = [variant.result for variant in contest.shown]
    bests = [variant.best for variant in contest.shown]
    case, energy = contest.case, contest.case.loss_unit
    outputs = np.column_stack(
        [np.atleast_2d(result.dispatches[result.best]).sum(axis=0) for result in results]
    )
    rows: list[list[Cell]] = [
        *(
            [
                f"{measure.name.capitalize()} ({measure.unit})",
                *(measured(best[name], measure) for best in bests),
            ]
            for name, measure in ({"objective": case.measure} | figures_beside(case)).items()
        ),
        ["Feasible", *("yes" if best["feasible"] else "no" for best in bests)],
        [f"Generation ({energy})", *outputs.sum(axis=0).tolist()],
        [f"Loss ({energy})", *(float(best["loss"]) for best in bests)],
        ["Imbalance (MW)", *(_Tiny(best["mismatch"]) for best in bests)],
        *([f"Unit {u.name} ({energy})", *row] for u, row in zip(case.units, outputs.tolist(), strict=True)),
    ]
    caption = (
        f"The best schedule of each algorithm on {contest.title}, summed over its hours. Imbalance is "
        "generation less loss and demand, in the worst hour."
        if case.is_day
        else f"The best dispatch of each algorithm on {contest.title}. Imbalance is generation less loss and "
        f"the demand of {case.demand_text(',')}."
    )
    columns = [Column("Quantity"), *(Column(variant.label, POWER) for variant in contest.shown)]
    return Table(f"{stem}-dispatches", caption, columns, rows)


class _Tiny(float):
    """A number that its column's fixed decimals would show as zero."""

    def __format__(self, spec: str) -> str:
        return format(float(self), "z.2g" if abs(self) < 0.01 else spec)


def duel_table(stem: str, contest: Contest, pairs: Sequence[Duel]) -> Table:
    columns = [Column("Finding"), Column("First"), Column("Second"), Column("Test")]
    columns += [Column("p", P_VALUE), Column("Holm p", P_VALUE), Column("A", ".2f")]
    rows = [
        (
            pair.sentence,
            pair.first.label,
            pair.second.label,
            pair.test,
            pair.p,
            pair.adjusted_p,
            pair.superiority,
        )
        for pair in pairs
    ]
    caption = (
        f"Pairwise two-sided tests on {contest.title}. A is the chance that a repeat of the first beats one "
        "of the second, a tie counting half."
    )
    return Table(f"{stem}-tests", caption + _unequal_terms(contest.shown), columns, rows)


def settings_table(stem: str, contest: Contest) -> Table:
    columns = [Column("Algorithm"), Column("Parameters"), Column("From"), Column("Repair")]
    columns += [Column("Write-back")]
    columns += [Column("Budget", COUNT), Column("Used", COUNT), Column("Seeds"), Column("Code")]
    rows = [
        (
            variant.label,
            Parameters.of(variant.setting.params) or None,
            "; ".join(sorted({run.params_source for run in variant.runs})),
            variant.setting.repair,
            "yes" if variant.setting.write_back else "no",
            variant.setting.budget,
            int(variant.result.repeats["evaluations"].max()),
            None if variant.result.deterministic else spans([run.result.seed for run in variant.runs]),
            variant.setting.code,
        )
        for variant in contest.variants
    ]
    caption = f"Settings on {contest.title}. Budget and Used are evaluations in one repeat."
    return Table(f"{stem}-settings", caption, columns, rows)


def frame_table(name: str, caption: str, frame: pd.DataFrame) -> Table:
    specs = {"f": COST, "i": "d", "u": "d"}
    columns = [Column(str(title), specs.get(dtype.kind)) for title, dtype in frame.dtypes.items()]
    return Table(name, caption, columns, frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def failure_table(failed: Sequence[FailedRun]) -> Table:
    columns = [Column("Run"), Column("Algorithm"), Column("Case"), Column("Reason")]
    rows = [(run.run_id, run.algorithm, run.case, run.reason) for run in failed]
    return Table("failed", "Runs that left no result. They are in no other table.", columns, rows)


def rank_table(league: League) -> Table:
    columns = [Column("Algorithm"), Column("Mean rank", ".2f"), Column("Cases led", COUNT)]
    columns += [Column(title, SHARE) for title in ("Hit rate", "Targets reached", "Feasible rate")]
    least = league.ranks.min(axis=1)
    rows = [
        (
            entrant.label,
            float(entrant.ranks.mean()),
            int((entrant.ranks == least).sum()),
            float(pd.Series([variant.hit_rate for variant in entrant.variants]).mean()),
            float(np.mean([share_of_targets(variant)[-1] for variant in entrant.variants])),
            float(np.mean([variant.feasible.mean() for variant in entrant.variants])),
        )
        for entrant in league.entrants
    ]
    caption = (
        f"Ranks by median gap over {len(league.contests):,} cases; 1 is best. A shared lead counts as a case "
        "led. In the rates every case weighs the same."
    )
    if not all(contest.reference.tells_hits for contest in league.contests):
        caption += " The hit rate leaves out the days whose optimum is not proven."
    caption += " The budgets differ." * league.unequal_budgets
    caption += f" {write_back_caution(entrant.variants[0] for entrant in league.entrants)}".rstrip()
    caption += f" {league_tuning_caution(league)}".rstrip()
    return Table("ranks", caption, columns, rows)


def median_gap_table(league: League) -> Table:
    rows = [
        (row_title(contest), *(median_cell(entrant.variants[case]) for entrant in league.entrants))
        for case, contest in enumerate(league.contests)
    ]
    columns = [Column("Case"), *(Column(entrant.label, COST) for entrant in league.entrants)]
    caption = f"The median gaps behind the ranks, in {units_in_words(league.contests)}. {SCORES}"
    return Table("median-gaps", caption, columns, rows)


def units_in_words(contests: Iterable[Contest]) -> str:
    """Of the gaps in a table whose rows have a `row_title`."""
    references = [contest.reference for contest in contests]
    if all(reference.measure.name == EMISSION for reference in references):
        return unit_of(references)
    money = [reference for reference in references if reference.measure.name != EMISSION]
    words = unit_of(money).replace("$/h or $", "$/h, or $ for a day")
    return words + ", or the unit that a row names" * (len(money) < len(references))


def row_title(contest: Contest) -> str:
    """Emissions come in many units."""
    return contest.title + f", {contest.reference.unit}" * (contest.case.objective == EMISSION)


def gap_cell(score: float, variant: Variant) -> Cell:
    return measured(score, variant.reference.measure) if np.isfinite(score) else "infeasible"


def median_cell(variant: Variant) -> Cell:
    return gap_cell(variant.median_score, variant)


def nemenyi_table(league: League) -> Table:
    p_values = rank_tests.nemenyi(league.ranks)
    rows = [
        (first.label, second.label, float(second.ranks.mean() - first.ranks.mean()), float(p_values[i, j]))
        for (i, first), (j, second) in combinations(enumerate(league.entrants), 2)
    ]
    columns = [Column("First"), Column("Second"), Column("Lead in mean rank", ".2f"), Column("p", P_VALUE)]
    return Table(
        "nemenyi", "Nemenyi's test of each pair across cases. p allows for all pairs.", columns, rows
    )


def case_table(contests: Sequence[Contest]) -> Table:
    columns = [Column("Case"), Column("Units", COUNT), Column("Demand (MW)", ",.10g")]
    days = [contest.reference for contest in contests if contest.case.is_day]
    has_days = bool(days)
    columns += [Column("Hours", COUNT)] * has_days
    columns += [
        Column(f"Reference ({unit_of(contest.reference for contest in contests)})", COST),
        Column("Kind"),
    ]
    columns += [
        *[Column(f"Best known ({unit_of(days)})", COST)] * has_days,
        Column("Data hash"),
        Column("Source"),
    ]

    def demand(case: Case) -> Cell:
        return case.demand_text(",").partition(" MW")[0] if case.is_day else case.demands.item()

    rows = [
        (
            *(row_title(contest), len(contest.case.units), demand(contest.case)),
            *[contest.case.hours if contest.case.is_day else None] * has_days,
            *(measured(contest.reference.value, contest.reference.measure), contest.reference.label),
            *[measured(contest.reference.best_known, contest.reference.measure)] * has_days,
            contest.case.digest,
            " ".join([contest.case.source, *contest.case.notes]).strip() or "The user's own data.",
        )
        for contest in contests
    ]
    return Table("cases", "The cases and the sources of their data.", columns, rows)
