"""A plan, run once: skipped if the store has it, resumed if its results wait on disk, else computed."""

import hashlib
import json
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from eldlab.cases.model import Case
from eldlab.errors import EldlabError, UnavailableError
from eldlab.exact.yardstick import PROOF_SECONDS, check_against_bound, shared_proof
from eldlab.records.gaps import box_gap, reference_of
from eldlab.records.proofs import Proof
from eldlab.records.results import Result, Run
from eldlab.solving.checking import checked_result
from eldlab.solving.plan import Plan
from eldlab.solving.threads import Executor
from eldlab.support.disk import require_room, writing
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.outcomes import OUTPUTS, reason_of
from eldlab.tracking import artifacts, runs
from eldlab.tracking.reading import fetch_run
from eldlab.tracking.refusals import DeniedError
from eldlab.tracking.store import Store


@cache
def shared_store() -> Store:
    """Opened once in a process, however many jobs it runs."""
    return Store()


def proof_for(job: Job, case: Case) -> Proof:
    return shared_proof(case, job.time_limit(PROOF_SECONDS))


def fingerprint(*deciding: object) -> str:
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()[:24]


def logged_params(plan: Plan, **more: object) -> dict[str, object]:
    """A user's parameter that is named like one of ours is logged as algo.NAME."""
    ours = {"algo": plan.algorithm.name, "case": plan.case.name, "demand": plan.case.demand}
    ours |= {"repair": plan.repair, "evaluations": plan.evaluations, **more}
    return ours | {f"algo.{name}" if name in ours else name: value for name, value in plan.params.items()}


class TrackedJob:
    def __init__(self, job: Job, plan: Plan, params_source: str) -> None:
        self.job, self.plan, self.params_source = job, plan, params_source
        self.seeds = plan.seeds(job.config["seed"], job.config["repeats"])
        self.seed = 0 if plan.algorithm.deterministic else int(job.config["seed"])
        self.label = f"{plan.algorithm.name} on {plan.case.name}"
        self.key = fingerprint(
            plan.case.name, plan.case.digest, plan.algorithm.name, plan.code, plan.params, plan.repair,
            plan.evaluations, self.seed, len(self.seeds),
        )  # fmt: skip
        self._changed = {
            name: value
            for name, value in plan.params.items()
            if value != plan.algorithm.parameters[name].default
        }
        budget = {"repair": plan.repair, "evaluations": plan.evaluations}
        budget |= {"repeats": len(self.seeds), "seed": self.seed}
        explicit = {f"algo.{name}": value for name, value in self._changed.items()}
        choices = {group: job.choices[group] for group in ("algo", "case")}
        self.command = job.command(choices | explicit | budget, kept=("case.",))
        self.params = logged_params(plan, **budget, params=params_source.partition(" ")[0])
        self.tags = runs.common_tags(runs.SOLVE, self.key, job.sweep, plan.case, plan.code, self.command)
        self.waiting = OUTPUTS / "pending" / self.key

    def run(self, executor: Executor) -> tuple[Run, bool]:
        """The run, and whether it had finished earlier."""
        force, store, proof = self.job.force, shared_store(), proof_for(self.job, self.plan.case)
        require_room(self.waiting.parent)
        for warning in self.plan.warnings:
            terminal.warn(warning, "Warning")
        # A second sweep that wants this job waits here, and then finds it finished.
        with store.lock(self.key):
            earlier = None if force else self._finished(store)
            experiment = self._experiment_for(store, earlier, proof)
            if earlier and not experiment:
                store.join_sweep(earlier.run_id, self.job.sweep)
                shutil.rmtree(self.waiting, ignore_errors=True)
                return replace(earlier, reference=reference_of(proof)) if proof.proven else earlier, True
            started = time.time()
            try:
                if earlier:  # its gaps were to a bound, and the optimum is known now
                    run = self._write(earlier.result, proof)
                else:
                    run = (None if force else self._waiting()) or self._write(self._search(executor), proof)
            except Exception as error:
                with suppress(UnavailableError):
                    runs.log_failure(store, experiment, self.params, self.tags, started, reason_of(error))
                raise
            try:
                # On a shared server, a machine that this lock does not reach may have been quicker.
                if force or earlier or store.database or not self._finished(store):
                    runs.log_run(
                        store, experiment, self._name(), run, self.waiting, self.params, self.tags, started
                    )
            except UnavailableError as error:
                kept = f"The results of {self.label} are kept in {self.waiting}; the same command logs them."
                raise UnavailableError(f"{error} {kept}") from None
            shutil.rmtree(self.waiting)
        return run, earlier is not None

    def _experiment_for(self, store: Store, earlier: Run | None, proof: Proof) -> str:
        """Where the run is to be stored, found out before the computing. Empty if `earlier` is to stand."""
        if earlier and (earlier.reference.proven or not proof.proven):
            return ""
        try:
            return store.experiment(self.plan.case.name, self.job.experiment_prefix)
        except DeniedError:
            if earlier:
                return ""
            raise

    def _name(self) -> str:
        """What tells this run from its neighbours in a chart's legend."""
        changed = [f"{name}={value}" for name, value in self._changed.items()]
        words = [self.plan.algorithm.name, *(changed if self.params_source == "default" else ["tuned"])]
        return " ".join(words if self.plan.repair == "slack" else [*words, self.plan.repair])

    def _finished(self, store: Store) -> Run | None:
        if (entry := store.finished(self.plan.case.name, self.key)) is None:
            return None
        try:
            return fetch_run(store, entry)
        except UnavailableError:
            raise
        except EldlabError:
            return None  # its files are gone, so it is done again

    def _waiting(self) -> Run | None:
        with suppress(EldlabError):
            return replace(artifacts.read_run(self.waiting), sweep=self.job.sweep)
        return None

    def _search(self, executor: Executor) -> Result:
        with terminal.progress(self.label, alone=self.job.at_once == 1) as progress:
            return checked_result(self.plan, self.seed, executor.run(self.plan, self.seeds, progress))

    def _write(self, result: Result, proof: Proof) -> Run:
        """Put the run's artifacts, whole, where they wait for the store."""
        from eldlab.figures.runs import save_run_figures

        job, plan = self.job, self.plan
        check_against_bound(proof, result)
        run = Run(
            result,
            reference_of(proof),
            plan.code,
            self.params_source,
            self.command,
            job.sweep,
            runs.versions(),
            box_gap=0.0 if plan.searched is plan.case else box_gap(proof, proof_for(job, plan.searched)),
        )
        terminal.status(f"{self.label}: median gap {run.metrics['gap_median']:z.4f} $/h")
        draft = Path(f"{self.waiting}.draft")
        with writing(draft):
            draft.mkdir(exist_ok=True)
            artifacts.write_run(run, draft)
            save_run_figures(
                result, run.reference, draft, optimal_dispatch=proof.dispatch if proof.proven else None
            )
            resolved = job.resolved_yaml(
                algo=job.config["algo"] | {"name": plan.algorithm.name, **plan.params},
                case=job.config["case"] | {"name": plan.case.name, "demand": plan.case.demand},
                evaluations=plan.evaluations,
            )
            (draft / "config.yaml").write_text(resolved, encoding="utf-8")
            shutil.rmtree(self.waiting, ignore_errors=True)
            draft.rename(self.waiting)
        return run
