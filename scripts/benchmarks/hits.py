"""How often `algo=de repair=valve` finds the proven optimum, with its defaults and the default budget."""

import os
from dataclasses import replace

from measuring import markdown

import eldlab
from eldlab.cases.bundled import one_period_names
from eldlab.cases.model import Case
from eldlab.records.gaps import reference_of

REPEATS, SEED = 200, 2024  # a seed that played no part in choosing the defaults
OTHERS = [
    ("ieee13", 1, 1400),
    ("ieee13", 3, 6100),
    ("ieee40", 1, 8300),
    ("ieee40", 1, 11800),
    ("ieee40", 2, 20000),
]
OTHERS += [("ieee40", 3, 30000), ("ieee15", 1, 2000), ("multifuel10", 2, 5000), ("korea140", 1, 47000)]


def row(label: str, case: Case) -> list[str]:
    reference = reference_of(eldlab.certify(case))
    result = eldlab.solve(case, "de", repair="valve", repeats=REPEATS, seed=SEED, workers=os.cpu_count() or 1)
    gap = result.repeats["cost"].median() / reference.cost - 1
    return [label, f"{reference.hits(result).mean():.1%}", f"{gap:z.5%}"]


def main() -> None:
    cases = {name: eldlab.load_case(name) for name in one_period_names()}
    for name, copies, demand in OTHERS:
        label = f"{name}{f' x {copies}' * (copies > 1)} at {demand} MW"
        cases[label] = replace(cases[name], units=cases[name].units * copies, demand=demand)
    markdown(["Case", "Hits", "Median gap"], (row(label, case) for label, case in cases.items()))


if __name__ == "__main__":
    main()
