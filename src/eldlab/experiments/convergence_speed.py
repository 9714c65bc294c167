"""An experiment's finished runs, and the test of which converge sooner."""

from typing import NamedTuple

import numpy as np

from eldlab.records.case_settings import case_title
from eldlab.records.runs import Run
from eldlab.statistics import rank_tests
from eldlab.tasks import terminal

CONVERGED = 1e-5  # of the optimum: about how far the printed results of Aurasopon and Takeang differ


class LabelledRun(NamedTuple):
    label: str
    run: Run

    @property
    def case(self) -> str:
        return case_title(self.run.result.case)


def sooner(entries: list[LabelledRun], pairs: dict[str, str]) -> None:
    """Whether each hybrid converges before its plain method, counted in evaluations."""
    goals: dict[str, float] = {}
    for _, run in entries:
        goals[case_title(run.result.case)] = min(
            run.reference.target_value, goals.get(case_title(run.result.case), np.inf)
        )
    needed = {
        (case_title(run.result.case), label): run.summary.evaluations_to_reach(
            goals[case_title(run.result.case)] - run.reference.value + CONVERGED * abs(run.reference.value),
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
    goal = "optimum" + " or a day's best schedule known" * any(
        not run.reference.can_judge_success for _, run in entries
    )
    terminal.say(f"Median evaluations to come within {CONVERGED:.3%} of the {goal} (Mann-Whitney, Holm)\n")
    terminal.table(
        ("case", "hybrid", "with box", "without", "P(sooner)", "p", "the hybrid is"), rows, "<<>>>><"
    )
    terminal.say()
