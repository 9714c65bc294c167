"""A stored run as today's eldlab must understand it. What it holds is never rewritten."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from eldlab.algorithms import former_choices
from eldlab.exact.yardstick import shared_proof
from eldlab.records.gaps import reference_of
from eldlab.records.results import Run
from eldlab.solving.plan import Plan
from eldlab.solving.revisions import code_today, first_code
from eldlab.tracking.refusals import DeniedError
from eldlab.tracking.runs import CODE_TAG
from eldlab.tracking.store import Store

FUNCTION_TAG = "eldlab.function"


def brought_up_to_date(run: Run, function: str = "") -> Run:
    """`function` is the run's tag of that name, if it has one."""
    if (code := code_today(run.code, run.result.case, function)) != run.code:
        run = replace(run, code=code)
    return _with_true_optimum(_with_former_choices(run))


def adopt(store: Store, plan: Plan) -> list[str]:
    """Tag the first release's runs of a user's algorithm with its hash of today, and return their codes.

    Only the unedited file ties the two together, and neither a report nor a later comment has that.
    """
    if not (own := plan.algorithm.own):
        return []
    codes = _adopted(store, first_code(plan.algorithm, plan.case), own.digest)
    return [code for code in codes if code_today(code, plan.case, own.digest) == plan.code]


@lru_cache(maxsize=16)  # once in a sweep
def _adopted(store: Store, first: str, digest: str) -> list[str]:
    for entry in store.search(f"tags.`{CODE_TAG}` = '{first}'") if first else ():
        if FUNCTION_TAG not in entry.data.tags:
            with suppress(DeniedError), store.guard():
                store.client.set_tag(entry.info.run_id, FUNCTION_TAG, digest)
    return sorted(
        {entry.data.tags[CODE_TAG] for entry in store.search(f"tags.`{FUNCTION_TAG}` = '{digest}'")}
    )


def _with_former_choices(run: Run) -> Run:
    result = run.result
    if not (former := former_choices(result.algorithm, result.params)):
        return run
    command = " ".join([run.command, *(f"algo.{name}={value}" for name, value in former.items())])
    return replace(run, result=replace(result, params=result.params | former), command=command)


def _with_true_optimum(run: Run) -> Run:
    """A proof that was stored before edges that meet were joined may lie above the optimum."""
    if run.result.case.is_day or not any(unit.has_joined_edges for unit in run.result.case.units):
        return run
    proof = shared_proof(run.result.case)
    return replace(run, reference=reference_of(proof)) if run.reference.value > proof.objective else run
