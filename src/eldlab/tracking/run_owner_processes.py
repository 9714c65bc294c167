"""Name the process that writes an MLflow run, and find out whether that process is still alive."""

import socket
import time

import psutil

_LONGEST_SILENCE_SECONDS = 3600  # a living owner writes to its run every minute
_START_TIME_TOLERANCE_SECONDS = 5


def this_process() -> str:
    """Return the host name, id and start time of this process, as a run's owner tag holds them."""
    process = psutil.Process()
    return f"{socket.gethostname()} {process.pid} {process.create_time():.0f}"


def is_gone(owner: str, last_sign_of_life: float) -> bool:
    """Return whether the process that an owner tag names has ended.

    A process on another machine cannot be looked up, so it counts as ended only after a long silence.
    """
    host, pid, start_time = owner.rsplit(" ", 2)
    if host != socket.gethostname():
        return time.time() - last_sign_of_life > _LONGEST_SILENCE_SECONDS
    try:
        process = psutil.Process(int(pid))
        if process.status() == psutil.STATUS_ZOMBIE:
            return True
        # Another start time means that the system has given the id to a new process.
        return abs(process.create_time() - float(start_time)) > _START_TIME_TOLERANCE_SECONDS
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
