"""Work in progress as an MLflow run. Short work appears only when it has ended."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import Self

from eldlab.errors import UnavailableError, describe_error
from eldlab.tracking.store import ALIVE_TAG, MlflowStore

ERROR_TAG, NOTE_TAG = "eldlab.error", "mlflow.note.content"

_QUIET_SECONDS = 3.0
_SECONDS_BETWEEN_LOOKS = 1.0
_LONGEST_SILENCE_SECONDS = 60.0


class LiveRun:
    """Around the work, which sets `progress` and calls `ending`.

    An error leaves a FAILED run. Ctrl-C, or leaving without `ending`, leaves none.
    """

    def __init__(
        self,
        store: MlflowStore,
        experiment: str,
        name: str,
        params: Mapping[str, object],
        tags: Mapping[str, str],
    ) -> None:
        self.store, self.experiment, self.progress = store, experiment, 0.0
        self._name, self._params, self._tags, self._started = name, params, tags, time.time()
        self._run_id, self._has_params, self._ended = "", False, False
        self._stop = threading.Event()
        # A thread of its own, so that a slow or dead server never holds up the search.
        self._reporter = threading.Thread(target=self._report, daemon=True)

    def __enter__(self) -> Self:
        self._reporter.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, Exception) and not self._ended:
            reason = describe_error(error)
            with suppress(UnavailableError), self.ending({ERROR_TAG: reason, NOTE_TAG: reason}, "FAILED"):
                pass
        self._silence()
        if self._run_id:
            self.store.discard_run(self._run_id)

    @contextmanager
    def ending(self, tags: Mapping[str, str], status: str = "FINISHED") -> Iterator[str]:
        """The run's id. It gets `status` only if the block ends well, and is otherwise withdrawn."""
        self._silence()
        self._ended = True
        was_shown = bool(self._run_id)
        with self.store.translating_errors():
            self._open(tags)
            if was_shown:
                done = [("progress", 1.0, self._seconds())] if status == "FINISHED" else []
                self.store.log(self._run_id, points=done, tags=tags)
            yield self._run_id
            self.store.client.set_terminated(self._run_id, status)
        self._run_id = ""

    def _silence(self) -> None:
        self._stop.set()
        self._reporter.join()

    def _seconds(self) -> int:
        return round(time.time() - self._started)

    def _open(self, tags: Mapping[str, str]) -> None:
        """Anew, if a user has deleted the run, or another machine has taken a long silence for death."""
        if not (self._run_id and self.store.is_running(self._run_id)):
            self._run_id = self.store.begin_run(
                self.experiment, self._name, {**self._tags, **tags}, self._started
            )
            self._has_params = False
        if not self._has_params:
            self.store.log(self._run_id, self._params)
            self._has_params = True

    def _report(self) -> None:
        """The step of `progress` is the time in seconds. It is logged when it has risen by a hundredth."""
        shown, when = -1.0, 0.0
        self._stop.wait(_QUIET_SECONDS - _SECONDS_BETWEEN_LOOKS)
        while not self._stop.wait(_SECONDS_BETWEEN_LOOKS):
            if self.progress >= shown + 0.01 or time.time() > when + _LONGEST_SILENCE_SECONDS:
                shown, when = self.progress, time.time()
                with suppress(UnavailableError), self.store.translating_errors():
                    self._open({})
                    point = ("progress", shown, self._seconds())
                    self.store.log(self._run_id, points=[point], tags={ALIVE_TAG: str(when)})
