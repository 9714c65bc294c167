"""An experiment's runs beside the figures that its paper prints: a table for each kind of figure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from eldlab.auditing import slack_sweep, substitute_minimum
from eldlab.auditing.published_claims import ClaimVerdict, PublishedClaim, claims_on, judge_claims, sweeps_on
from eldlab.cases.model import Case
from eldlab.experiments.convergence_speed import CONVERGED, LabelledRun
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.records.summary import RepeatSummary
from eldlab.support.arrays import Floats
from eldlab.tasks import terminal
from eldlab.tasks.terminal import format_number

_VERDICT_WIDTH = 33


class PaperCounterpart(NamedTuple):
    """The paper's method that a run stands beside, if not its namesake, and an iteration's evaluations."""

    printed: str | None
    per_iteration: int | None

    def iterations(self, result: Result, evaluations: Floats) -> Floats:
        """The first population is iteration 0."""
        return (evaluations - int(result.params.get("population", 0))) / (self.per_iteration or np.nan)


class _Row(NamedTuple):
    """A run, and all that the paper prints for its method and case, in whichever tables."""

    label: str
    run: Run
    role: PaperCounterpart
    claims: list[PublishedClaim]
    verdict: ClaimVerdict | None

    def printed(self, what: str) -> str:
        return next(filter(None, (getattr(claim, what) for claim in self.claims)), "-")

    def ours(self, metric: str) -> str:
        return format_number(self.run.metrics[metric] if self.run.metrics["feasible_rate"] else None, 2)

    @property
    def names(self) -> tuple[str, str]:
        case, feasible = self.run.result.case, self.run.metrics["feasible_rate"]
        remarks = f" ({feasible:.0%} feasible)" * (feasible < 1)
        remarks += " (box excludes the optimum)" * bool(self.run.narrowing_gap)
        return case.name + "*" * case.reconstructed, self.label + remarks


def against_paper(entries: list[LabelledRun], roles: Mapping[str, PaperCounterpart], paper: str) -> None:
    cases = {run.result.case.name: run.result.case for _, run in entries}
    judged = {name: list(zip(claims_on(c), judge_claims(c), strict=True)) for name, c in cases.items()}
    rows = []
    for label, run in entries:
        method = (roles[label].printed or run.result.algorithm).lower()
        own = [
            (c, v) for c, v in judged[run.result.case.name] if (c.paper, c.method.lower()) == (paper, method)
        ]
        verdict = min((v for _, v in own), key=lambda v: v.cost is None, default=None)
        rows.append(_Row(label, run, roles[label], [claim for claim, _ in own], verdict))
    _best_costs(rows)
    _further_figures(rows)
    if sweeps := [
        slack_sweep.recompute_sweep(c, printed) for c in cases.values() for printed in sweeps_on(c, paper)
    ]:
        _by_slack_unit(sweeps)
    if any(case.reconstructed for case in cases.values()):
        terminal.say("\n* reconstructed data, which may differ from the paper's")


def _best_costs(rows: Sequence[_Row]) -> None:
    lines: list[tuple[str, ...]] = []
    for row in rows:
        verdict, reference = row.verdict, row.run.reference
        first, *rest = _wrapped(verdict.verdict if verdict else "-")
        printed = (verdict.printed_cost, format_number(verdict.cost, 2)) if verdict else ("-", "-")
        optimum = format_number(reference.value, 2) + ("" if reference.proven else " (bound)")
        lines.append((*row.names, *printed, row.ours("cost_best"), row.ours("cost_median"), optimum, first))
        lines += [(*[""] * 7, more) for more in rest]
    header = ("case", "algorithm", "printed", "re-priced", "our best", "our median", "optimum")
    terminal.say("Best costs in $/h. A printed cost without a dispatch cannot be re-priced.\n")
    terminal.table((*header, "the printed result"), lines, "<<>>>>><")


def _wrapped(verdict: str) -> list[str]:
    """In lines that break only between findings."""
    first, *findings = verdict.replace("; ", ";\n").splitlines()
    lines = [first]
    for finding in findings:
        joined = f"{lines[-1]} {finding}"
        lines[-1:] = [joined] if len(joined) <= _VERDICT_WIDTH else [lines[-1], finding]
    return lines


def _further_figures(rows: Sequence[_Row]) -> None:
    def table(title: str, kinds: Sequence[str], columns: Mapping[str, Callable[[_Row], str]]) -> None:
        """Of the rows for which the paper prints one of `kinds`."""
        if shown := [row for row in rows if any(row.printed(kind) != "-" for kind in kinds)]:
            terminal.say(f"\n{title}\n")
            cells = ((*row.names, *(cell(row) for cell in columns.values())) for row in shown)
            terminal.table(("case", "algorithm", *columns), cells, "<<" + ">" * len(columns))

    table(
        "Mean and worst costs in $/h",
        ("mean", "worst"),
        {
            "printed mean": lambda row: row.printed("mean"),
            "our mean": lambda row: row.ours("cost_mean"),
            "printed worst": lambda row: row.printed("worst"),
            "our worst": lambda row: row.ours("cost_worst"),
        },
    )
    table(
        "Losses in MW",
        ("loss",),
        {
            "printed": lambda row: row.printed("loss"),
            "of the printed dispatch": lambda row: format_number(
                row.verdict.loss if row.verdict else None, 2
            ),
            "of our best": lambda row: row.ours("loss_mw"),
        },
    )
    table(
        "Seconds for one run. The printed times are from other machines.",
        ("seconds",),
        {
            "printed": lambda row: row.printed("seconds"),
            "our mean": lambda row: format_number(row.run.result.repeats["runtime"].mean()),
            "our evaluations": lambda row: f"{row.run.result.repeats['evaluations'].mean():,.0f}",
        },
    )
    table(
        f"Iterations to converge. Ours are those to come within {CONVERGED:.3%} of the optimum.",
        ("iterations",),
        {"printed": lambda row: row.printed("iterations"), "our median": _iterations_needed},
    )


def _iterations_needed(row: _Row) -> str:
    if not row.role.per_iteration:
        return "-"
    result, reference = row.run.result, row.run.reference
    evaluations = RepeatSummary(result, reference).evaluations_to_reach(CONVERGED * abs(reference.value))
    median = np.median(row.role.iterations(result, evaluations))
    return f"{np.ceil(max(median, 0)):z,.0f}" if np.isfinite(median) else "never"


def _by_slack_unit(sweeps: Sequence[slack_sweep.SlackUnitSweep]) -> None:
    units = slack_sweep.units_with_moved_valve_points(sweeps)
    header = ("stand-in", "slack unit", "printed x", "printed", "slack MW", "x", "moved", "x", "true", "")
    for table, alike in groupby(sweeps, lambda sweep: sweep.printed.table):
        own = list(alike)
        terminal.say(f"\nBest cost in $/h by slack unit on {own[0].case.name}: the paper's Table {table}\n")
        terminal.table(header, (row for sweep in own for row in _slack_rows(sweep, units)), "<<>>>>>>><")
    terminal.say()
    terminal.paragraph(
        "The stand-in replaces a zero minimum, as a share of the maximum. 'slack MW' is the slack unit's "
        "output at the printed x. 'true' is our sweep's best. 'moved' is its best with the stand-in also "
        f"inside the sine of {substitute_minimum.name_units(sweeps[0].case, units)}, which moves their valve points."
    )


def _slack_rows(sweep: slack_sweep.SlackUnitSweep, units: Sequence[int]) -> Iterator[tuple[str, ...]]:
    """Neighbouring units with the same figures share a row."""
    printed, moved, reproduced = sweep.printed, sweep.moved_cost(units), sweep.reproduced(units)

    def cells(unit: int) -> tuple[str, ...]:
        step = sweep.printed_steps[unit]
        doubt = "printed x breaks a limit" if np.isinf(sweep.cost[step, unit]) else "not explained"
        return (
            printed.x[unit],
            printed.costs[unit],
            format_number(sweep.outputs[step, unit, unit], 1),
            *_least(moved[:, unit]),
            *_least(sweep.cost[:, unit]),
            "moved is as printed" if reproduced[unit] else doubt,
        )

    for figures, alike in groupby(range(len(sweep.case.units)), cells):
        yield f"{printed.name}, {printed.share}", _span(sweep.case, list(alike)), *figures


def _least(costs: Floats) -> tuple[str, str]:
    return format_number(costs.argmin() / slack_sweep.STEPS_IN_ONE, 3), format_number(costs.min(), 3)


def _span(case: Case, units: Sequence[int]) -> str:
    return " to ".join(dict.fromkeys(case.units[index].name for index in (units[0], units[-1])))
