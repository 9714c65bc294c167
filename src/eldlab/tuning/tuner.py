"""Run one tuning study from its request to its validated winner, or resume it from its storage."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import optuna
import pandas as pd
from optuna.distributions import distribution_to_json
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial

from eldlab.algorithms import AlgorithmLike, find_algorithm
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.legacy.parameters import params_for_key
from eldlab.legacy.results_versions import results_version_for_key, upgrade_results_version
from eldlab.legacy.stored_studies import FIRST_DEFAULT_SAMPLER, with_case_column
from eldlab.records.proofs import Proof
from eldlab.records.reference import GapReference
from eldlab.records.results_versions import without_number
from eldlab.records.studies import Study
from eldlab.solving.algorithm_change_detection import (
    StoredRepeatReplayer,
    choose_version,
    may_be_same_algorithm,
)
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import RepeatExecutor
from eldlab.support import input_limits
from eldlab.support.compiling import processor_id
from eldlab.support.console import Progress
from eldlab.support.diagnostics import Severity, show
from eldlab.tuning.race_and_validation import race, summarise_validation, validate
from eldlab.tuning.samplers import DEFAULT_SAMPLER, check_sampler
from eldlab.tuning.scoring import MAX_TRIAL_REPEATS, ParamsScorer, StudyCaseWithReference
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.storage import StudyStorage
from eldlab.tuning.study_cases import CaseOrCases, StudyCases
from eldlab.tuning.surrogate import samples_of
from eldlab.tuning.trial_history import parameter_importance, trial_table
from eldlab.tuning.trial_loop import TrialLoop
from eldlab.tuning.trial_screening import screen_trials
from eldlab.tuning.user_algorithm_versions import PROCESSOR, VERSION, stored_version, version_of

FORMAT_VERSION = 1

# The progress bar's position when the trials end, and when the validation begins
_PROGRESS_AFTER_TRIALS = 0.7
_PROGRESS_AFTER_RACE = 0.85


class _StoredStudy(NamedTuple):
    """An Optuna study that was found in the storage, with the name of the sampler that made its trials."""

    study: optuna.Study
    sampler: str


class Tuner:
    """Tunes one algorithm on a set of cases. Creating it checks the whole request, and `run` does the work.

    Attributes:
        cases: The training cases and the held-out cases.
        plans: A plan with the default parameters for each case, training cases first.
        scorer: Set by `run`. It knows how many searches the study made, and how long they took.
    """

    def __init__(
        self,
        cases: CaseOrCases,
        algorithm: AlgorithmLike,
        *,
        space: Mapping[str, Any],
        repair: str,
        evaluations: int,
        trials: int,
        repeats: int,
        sampler: str | None,
        seed: int,
        write_back: bool = True,
        held_out: CaseOrCases = (),
    ) -> None:
        self.cases = StudyCases.create(cases, held_out)
        self.space = SearchSpace.create(find_algorithm(algorithm), space)
        self.plans = [
            Plan.create(case, self.space.algorithm, self.space.defaults, repair, evaluations, write_back)
            for case in self.cases.all
        ]
        self.trials = input_limits.whole_number("trials", trials, 2, input_limits.MAX_TRIALS)
        self.repeats = input_limits.whole_number("repeats of a trial", repeats, 2, MAX_TRIAL_REPEATS)
        if self.plan.algorithm.deterministic:
            self.repeats = 1
        self.seed = input_limits.whole_number("seed", seed, 0, input_limits.MAX_SEED)
        self.sampler = DEFAULT_SAMPLER if sampler is None else sampler
        check_sampler(self.sampler)
        # If the user names no sampler, a study from the time of another default is resumed too.
        self._resumable_samplers = [self.sampler, FIRST_DEFAULT_SAMPLER] if sampler is None else [sampler]
        show(
            *self.plan.algorithm.no_effect_diagnostics(
                self.space.defaults, space, self.space.requested_ranges
            )
        )

    @property
    def plan(self) -> Plan:
        """The plan of the first training case. The other plans differ from it only in their case."""
        return self.plans[0]

    @property
    def name(self) -> str:
        """The name of the study in Optuna."""
        return self._study_name(self._results_versions, self.sampler)

    @property
    def _results_versions(self) -> str:
        """The distinct results versions of the training cases, joined by spaces."""
        algorithm = self.plan.algorithm
        versions = {
            results_version_for_key(algorithm.name, algorithm.results_version(case), case)
            for case in self.cases.training
        }
        return " ".join(sorted(versions))

    @property
    def settings(self) -> dict[str, Any]:
        """Everything that decides a trial's score, in the form in which Optuna stores it with the study."""
        ranges = self.space.requested_ranges
        return {
            "format": FORMAT_VERSION,
            "case_hash": self.cases.digest,
            "code": self._results_versions,
            "repair": self.plan.repair,
            "evaluations": self.plan.evaluations,
            "defaults": self.space.defaults,
            "ranges": {name: distribution_to_json(distribution) for name, distribution in ranges.items()},
            "repeats": self.repeats,
            "sampler": self.sampler,
            "seed": self.seed,
            **self.plan.write_back_setting,
        }

    def _study_name(self, results_versions: str, sampler: str) -> str:
        """Return a name with a hash of all settings, so that a changed request never joins an old study."""
        plan = self.plan
        defaults = params_for_key(plan.algorithm.name, self.space.defaults)
        settings = self.settings | {"code": results_versions, "sampler": sampler, "defaults": defaults}
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
        return f"{self.cases.stem}-{plan.algorithm.name}-{plan.repair}-{plan.evaluations}-{digest}"

    def run(
        self,
        prove: Callable[[Case], Proof],
        place: str | Path,
        executor: RepeatExecutor,
        progress: Progress | None = None,
    ) -> Study:
        """Run the trials, the race and the validation, and return the study. Stored work is not done again.

        Args:
            prove: Returns the proof from which a case's gaps are measured.
            place: The journal file or database URL in which Optuna keeps the study.
        """
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        storage = StudyStorage(place)
        report = progress or (lambda share: None)
        proofs = [prove(plan.case) for plan in self.plans]
        with storage.translating_errors():
            study = self._open_study(storage, proofs, executor)
            with storage.exclusive_access():
                cases = self._cases_to_score(study, proofs)
            self.scorer = ParamsScorer(cases[: len(self.cases.training)], executor)
            loop = TrialLoop(study, storage, self.space, self.scorer, self.sampler, self.seed, self.repeats)
            loop.run(self.trials, lambda done: report(_PROGRESS_AFTER_TRIALS * min(done / self.trials, 1)))
            trials = [trial for trial in screen_trials(study.trials, self.space) if trial.state.is_finished()]
            winner, repeats = self._race_and_validate(study, storage, trials, cases, report)
        return self._summarise(study.study_name, trials, winner, repeats, cases)

    def _open_study(
        self, storage: StudyStorage, proofs: list[Proof], executor: RepeatExecutor
    ) -> optuna.Study:
        """Return the stored Optuna study that this request resumes, or else a new one."""
        with storage.exclusive_access():
            optuna_storage = storage.open()
            stored = self._find_stored_studies(optuna_storage)
        if self.plan.algorithm.is_user_defined:
            stored = self._keep_current_version(stored, proofs, executor)
        with storage.exclusive_access():
            if stored:
                study, self.sampler = stored[0]
            else:
                study = optuna.create_study(storage=optuna_storage, study_name=self.name, load_if_exists=True)
            identity = self.plan.algorithm.identity
            if identity and study.user_attrs.get(VERSION) != identity.version:
                study.set_user_attr(VERSION, identity.version)
                study.set_user_attr(PROCESSOR, processor_id())
        return study

    def _find_stored_studies(self, storage: BaseStorage) -> list[_StoredStudy]:
        """Return the studies with this request's settings. A user-defined algorithm may have any version."""
        found = []
        for sampler in self._resumable_samplers:
            for listed in reversed(storage.get_all_studies()):
                if self.plan.algorithm.is_user_defined:
                    results_versions = listed.user_attrs.get("settings", {}).get("code", "")
                else:
                    results_versions = self._results_versions
                if listed.study_name == self._study_name(results_versions, sampler):
                    study = optuna.load_study(storage=storage, study_name=listed.study_name)
                    found.append(_StoredStudy(study, sampler))
        return found

    def _keep_current_version(
        self, stored: list[_StoredStudy], proofs: list[Proof], executor: RepeatExecutor
    ) -> list[_StoredStudy]:
        """Return those stored studies whose scores the user's algorithm still gives when it is run again.

        The algorithm then gets the version that those studies have.
        """
        identity = self.plan.algorithm.identity
        assert identity
        revisions = self._evaluator_revisions(self._results_versions)
        possible = [
            one
            for one in stored
            if may_be_same_algorithm(identity, version_of(one.study), VERSION not in one.study.user_attrs)
            and self._evaluator_revisions(one.study.user_attrs["settings"]["code"]) == revisions
        ]
        possible.sort(key=lambda one: without_number(version_of(one.study)) != identity.version)
        replays = StoredRepeatReplayer(self.plan, executor)

        def scorer_for(study: optuna.Study) -> ParamsScorer:
            return ParamsScorer(self._cases_to_score(study, proofs)[: len(self.cases.training)], replays)

        candidates = (
            stored_version(study, scorer_for(study), self.seed, self.trials) for study, _ in possible
        )
        chosen = choose_version(identity.version, candidates, replays)
        if chosen.diagnostic:
            show(replace(chosen.diagnostic, severity=Severity.WARNING))
        self.plans = [plan.with_algorithm_version(chosen.name) for plan in self.plans]
        return [one for one in possible if version_of(one.study) == chosen.stored_as]

    def _evaluator_revisions(self, results_versions: str) -> set[str]:
        """Return the evaluator's revisions in a study's results versions. Its cases may differ in them."""
        upgraded = (upgrade_results_version(version, self.plan.case) for version in results_versions.split())
        return {version.partition(".")[0] for version in upgraded}

    def _cases_to_score(self, study: optuna.Study, proofs: list[Proof]) -> list[StudyCaseWithReference]:
        """Return each case with the reference value that the study stores. A new study stores them now.

        A study keeps its first references, because a bound that is not proven may differ from start to start.
        """
        if "settings" not in study.user_attrs:
            study.set_user_attr("settings", self.settings)
        cases = []
        for plan, proof in zip(self.plans, proofs, strict=True):
            is_only_training_case = plan.case.digest == self.cases.digest
            attribute = "reference" if is_only_training_case else f"reference {plan.case.digest}"
            if attribute not in study.user_attrs:
                study.set_user_attr(attribute, proof.reference.stored)
            reference = GapReference.from_stored(study.user_attrs[attribute], plan.case.measure)
            cases.append(StudyCaseWithReference(plan, proof, reference))
        return cases

    def _race_and_validate(
        self,
        study: optuna.Study,
        storage: StudyStorage,
        trials: list[FrozenTrial],
        cases: list[StudyCaseWithReference],
        report: Progress,
    ) -> tuple[Params, pd.DataFrame]:
        """Return the race's winner and the repeats of its validation on every case.

        Both are stored with the study after each case, and reused unless trials have been added since.
        """
        outcome = json.loads(study.user_attrs.get("outcome", "{}"))
        if outcome.get("trials") != len(trials) or self.space.why_out_of_range(outcome["winner"]):
            outcome = {"trials": len(trials), "winner": self._race(trials), "held_out": {}}
        winner = outcome["winner"]
        repeats = with_case_column(pd.DataFrame(outcome["held_out"]), self.plan.case.digest)
        for index, case in enumerate(cases):
            if case.plan.case.digest in set(repeats["case"]):
                continue
            report(_PROGRESS_AFTER_RACE + (1 - _PROGRESS_AFTER_RACE) * index / len(cases))
            new_repeats = validate(self.scorer, case, winner, self.seed, self.repeats)
            repeats = pd.concat([repeats, new_repeats], ignore_index=True) if len(repeats) else new_repeats
            # It is stored as text, since it may hold infinities.
            text = json.dumps(outcome | {"held_out": repeats.to_dict("list")})
            with storage.exclusive_access():
                study.set_user_attr("outcome", text)
        return winner, repeats

    def _race(self, trials: list[FrozenTrial]) -> Params:
        if all(trial.value is None for trial in trials):
            raise EldlabError(f"All {len(trials)} trials failed. The first: {trials[0].user_attrs['error']}")
        return race(self.scorer, self.space, samples_of(trials), self.seed, self.repeats)

    def _summarise(
        self,
        name: str,
        trials: list[FrozenTrial],
        winner: Params,
        repeats: pd.DataFrame,
        cases: list[StudyCaseWithReference],
    ) -> Study:
        labels, space = self.cases.labels, self.space
        # A case that only an earlier request held out has no label, so its repeats are dropped.
        repeats = repeats.assign(case=repeats["case"].map(labels)).dropna(subset="case", ignore_index=True)
        references = {labels[case.plan.case.digest]: case.reference for case in cases}
        held_out_labels = [labels[case.digest] for case in self.cases.held_out]
        validation, case_table = summarise_validation(repeats, references, held_out_labels)
        kept = winner if validation.improved else {}
        table = trial_table(trials, [varied for varied in space.requested_ranges if varied in space.ranges])
        return Study(
            name=name,
            best_params=space.defaults | kept,
            validation=validation,
            trials=table,
            held_out=repeats,
            importance=parameter_importance(table, space.requested_ranges),
            defaults=space.defaults,
            cases=case_table,
            wider=space.wider_ranges(kept),
        )
