"""Processes that run a library's repeats. They are kept between jobs, since one takes seconds to start.

A pool such as multiprocessing's would import the user's script again, and make a short job wait for it.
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

from eldlab.errors import EldlabError, UnavailableError, describe_error
from eldlab.solving.plan import Plan, UncheckedRepeat, pack_plan, run_packed_plan
from eldlab.support.helper_processes import start_module

_POLL_SECONDS = 0.02


class WorkerProcess:
    """It answers its requests in order. `is_stopped` is its present borrower's."""

    def __init__(self) -> None:
        self.process = start_module(__name__, pipes=True)
        self.is_stopped: Callable[[], bool] = lambda: False
        self._answers, self._unanswered = receive_messages(self.process.stdout), 0

    def warm_up(self, plan: Plan, is_needed: Callable[[], bool]) -> bool:
        """False if the work ran out meanwhile. It then goes on, for the next job."""
        return self._ask(plan, [], is_needed) is not None

    def run(self, plan: Plan, seed: int) -> UncheckedRepeat:
        return self._ask(plan, [seed], lambda: True)[0]  # type: ignore[no-any-return]

    def _ask(self, plan: Plan, seeds: list[int], is_needed: Callable[[], bool]) -> Any:
        with suppress(OSError):  # a dead process shows in its answer
            send_message(self.process.stdin, (pack_plan(plan), seeds))
        self._unanswered += 1
        while self._unanswered:
            if self.is_stopped():
                raise CancelledError
            if not is_needed():
                return None
            with suppress(Empty):
                if (answer := self._answers.get(timeout=_POLL_SECONDS)) is None:
                    raise UnavailableError(
                        f"A process that ran {plan.algorithm.name} ended with the status "
                        f"{self.process.wait()}, as after a crash or a lack of memory. Try workers=1."
                    )
                self._unanswered -= 1
        if isinstance(answer, EldlabError):
            raise answer
        return answer


_idle_workers: "SimpleQueue[WorkerProcess]" = SimpleQueue()


@contextmanager
def borrow_worker_process(is_stopped: Callable[[], bool]) -> Iterator[WorkerProcess]:
    try:
        while (helper := _idle_workers.get_nowait()).process.poll() is not None:
            pass
    except Empty:
        helper = WorkerProcess()
    helper.is_stopped = is_stopped
    try:
        yield helper
    except CancelledError:
        helper.process.kill()
        helper.process.wait()
    finally:
        _idle_workers.put(helper)


def send_message(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pickle.dump(message, pipe)
    pipe.flush()


def receive_messages(
    pipe: IO[bytes] | None, at_end: Callable[[], object] = lambda: None
) -> "SimpleQueue[Any]":
    """The messages as they arrive, and None when the pipe has closed."""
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
    """The helper's own side. It ends as soon as its parent does, even within a repeat."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints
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
