"""task=experiment: a list of runs from conf/experiment/, and one table of what came of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eldlab.algorithms import BUILT_IN
from eldlab.analysis import rank_tests
from eldlab.auditing.claims import judge_claims
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.errors import EldlabError
from eldlab.results import Run
from eldlab.solving.plan import Plan
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.outcomes import Outcome, reason_of
from eldlab.tasks.terminal import figure
from eldlab.tasks.tracked import TrackedJob

Runs = dict[tuple[str, str], Run]  # by case and algorithm

_CONVERGED = 1e-5  # of the optimum: about the last digit that the paper prints


def run(job: Job) -> list[Outcome]:
    if not (experiment := job.config.get("experiment")):
        raise EldlabError("task=experiment needs one, as in experiment=tefek. task=list shows them.")
    for override in job.overrides:
        if override.lstrip("+").startswith(("algo", "case", "params")):
            raise EldlabError(
                f"An experiment chooses its own cases and algorithms. Drop {override.lstrip('+')}."
            )
    runs: Runs = {}
    ended = []
    with job.executor() as executor:
        for tracked in list(_jobs(job, experiment)):
            try:
                runs[tracked.plan.case.name, tracked.plan.algorithm.name], _ = tracked.run(executor)
                ended.append(Outcome(tracked.label))
            except Exception as error:
                ended.append(Outcome(tracked.label, reason_of(error)))
                terminal.warn(ended[-1].error, "Error")
    if runs:
        terminal.say()
        if experiment.get("sooner"):
            _sooner(runs, experiment["sooner"])
        if experiment.get("paper"):
            _against_paper(runs, experiment["paper"])
        else:
            _leaderboard(runs)
        terminal.status(f"\nNext: python run.py task=report report.sweep={job.sweep}")
    return ended


def _jobs(job: Job, experiment: dict[str, Any]) -> Iterator[TrackedJob]:
    for name in experiment["cases"] or bundled_names():
        case = bundled_case(name)
        for entry in experiment["runs"] or [{"algo": algorithm} for algorithm in BUILT_IN]:
            algorithm = BUILT_IN.get(entry["algo"])
            if not experiment["runs"] and algorithm and algorithm.prepare:
                try:
                    algorithm.prepare(case, algorithm.resolve())
                except EldlabError as error:
                    terminal.warn(f"{algorithm.name} is left out. {error}")
                    continue
            params = entry.get("params", {}) | entry.get("by_case", {}).get(name, {})
            typed = any(override.startswith("evaluations=") for override in job.overrides)
            evaluations = (
                job.config["evaluations"] if typed else entry.get("evaluations", job.config["evaluations"])
            )
            plan = Plan.of(case, entry["algo"], params, job.config["repair"]["name"], evaluations)
            yield TrackedJob(job, plan, "default", {"algo": entry["algo"], "case": name})


def _against_paper(runs: Runs, paper: str) -> None:
    cases = {name: finished.result.case for (name, _), finished in runs.items()}
    claims = {name: [v for v in judge_claims(case) if v.paper == paper] for name, case in cases.items()}
    rows = []
    for (name, algorithm), finished in runs.items():
        printed = next(
            (v for v in claims[name] if v.method.lower() == algorithm and v.cost is not None), None
        )
        metrics = finished.metrics
        rows.append(
            (
                name + "*" * cases[name].reconstructed,
                algorithm,
                printed.printed_cost if printed else "-",
                figure(printed.cost if printed else None, 2),
                *(
                    figure(cost, 2)
                    for cost in (metrics["cost_best"], metrics["cost_median"], finished.reference.cost)
                ),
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


def _sooner(runs: Runs, pairs: dict[str, str]) -> None:
    rows = []
    for (name, hybrid), finished in runs.items():
        if plain := runs.get((name, pairs.get(hybrid, ""))):
            reference = finished.reference
            first, second = (
                reference.evaluations_to_reach(side.result, _CONVERGED * abs(reference.cost))
                for side in (finished, plain)
            )
            medians = [
                f"{m:,.0f}" if np.isfinite(m := np.median(side)) else "never" for side in (first, second)
            ]
            chance = rank_tests.superiority(first, second)
            rows.append([name, hybrid, *medians, chance, rank_tests.mann_whitney(first, second)])
    for row, p in zip(rows, rank_tests.holm(np.array([row[-1] for row in rows], dtype=float)), strict=True):
        verdict = "no clear difference" if p >= rank_tests.ALPHA else "sooner" if row[-2] > 0.5 else "later"  # type: ignore[operator]
        row[-2:] = f"{row[-2]:.2f}", f"{p:.1g}", verdict
    terminal.say(f"Median evaluations to come within {_CONVERGED:.3%} of the optimum (Mann-Whitney, Holm)\n")
    terminal.table(
        ("case", "hybrid", "with box", "without", "P(sooner)", "p", "the hybrid is"), rows, "<<>>>><"
    )
    terminal.say()


def _leaderboard(runs: Runs) -> None:
    rows = []
    for algorithm in dict.fromkeys(algorithm for _, algorithm in runs):
        own = [
            (finished.metrics, finished.reference.cost)
            for (_, name), finished in runs.items()
            if name == algorithm
        ]
        gaps = [100 * metrics["gap_median"] / abs(optimum) for metrics, optimum in own]
        hits = [metrics["hit_rate"] for metrics, _ in own]
        rows.append(
            (float(np.mean(gaps)), algorithm, len(own), max(gaps), np.mean(hits), sum(h >= 0.5 for h in hits))
        )
    terminal.table(
        ("algorithm", "cases", "mean of median gaps", "worst median gap", "hits", "cases mostly hit"),
        [
            (a, n, f"{mean:z.4f}%", f"{worst:z.4f}%", f"{hits:.0%}", most)
            for mean, a, n, worst, hits, most in sorted(rows)
        ],
        "<>>>>>",
    )
