"""Run repeats in parallel on the threads of this process.

Compiled searches release the GIL. A library's optimiser does not, so for a library each thread but the first
passes its repeats to a worker process.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from eldlab.search.evaluator import STOPPED, USED, Evaluator
from eldlab.solving.plan import Plan, UncheckedRepeat
from eldlab.solving.worker_processes import borrow_worker_process
from eldlab.support import input_limits
from eldlab.support.console import Progress

# A function that is called with the repeats that have finished since its last call.
SaveRepeats = Callable[[Sequence[UncheckedRepeat]], None]

_POLL_SECONDS = 0.1


class RepeatExecutor(Protocol):
    """The interface of an object that runs the repeats of a plan, on this machine or on a cluster."""

    workers: int

    def warm_up(self, plan: Plan) -> None:
        """Compile now whatever `run` would otherwise compile in this process."""

    def run(
        self,
        plan: Plan,
        seeds: Sequence[int],
        progress: Progress | None = None,
        keep: SaveRepeats | None = None,
    ) -> list[UncheckedRepeat]:
        """Run one repeat for each seed, and return the repeats in the order of the seeds.

        `progress` is called with the share of the work that is done, and `keep` with repeats as they finish.
        """


@dataclass
class ThreadExecutor:
    """An executor that runs repeats on `workers` threads of this process."""

    workers: int = 1

    def __post_init__(self) -> None:
        self.workers = input_limits.whole_number("workers", self.workers, 1, input_limits.MAX_WORKERS)

    def warm_up(self, plan: Plan) -> None:
        plan.warm_up()

    def run(
        self,
        plan: Plan,
        seeds: Sequence[int],
        progress: Progress | None = None,
        keep: SaveRepeats | None = None,
    ) -> list[UncheckedRepeat]:
        plan.warm_up()
        waiting, stopped = deque(seeds), False
        running: dict[int, Evaluator] = {}
        done: list[UncheckedRepeat] = []
        kept = 0

        def next_seeds() -> Iterator[int]:
            with suppress(IndexError):
                while not stopped:
                    yield waiting.popleft()

        def run_here() -> None:
            for seed in next_seeds():
                ev = running[seed] = plan.evaluator(seed)
                if stopped:
                    return
                done.append(plan.run(ev))
                del running[seed]

        def run_in_worker_process() -> None:
            with borrow_worker_process(is_stopped=lambda: stopped) as process:
                if process.warm_up(plan, is_needed=lambda: bool(waiting)):
                    done.extend(process.run(plan, seed) for seed in next_seeds())

        workers = [run_here] * min(self.workers, len(seeds))
        if plan.algorithm.needs_worker_processes:
            workers[1:] = [run_in_worker_process for _ in workers[1:]]

        # The calling thread only waits, even for one worker, so that it reacts to Ctrl-C at once.
        with ThreadPoolExecutor(self.workers) as pool:
            try:
                pending = {pool.submit(worker) for worker in workers}
                while pending:
                    finished, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
                    if keep and (new := done[kept:]):  # only here, where no repeat was stopped early
                        keep(new)
                        kept += len(new)
                    for future in finished:
                        future.result()
                    if progress:
                        partial = sum(ev.counters[USED] for ev in running.copy().values()) / plan.evaluations
                        progress(min((len(done) + partial) / len(seeds), 1.0))
            finally:
                stopped = True
                for ev in running.copy().values():
                    ev.counters[STOPPED] = 1
        return in_seed_order(done, seeds)


def in_seed_order(repeats: Sequence[UncheckedRepeat], seeds: Sequence[int]) -> list[UncheckedRepeat]:
    """Return the repeats in the order in which `seeds` lists their seeds."""
    by_seed = {repeat.seed: repeat for repeat in repeats}
    return [by_seed[seed] for seed in seeds]
