"""Decide which stored version a user-defined algorithm is today, by running stored repeats again.

Its hash cannot show every change, such as one to an environment variable, a data file or a library. So runs
and studies are reused, continued and pooled only after this check.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eldlab.algorithms.user_defined.code_hash import CodeIdentity
from eldlab.errors import InternalError, UnavailableError
from eldlab.records.results import Result
from eldlab.records.results_versions import is_user_defined, short_version, without_number
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan, UncheckedRepeat
from eldlab.solving.thread_executor import RepeatExecutor, SaveRepeats
from eldlab.support.compiling import processor_id
from eldlab.support.console import Progress

_ROUNDING = 1e-12  # relative
_FIRST_RELEASE_HASH = re.compile("[0-9a-f]{8}")


class ReplayExecutor:
    """An executor for stored repeats. It runs each only once, however many versions have stored it."""

    def __init__(self, plan: Plan, executor: RepeatExecutor) -> None:
        self.plan, self.workers, self._executor = plan, executor.workers, executor
        self.progress: Progress | None = None
        self._done: dict[str, dict[int, UncheckedRepeat]] = {}
        self._last: tuple[Plan, UncheckedRepeat] | None = None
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
        done = self._done_with(plan)
        if new := [seed for seed in seeds if seed not in done]:
            done.update(zip(new, self._executor.run(plan, new, self.progress), strict=True))
            self._last = plan, done[new[0]]
        return [done[seed] for seed in seeds]

    def add(self, repeats: Sequence[UncheckedRepeat]) -> None:
        """Take repeats that the job has computed anyway. Comparing those costs nothing."""
        self._done_with(self.plan).update((repeat.seed, repeat) for repeat in repeats)

    def _done_with(self, plan: Plan) -> dict[int, UncheckedRepeat]:
        settings = plan.case.digest, plan.params, plan.repair, plan.evaluations, plan.write_back
        return self._done.setdefault(repr(settings), {})

    def reproduces(self, stored: Result) -> bool:
        """Whether today's function gives a stored repeat again, with its dispatch and whole convergence."""
        case = self.plan.case if stored.case.digest == self.plan.case.digest else stored.case
        plan = Plan.create(
            case, self.plan.algorithm, None, stored.repair, stored.evaluations, stored.write_back
        )
        plan = replace(plan, params=plan.params | stored.params)  # today's valid ranges may be narrower
        seeds = [int(seed) for seed in stored.repeats["seed"]]
        # The repeat that improved last is the one most likely to show a change to the end of a search.
        last_improvement = (stored.convergence != stored.convergence[:, -1:]).sum(axis=1)
        at_no_cost = [row for row, seed in enumerate(seeds) if seed in self._done_with(plan)]
        for rows in filter(None, (at_no_cost, [int(last_improvement.argmax())])):
            try:
                again = check_and_build_result(plan, 0, self.run(plan, [seeds[row] for row in rows]))
            except (InternalError, UnavailableError):
                raise
            except Exception:  # it did not fail when it was stored
                return False
            if not (
                agree_within_rounding(stored.dispatches[rows], again.dispatches)
                and agree_within_rounding(stored.convergence[rows], again.convergence)
                and agree_within_rounding(
                    stored.repeats["evaluations"].iloc[rows], again.repeats["evaluations"]
                )
            ):
                return False
        return True

    def is_repeatable(self) -> bool:
        """Whether a repeat that was run again gives the same result once more."""
        if self._is_repeatable is None and self._last:
            plan, first = self._last
            (second,) = self._executor.run(plan, [first.seed], self.progress)
            self._is_repeatable = agree_within_rounding(
                first.dispatch, second.dispatch
            ) and agree_within_rounding(first.history, second.history)
        return self._is_repeatable is not False


def agree_within_rounding(first: ArrayLike, second: ArrayLike) -> bool:
    if np.shape(first) != np.shape(second):
        return False
    return np.allclose(first, second, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True)


class StoredAlgorithmVersion(NamedTuple):
    """One version of the algorithm, with the stored run or study that is nearest to the request.

    `has_requested_results` says that it already holds the results that are asked for.
    `processor_id` is empty if it was not recorded.
    """

    name: str
    is_reproduced: Callable[[], bool]
    has_requested_results: bool
    processor: str


class ChosenAlgorithmVersion(NamedTuple):
    """`stored_as` is its name in the store, or empty for a new version. `note` tells the user why."""

    name: str
    stored_as: str = ""
    note: str = ""


def may_be_same_algorithm(identity: CodeIdentity, stored: str, is_from_earlier_release: bool) -> bool:
    """Whether a stored version may be today's function: it has that hash, or one that cannot be compared."""
    if without_number(stored) == identity.version or _FIRST_RELEASE_HASH.fullmatch(stored):
        return True
    return is_from_earlier_release and identity.may_have_older_hash and is_user_defined(f"0.{stored}")


def choose_version(
    digest: str, candidates: Iterable[StoredAlgorithmVersion], replays: ReplayExecutor
) -> ChosenAlgorithmVersion:
    """Return the first candidate that today's function reproduces, or else a new version of its hash.

    Candidates with that hash must come before those of earlier releases.
    """
    differing: list[StoredAlgorithmVersion] = []
    for stored in candidates:
        has_this_hash = without_number(stored.name) == digest
        if stored.is_reproduced():
            return ChosenAlgorithmVersion(
                stored.name if has_this_hash else _unused_version_name(digest, differing), stored.name
            )
        if has_this_hash:
            differing.append(stored)
    if not differing:
        return ChosenAlgorithmVersion(digest)

    is_repeatable, algorithm = replays.is_repeatable(), replays.plan.algorithm.name
    for stored in differing:
        # This difference does not prove a change. New results may join the stored ones, but none is reused.
        if (reason := _why_it_may_differ(stored, is_repeatable)) and not stored.has_requested_results:
            note = f"eldlab could not check that {algorithm} is unchanged since its earlier results. {reason}"
            return ChosenAlgorithmVersion(stored.name, stored.name, note)

    name = _unused_version_name(digest, differing)
    new, old = (
        short_version(replays.plan.with_algorithm_version(version).results_version)
        for version in (name, differing[0].name)
    )
    if not (cause := _why_it_may_differ(differing[0], is_repeatable)):
        cause = (
            "Something that it depends on has changed, such as a helper, an environment variable, a data "
            "file or a library."
        )
        if not differing[0].processor:
            cause += (
                " Or an earlier eldlab ran it on another processor, or did not seed its global generator."
            )
    note = (
        f"{algorithm} gave another result when a stored repeat was run again. So it is computed anew, and "
        f"kept apart as code {new} from the results of code {old}. {cause}"
    )
    return ChosenAlgorithmVersion(name, "", note)


def _why_it_may_differ(stored: StoredAlgorithmVersion, is_repeatable: bool) -> str:
    """Return why even an unchanged function would not give the stored result, if there is a reason."""
    if not is_repeatable:
        return (
            "It gives different results for the same seed. Draw only from the `rng` that it is given, and "
            "keep no state between calls."
        )
    if stored.processor not in ("", processor_id()):
        return "The stored result is from another kind of processor, whose rounding can change a search."
    return ""


def _unused_version_name(digest: str, existing: Sequence[StoredAlgorithmVersion]) -> str:
    taken = {stored.name for stored in existing}
    names = (f"{digest}-{number}" if number > 1 else digest for number in count(1))
    return next(name for name in names if name not in taken)
