"""Worker processes that run the repeats of a library's optimiser in parallel.

They are kept between jobs, since one takes seconds to start. A pool such as multiprocessing's would import
the user's script again, and make a short job wait for that.
"""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from eldlab.errors import EldlabError, ResourceUnavailableError, describe_error
from eldlab.solving.plan import Plan, UncheckedRepeat, pack_plan, run_packed_plan
from eldlab.support.helper_processes import start_module

_POLL_SECONDS = 0.02


class WorkerProcess:
    """A child process that runs repeats on request, and answers the requests in their order.

    Attributes:
        is_stopped: Returns whether the job that now uses the process has been stopped.
    """

    def __init__(self) -> None:
        self.process = start_module(__name__, pipes=True)
        self.is_stopped: Callable[[], bool] = lambda: False
        self._answers, self._unanswered = receive_messages(self.process.stdout), 0

    def warm_up(self, plan: Plan, is_needed: Callable[[], bool]) -> bool:
        """Let the process load all that a plan needs, and return True when it is ready.

        Return False as soon as `is_needed` says that no work is left. The process then goes on loading, for
        the next job.
        """
        return self._ask(plan, [], is_needed) is not None

    def run(self, plan: Plan, seed: int) -> UncheckedRepeat:
        """Run the repeat with this seed in the process, and return it."""
        return self._ask(plan, [seed], lambda: True)[0]  # type: ignore[no-any-return]

    def _ask(self, plan: Plan, seeds: list[int], is_needed: Callable[[], bool]) -> Any:
        """Send a request, and wait for its repeats. Return None if they are no longer needed."""
        with suppress(OSError):  # if the process has died, waiting for its answer shows that
            send_message(self.process.stdin, (pack_plan(plan), seeds))
        self._unanswered += 1
        while self._unanswered:
            if self.is_stopped():
                raise CancelledError
            if not is_needed():
                return None
            with suppress(Empty):
                if (answer := self._answers.get(timeout=_POLL_SECONDS)) is None:
                    raise ResourceUnavailableError(
                        f"A process that ran {plan.algorithm.name} ended with the status "
                        f"{self.process.wait()}, as after a crash or a lack of memory. Try workers=1."
                    )
                self._unanswered -= 1
        if isinstance(answer, EldlabError):
            raise answer
        return answer


_idle_workers: "SimpleQueue[WorkerProcess]" = SimpleQueue()


def _take_idle_worker() -> WorkerProcess | None:
    """Return an idle worker whose process is still alive, or None if there is none."""
    with suppress(Empty):
        while True:
            worker = _idle_workers.get_nowait()
            if worker.process.poll() is None:
                return worker
    return None


@contextmanager
def borrow_worker_process(is_stopped: Callable[[], bool]) -> Iterator[WorkerProcess]:
    """Lend an idle worker process, or a new one, for this block. It is killed if the job is stopped."""
    worker = _take_idle_worker() or WorkerProcess()
    worker.is_stopped = is_stopped
    try:
        yield worker
    except CancelledError:
        worker.process.kill()
        worker.process.wait()
    finally:
        _idle_workers.put(worker)


def send_message(pipe: IO[bytes] | None, message: object) -> None:
    """Pickle a message and write it to a pipe."""
    assert pipe
    pickle.dump(message, pipe)
    pipe.flush()


def receive_messages(
    pipe: IO[bytes] | None, at_end: Callable[[], object] = lambda: None
) -> "SimpleQueue[Any]":
    """Return a queue that receives each message from a pipe as it arrives, and None when the pipe closes."""
    messages: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        assert pipe
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(pipe))
        at_end()
        messages.put(None)

    threading.Thread(target=listen, daemon=True).start()
    return messages


def serve_requests() -> None:
    """Run as a worker process: read requests from the parent, and answer each with its repeats.

    The process ends as soon as its parent does, even within a repeat.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's output must not mix with the answers
    requests = receive_messages(sys.stdin.buffer, at_end=lambda: os._exit(0))
    while True:
        request = requests.get()
        try:
            send_message(answers, run_packed_plan(*request))
        except Exception as error:
            send_message(
                answers, error if isinstance(error, EldlabError) else EldlabError(describe_error(error))
            )


if __name__ == "__main__":
    serve_requests()
