"""What each of the report's tables holds."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from eldlab.cases.model import Case
from eldlab.records.results import FailedRun, Reference, unit_of
from eldlab.records.schedules import best_known_text
from eldlab.reporting.duels import Duel
from eldlab.reporting.table import COST, COUNT, P_VALUE, POWER, SHARE, Cell, Column, Table
from eldlab.statistics import rank_tests
from eldlab.statistics.league import League, share_of_targets
from eldlab.statistics.pooling import Contest, Variant
from eldlab.statistics.settings import uneven_tuning, uneven_write_back

SCORES = "A hit counts as 0 and an infeasible repeat as the worst."


def summary_table(stem: str, contest: Contest) -> Table:
    reference = contest.reference
    money = ("Best", "Mean", "Median", "Worst", "SD", "Best gap", "Median gap")
    columns = [
        Column("Algorithm"),
        Column("Repeats", COUNT),
        *(Column(f"{title} ({reference.unit})", COST) for title in money),
        *[Column("Hit rate", SHARE)] * reference.tells_hits,
        Column("Feasible rate", SHARE),
        Column("Time (s)", ".3g"),
    ]
    caption = (
        f"Costs on {contest.title}, over the feasible repeats. Gaps are from the {reference.label}, "
        f"{reference.cost:,.4f} {reference.unit}.{best_known_sentence(reference)} Rates cover all "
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


def best_known_sentence(reference: Reference) -> str:
    """To follow one that gives a day's open bound."""
    return "" if reference.tells_hits else f" {best_known_text(reference.goal, reference.cost, ',')}"


def money_cells(variant: Variant) -> list[Cell]:
    """Of the feasible repeats: best, mean, median, worst, deviation, best gap and median gap."""
    costs, optimum = variant.result.repeats["cost"].to_numpy()[variant.feasible], variant.reference.cost
    if not len(costs):
        return [None] * 7
    best, median = float(costs.min()), float(np.median(costs))
    deviation = float(costs.std(ddof=1)) if len(costs) > 1 else None
    return [
        best,
        float(costs.mean()),
        median,
        float(costs.max()),
        deviation,
        best - optimum,
        median - optimum,
    ]


def _summary_row(variant: Variant) -> list[Cell]:
    repeats = variant.result.repeats
    hits = [variant.hit_rate] * variant.reference.tells_hits
    rates = (*hits, variant.feasible.mean(), repeats["runtime"].mean())
    return [variant.label, len(repeats), *money_cells(variant), *map(float, rates)]


def _unequal_terms(variants: Sequence[Variant]) -> str:
    budgets = " The budgets differ." * (len({variant.setting.budget for variant in variants}) > 1)
    return budgets + f" {write_back_caution(variants)}".rstrip() + f" {tuning_caution(variants)}".rstrip()


def tuning_caution(variants: Iterable[Variant]) -> str:
    return uneven_tuning(run for variant in variants for run in variant.runs)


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
    bests = [result.repeats.iloc[result.best] for result in results]
    case, energy = contest.case, contest.case.loss_unit
    outputs = np.column_stack(
        [np.atleast_2d(result.dispatches[result.best]).sum(axis=0) for result in results]
    )
    rows: list[list[Cell]] = [
        [f"Cost ({case.cost_unit})", *(float(best["cost"]) for best in bests)],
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
            ", ".join(f"{key}={value}" for key, value in variant.setting.params) or None,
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


def spans(numbers: Sequence[int], most: int = 12) -> str:
    """Whole numbers in brief, as in "0 to 4, 7"."""
    values = np.unique(numbers)
    groups = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    if len(groups) > most:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(f"{g[0]} to {g[-1]}" if len(g) > 2 else ", ".join(map(str, g)) for g in groups)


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
        (contest.title, *(gap_cell(entrant.variants[case].median_score) for entrant in league.entrants))
        for case, contest in enumerate(league.contests)
    ]
    columns = [Column("Case"), *(Column(entrant.label, COST) for entrant in league.entrants)]
    caption = f"The median gaps behind the ranks, in {units_in_words(league.contests)}. {SCORES}"
    return Table("median-gaps", caption, columns, rows)


def units_in_words(contests: Iterable[Contest]) -> str:
    return unit_of(contest.reference for contest in contests).replace("$/h or $", "$/h, or $ for a day")


def gap_cell(score: float) -> Cell:
    return score if np.isfinite(score) else "infeasible"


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
    has_days = any(contest.case.is_day for contest in contests)
    columns += [Column("Hours", COUNT)] * has_days
    columns += [
        Column(f"Reference ({unit_of(contest.reference for contest in contests)})", COST),
        Column("Kind"),
    ]
    columns += [*[Column("Best known ($)", COST)] * has_days, Column("Data hash"), Column("Source")]

    def demand(case: Case) -> Cell:
        return case.demand_text(",").partition(" MW")[0] if case.is_day else case.demands.item()

    rows = [
        (
            *(contest.title, len(contest.case.units), demand(contest.case)),
            *[contest.case.hours if contest.case.is_day else None] * has_days,
            *(contest.reference.cost, contest.reference.label),
            *[contest.reference.best_known] * has_days,
            contest.case.digest,
            " ".join([contest.case.source, *contest.case.notes]).strip() or "The user's own data.",
        )
        for contest in contests
    ]
    return Table("cases", "The cases and the sources of their data.", columns, rows)
