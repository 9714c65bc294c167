"""Which process is writing a run, and whether it still lives."""

import socket
import time

import psutil

_SILENCE_OF_THE_DEAD_SECONDS = 3600  # a living owner gives a sign every minute


def this_process() -> str:
    process = psutil.Process()
    return f"{socket.gethostname()} {process.pid} {process.create_time():.0f}"


def is_gone(owner: str, since: float) -> bool:
    """A process on another machine cannot be asked, so only a long silence since `since` counts."""
    host, pid, born = owner.rsplit(" ", 2)
    if host != socket.gethostname():
        return time.time() - since > _SILENCE_OF_THE_DEAD_SECONDS
    try:
        process = psutil.Process(int(pid))
        return process.status() == psutil.STATUS_ZOMBIE or abs(process.create_time() - float(born)) > 5
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
