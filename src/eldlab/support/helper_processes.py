"""Starting helper processes, which are ended when this process ends."""

import atexit
import os
import subprocess
import sys
from pathlib import Path

_started: list["subprocess.Popen[bytes]"] = []


def start_module(name: str, *words: str, pipes: bool = False) -> "subprocess.Popen[bytes]":
    """Start a process that runs one of eldlab's modules with these arguments.

    With `pipes` its standard input and output are connected to this process. All other output is dropped.
    """
    # -P keeps the user's files from hiding modules. The path is for an eldlab that is not installed.
    path = [*filter(None, [os.environ.get("PYTHONPATH")]), str(Path(__file__).parents[2])]
    ends = subprocess.PIPE if pipes else subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", name, *words],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(path)},
        stdin=ends,
        stdout=ends,
        stderr=subprocess.DEVNULL,
    )
    _started.append(process)
    return process


@atexit.register
def _end_all() -> None:
    for process in _started:
        process.kill()
        process.wait()
