"""A run, made once: skipped if the store has it, resumed if its results wait on disk, else computed."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from eldlab.cases.model import WARNING, Case
from eldlab.errors import EldlabError, UnavailableError
from eldlab.exact.reference_optimum import check_against_bound
from eldlab.pipeline.pending_results import PendingResults
from eldlab.pipeline.proof_job import tracked_proof
from eldlab.pipeline.requests import Provenance, RunOptions, RunRequest
from eldlab.pipeline.version_check import AlgorithmVersionCheck
from eldlab.records.case_settings import with_explicit_demand
from eldlab.records.gaps import narrowing_gap, with_gaps_from
from eldlab.records.proofs import Proof
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.solving.change_detection import ReplayExecutor
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import RepeatExecutor, in_seed_order
from eldlab.statistics.run_settings import is_tuned
from eldlab.support import console
from eldlab.support.diagnostics import from_stored
from eldlab.tracking import artifacts, runs
from eldlab.tracking.live_run import LiveRun
from eldlab.tracking.read_runs import fetch_run
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.store_errors import AccessDeniedError

_log = logging.getLogger("eldlab")


class TrackedRun(NamedTuple):
    run: Run
    finished_earlier: bool


def tracked_run(
    request: RunRequest, origin: Provenance, terms: RunOptions, executor: RepeatExecutor, store: MlflowStore
) -> TrackedRun:
    for warning in request.plan.warnings:
        _log.warning(warning)
    waiting = f"{request.label}: waiting for another process that has the same job"
    with store.lock(request.keys()[0], waiting), request.plan.algorithm.in_use():
        job = RunJob(request, origin, terms, store, executor)
        earlier = None if terms.force else job.finished()
        if earlier and _has_other_emission(earlier.result.case, request.plan.case):
            _log.warning(
                f"{request.label} finished earlier with other emission data. Its dispatches stand, and are "
                "priced with today's.",
                extra={"label": "Note"},
            )
        run = (earlier and job.standing(earlier)) or job.make(earlier)
        job.pending.clear()
    for note in run.notes:
        if not note.startswith(WARNING) and note not in job.request.notes:  # those have been said
            _log.warning(note, extra={"label": "Note"})
    return TrackedRun(run, earlier is not None)


def _has_other_emission(stored: Case, given: Case) -> bool:
    """Corrected coefficients, or their unit, leave a job the same. Data that it only lacked do not count."""
    differs = stored.data_digest != given.data_digest or given.emitted not in ("", stored.emitted)
    return stored.has_emission and given.has_emission and differs


@dataclass
class RunJob:
    request: RunRequest
    origin: Provenance
    terms: RunOptions
    store: MlflowStore
    executor: RepeatExecutor

    def __post_init__(self) -> None:
        self.keys, self.check = self.request.keys(), None
        if self.plan.algorithm.identity:
            self.check = AlgorithmVersionCheck(
                self.request, self.executor, self.store, self.terms.is_only_job
            )
            self.request, self.keys = self.check.versioned()
        self.pending = PendingResults(self.keys[0], self.plan, self.terms.force)

    @property
    def plan(self) -> Plan:
        return self.request.plan

    @property
    def tags(self) -> dict[str, str]:
        return runs.common_tags(runs.SOLVE, self.keys[0], self.terms.sweep, self.plan, self.origin.command)

    @cached_property
    def proof(self) -> Proof:
        return tracked_proof(self.plan.case, self.terms, self.store)

    def experiment(self) -> str:
        """Refused unless this user may add runs to it."""
        return self.store.experiment(self.plan.case.name, self.terms.experiment_prefix)

    def finished(self) -> Run | None:
        if (entry := self.store.find_finished_job(self.plan.case.name, self.keys)) is None:
            return None
        try:
            run = fetch_run(self.store, entry)
        except UnavailableError:
            raise
        except EldlabError:
            return None  # its files are gone, so it is done again
        return None if self.request.is_tuned_to_defaults and not is_tuned(run.params_source) else run

    def standing(self, earlier: Run) -> Run | None:
        """`earlier`, unless it is to be stored anew: its gaps were to a bound, or its emission is old."""
        case, was_open = self.plan.case, not earlier.reference.proven
        if (was_open and self.proof.proven) or _has_other_emission(earlier.result.case, case):
            with suppress(AccessDeniedError):  # where it cannot be stored anew, it is only shown anew
                self.experiment()
                return None
        earlier = replace(earlier, result=earlier.result.for_case(case))
        if was_open and (self.proof.proven or case.is_multi_period):  # so that a sweep's runs share one bound
            earlier = with_gaps_from(self.proof.improved_by([earlier.result]), earlier)
        self.store.join_sweep(earlier.result.run_id, self.terms.sweep)
        return earlier

    def make(self, earlier: Run | None) -> Run:
        request, store = self.request, self.store
        if self.check and not earlier:
            self._drop_stale_work(self.check.replays)
        with LiveRun(store, self.experiment(), request.name, request.params, self.tags) as live:
            waiting = earlier or self.pending.run()
            if waiting is None:
                run = self._write(self._search(live))
            elif earlier or _has_other_emission(waiting.result.case, self.plan.case):
                run = self._write(waiting.result.for_case(self.plan.case))
            else:
                run = replace(waiting, result=waiting.result.for_case(self.plan.case))
            try:
                # On a shared server, a machine that the lock does not reach may have been quicker.
                if not (self.terms.force or earlier or store.database) and (theirs := self.finished()):
                    return self.standing(theirs) or theirs
                run_id = runs.log_run(live, run, self.pending.folder, self.tags)
            except UnavailableError as error:
                kept = f"The results of {request.label} are kept in {self.pending.folder}"
                raise UnavailableError(f"{error} {kept}; the same command logs them.") from None
        return replace(run, result=replace(run.result, run_id=run_id), sweep=self.terms.sweep)

    def _drop_stale_work(self, replays: ReplayExecutor) -> None:
        """Drop what an interrupted job has left, unless the user's function still gives the same results."""
        if waiting := self.pending.run():
            result = waiting.result
        elif kept := self.pending.repeats():
            result = check_and_build_result(self.plan, self.request.budget["seed"], kept)
        else:
            return
        if not replays.reproduces(result):
            console.status(
                f"{self.request.label}: starting again, since a kept repeat now gives another result"
            )
            self.pending.clear()

    def _search(self, live: LiveRun) -> Result:
        seeds, label = self.request.seeds, self.request.label
        if kept := self.pending.repeats():
            console.status(f"{label}: going on from {len(kept):,} of {len(seeds):,} repeats")
        done = {repeat.seed for repeat in kept}
        left = [seed for seed in seeds if seed not in done]
        live.progress = len(done) / len(seeds)
        self.executor.warm_up(self.plan)
        with console.progress(label, alone=self.terms.is_only_job) as show:

            def progress(share: float) -> None:
                live.progress = (len(done) + share * len(left)) / len(seeds)
                show(live.progress)

            new = self.executor.run(self.plan, left, progress, self.pending.keep)
        if self.check:  # now every seed can be compared, and other jobs may have stored runs meanwhile
            self.check.replays.add(kept + new)
            with suppress(UnavailableError):  # the results must still be written to disk
                self.request, self.keys = self.check.versioned()
        result = check_and_build_result(
            self.plan, self.request.budget["seed"], in_seed_order(kept + new, seeds)
        )
        return replace(
            result, diagnostics=(*result.diagnostics, *map(from_stored, self.request.notes))
        )  # TRANSITION

    def _write(self, result: Result) -> Run:
        from eldlab.figures.runs import save_run_figures

        plan, origin = self.plan, self.origin
        check_against_bound(self.proof, result)
        proof = self.proof.improved_by([result])
        run = Run(
            replace(result, proof=proof) if plan.case.is_multi_period else result,
            proof.reference,
            plan.results_version,
            self.request.params_source,
            origin.command,
            self.terms.sweep,
            runs.software_versions(plan),
            has_defaults=not plan.changed_params,
            narrowing_gap=0.0
            if plan.searched_case is plan.case
            else narrowing_gap(proof, tracked_proof(plan.searched_case, self.terms, self.store)),
        )
        gap = f"{run.metrics['gap_median']:z.{plan.case.measure.decimals}f} {plan.case.measure.unit}"
        console.status(f"{self.request.label}: median gap {gap}")
        config = origin.config | {
            "algo": origin.config["algo"] | {"name": plan.algorithm.name, **plan.params},
            "case": with_explicit_demand(origin.config["case"] | {"name": plan.case.name}, plan.case),
            "evaluations": plan.evaluations,
            "write_back": plan.write_back,
        }
        with self.pending.drafting() as draft:
            artifacts.write_run(run, draft)
            artifacts.write_config(config, draft)
            save_run_figures(result, proof, draft)
        return run
