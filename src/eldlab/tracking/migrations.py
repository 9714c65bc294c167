"""A stored run as today's eldlab must understand it. What it holds is never rewritten."""

from dataclasses import replace

from eldlab.algorithms import missing_legacy_defaults
from eldlab.exact.reference_optimum import reference_proof, with_valid_bound
from eldlab.records.runs import Run
from eldlab.solving.revisions import upgrade_results_version


def upgrade_run(run: Run, version: str = "") -> Run:
    """Return the run with all migrations applied. `version` comes from its tag, for a user's algorithm."""
    if (
        code := upgrade_results_version(run.results_version, run.result.case, version)
    ) != run.results_version:
        run = replace(run, results_version=code)
    return with_valid_bound(_with_true_optimum(_with_former_choices(run)))


def _with_former_choices(run: Run) -> Run:
    result = run.result
    if not (former := missing_legacy_defaults(result.algorithm, result.params)):
        return run
    command = " ".join([run.command, *(f"algo.{name}={value}" for name, value in former.items())])
    return replace(run, result=replace(result, params=result.params | former), command=command)


def _with_true_optimum(run: Run) -> Run:
    """A proof that was stored before edges that meet were joined may lie above the optimum."""
    if run.result.case.is_multi_period or not any(unit.has_snapped_edges for unit in run.result.case.units):
        return run
    proof = reference_proof(run.result.case)
    return replace(run, reference=proof.reference) if run.reference.value > proof.objective else run
