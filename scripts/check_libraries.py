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
MAX_STALLED_SHARE = 0.1  # of the budget
PROBE_BUDGETS = (1_500, 15_000)  # the second is for optimisers with long generations


def check_in_child(name: str, case: str, budget: int, answer: Connection) -> None:
    """Check one optimiser, and send its verdict and any remarks to the parent process."""
    try:
        notes = check_optimiser(name, eldlab.load_case(case), budget).notes
        check_parameters(name)
        share = max(
            stalled_share_of_budget(name, eldlab.load_case(case), budget, write_back)
            for write_back in (True, False)
        )
    except (eldlab.EldlabError, AssertionError) as error:
        answer.send(("fails", str(error)))
        return
    if share > MAX_STALLED_SHARE and name not in STALLING:
        notes += (f"It spent the last {share:.0%} of its budget at one point. Add it to STALLING.",)
    declared = library_algorithm(name).supports_write_back
    try:
        # SciPy's adapter says why none of its optimisers supports write-back.
        if not name.startswith("scipy.") and all(
            write_back_changes_proposals(name, budget) != declared for budget in PROBE_BUDGETS
        ):
            notes += (f"Its adapter is wrong to have supports_write_back = {declared}.",)
    except Exception as error:
        notes += (f"The probe of write-back failed: {error!r}.",)
    answer.send(("supports write-back" if declared else "runs", " ".join(notes)))


def main(case: str = "ieee13", budget: str = "2003", part: str = "") -> None:
    """Check each optimiser whose name contains `part`, and print remarks and a count for each library."""
    # Compile the evaluator once, so that every child process inherits it.
    eldlab.solve(eldlab.load_case(case), "scipy.minimize", evaluations=1, write_back=False)
    for library in filter(is_installed, LIBRARIES):
        verdicts = Counter()
        for name in (name for name in optimiser_titles(library) if part in name):
            ours, theirs = multiprocessing.Pipe()
            child = multiprocessing.get_context("fork").Process(
                target=check_in_child, args=(name, case, int(budget), theirs)
            )
            child.start()
            child.join(SECONDS)
            verdict, remark = ours.recv() if ours.poll() else ("fails", f"no answer, status {child.exitcode}")
            child.kill()
            verdicts[verdict] += 1
            if remark:
                print(f"{name} {verdict}: {remark}", flush=True)
        ran, with_write_back = verdicts.total() - verdicts["fails"], verdicts["supports write-back"]
        print(f"\n{library}: {ran} of {verdicts.total()} run; {with_write_back} support write-back\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
