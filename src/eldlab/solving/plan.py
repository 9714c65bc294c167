"""A checked request for repeats, and the running of one of them."""

import math
import pickle
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from eldlab.algorithms import AlgorithmLike, find_algorithm, require_suited
from eldlab.algorithms.global_generators import seed_compiled_code
from eldlab.algorithms.parameters import Algorithm, Params
from eldlab.algorithms.user_defined.importing import pickle_with_user_modules
from eldlab.cases.model import Case, require_case
from eldlab.cases.objectives import EMISSION
from eldlab.errors import EldlabError, UnavailableError
from eldlab.search.case_arrays import CaseArrays, build_case_arrays
from eldlab.search.case_tables import CaseTables, build_case_tables, check_repair
from eldlab.search.evaluator import (
    NAN_PROPOSALS,
    NEXT_CHECKPOINT,
    OBJECTIVE,
    STOPPED,
    USED,
    Evaluator,
    checkpoints_for,
    new_evaluator,
)
from eldlab.search.problem import Problem
from eldlab.solving.revisions import results_version_of
from eldlab.support import limits
from eldlab.support.arrays import Floats
from eldlab.support.compiling import first_compilation

SEEDS_PER_SEED = 1_000_000
_USUAL_PRICE = 16.0  # $/MWh


def repeat_seeds(seed: int, count: int, first: int = 0) -> list[int]:
    """Repeat 7 of seed 3 has the seed 3000007, so no two repeats share one."""
    return [seed * SEEDS_PER_SEED + index for index in range(first, first + count)]


class UncheckedRepeat(NamedTuple):
    """What the evaluator kept, before the independent check."""

    seed: int
    dispatch: Floats
    objective: float  # the case's objective
    history: Floats
    evaluations: int
    runtime: float
    cpu_time: float
    nan_proposals: int  # proposals


@dataclass(frozen=True, eq=False)
class Plan:
    """`searched_case` is `case`, or the narrower case to which the algorithm confines itself.

    `write_back` is what the algorithm gets, whatever was asked for.
    `warnings` name the given settings that have no effect.
    """

    case: Case
    searched_case: Case
    algorithm: Algorithm
    params: Params
    repair: str
    evaluations: int
    write_back: bool
    warnings: tuple[str, ...]

    @classmethod
    def create(
        cls, case: Case, algorithm: AlgorithmLike, params: Params | None, repair: str, evaluations: int,
        write_back: bool = True,
    ) -> Self:  # fmt: skip
        require_case(case)
        found = find_algorithm(algorithm)
        require_suited(found, case)
        if isinstance(params, str) and params in ("tuned", "general"):
            raise EldlabError(
                f"params is {params!r}, which only eldlab.run looks up. Use that, or give a dict such as a "
                "study's best_params."
            )
        resolved = found.resolve_params(params)
        check_repair(repair)
        limits.true_or_false("write_back", write_back)
        budget = limits.whole_number("evaluations", evaluations, 1, limits.MAX_EVALUATIONS)
        if not found.identity:
            for name in resolved.keys() & {"population", "elite_bees", "other_bees"}:
                check_table_size(name, resolved[name], case)
        searched = found.prepare(case, resolved) if found.prepare else case
        warnings = found.no_effect_warnings(resolved, params or ())
        if write_back and not found.supports_write_back:
            write_back = False
            warnings.append(
                f"{found.name} cannot take the repaired dispatch back, and runs with write_back=false."
            )
        return cls(case, searched, found, resolved, repair, budget, write_back, tuple(warnings))

    @cached_property
    def tables(self) -> CaseTables:
        return build_case_tables(self.searched_case, self.repair, self.write_back, self._scale)

    @cached_property
    def _scale(self) -> float:
        """Brings an emission to the size of a cost, which libraries' temperatures and tolerances suit.

        A power of two changes no digit. A user's algorithm has the case's figures, and gets what they give.
        """
        if self.case.objective != EMISSION or self.algorithm.identity:
            return 1.0
        slopes = [terms.max_slope for of_unit in self.case.terms for terms in of_unit if terms.max_slope]
        return 2.0 ** round(math.log2(_USUAL_PRICE / max(np.median(slopes), 1e-30))) if slopes else 1.0

    @cached_property
    def _figures(self) -> tuple[CaseArrays, ...]:
        """Only a user's own algorithm takes them."""
        return (build_case_arrays(self.case),) if self.algorithm.identity else ()

    @cached_property
    def checkpoints(self) -> NDArray[np.int64]:
        return checkpoints_for(self.evaluations)

    @property
    def results_version(self) -> str:
        return results_version_of(self.algorithm, self.case)

    def with_algorithm_version(self, version: str) -> Self:
        """Return the same plan, with its user-defined algorithm known by this version."""
        own = self.algorithm.identity and self.algorithm.identity._replace(version=version)
        return replace(self, algorithm=replace(self.algorithm, identity=own))

    @property
    def repairs_at_random(self) -> bool:
        """The proportional repair draws a slack unit only for what zones leave."""
        draws = "zones" in self.case.features if self.repair == "proportional" else self.repair != "penalty"
        return self.write_back and draws

    @property
    def changed_params(self) -> Params:
        """The parameters that are not at their defaults."""
        return {n: value for n, value in self.params.items() if value != self.algorithm.parameters[n].default}

    @property
    def write_back_setting(self) -> dict[str, bool]:
        """For keys, names and commands, which leave `write_back` out while it is true."""
        return {} if self.write_back else {"write_back": False}

    def seeds(self, seed: int, repeats: int) -> list[int]:
        """A deterministic algorithm runs once, with a fixed seed for the repair's random order."""
        seed = limits.whole_number("seed", seed, 0, limits.MAX_SEED)
        repeats = limits.whole_number("repeats", repeats, 1, limits.MAX_REPEATS)
        check_table_size("repeats", repeats, self.case)
        return [0] if self.algorithm.deterministic else repeat_seeds(seed, repeats)

    def evaluator(self, seed: int) -> Evaluator:
        return new_evaluator(self.tables, self.checkpoints, seed)

    def warm_up(self) -> None:
        """Compile or load the kernels with an empty budget, so that no repeat's time includes it."""
        name = compiled_name(self.algorithm.name, self.case)
        with first_compilation("algorithms", name) if self.algorithm.is_built_in else nullcontext():
            ev = self.evaluator(0)
            ev.counters[STOPPED] = 1
            if self.algorithm.compiled:
                self._search(ev)
            else:
                Problem(ev)
                seed_compiled_code(0)

    def _search(self, ev: Evaluator) -> None:
        self.algorithm.search(ev, *self._figures, **self.algorithm.arguments(self.params))

    def run(self, ev: Evaluator) -> UncheckedRepeat:
        started, cpu_before = time.perf_counter(), time.thread_time()
        self._search(ev)
        times = time.perf_counter() - started, time.thread_time() - cpu_before
        if not ev.counters[USED]:
            raise EldlabError(f"{self.algorithm.name} priced no dispatch. Call problem.evaluate(x) in it.")
        ev.history[ev.counters[NEXT_CHECKPOINT] :] = ev.best[OBJECTIVE]
        dispatch = ev.best_dispatch[: self.tables.units].reshape(self.case.shape)
        used, with_nan = int(ev.counters[USED]), int(ev.counters[NAN_PROPOSALS])
        objective, history = ev.best[OBJECTIVE] / self._scale, ev.history / self._scale
        return UncheckedRepeat(ev.seed, dispatch, objective, history, used, *times, with_nan)


def compiled_name(algorithm: str, case: Case) -> str:
    """For `first_compilation` and `is_compiled`: a search is compiled once for periods and once for days."""
    return f"{algorithm}-day" if case.is_multi_period else algorithm


def pack_plan(plan: Plan) -> bytes:
    """For another process. A user's function travels whole, and `replace` drops the cached tables."""
    return pickle_with_user_modules((replace(plan), plan.results_version))


def run_packed_plan(whole: bytes, seeds: Sequence[int]) -> list[UncheckedRepeat]:
    plan, code = pickle.loads(whole)
    if plan.results_version != code:
        library = f" or of {plan.algorithm.library.name}" if plan.algorithm.library else ""
        raise UnavailableError(
            f"A worker has another version of eldlab{library} than this one. Install the same on all."
        )
    plan.warm_up()
    return [plan.run(plan.evaluator(seed)) for seed in seeds]


def check_table_size(name: str, rows: int, case: Case) -> None:
    if rows * case.size > limits.MAX_TABLE_CELLS:
        hours = f"{case.hours:,} hours of " * case.is_multi_period
        raise EldlabError(
            f"{name} is {rows:,} for {hours}{len(case.units):,} units, and their product may be at most "
            f"{limits.MAX_TABLE_CELLS:,}. Lower it."
        )
