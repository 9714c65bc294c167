"""The tables that end an experiment."""

from typing import NamedTuple

import numpy as np

from eldlab.auditing.claims import judge_claims
from eldlab.records.results import Run
from eldlab.statistics import rank_tests
from eldlab.tasks import terminal
from eldlab.tasks.terminal import figure

_CONVERGED = 1e-5  # of the optimum: about how far the printed results of Aurasopon and Takeang differ


class Entry(NamedTuple):
    label: str
    run: Run


def against_paper(entries: list[Entry], paper: str) -> None:
    cases = {run.result.case.name: run.result.case for _, run in entries}
    claims = {name: [v for v in judge_claims(case) if v.paper == paper] for name, case in cases.items()}
    rows = []
    for label, run in entries:
        case, metrics = run.result.case, run.metrics
        own = (
            v for v in claims[case.name] if v.method.lower() == run.result.algorithm and v.cost is not None
        )
        printed = next(own, None)
        rows.append(
            (
                case.name + "*" * case.reconstructed,
                label + _remarks(run),
                printed.printed_cost if printed else "-",
                figure(printed.cost if printed else None, 2),
                *(
                    figure(metrics[name] if metrics["feasible_rate"] else None, 2)
                    for name in ("cost_best", "cost_median")
                ),
                figure(run.reference.cost, 2) + ("" if run.reference.proven else " (bound)"),
                printed.verdict if printed else "-",
            )
        )
    header = (
        "case",
        "algorithm",
        "printed",
        "re-priced",
        "our best",
        "our median",
        "optimum",
        "the printed result",
    )
    terminal.table(header, rows, "<<>>>>><")
    if any(case.reconstructed for case in cases.values()):
        terminal.say("\n* reconstructed data, which may differ from the paper's")


def _remarks(run: Run) -> str:
    feasible = run.metrics["feasible_rate"]
    return f" ({feasible:.0%} feasible)" * (feasible < 1) + " (box excludes the optimum)" * bool(run.box_gap)


def sooner(entries: list[Entry], pairs: dict[str, str]) -> None:
    """Whether each hybrid converges before its plain method, counted in evaluations."""
    needed = {
        (run.result.case.name, label): run.reference.evaluations_to_reach(
            run.result, _CONVERGED * abs(run.reference.cost)
        )
        for label, run in entries
    }
    duels = {
        (case, hybrid): (own, needed[case, pairs[hybrid]])
        for (case, hybrid), own in needed.items()
        if (case, pairs.get(hybrid)) in needed
    }
    adjusted = rank_tests.holm(np.array([rank_tests.mann_whitney(*sides) for sides in duels.values()]))
    rows = []
    for (names, sides), p in zip(duels.items(), adjusted, strict=True):
        medians = [f"{median:,.0f}" if np.isfinite(median := np.median(side)) else "never" for side in sides]
        chance = rank_tests.superiority(*sides)
        verdict = "not shown to differ" if p >= rank_tests.ALPHA else "sooner" if chance > 0.5 else "later"
        rows.append((*names, *medians, f"{chance:.2f}", f"{p:.1g}", verdict))
    terminal.say(f"Median evaluations to come within {_CONVERGED:.3%} of the optimum (Mann-Whitney, Holm)\n")
    terminal.table(
        ("case", "hybrid", "with box", "without", "P(sooner)", "p", "the hybrid is"), rows, "<<>>>><"
    )
    terminal.say()


def leaderboard(entries: list[Entry]) -> None:
    """An infeasible repeat has an infinite gap here, so that it can never improve a rank."""
    rows = []
    for label in dict.fromkeys(entry.label for entry in entries):
        runs = [entry.run for entry in entries if entry.label == label]
        gaps = [_median_gap(run) / (abs(run.reference.cost) or 1.0) for run in runs]
        hits, feasible = (
            np.mean([run.metrics[name] for run in runs]) for name in ("hit_rate", "feasible_rate")
        )
        mean = float(np.mean(gaps))
        shares = (f"{mean:z.4%}", f"{max(gaps):z.4%}", f"{hits:.0%}", f"{feasible:.0%}")
        excluded = sum(bool(run.box_gap) for run in runs)
        remark = f"its box excludes the optimum on {excluded} of {len(runs)}" * bool(excluded)
        rows.append((mean, label, len(runs), *shares, remark))
    header = ("algorithm", "cases", "mean of median gaps", "worst median gap", "hits", "feasible", "")
    terminal.table(header, [row[1:] for row in sorted(rows)], "<>>>>><")
    if unproven := sorted({run.result.case.name for _, run in entries if not run.reference.proven}):
        terminal.say(f"\nGaps are to a lower bound on {', '.join(unproven)}.")


def _median_gap(run: Run) -> float:
    repeats = run.result.repeats
    return float(np.median(np.where(repeats["feasible"], repeats["cost"] - run.reference.cost, np.inf)))
