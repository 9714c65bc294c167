"""One study from its request to its verdict."""

import hashlib
import json
import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import optuna
import pandas as pd
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial

from eldlab.algorithms import AlgorithmLike, find_algorithm
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.records.proofs import Proof
from eldlab.records.reference import Reference
from eldlab.records.results_versions import without_number
from eldlab.records.studies import Study
from eldlab.solving.change_detection import ReplayExecutor, choose_version, may_be_same_algorithm
from eldlab.solving.plan import Plan
from eldlab.solving.revisions import params_for_key, results_version_for_key, upgrade_results_version
from eldlab.solving.thread_executor import RepeatExecutor
from eldlab.support import limits
from eldlab.support.compiling import processor_id
from eldlab.support.console import Progress
from eldlab.tuning import validation
from eldlab.tuning.samplers import SAMPLERS, check_sampler
from eldlab.tuning.scoring import CaseToScore, ParamsScorer
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.storage import StudyStorage
from eldlab.tuning.study_cases import CaseOrCases, StudyCases
from eldlab.tuning.surrogate import samples_of
from eldlab.tuning.trial_history import parameter_importance, trial_table
from eldlab.tuning.trial_loop import MAX_TRIAL_REPEATS, TrialLoop
from eldlab.tuning.usable_trials import screen_trials
from eldlab.tuning.version_check import PROCESSOR, VERSION, stored_version, version_of

FORMAT_VERSION = 1

_FORMER_SAMPLER = "tpe"  # that of the first release's studies, where none was named
_SHARE_OF_TRIALS = 0.7  # of a study's time, for the progress bar


class Tuner:
    """Building one checks the whole request; `run` does the work. `plan` is that of the first case."""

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
        self.family = StudyCases.create(cases, held_out)
        self.space = SearchSpace.create(find_algorithm(algorithm), space)
        self.plans = [
            Plan.create(case, self.space.algorithm, self.space.defaults, repair, evaluations, write_back)
            for case in self.family.cases
        ]
        self.trials = limits.whole_number("trials", trials, 2, limits.MAX_TRIALS)
        self.repeats = limits.whole_number("repeats of a trial", repeats, 2, MAX_TRIAL_REPEATS)
        self.repeats = 1 if self.plan.algorithm.deterministic else self.repeats
        self.seed = limits.whole_number("seed", seed, 0, limits.MAX_SEED)
        self._samplers = [SAMPLERS[0], _FORMER_SAMPLER] if sampler is None else [sampler]
        self.sampler = self._samplers[0]
        check_sampler(self.sampler)
        for warning in self.space.algorithm.no_effect_warnings(
            self.space.defaults, space, self.space.requested_ranges
        ):
            logging.getLogger("eldlab").warning(warning)

    @property
    def plan(self) -> Plan:
        return self.plans[0]

    @property
    def name(self) -> str:
        return self._name(self._code, self.sampler)

    @property
    def _code(self) -> str:
        return " ".join(
            sorted({results_version_for_key(self.plan.algorithm, case) for case in self.family.training})
        )

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "case_hash": self.family.digest,
            "code": self._code,
            "repair": self.plan.repair,
            "evaluations": self.plan.evaluations,
            "defaults": self.space.defaults,
            "ranges": {
                n: optuna.distributions.distribution_to_json(r)
                for n, r in self.space.requested_ranges.items()
            },
            "repeats": self.repeats,
            "sampler": self.sampler,
            "seed": self.seed,
            **self.plan.write_back_setting,
        }

    def _name(self, code: str, sampler: str) -> str:
        """All that decides a trial's score is in it, so nothing changed can mix into an old study."""
        plan, defaults = self.plan, params_for_key(self.plan.algorithm, self.space.defaults)
        settings = self.settings | {"code": code, "sampler": sampler, "defaults": defaults}
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
        return f"{self.family.stem}-{plan.algorithm.name}-{plan.repair}-{plan.evaluations}-{digest}"

    def _stored(self, storage: BaseStorage) -> list[tuple[str, optuna.Study]]:
        """Return the studies with these settings that may be of this algorithm, each with its sampler."""
        own, found = self.plan.algorithm.identity, []
        for sampler in self._samplers:
            for stored in reversed(storage.get_all_studies()):
                code = stored.user_attrs.get("settings", {}).get("code", "") if own else self._code
                if stored.study_name == self._name(code, sampler):
                    found.append((sampler, optuna.load_study(storage=storage, study_name=stored.study_name)))
        return found

    def _of_this_version(
        self, stored: list[tuple[str, optuna.Study]], proofs: list[Proof], executor: RepeatExecutor
    ) -> list[tuple[str, optuna.Study]]:
        """Keep the studies that today's user-defined function reproduces, and take over their version."""
        identity, replays = self.plan.algorithm.identity, ReplayExecutor(self.plan, executor)
        assert identity
        possible = [
            (sampler, study)
            for sampler, study in stored
            if may_be_same_algorithm(identity, version_of(study), VERSION not in study.user_attrs)
            and self._evaluators(study.user_attrs["settings"]["code"]) == self._evaluators(self._code)
        ]
        possible.sort(key=lambda pair: without_number(version_of(pair[1])) != identity.version)
        tuned_on = len(self.family.training)
        candidates = (
            stored_version(
                study, ParamsScorer(self._targets(study, proofs)[:tuned_on], replays), self.seed, self.trials
            )
            for _, study in possible
        )
        chosen = choose_version(identity.version, candidates, replays)
        if chosen.note:
            logging.getLogger("eldlab").warning(chosen.note)
        self.plans = [plan.with_algorithm_version(chosen.name) for plan in self.plans]
        return [(sampler, study) for sampler, study in possible if version_of(study) == chosen.stored_as]

    def _evaluators(self, codes: str) -> set[str]:
        """Return the evaluator's revisions in a study's code. With several cases it may have several."""
        return {upgrade_results_version(code, self.plan.case).partition(".")[0] for code in codes.split()}

    def _open(self, storage: StudyStorage, proofs: list[Proof], executor: RepeatExecutor) -> optuna.Study:
        with storage.exclusive_access():
            opened = storage.open()
            stored = self._stored(opened)
        if self.plan.algorithm.identity:
            stored = self._of_this_version(stored, proofs, executor)
        with storage.exclusive_access():
            if stored:
                self.sampler, study = stored[0]
            else:
                study = optuna.create_study(storage=opened, study_name=self.name, load_if_exists=True)
            if (own := self.plan.algorithm.identity) and study.user_attrs.get(VERSION) != own.version:
                study.set_user_attr(VERSION, own.version)
                study.set_user_attr(PROCESSOR, processor_id())
        return study

    def run(
        self,
        prove: Callable[[Case], Proof],
        place: str | Path,
        executor: RepeatExecutor,
        progress: Progress | None = None,
    ) -> Study:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        storage, report = StudyStorage(place), progress or (lambda share: None)
        proofs = [prove(plan.case) for plan in self.plans]
        with storage.translating_errors():
            study = self._open(storage, proofs, executor)
            with storage.exclusive_access():
                targets = self._targets(study, proofs)
            self.scorer = ParamsScorer(targets[: len(self.family.training)], executor)
            loop = TrialLoop(study, storage, self.space, self.scorer, self.sampler, self.seed, self.repeats)
            loop.run(self.trials, lambda done: report(_SHARE_OF_TRIALS * min(done / self.trials, 1)))
            trials = [trial for trial in screen_trials(study.trials, self.space) if trial.state.is_finished()]
            outcome = json.loads(study.user_attrs.get("outcome", "{}"))
            if outcome.get("trials") != len(trials) or self.space.why_out_of_range(outcome["winner"]):
                outcome = {"trials": len(trials), "winner": self._race(trials), "held_out": {}}
            winner, repeats = outcome["winner"], pd.DataFrame(outcome["held_out"])
            if "case" not in repeats:
                repeats = repeats.assign(case=self.plan.case.digest)
            for done, target in enumerate(targets):
                if target.plan.case.digest not in set(repeats["case"]):
                    report(0.85 + 0.15 * done / len(targets))
                    new = validation.validate(self.scorer, target, winner, self.seed, self.repeats)
                    repeats = pd.concat([repeats, new], ignore_index=True) if len(repeats) else new
                    with storage.exclusive_access():  # as text: it may hold infinities
                        study.set_user_attr(
                            "outcome", json.dumps(outcome | {"held_out": repeats.to_dict("list")})
                        )
        return self._concluded(study.study_name, trials, winner, repeats, targets)

    def _targets(self, study: optuna.Study, proofs: list[Proof]) -> list[CaseToScore]:
        """Gaps stay measured from what they first were: an unproven bound may differ from start to start."""
        if "settings" not in study.user_attrs:
            study.set_user_attr("settings", self.settings)
        targets = []
        for plan, proof in zip(self.plans, proofs, strict=True):
            key = "reference" + f" {plan.case.digest}" * (plan.case.digest != self.family.digest)
            if key not in study.user_attrs:
                study.set_user_attr(key, proof.reference.stored)
            targets.append(
                CaseToScore(plan, proof, Reference.from_stored(study.user_attrs[key], plan.case.measure))
            )
        return targets

    def _race(self, trials: list[FrozenTrial]) -> dict[str, Any]:
        if all(trial.value is None for trial in trials):
            raise EldlabError(f"All {len(trials)} trials failed. The first: {trials[0].user_attrs['error']}")
        return validation.race(self.scorer, self.space, samples_of(trials), self.seed, self.repeats)

    def _concluded(
        self,
        name: str,
        trials: list[FrozenTrial],
        winner: dict[str, Any],
        repeats: pd.DataFrame,
        targets: list[CaseToScore],
    ) -> Study:
        labels, defaults = self.family.labels, self.space.defaults
        repeats = repeats.assign(case=repeats["case"].map(labels)).dropna(subset="case", ignore_index=True)
        references = {labels[target.plan.case.digest]: target.reference for target in targets}
        outcome, cases = validation.summarise_validation(
            repeats, references, [labels[c.digest] for c in self.family.held_out]
        )
        kept = winner if outcome.improved else {}
        table = trial_table(
            trials, [name for name in self.space.requested_ranges if name in self.space.ranges]
        )
        shares = parameter_importance(table, self.space.requested_ranges)
        return Study(
            name,
            defaults | kept,
            outcome,
            table,
            repeats,
            shares,
            defaults,
            cases,
            self.space.wider_ranges(kept),
        )
