"""Try every optimiser of the installed libraries on a small budget, each in a process of its own. Linux only.

python scripts/check_libraries.py [CASE [EVALUATIONS [PART OF A NAME]]]
"""

import multiprocessing
import sys
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from library_checks import (
    check_optimiser,
    check_parameters,
    stalled_share_of_budget,
    write_back_changes_proposals,
)

import eldlab
from eldlab.algorithms.libraries import LIBRARIES, is_installed, library_algorithm, optimiser_titles
from eldlab.algorithms.libraries.stall_detection import STALLING

SECONDS = 120
MOST_AT_REST = 0.1  # of the budget


def tried(name: str, case: str, budget: int, answer: Connection) -> None:
    try:
        notes = check_optimiser(name, eldlab.load_case(case), budget).notes
        check_parameters(name)
        share = max(
            stalled_share_of_budget(name, eldlab.load_case(case), budget, back) for back in (True, False)
        )
    except (eldlab.EldlabError, AssertionError) as error:
        answer.send(("fails", str(error)))
        return
    if share > MOST_AT_REST and name not in STALLING:
        notes += (f"It spent the last {share:.0%} of its budget at one point. Add it to STALLING.",)
    takes = library_algorithm(name).supports_write_back
    try:
        # SciPy's adapter says why none of its optimisers gets the repair.
        if not name.startswith("scipy.") and all(
            write_back_changes_proposals(name, budget) != takes for budget in (1_500, 15_000)
        ):  # for long generations
            notes += (f"Its adapter is wrong to have takes_repair = {takes}.",)
    except Exception as error:
        notes += (f"The probe of its repair failed: {error!r}.",)
    answer.send(("takes the repair" if takes else "runs", " ".join(notes)))


def main(case: str = "ieee13", budget: str = "2003", part: str = "") -> None:
    eldlab.solve(
        eldlab.load_case(case), "scipy.minimize", evaluations=1, write_back=False
    )  # compiles, for all
    for library in filter(is_installed, LIBRARIES):
        verdicts = Counter()
        for name in (name for name in optimiser_titles(library) if part in name):
            ours, theirs = multiprocessing.Pipe()
            child = multiprocessing.get_context("fork").Process(
                target=tried, args=(name, case, int(budget), theirs)
            )
            child.start()
            child.join(SECONDS)
            verdict, remark = ours.recv() if ours.poll() else ("fails", f"no answer, status {child.exitcode}")
            child.kill()
            verdicts[verdict] += 1
            if remark:
                print(f"{name} {verdict}: {remark}", flush=True)
        ran = verdicts.total() - verdicts["fails"]
        print(
            f"\n{library}: {ran} of {verdicts.total()} run; {verdicts['takes the repair']} take the repair\n"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
