"""Tables that set an experiment's results beside a paper's printed costs, losses, times and iterations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eldlab.auditing.published_claims import ClaimVerdict, PublishedClaim, claims_on, judge_claims, sweeps_on
from eldlab.auditing.published_slack_unit_sweep import recompute_sweep
from eldlab.experiments.convergence_speed import CONVERGENCE_TOLERANCE
from eldlab.experiments.labelled_runs import LabelledRun
from eldlab.experiments.slack_unit_tables import explain_slack_unit_tables, slack_unit_tables
from eldlab.records.summary import RepeatSummary
from eldlab.reporting.table import Cell, ReportColumn, ReportTable

_TWO_DECIMALS = "z.2f"


@dataclass(frozen=True)
class _RunWithPublishedClaims:
    """A run of an experiment, with all that the paper prints for the same method and case in any table.

    `verdict` is the audit of one of the claims: of one with a printed dispatch, if there is any.
    """

    labelled: LabelledRun
    claims: list[PublishedClaim]
    verdict: ClaimVerdict | None

    @property
    def summary(self) -> RepeatSummary:
        return self.labelled.run.summary

    @property
    def names(self) -> tuple[str, str]:
        """The first two cells of the run's row: its case, and its label with any caution."""
        case, label = self.labelled.case, self.labelled.label
        if self.summary.feasible_rate < 1:
            label += f" ({self.summary.feasible_rate:.0%} feasible)"
        if self.labelled.run.narrowing_gap:
            label += " (limits exclude the optimum)"
        return f"{case.name}*" if case.data_caution else case.name, label

    def printed(self, quantity: str) -> str | None:
        """Return a value as the paper prints it, such as the "mean" or the "loss", or None."""
        return next(filter(None, (getattr(claim, quantity) for claim in self.claims)), None)

    def ours(self, statistic: str, column: str = "cost") -> float | None:
        """Return a statistic of the run's feasible repeats, such as the "best", or None if it has none."""
        if not self.summary.feasible.any():
            return None
        return float(getattr(self.summary.statistics(column), statistic))


# For each column, the function that gives a run's cell.
_CellMakers = Mapping[ReportColumn, Callable[[_RunWithPublishedClaims], Cell]]


def compare_with_paper(runs: Sequence[LabelledRun], paper: str) -> tuple[list[ReportTable], list[str]]:
    """Return the tables that set the runs beside the paper's printed results, and the remarks below them."""
    rows = _attach_claims(runs, paper)
    tables = [_best_cost_table(rows), *_further_tables(rows)]
    remarks = []
    cases = {one.case.name: one.case for one in runs}.values()
    if sweeps := [recompute_sweep(case, printed) for case in cases for printed in sweeps_on(case, paper)]:
        tables += slack_unit_tables(sweeps)
        remarks.append(explain_slack_unit_tables(sweeps))
    cautions = dict.fromkeys(case.data_caution for case in cases if case.data_caution)
    remarks += [f"* {caution} They may differ from the paper's." for caution in cautions]
    return tables, remarks


def _attach_claims(runs: Sequence[LabelledRun], paper: str) -> list[_RunWithPublishedClaims]:
    cases = {one.case.name: one.case for one in runs}
    audited = {name: list(zip(claims_on(c), judge_claims(c), strict=True)) for name, c in cases.items()}
    rows = []
    for one in runs:
        method = (one.entry.printed_method or one.run.result.algorithm).lower()
        matching = [
            (claim, verdict)
            for claim, verdict in audited[one.case.name]
            if claim.paper == paper and claim.method.lower() == method
        ]
        verdict = min((verdict for _, verdict in matching), key=lambda v: v.cost is None, default=None)
        rows.append(_RunWithPublishedClaims(one, [claim for claim, _ in matching], verdict))
    return rows


def _make_table(
    name: str, caption: str, rows: Sequence[_RunWithPublishedClaims], cells: _CellMakers
) -> ReportTable:
    columns = [ReportColumn("case"), ReportColumn("algorithm"), *cells]
    values = [[*row.names, *(make_cell(row) for make_cell in cells.values())] for row in rows]
    return ReportTable(name, caption, columns, values)


def _number_column(title: str, number_format: str = _TWO_DECIMALS) -> ReportColumn:
    return ReportColumn(title, number_format)


def _best_cost_table(rows: Sequence[_RunWithPublishedClaims]) -> ReportTable:
    cells: _CellMakers = {
        _number_column("printed"): lambda row: row.verdict.printed_cost if row.verdict else None,
        _number_column("recomputed"): lambda row: row.verdict.cost if row.verdict else None,
        _number_column("our best"): lambda row: row.ours("best"),
        _number_column("our median"): lambda row: row.ours("median"),
        _number_column("optimum"): _optimum_cell,
        ReportColumn("the printed result"): lambda row: row.verdict.verdict if row.verdict else None,
    }
    caption = "Best costs in $/h. A printed cost without a dispatch cannot be recomputed."
    return _make_table("best-costs", caption, rows, cells)


def _further_tables(rows: Sequence[_RunWithPublishedClaims]) -> list[ReportTable]:
    """Return a table for each other quantity that the paper prints, with the runs for which it does."""
    tables = []

    def add_table(caption: str, quantities: Sequence[str], cells: _CellMakers) -> None:
        if shown := [row for row in rows if any(map(row.printed, quantities))]:
            tables.append(_make_table("-".join(quantities), caption, shown, cells))

    add_table(
        "Mean and worst costs in $/h",
        ["mean", "worst"],
        {
            _number_column("printed mean"): lambda row: row.printed("mean"),
            _number_column("our mean"): lambda row: row.ours("mean"),
            _number_column("printed worst"): lambda row: row.printed("worst"),
            _number_column("our worst"): lambda row: row.ours("worst"),
        },
    )
    add_table(
        "Losses in MW",
        ["loss"],
        {
            _number_column("printed"): lambda row: row.printed("loss"),
            _number_column("of the printed dispatch"): lambda row: row.verdict.loss if row.verdict else None,
            _number_column("of our best"): lambda row: row.ours("best", "loss"),
        },
    )
    add_table(
        "Seconds for one run. The printed times are from other machines.",
        ["seconds"],
        {
            _number_column("printed"): lambda row: row.printed("seconds"),
            _number_column("our mean", "z.4f"): lambda row: _mean_of_all_repeats(row, "runtime"),
            _number_column("our evaluations", ",.0f"): lambda row: _mean_of_all_repeats(row, "evaluations"),
        },
    )
    add_table(
        f"Iterations to converge. Ours are those to come within {CONVERGENCE_TOLERANCE:.3%} of the optimum.",
        ["iterations"],
        {
            _number_column("printed"): lambda row: row.printed("iterations"),
            _number_column("our median", "z,.0f"): _median_iterations_to_converge,
        },
    )
    return tables


def _optimum_cell(row: _RunWithPublishedClaims) -> Cell:
    reference = row.summary.reference
    return reference.value if reference.proven else f"{reference.value:{_TWO_DECIMALS}} (bound)"


def _mean_of_all_repeats(row: _RunWithPublishedClaims, column: str) -> float:
    return float(row.summary.result.repeats[column].mean())


def _median_iterations_to_converge(row: _RunWithPublishedClaims) -> Cell:
    entry, summary = row.labelled.entry, row.summary
    if not entry.evaluations_per_iteration:
        return None
    evaluations = summary.evaluations_to_reach(CONVERGENCE_TOLERANCE * abs(summary.reference.value))
    median = np.median(entry.to_iterations(summary.result, evaluations))
    return float(np.ceil(max(median, 0))) if np.isfinite(median) else "never"
