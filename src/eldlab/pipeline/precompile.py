"""On a first start, a second process compiles what this one will need later."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress

from eldlab.algorithms import BUILT_IN
from eldlab.cases.bundled import bundled_case
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.exact.reference_optimum import reference_proof
from eldlab.solving.plan import Plan, compiled_name
from eldlab.support.compiling import is_compiled
from eldlab.support.helper_processes import start_module

_helpers: list["subprocess.Popen[bytes]"] = []


def precompile_in_background(case: Case, later: Iterable[str] = ()) -> None:
    """The proof and these algorithms, for such a case. Nothing waits for it, so a failure costs only time."""
    names = [n for n in later if n in BUILT_IN and not is_compiled("algorithms", compiled_name(n, case))]
    has_proof = is_compiled("exact", compiled_name("proof", case))
    if (has_proof and not names) or any(helper.poll() is None for helper in _helpers):
        return
    from joblib import cpu_count

    with suppress(OSError):
        if cpu_count() > 1:
            _helpers.append(start_module(__name__, "ded5" if case.is_multi_period else "ieee3", *names))


def _help(case: Case, names: list[str]) -> None:
    gc.disable()  # the compiler makes millions of objects, and this process is soon over
    parent = os.getppid()
    reference_proof(case, 0)
    for name in reversed(names):  # the parent works from the other end
        if os.getppid() == parent:
            with suppress(EldlabError):  # it cannot take a day
                Plan.create(case, name, None, "slack", 1).warm_up()


if __name__ == "__main__":
    _help(bundled_case(sys.argv[1]), sys.argv[2:])
