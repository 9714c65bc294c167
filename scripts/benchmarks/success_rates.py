"""How often `de` finds the proven optimum, with its defaults and the default budget.

`success_rates.py cost` or `success_rates.py emission` prints only that table.
"""

import os
import sys
from dataclasses import replace

from measuring import markdown

import eldlab
from eldlab.cases.bundled import single_period_names
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED, EMISSION
from eldlab.records.summary import RepeatSummary

REPEATS, SEED = 200, 2024  # a seed that played no part in choosing the defaults
OTHERS = [
    ("ieee13", 1, 1400),
    ("ieee13", 3, 6100),
    ("ieee40", 1, 8300),
    ("ieee40", 1, 11800),
    ("ieee40", 2, 20000),
]
OTHERS += [("ieee40", 3, 30000), ("ieee15", 1, 2000), ("multifuel10", 2, 5000), ("korea140", 1, 47000)]


def success_rate_and_gap(case: Case, repair: str, repeats: int) -> list[str]:
    reference = eldlab.certify(case).reference
    result = eldlab.solve(case, "de", repair=repair, repeats=repeats, seed=SEED, workers=os.cpu_count() or 1)
    gap = result.repeats["objective"].median() / reference.value - 1
    return [f"{RepeatSummary(result, reference).successes.mean():.1%}", f"{gap:z.5%}"]


def on_cost() -> None:
    """Print the success rates on cost, with repair=valve."""
    cases = {name: eldlab.load_case(name) for name in single_period_names()}
    for name, copies, demand in OTHERS:
        label = f"{name} x {copies} at {demand} MW" if copies > 1 else f"{name} at {demand} MW"
        cases[label] = replace(cases[name], units=cases[name].units * copies, demand=demand)
    rows = ([label, *success_rate_and_gap(case, "valve", REPEATS)] for label, case in cases.items())
    markdown(["Case", "Success rate", "Median gap"], rows)


def on_emission() -> None:
    """Print the success rates on emission and on the combined objective, with two repairs."""
    plain = [case for case in map(eldlab.load_case, single_period_names()) if case.has_emission]
    cases = [case.with_objective(objective) for case in plain for objective in (EMISSION, COMBINED)]
    rows = (
        [
            case.name,
            case.objective,
            *success_rate_and_gap(case, "slack", 30),
            *success_rate_and_gap(case, "valve", 30),
        ]
        for case in cases
    )
    markdown(
        ["Case", "Objective", "Success rate, `slack`", "Median gap", "Success rate, `valve`", "Median gap"],
        rows,
    )


if __name__ == "__main__":
    for name, table in {"cost": on_cost, "emission": on_emission}.items():
        if name in (sys.argv[1:] or [name]):
            table()
