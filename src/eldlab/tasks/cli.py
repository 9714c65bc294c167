"""The entry point of `run.py` and of the `eldlab` command."""

import argparse
import gc
import io
import math
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from eldlab.errors import EldlabError
from eldlab.support import shell
from eldlab.support.disk import bundled_conf, disk_error, require_free_space
from eldlab.support.suggestions import PROGRAM_VARIABLE, Interface, messages_for
from eldlab.support.sweep_ids import OUTPUTS, new_sweep_id
from eldlab.tasks import arguments, job_outcomes, terminal
from eldlab.tasks.hydra_internals import composing_once_per_sweep
from eldlab.tasks.job import ALGORITHMS_VARIABLE, JOBS_VARIABLE, SWEEP_VARIABLE, HydraJob
from eldlab.tasks.job_outcomes import JobOutcome

_INTERRUPTED = 130
_SECONDS_TO_STOP = 1.5

_single_job: list[JobOutcome] = []


@messages_for(Interface.COMMAND_LINE)
def main() -> None:
    signal.signal(signal.SIGINT, _interrupt)
    os.environ[PROGRAM_VARIABLE] = _as_started()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    # The libraries make a million long-lived objects, which the collector would otherwise keep visiting.
    gc.set_threshold(100_000)
    try:
        status = _run(sys.argv[1:])
    except KeyboardInterrupt:
        terminal.warn("Finished jobs and trials are kept, and the same command goes on from them.", "Stopped")
        status = _INTERRUPTED
    except (EldlabError, HydraException, OmegaConfBaseException, YAMLError) as error:
        terminal.warn(str(error), "Error")
        status = 1
    except OSError as error:  # Hydra's own files
        terminal.warn(str(disk_error(error.filename or OUTPUTS, error)), "Error")
        status = 1
    gc.freeze()
    sys.exit(status)


def _run(typed: list[str]) -> int:
    prepared = arguments.prepare_arguments(typed)
    sweep = new_sweep_id()
    # Through the environment, which every launcher hands on to its jobs.
    swept = _swept(prepared.for_hydra) if prepared.multirun else {}
    jobs = math.prod(len(values) or sys.maxsize for values in swept.values())
    os.environ.update({SWEEP_VARIABLE: sweep, JOBS_VARIABLE: str(jobs), "HYDRA_FULL_ERROR": "1"})
    os.environ[ALGORITHMS_VARIABLE] = " ".join(swept.get("algo", ()))
    if prepared.multirun:
        require_free_space(OUTPUTS)
    sys.argv[1:] = prepared.for_hydra
    try:
        with _lazy_help_as_text(), _help_as_started(prepared.for_hydra), composing_once_per_sweep():
            hydra.main(str(bundled_conf()), "config", version_base="1.3")(run_job)()
    finally:
        ended = job_outcomes.gather(sweep) + _single_job
        job_outcomes.summarise(ended, sweep)
    return int(any(outcome.error for outcome in ended))


def _as_started() -> str:
    """How this user starts the program, for the commands that it suggests."""
    script = Path(sys.argv[0])
    if script.stem == "eldlab":
        return "eldlab" if shutil.which("eldlab") else shell.shell_quoted(str(script))
    by_script = os.environ.get(PROGRAM_VARIABLE)
    return by_script or shell.command_line([shell.python_executable(), os.path.normpath(script)])


@contextmanager
def _help_as_started(words: list[str]) -> Iterator[None]:
    """Hydra prints the help itself, with the commands as the config spells them."""
    if not {"--help", "-h"} & set(words):
        yield
        return
    text = io.StringIO()
    try:
        with redirect_stdout(text):
            yield
    finally:
        terminal.say(text.getvalue().rstrip())


@contextmanager
def _lazy_help_as_text() -> Iterator[None]:
    """Hydra gives argparse a help that is not a string, which Python 3.14 refuses."""
    add = argparse.ArgumentParser.add_argument

    def add_with_text(parser: argparse.ArgumentParser, *names: str, **options: Any) -> argparse.Action:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"]).replace("%", "%%")
        return add(parser, *names, **options)

    argparse.ArgumentParser.add_argument = add_with_text  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        del argparse.ArgumentParser.add_argument  # it is inherited


@messages_for(Interface.COMMAND_LINE)  # again, since a launcher may run the job in another process
def run_job(config: DictConfig) -> None:
    """Reports its own failure: Hydra would show only a sweep's first, and as a traceback."""
    terminal.show_library_warnings()
    hydra_config = HydraConfig.get()
    try:
        job = HydraJob.from_hydra(config)
        task = job.config["task"]["name"]
        if task != "certify" and job.emission_cap is not None:  # in a file, or in a sweep over tasks
            raise EldlabError(f"certify.emission_cap has no effect with task={task}. Add task=certify.")
        ended = import_module(f"eldlab.tasks.{task}").run(job) or [JobOutcome("")]
    except Exception as error:
        choices = hydra_config.runtime.choices
        typed = [word.lstrip("+") for word in hydra_config.overrides.task if "case.objective=" in word]
        ended = [job_outcomes.failure(" ".join([f"{choices['algo']} on {choices['case']}", *typed]), error)]
    if hydra_config.mode == RunMode.MULTIRUN:
        job_outcomes.leave(os.environ[SWEEP_VARIABLE], hydra_config.job.num, ended)
    else:
        _single_job[:] = ended


def _swept(words: list[str]) -> dict[str, list[str]]:
    """The values of each key that is swept; none for a glob, which only Hydra can count."""
    overrides = OverridesParser.create().parse_overrides(
        [word for word in words if "=" in word and word[0] != "-"]
    )
    return {
        o.key_or_group: [] if "glob(" in str(o.input_line) else list(map(str, o.sweep_iterator()))
        for o in overrides
        if o.is_discrete_sweep()
    }


def _interrupt(number: int, frame: object) -> None:
    """Compilers and databases cannot always be interrupted. Leaving regardless is safe, as a crash is."""
    deadline = threading.Timer(_SECONDS_TO_STOP, os._exit, [_INTERRUPTED])
    deadline.daemon = True
    deadline.start()
    raise KeyboardInterrupt
