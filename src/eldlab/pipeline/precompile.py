"""On a first start, compile the proof and the later algorithms in a second process, to shorten the wait."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress

from eldlab.algorithms import BUILT_IN
from eldlab.cases.bundled import bundled_case, smallest_of_same_kind
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.exact.reference_optimum import reference_proof
from eldlab.search.evaluator_case_tables import compiled_name
from eldlab.solving.plan import Plan
from eldlab.support.compiling import is_compiled
from eldlab.support.helper_processes import start_module

_helpers: list["subprocess.Popen[bytes]"] = []


def precompile_in_background(case: Case, later: Iterable[str] = ()) -> None:
    """Start a process that compiles the proof and the `later` algorithms for this kind of case, if needed.

    Nothing waits for that process, so its failure costs only time.
    """
    uncompiled = [
        name
        for name in later
        if name in BUILT_IN and not is_compiled("algorithms", compiled_name(name, case))
    ]
    if not uncompiled and is_compiled("exact", compiled_name("proof", case)):
        return
    if any(helper.poll() is None for helper in _helpers):
        return  # one is still at work
    from joblib import cpu_count

    with suppress(OSError):
        if cpu_count() > 1:
            _helpers.append(start_module(__name__, smallest_of_same_kind(case), *uncompiled))


def _compile(case: Case, algorithm_names: list[str]) -> None:
    gc.disable()  # the compiler makes millions of objects, and this process soon ends
    parent = os.getppid()
    reference_proof(case, 0)
    for name in reversed(algorithm_names):  # the parent works from the other end
        if os.getppid() != parent:
            return  # the parent has ended
        with suppress(EldlabError):  # the algorithm does not support this kind of case
            Plan.create(case, name, None, "slack", 1).warm_up()


if __name__ == "__main__":
    _compile(bundled_case(sys.argv[1]), sys.argv[2:])
