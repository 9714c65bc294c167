"""Detect whether a user-defined algorithm has changed, by running its stored repeats again.

The hash of its code cannot show every change, such as one to an environment variable, a data file or a
library. So runs and studies are reused, continued and pooled only after this check.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eldlab.algorithms.interface import UserCodeVersion
from eldlab.errors import InternalError, ResourceUnavailableError
from eldlab.legacy.results_versions import is_first_release_hash
from eldlab.records.results import Result
from eldlab.records.results_versions import is_user_defined, short_version, without_number
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan, UncheckedRepeat
from eldlab.solving.thread_executor import RepeatExecutor, SaveRepeats
from eldlab.support.compiling import processor_id
from eldlab.support.console import Progress
from eldlab.support.diagnostics import Diagnostic, note

_ROUNDING = 1e-12  # relative


class StoredRepeatReplayer:
    """An executor that runs stored repeats again, to compare them with what today's function gives.

    It runs each repeat only once, however many stored versions of the algorithm have that repeat.
    """

    def __init__(self, plan: Plan, executor: RepeatExecutor) -> None:
        self.plan, self.workers, self._executor = plan, executor.workers, executor
        self.progress: Progress | None = None
        self._repeats_by_settings: dict[str, dict[int, UncheckedRepeat]] = {}
        self._last_replay: tuple[Plan, UncheckedRepeat] | None = None
        self._is_repeatable: bool | None = None

    def warm_up(self, plan: Plan) -> None:
        self._executor.warm_up(plan)

    def run(
        self,
        plan: Plan,
        seeds: Sequence[int],
        progress: Progress | None = None,
        keep: SaveRepeats | None = None,
    ) -> list[UncheckedRepeat]:
        """Return one repeat for each seed. Only the repeats that have not been computed yet are run."""
        computed = self._computed_repeats(plan)
        if new := [seed for seed in seeds if seed not in computed]:
            computed.update(zip(new, self._executor.run(plan, new, self.progress), strict=True))
            self._last_replay = plan, computed[new[0]]
        return [computed[seed] for seed in seeds]

    def add(self, repeats: Sequence[UncheckedRepeat]) -> None:
        """Remember repeats that the job has computed anyway, so that they can be compared at no cost."""
        self._computed_repeats(self.plan).update((repeat.seed, repeat) for repeat in repeats)

    def _computed_repeats(self, plan: Plan) -> dict[int, UncheckedRepeat]:
        settings = plan.case.digest, plan.params, plan.repair, plan.evaluations, plan.write_back
        return self._repeats_by_settings.setdefault(repr(settings), {})

    def reproduces(self, stored: Result) -> bool:
        """Return whether today's function gives a stored result's dispatches and convergence curves again.

        It compares the repeats that are already computed, and the one that is most likely to show a change.
        """
        case = self.plan.case if stored.case.digest == self.plan.case.digest else stored.case
        plan = Plan.create(
            case, self.plan.algorithm, None, stored.repair, stored.evaluations, stored.write_back
        )
        plan = replace(plan, params=plan.params | stored.params)  # today's valid ranges may be narrower
        computed = self._computed_repeats(plan)
        computed_rows = [row for row, seed in enumerate(stored.repeats["seed"]) if seed in computed]
        if computed_rows and not self._reproduces_rows(plan, stored, computed_rows):
            return False
        # The repeat that improved last is the one most likely to show a change to the end of a search.
        last_improvement = (stored.convergence != stored.convergence[:, -1:]).sum(axis=1)
        return self._reproduces_rows(plan, stored, [int(last_improvement.argmax())])

    def _reproduces_rows(self, plan: Plan, stored: Result, rows: list[int]) -> bool:
        repeats = stored.repeats.iloc[rows]
        try:
            again = check_and_build_result(plan, 0, self.run(plan, [int(seed) for seed in repeats["seed"]]))
        except (InternalError, ResourceUnavailableError):
            raise
        except Exception:  # the function did not fail when the result was stored, so it has changed
            return False
        return (
            agree_within_rounding(stored.dispatches[rows], again.dispatches)
            and agree_within_rounding(stored.convergence[rows], again.convergence)
            and agree_within_rounding(repeats["evaluations"], again.repeats["evaluations"])
        )

    def is_repeatable(self) -> bool:
        """Return whether the function gives the same result twice for one seed. True if nothing was run."""
        if self._is_repeatable is None and self._last_replay:
            plan, first = self._last_replay
            (second,) = self._executor.run(plan, [first.seed], self.progress)
            is_same_dispatch = agree_within_rounding(first.dispatch, second.dispatch)
            self._is_repeatable = is_same_dispatch and agree_within_rounding(first.history, second.history)
        return self._is_repeatable is not False


def agree_within_rounding(first: ArrayLike, second: ArrayLike) -> bool:
    """Return whether two arrays have the same shape, and the same values except for rounding errors."""
    if np.shape(first) != np.shape(second):
        return False
    return np.allclose(first, second, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True)


class StoredAlgorithmVersion(NamedTuple):
    """A version of a user-defined algorithm that has stored results, and that today's function may match.

    Attributes:
        is_reproduced: Runs a repeat again, from the stored run or study that is nearest to the request, and
            returns whether the result is the same.
        has_requested_results: Whether this version already has the results that the user asks for.
        processor: The kind of processor that made that run or study. It is empty if it was not recorded.
    """

    name: str
    is_reproduced: Callable[[], bool]
    has_requested_results: bool
    processor: str


class ChosenAlgorithmVersion(NamedTuple):
    """The version under which the results of today's user-defined algorithm are looked up and stored.

    Attributes:
        stored_as: The name that this version has in the store. It is empty for a new version.
        diagnostic: The reason for the choice, if the user needs to know it.
    """

    name: str
    stored_as: str = ""
    diagnostic: Diagnostic | None = None


def may_be_same_algorithm(identity: UserCodeVersion, stored: str, is_from_earlier_release: bool) -> bool:
    """Return whether a stored version may be today's function.

    That is so if it has today's hash, or a hash from an earlier release that cannot be compared with today's.
    """
    if without_number(stored) == identity.version or is_first_release_hash(stored):
        return True
    return is_from_earlier_release and identity.may_have_older_hash and is_user_defined(f"0.{stored}")


def choose_version(
    code_hash: str, candidates: Iterable[StoredAlgorithmVersion], replays: StoredRepeatReplayer
) -> ChosenAlgorithmVersion:
    """Return the first stored version that today's function reproduces, or else a new version of its hash.

    Candidates that have `code_hash` must come before those of earlier releases.
    """
    differing: list[StoredAlgorithmVersion] = []
    for stored in candidates:
        has_this_hash = without_number(stored.name) == code_hash
        if stored.is_reproduced():
            name = stored.name if has_this_hash else _unused_version_name(code_hash, differing)
            return ChosenAlgorithmVersion(name, stored.name)
        if has_this_hash:
            differing.append(stored)
    if not differing:
        return ChosenAlgorithmVersion(code_hash)

    is_repeatable = replays.is_repeatable()
    for stored in differing:
        # Such a difference does not prove a change. New results may join the stored ones, but none is reused.
        if (reason := _why_it_may_differ(stored, is_repeatable)) and not stored.has_requested_results:
            unverified = note(
                "algorithm.unverified",
                "eldlab could not check that {algorithm} is unchanged since its earlier results. {reason}",
                algorithm=replays.plan.algorithm.name,
                reason=reason,
            )
            return ChosenAlgorithmVersion(stored.name, stored.name, unverified)

    name = _unused_version_name(code_hash, differing)
    return ChosenAlgorithmVersion(name, "", _change_note(replays.plan, name, differing[0], is_repeatable))


def _change_note(plan: Plan, new_name: str, old: StoredAlgorithmVersion, is_repeatable: bool) -> Diagnostic:
    """Return the note that tells the user why the algorithm is computed again, as a new version."""
    cause = _why_it_may_differ(old, is_repeatable)
    if not cause:
        cause = (
            "Something that it depends on has changed, such as a helper, an environment variable, a data "
            "file or a library."
        )
        if not old.processor:
            cause += (
                " Or an earlier eldlab ran it on another processor, or did not seed its global generator."
            )
    return note(
        "algorithm.changed",
        "{algorithm} gave another result when a stored repeat was run again. So it is computed anew, and "
        "kept apart as code {new} from the results of code {old}. {cause}",
        algorithm=plan.algorithm.name,
        new=short_version(plan.with_algorithm_version(new_name).results_version),
        old=short_version(plan.with_algorithm_version(old.name).results_version),
        cause=cause,
    )


def _why_it_may_differ(stored: StoredAlgorithmVersion, is_repeatable: bool) -> str:
    """Return why even an unchanged function would not give the stored result, or "" if there is no reason."""
    if not is_repeatable:
        return (
            "It gives different results for the same seed. Draw only from the `rng` that it is given, and "
            "keep no state between calls."
        )
    if stored.processor not in ("", processor_id()):
        return "The stored result is from another kind of processor, whose rounding can change a search."
    return ""


def _unused_version_name(code_hash: str, existing: Sequence[StoredAlgorithmVersion]) -> str:
    """Return the first of HASH, HASH-2, HASH-3 and so on that no existing version has."""
    taken = {stored.name for stored in existing}
    name, number = code_hash, 1
    while name in taken:
        number += 1
        name = f"{code_hash}-{number}"
    return name
