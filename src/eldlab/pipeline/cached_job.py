"""The steps that all tracked work shares: lock it, look it up in MLflow, or else compute it and log it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

from eldlab.pipeline.requests_and_job_keys import RunOptions

if TYPE_CHECKING:
    from eldlab.tracking.live_run import LiveRun
    from eldlab.tracking.store import MlflowStore

Value = TypeVar("Value")


class CachedJobResult(NamedTuple, Generic[Value]):
    """What a cached job gives, and whether the store already held it."""

    value: Value
    finished_earlier: bool


class CachedJob(ABC, Generic[Value]):
    """Work that is done only once for each MLflow store, however many processes ask for it.

    Runs, Pareto fronts, studies and proofs are its four kinds. Each supplies `look_up`, `compute` and `log`.

    Attributes:
        key: A hash of everything that decides the job's result. It also names the job's lock.
        label: The job as messages name it, as in "pso on ieee40".
    """

    can_be_forced: ClassVar[bool] = True  # whether the option `force` has the job done again

    def __init__(self, key: str, label: str, options: RunOptions, store: "MlflowStore") -> None:
        self.key = key
        self.label = label
        self.options = options
        self.store = store
        self._until_job_ends = ExitStack()

    def run(self) -> CachedJobResult[Value]:
        """Return the job's stored value if there is one. Otherwise compute the value and log it."""
        waiting_message = f"{self.label}: waiting for another process that has the same job"
        with self.store.lock(self.key, waiting_message), self._until_job_ends:
            self.prepare()
            is_forced = self.options.force and self.can_be_forced
            stored = None if is_forced else self.look_up()
            if stored is not None:
                return CachedJobResult(stored, finished_earlier=True)
            return CachedJobResult(self.log(self.compute()), finished_earlier=False)

    def prepare(self) -> None:
        """Do whatever needs the lock and must come before the look-up. Most jobs need nothing."""

    @abstractmethod
    def look_up(self) -> Value | None:
        """Return the job's value from the store, or None if the store has none that can be used."""

    @abstractmethod
    def compute(self) -> Value:
        """Do the job's work, and return its value."""

    @abstractmethod
    def log(self, value: Value) -> Value:
        """Write a computed value to the store, and return it with anything that the store added."""

    def experiment(self, case_name: str) -> str:
        """Return the id of a case's MLflow experiment. Raise an error unless this user may add runs to it."""
        return self.store.experiment(case_name, self.options.experiment_prefix)

    def start_live_run(
        self, case_name: str, name: str, params: Mapping[str, object], tags: Mapping[str, str]
    ) -> "LiveRun":
        """Show the job as a RUNNING run in MLflow until it ends. If it fails, that run becomes FAILED."""
        from eldlab.tracking.live_run import LiveRun

        live = LiveRun(self.store, self.experiment(case_name), name, params, tags)
        return self._until_job_ends.enter_context(live)
