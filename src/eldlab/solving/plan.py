"""`Plan`: a checked request to run one algorithm on one case, and the running of each of its repeats."""

import pickle
import time
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

from eldlab.algorithms import Algorithm, AlgorithmLike, find_algorithm, require_supported
from eldlab.algorithms.interface import Search
from eldlab.algorithms.parameters import NumberParameter, Params
from eldlab.algorithms.user_defined.importing import pickle_with_user_modules
from eldlab.cases.model import Case, require_case
from eldlab.errors import EldlabError, ResourceUnavailableError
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
from eldlab.search.evaluator_case_tables import EvaluatorCaseTables, build_case_tables, check_repair
from eldlab.support import input_limits
from eldlab.support.arrays import Floats, Integers
from eldlab.support.diagnostics import Diagnostic, warning
from eldlab.support.suggested_settings import setting

SEEDS_PER_SEED = 1_000_000


def repeat_seeds(seed: int, count: int, first: int = 0) -> list[int]:
    """Return a different seed for each of `count` repeats. Repeat 7 of seed 3 has the seed 3000007."""
    return [seed * SEEDS_PER_SEED + index for index in range(first, first + count)]


class UncheckedRepeat(NamedTuple):
    """The outcome of one repeat as the evaluator recorded it, before the independent check."""

    seed: int
    dispatch: Floats  # the best one found
    objective: float
    history: Floats  # the best objective at each checkpoint
    evaluations: int
    runtime: float
    cpu_time: float
    nan_proposals: int


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked request to run one algorithm on one case. It can run a repeat for any seed.

    Attributes:
        searched_case: The same as `case`, unless the algorithm confines itself to narrower limits.
        params: A value for every parameter of the algorithm.
        write_back: Whether the algorithm gets each repaired dispatch back. It is false for an algorithm that
            does not support write-back, whatever the user asked for.
        diagnostics: Warnings about the given settings that have no effect.
    """

    case: Case
    searched_case: Case
    algorithm: Algorithm
    params: Params
    repair: str
    evaluations: int
    write_back: bool
    diagnostics: tuple[Diagnostic, ...]

    @classmethod
    def create(
        cls,
        case: Case,
        algorithm: AlgorithmLike,
        params: Params | None,
        repair: str,
        evaluations: int,
        write_back: bool = True,
    ) -> Self:
        """Check a user's settings for a search, and return the plan for them."""
        algorithm, budget = check_search_settings(case, algorithm, repair, evaluations, write_back)
        if isinstance(params, str) and params in ("tuned", "general"):
            raise EldlabError(
                f"params is {params!r}, which only eldlab.run looks up. Use that, or give a dict such as a "
                "study's best_params."
            )
        resolved = algorithm.resolve_params(params)
        for name, parameter in algorithm.parameters.items():
            if isinstance(parameter, NumberParameter) and parameter.counts_dispatches:
                check_table_size(name, resolved[name], case)
        searched_case = algorithm.prepare(case, resolved)
        diagnostics = algorithm.no_effect_diagnostics(resolved, params or ())
        if write_back and not algorithm.supports_write_back:
            write_back = False
            diagnostics.append(
                warning(
                    "algorithm.no_write_back",
                    "{algorithm} cannot take the repaired dispatch back, and runs with {no_write_back}.",
                    algorithm=algorithm.name,
                    no_write_back=setting("write_back", False),
                )
            )
        return cls(case, searched_case, algorithm, resolved, repair, budget, write_back, tuple(diagnostics))

    @cached_property
    def tables(self) -> EvaluatorCaseTables:
        """The searched case and the repair, as the arrays that the compiled evaluator reads."""
        return build_case_tables(self.searched_case, self.repair, self.write_back, self._objective_scale)

    @cached_property
    def checkpoints(self) -> Integers:
        """The numbers of evaluations after which the best objective is recorded."""
        return checkpoints_for(self.evaluations)

    @cached_property
    def _objective_scale(self) -> float:
        return self.algorithm.objective_scale(self.case)

    @cached_property
    def _search(self) -> Search:
        return self.algorithm.make_search(self.case, self.params)

    @property
    def results_version(self) -> str:
        """The revision of the evaluator and the version of the algorithm, as in "2.1"."""
        return self.algorithm.results_version(self.case)

    def with_algorithm_version(self, version: str) -> Self:
        """Return the same plan, with its user-defined algorithm known by this version."""
        return replace(self, algorithm=self.algorithm.with_version(version))

    @property
    def changed_params(self) -> Params:
        """The parameters whose values differ from their defaults."""
        return self.algorithm.changed_params(self.params)

    @property
    def write_back_setting(self) -> dict[str, bool]:
        """The `write_back` setting for job keys, names and commands, which leave it out while it is true."""
        return {} if self.write_back else {"write_back": False}

    def seeds(self, seed: int, repeats: int) -> list[int]:
        """Check a user's `seed` and `repeats`, and return the seed of each repeat.

        A deterministic algorithm runs once, with a fixed seed for the random order of the repair.
        """
        seed = input_limits.whole_number("seed", seed, 0, input_limits.MAX_SEED)
        repeats = input_limits.whole_number("repeats", repeats, 1, input_limits.MAX_REPEATS)
        check_table_size("repeats", repeats, self.case)
        return [0] if self.algorithm.deterministic else repeat_seeds(seed, repeats)

    def evaluator(self, seed: int) -> Evaluator:
        """Return a new evaluator, with the full budget, for the repeat with this seed."""
        return new_evaluator(self.tables, self.checkpoints, seed)

    def warm_up(self) -> None:
        """Compile or load the kernels of the search now, so that the time of no repeat includes that."""
        self.algorithm.warm_up(self.case, self._search, self._stopped_evaluator)

    def _stopped_evaluator(self) -> Evaluator:
        ev = self.evaluator(0)
        ev.counters[STOPPED] = 1
        return ev

    def run(self, ev: Evaluator) -> UncheckedRepeat:
        """Run one repeat on a new evaluator, and return its best dispatch, its history and its times."""
        started, cpu_before = time.perf_counter(), time.thread_time()
        self._search(ev)
        runtime, cpu_time = time.perf_counter() - started, time.thread_time() - cpu_before
        if not ev.counters[USED]:
            raise EldlabError(f"{self.algorithm.name} evaluated no dispatch. Call problem.evaluate(x) in it.")
        ev.history[ev.counters[NEXT_CHECKPOINT] :] = ev.best[OBJECTIVE]  # the search may have stopped early
        return UncheckedRepeat(
            seed=ev.seed,
            dispatch=ev.best_dispatch[: self.tables.units].reshape(self.case.shape),
            objective=ev.best[OBJECTIVE] / self._objective_scale,
            history=ev.history / self._objective_scale,
            evaluations=int(ev.counters[USED]),
            runtime=runtime,
            cpu_time=cpu_time,
            nan_proposals=int(ev.counters[NAN_PROPOSALS]),
        )


def pack_plan(plan: Plan) -> bytes:
    """Return a plan as bytes for another process, without the tables that the plan has cached."""
    values = {field.name: getattr(plan, field.name) for field in fields(plan)}
    values["algorithm"] = plan.algorithm.for_another_process()
    return pickle_with_user_modules((values, plan.results_version))


def run_packed_plan(packed: bytes, seeds: Sequence[int]) -> list[UncheckedRepeat]:
    """Unpack a plan that another process has sent, and run one repeat for each seed.

    Raise an error if this process would give other results than the sender, because its versions differ.
    """
    values, senders_version = pickle.loads(packed)
    values["algorithm"] = find_algorithm(values["algorithm"])
    plan = Plan(**values)
    if plan.results_version != senders_version:
        packages = " or of ".join(["eldlab", *plan.algorithm.library_versions])
        raise ResourceUnavailableError(
            f"A worker has another version of {packages} than this one. Install the same on all."
        )
    plan.warm_up()
    return [plan.run(plan.evaluator(seed)) for seed in seeds]


def check_search_settings(
    case: Case, algorithm: AlgorithmLike, repair: str, evaluations: int, write_back: bool
) -> tuple[Algorithm, int]:
    """Check all settings of a search but its parameters, and return the algorithm and the budget."""
    require_case(case)
    algorithm = find_algorithm(algorithm)
    require_supported(algorithm, case)
    check_repair(repair)
    input_limits.true_or_false("write_back", write_back)
    return algorithm, input_limits.whole_number("evaluations", evaluations, 1, input_limits.MAX_EVALUATIONS)


def check_table_size(name: str, rows: int, case: Case) -> None:
    """Raise an error if a table of `rows` dispatches is too large to hold. `name` is the setting to lower."""
    if rows * case.size > input_limits.MAX_TABLE_CELLS:
        raise EldlabError(
            f"{name} is {rows:,} for {case.size_text}, and their product may be at most "
            f"{input_limits.MAX_TABLE_CELLS:,}. Lower it."
        )
