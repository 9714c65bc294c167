"""Make a tracked run: skip it if the store has it, resume it if results wait on disk, or else search."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from eldlab.algorithms import run_diagnostics
from eldlab.cases.model import Case
from eldlab.errors import ResourceUnavailableError
from eldlab.exact.reference_optimum import check_against_bound
from eldlab.pipeline.cached_job import CachedJob, CachedJobResult
from eldlab.pipeline.cached_proofs import tracked_proof
from eldlab.pipeline.pending_results import UnloggedResultFiles
from eldlab.pipeline.requests_and_job_keys import RerunCommandAndConfig, RunOptions, RunRequest
from eldlab.pipeline.user_algorithm_versions import UserAlgorithmVersionCheck
from eldlab.records.case_settings import with_explicit_demand
from eldlab.records.gaps import narrowing_gap, with_gaps_from
from eldlab.records.proofs import Proof
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.solving.algorithm_change_detection import StoredRepeatReplayer
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import RepeatExecutor, in_seed_order
from eldlab.statistics.run_settings import is_tuned
from eldlab.support import console
from eldlab.support.diagnostics import note, show
from eldlab.tracking import artifacts
from eldlab.tracking.read_runs import fetch_run
from eldlab.tracking.runs import algorithm_job_tags, log_run, software_versions
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.store_errors import AccessDeniedError, UnreadableRunError
from eldlab.tracking.tags import SOLVE


def tracked_run(
    request: RunRequest,
    provenance: RerunCommandAndConfig,
    options: RunOptions,
    executor: RepeatExecutor,
    store: MlflowStore,
) -> CachedJobResult[Run]:
    """Return the requested run, from the store or newly made, and whether its search had finished earlier."""
    show(*request.plan.diagnostics)
    job = CachedRunJob(request, provenance, options, executor, store)
    run, was_stored = job.run()
    for diagnostic in run_diagnostics(run):
        # The caller shows warnings beside the result, and the request's notes have been shown already.
        if not diagnostic.is_warning and diagnostic not in job.request.notes:
            show(diagnostic)
    return CachedJobResult(run, finished_earlier=was_stored or job.outdated_run is not None)


class CachedRunJob(CachedJob[Run]):
    """The cached job that runs the repeats of one algorithm on one case.

    Attributes:
        request: For a user-defined algorithm, the version check replaces it by one with the right version.
        outdated_run: A stored run whose search is reused, but whose gaps or emissions must be logged again.
    """

    def __init__(
        self,
        request: RunRequest,
        provenance: RerunCommandAndConfig,
        options: RunOptions,
        executor: RepeatExecutor,
        store: MlflowStore,
    ) -> None:
        self._keys = request.keys()
        super().__init__(self._keys[0], request.label, options, store)
        self.request = request
        self.outdated_run: Run | None = None
        self._provenance = provenance
        self._executor = executor
        self._version_check: UserAlgorithmVersionCheck | None = None

    @property
    def _plan(self) -> Plan:
        return self.request.plan

    @property
    def _tags(self) -> dict[str, str]:
        command = self._provenance.command
        return algorithm_job_tags(SOLVE, self._keys[0], self.options.sweep, self._plan, command)

    @cached_property
    def _proof(self) -> Proof:
        return tracked_proof(self._plan.case, self.options, self.store)

    def prepare(self) -> None:
        """Find out the version of a user-defined algorithm, on which the job's keys depend."""
        self._until_job_ends.enter_context(self._plan.algorithm.in_use())
        if self._plan.algorithm.is_user_defined:
            self._version_check = UserAlgorithmVersionCheck(
                self.request, self._executor, self.store, self.options.is_only_job
            )
            self.request, self._keys = self._version_check.resolve_request()
        self._pending = UnloggedResultFiles(self._keys[0], self._plan, self.options.force)

    def look_up(self) -> Run | None:
        stored = self._fetch_stored_run()
        if stored is None:
            return None
        if _has_other_emission_data(stored.result.case, self._plan.case):
            template = (
                "{label} finished earlier with other emission data. Its dispatches are kept, and are "
                "evaluated with today's data."
            )
            show(note("run.other_emission_data", template, label=self.label))
        if self._must_log_again(stored):
            self.outdated_run = stored
            return None
        run = self._reuse(stored)
        self._pending.clear()
        return run

    def _fetch_stored_run(self) -> Run | None:
        entry = self.store.find_finished_job(self._plan.case.name, self._keys)
        if entry is None:
            return None
        try:
            run = fetch_run(self.store, entry)
        except UnreadableRunError:
            return None
        if self.request.is_tuned_to_defaults and not is_tuned(run.params_source):
            return None
        return run

    def _must_log_again(self, stored: Run) -> bool:
        """Return whether a stored run is out of date, and this user may log a new one.

        It is out of date if its gaps are to a bound but the optimum is now proven, or if the emission data
        have been corrected.
        """
        is_newly_proven = not stored.reference.proven and self._proof.proven
        if not is_newly_proven and not _has_other_emission_data(stored.result.case, self._plan.case):
            return False
        try:
            self.experiment(self._plan.case.name)
        except AccessDeniedError:
            return False  # the run is then brought up to date only in memory
        return True

    def _reuse(self, stored: Run) -> Run:
        """Add a stored run to the current sweep, and return it for today's case data and reference value."""
        run = replace(stored, result=stored.result.for_case(self._plan.case))
        # A proof that was stored with the run gives way to the store's, so that a sweep's runs share one.
        if not run.reference.proven and (self._proof.proven or run.result.proof):
            run = with_gaps_from(self._proof.improved_by([run.result]), run)
        self.store.join_sweep(run.result.run_id, self.options.sweep)
        return run

    def compute(self) -> Run:
        """Return the run, with its artifacts written to disk. Only repeats that are missing are searched."""
        case = self._plan.case
        if self._version_check and not self.outdated_run:
            self._drop_stale_work(self._version_check.replays)
        self._live = self.start_live_run(case.name, self.request.name, self.request.params, self._tags)
        if self.outdated_run:
            return self._write_to_disk(self.outdated_run.result.for_case(case))
        unlogged = self._pending.read_run()
        if unlogged is None:
            return self._write_to_disk(self._search())
        if _has_other_emission_data(unlogged.result.case, case):
            return self._write_to_disk(unlogged.result.for_case(case))
        return replace(unlogged, result=unlogged.result.for_case(case))

    def _drop_stale_work(self, replays: StoredRepeatReplayer) -> None:
        """Drop what an interrupted job has left, unless the user's function still gives the same results."""
        if unlogged := self._pending.read_run():
            result = unlogged.result
        elif saved := self._pending.read_repeats():
            result = check_and_build_result(self._plan, self.request.budget["seed"], saved)
        else:
            return
        if not replays.reproduces(result):
            console.status(f"{self.label}: starting again, since a kept repeat now gives another result")
            self._pending.clear()

    def _search(self) -> Result:
        """Run the repeats that no interrupted job has saved, and return the checked result of all repeats."""
        seeds, live = self.request.seeds, self._live
        saved = self._pending.read_repeats()
        if saved:
            console.status(f"{self.label}: going on from {len(saved):,} of {len(seeds):,} repeats")
        done_seeds = {repeat.seed for repeat in saved}
        missing_seeds = [seed for seed in seeds if seed not in done_seeds]
        live.progress = len(done_seeds) / len(seeds)
        self._executor.warm_up(self._plan)
        with console.progress(self.label, alone=self.options.is_only_job) as show_progress:

            def progress(share: float) -> None:
                live.progress = (len(done_seeds) + share * len(missing_seeds)) / len(seeds)
                show_progress(live.progress)

            new = self._executor.run(self._plan, missing_seeds, progress, self._pending.save_repeats)
        repeats = saved + new
        if self._version_check:
            # Now every seed can be compared, and other jobs may have stored runs meanwhile.
            self._version_check.replays.add(repeats)
            with suppress(ResourceUnavailableError):  # the results must still be written to disk
                self.request, self._keys = self._version_check.resolve_request()
        result = check_and_build_result(
            self._plan, self.request.budget["seed"], in_seed_order(repeats, seeds)
        )
        return replace(result, diagnostics=(*result.diagnostics, *self.request.notes))

    def _write_to_disk(self, result: Result) -> Run:
        """Measure a result's gaps, write its artifacts to the pending folder, and return it as a run."""
        from eldlab.figures.single_run import save_run_figures

        plan = self._plan
        check_against_bound(self._proof, result)
        proof = self._proof.improved_by([result])
        run = Run(
            proof.attached_to(result),
            proof.reference,
            results_version=plan.results_version,
            params_source=self.request.params_source,
            command=self._provenance.command,
            sweep=self.options.sweep,
            versions=software_versions(plan),
            narrowing_gap=self._narrowing_gap(proof),
            has_defaults=not plan.changed_params,
        )
        measure = plan.case.measure
        median_gap = f"{run.summary.median_gap:z.{measure.decimals}f} {measure.unit}"
        console.status(f"{self.label}: median gap {median_gap}")
        with self._pending.writing_artifacts() as folder:
            artifacts.write_run(run, folder)
            artifacts.write_config(self._config_as_run(), folder)
            save_run_figures(result, proof, folder)
        return run

    def _narrowing_gap(self, proof: Proof) -> float:
        searched_case = self._plan.searched_case
        if searched_case is self._plan.case:
            return 0.0
        return narrowing_gap(proof, tracked_proof(searched_case, self.options, self.store))

    def _config_as_run(self) -> dict[str, object]:
        """Return the job's config with every parameter, the demand and the budget that were really used."""
        plan, config = self._plan, self._provenance.config
        return config | {
            "algo": config["algo"] | {"name": plan.algorithm.name, **plan.params},
            "case": with_explicit_demand(config["case"] | {"name": plan.case.name}, plan.case),
            "evaluations": plan.evaluations,
            "write_back": plan.write_back,
        }

    def log(self, value: Run) -> Run:
        try:
            logged = self._run_from_another_machine() or self._log_new_run(value)
        except ResourceUnavailableError as error:
            kept = f"The results of {self.label} are kept in {self._pending.folder}"
            raise ResourceUnavailableError(f"{error} {kept}; the same command logs them.") from None
        self._pending.clear()
        return logged

    def _run_from_another_machine(self) -> Run | None:
        """Return the run if a machine that the lock does not reach has logged it to the server meanwhile."""
        if self.options.force or self.outdated_run or self.store.database:
            return None
        stored = self._fetch_stored_run()
        if stored is None or self._must_log_again(stored):
            return stored
        return self._reuse(stored)

    def _log_new_run(self, run: Run) -> Run:
        run_id = log_run(self._live, run, self._pending.folder, self._tags)
        return replace(run, result=replace(run.result, run_id=run_id), sweep=self.options.sweep)


def _has_other_emission_data(stored: Case, requested: Case) -> bool:
    """Return whether two cases of the same job differ in their emission coefficients or their unit.

    If either case has no emission data at all, they do not count as different.
    """
    if not (stored.has_emission and requested.has_emission):
        return False
    return stored.data_digest != requested.data_digest or requested.emitted not in ("", stored.emitted)
