"""Show work in progress as an MLflow run with the status RUNNING."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import Self

from eldlab.errors import ResourceUnavailableError, describe_error
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.tags import ALIVE_TAG, ERROR_TAG, NOTE_TAG

_QUIET_SECONDS = 3.0  # shorter work appears in MLflow only when it has ended
_SECONDS_BETWEEN_CHECKS = 1.0
_LONGEST_SILENCE_SECONDS = 60.0
_SMALLEST_LOGGED_PROGRESS = 0.01


class LiveRun:
    """A context manager that shows the work inside it as an MLflow run, with its progress.

    The work sets `progress` to the share that is done, and logs its results inside `ending`. An error leaves
    a FAILED run. Ctrl-C, or leaving the block without `ending`, leaves no run.
    """

    def __init__(
        self,
        store: MlflowStore,
        experiment: str,
        name: str,
        params: Mapping[str, object],
        tags: Mapping[str, str],
    ) -> None:
        self.store = store
        self.experiment = experiment
        self.progress = 0.0
        self._name = name
        self._params = params
        self._tags = tags
        self._start_time = time.time()
        self._open_run_id = ""  # empty before the run is created, and after it has ended
        self._has_logged_params = False
        self._is_ending = False
        self._stop_reporting = threading.Event()
        # A thread of its own, so that a slow or dead server never holds up the search.
        self._reporter = threading.Thread(target=self._report_progress, daemon=True)

    def __enter__(self) -> Self:
        self._reporter.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, Exception) and not self._is_ending:
            reason = describe_error(error)
            with (
                suppress(ResourceUnavailableError),
                self.ending({ERROR_TAG: reason, NOTE_TAG: reason}, "FAILED"),
            ):
                pass
        self._stop_reporter()
        if self._open_run_id:
            self.store.discard_run(self._open_run_id)

    @contextmanager
    def ending(self, tags: Mapping[str, str], status: str = "FINISHED") -> Iterator[str]:
        """Yield the run's id for logging its results, and then end the run with `status`.

        If the block raises an error, the run is discarded instead.
        """
        self._stop_reporter()
        self._is_ending = True
        was_shown = bool(self._open_run_id)
        with self.store.translating_errors():
            self._ensure_running(tags)
            if was_shown:
                points = [("progress", 1.0, self._elapsed_seconds())] if status == "FINISHED" else []
                self.store.log(self._open_run_id, points=points, tags=tags)
            yield self._open_run_id
            self.store.client.set_terminated(self._open_run_id, status)
        self._open_run_id = ""

    def _stop_reporter(self) -> None:
        self._stop_reporting.set()
        self._reporter.join()

    def _elapsed_seconds(self) -> int:
        return round(time.time() - self._start_time)

    def _ensure_running(self, more_tags: Mapping[str, str]) -> None:
        """Create the MLflow run with its params, unless it exists and is RUNNING.

        A user may have deleted it, or another machine may have done so after a long silence.
        """
        if not (self._open_run_id and self.store.is_running(self._open_run_id)):
            tags = {**self._tags, **more_tags}
            self._open_run_id = self.store.begin_run(self.experiment, self._name, tags, self._start_time)
            self._has_logged_params = False
        if not self._has_logged_params:
            self.store.log(self._open_run_id, self._params)
            self._has_logged_params = True

    def _report_progress(self) -> None:
        """Log the metric `progress` whenever it has risen, or a minute has passed. Its step is in seconds."""
        logged_progress, logged_at = -1.0, 0.0
        self._stop_reporting.wait(_QUIET_SECONDS - _SECONDS_BETWEEN_CHECKS)
        while not self._stop_reporting.wait(_SECONDS_BETWEEN_CHECKS):
            has_risen = self.progress >= logged_progress + _SMALLEST_LOGGED_PROGRESS
            if has_risen or time.time() > logged_at + _LONGEST_SILENCE_SECONDS:
                logged_progress, logged_at = self.progress, time.time()
                with suppress(ResourceUnavailableError), self.store.translating_errors():
                    self._ensure_running({})
                    point = ("progress", logged_progress, self._elapsed_seconds())
                    self.store.log(self._open_run_id, points=[point], tags={ALIVE_TAG: str(logged_at)})
