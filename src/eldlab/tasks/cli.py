"""The entry point of the command line, which `run.py` and the installed `eldlab` command both call."""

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

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from eldlab.errors import EldlabError
from eldlab.support import shell
from eldlab.support.disk import bundled_conf, disk_error, require_free_space
from eldlab.support.suggested_settings import PROGRAM_VARIABLE, UserInterfaceKind, for_this_user, messages_for
from eldlab.support.sweep_ids import OUTPUTS, new_sweep_id
from eldlab.tasks import job_outcomes, terminal
from eldlab.tasks.argument_preparation import HydraArguments, prepare_arguments
from eldlab.tasks.hydra_internals import composing_once_per_sweep, converting_help_to_text
from eldlab.tasks.job_config import ALGORITHMS_VARIABLE, JOBS_VARIABLE, SWEEP_VARIABLE, HydraJobConfig
from eldlab.tasks.job_outcomes import JobOutcome
from eldlab.tasks.setting_parsers import swept_settings

_INTERRUPTED_STATUS = 130
_SECONDS_TO_STOP = 1.5

_single_job: list[JobOutcome] = []  # the outcomes of a command without -m, which writes no files for them


@messages_for(UserInterfaceKind.COMMAND_LINE)
def main() -> None:
    """Run the command in `sys.argv` and exit. A user's mistake gets one message, and no traceback."""
    signal.signal(signal.SIGINT, _handle_interrupt)
    os.environ[PROGRAM_VARIABLE] = _program_as_started()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    # The libraries make a million long-lived objects, which the collector would otherwise keep visiting.
    gc.set_threshold(100_000)
    try:
        status = _run_command(sys.argv[1:])
    except KeyboardInterrupt:
        message = "Finished jobs and trials are kept, and the same command goes on from them."
        terminal.notify(message, "Stopped")
        status = _INTERRUPTED_STATUS
    except (EldlabError, HydraException, OmegaConfBaseException, YAMLError) as error:
        terminal.notify(str(error), "Error")
        status = 1
    except OSError as error:  # Hydra could not write its own files
        terminal.notify(str(disk_error(error.filename or OUTPUTS, error)), "Error")
        status = 1
    gc.freeze()
    sys.exit(status)


@messages_for(UserInterfaceKind.COMMAND_LINE)  # again, since a launcher may run the job in another process
def run_job(config: DictConfig) -> None:
    """Run the task of one Hydra job, and record how it ended.

    An error is reported here. Hydra would show only the first error of a sweep, and as a traceback.
    """
    terminal.show_logged_diagnostics()
    hydra_config = HydraConfig.get()
    try:
        job = HydraJobConfig.from_hydra(config)
        task = job.config["task"]["name"]
        if task != "certify" and job.emission_cap is not None:  # set in a file, or in a sweep over tasks
            raise EldlabError(f"certify.emission_cap has no effect with task={task}. Add task=certify.")
        outcomes = import_module(f"eldlab.tasks.{task}").run(job) or [JobOutcome("")]
    except Exception as error:
        choices = hydra_config.runtime.choices
        objective = [word.lstrip("+") for word in hydra_config.overrides.task if "case.objective=" in word]
        label = " ".join([f"{choices['algo']} on {choices['case']}", *objective])
        outcomes = [job_outcomes.report_failure(label, error)]
    if hydra_config.mode == RunMode.MULTIRUN:
        job_outcomes.save_outcomes(os.environ[SWEEP_VARIABLE], hydra_config.job.num, outcomes)
    else:
        _single_job[:] = outcomes


def _run_command(typed: list[str]) -> int:
    """Have Hydra run the jobs of a command, print their summary, and return the exit status."""
    arguments = prepare_arguments(typed)
    sweep_id = new_sweep_id()
    _describe_sweep_in_environment(arguments, sweep_id)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that Hydra raises its errors, which `main` then reports
    if arguments.multirun:
        require_free_space(OUTPUTS)
    sys.argv[1:] = arguments.for_hydra
    try:
        with converting_help_to_text(), _naming_program_in_help(arguments), composing_once_per_sweep():
            hydra.main(str(bundled_conf()), "config", version_base="1.3")(run_job)()
    finally:
        outcomes = job_outcomes.load_outcomes(sweep_id) + _single_job
        job_outcomes.print_summary(outcomes, sweep_id)
    return 1 if any(outcome.error for outcome in outcomes) else 0


def _describe_sweep_in_environment(arguments: HydraArguments, sweep_id: str) -> None:
    """Put the sweep's id, size and algorithms in the environment, which every launcher passes to its jobs."""
    swept = swept_settings(arguments.for_hydra) if arguments.multirun else {}
    job_count = math.prod(len(values) or sys.maxsize for values in swept.values())
    os.environ[SWEEP_VARIABLE] = sweep_id
    os.environ[JOBS_VARIABLE] = str(job_count)
    os.environ[ALGORITHMS_VARIABLE] = " ".join(swept.get("algo", ()))


def _program_as_started() -> str:
    """Return the words with which this user started the program, for the commands that it suggests."""
    script = Path(sys.argv[0])
    if script.stem == "eldlab":
        return "eldlab" if shutil.which("eldlab") else shell.shell_quoted(str(script))
    set_by_start_script = os.environ.get(PROGRAM_VARIABLE)
    return set_by_start_script or shell.command_line([shell.python_executable(), os.path.normpath(script)])


@contextmanager
def _naming_program_in_help(arguments: HydraArguments) -> Iterator[None]:
    """Catch the help that Hydra prints, and print it with the program as this user starts it."""
    if not {"--help", "-h"} & set(arguments.for_hydra):
        yield
        return
    help_text = io.StringIO()
    try:
        with redirect_stdout(help_text):
            yield
    finally:
        for line in help_text.getvalue().rstrip().splitlines():
            text = line.lstrip()
            terminal.print_line(line.removesuffix(text) + for_this_user(text))


def _handle_interrupt(signal_number: int, frame: object) -> None:
    """Raise KeyboardInterrupt on Ctrl-C, and end the process if it has not stopped soon afterwards.

    Compilers and databases cannot always be interrupted. To exit regardless is safe, just as a crash is.
    """
    deadline = threading.Timer(_SECONDS_TO_STOP, os._exit, [_INTERRUPTED_STATUS])
    deadline.daemon = True
    deadline.start()
    raise KeyboardInterrupt
