"""One Hydra job: its config as plain values, and the case, algorithm and executor that the config names."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.support import input_limits
from eldlab.support.disk import bundled_conf
from eldlab.support.suggested_settings import SuggestedSettings, stored_command
from eldlab.tasks import config_file_lookup, terminal
from eldlab.tasks.case_config import CaseConfig

if TYPE_CHECKING:
    from eldlab.algorithms import Algorithm
    from eldlab.pipeline.requests_and_job_keys import RerunCommandAndConfig, RunOptions
    from eldlab.solving.thread_executor import RepeatExecutor
    from eldlab.tracking.store import MlflowStore

# The environment variables that tell each job about its sweep.
SWEEP_VARIABLE = "ELDLAB_SWEEP"
JOBS_VARIABLE = "ELDLAB_JOBS"
ALGORITHMS_VARIABLE = "ELDLAB_ALGORITHMS"

_NON_PARAMETER_KEYS = ("name", "function", "parameters", "deterministic")  # in the config's `algo` section


@dataclass(frozen=True)
class HydraJobConfig:
    """One job of a command or a sweep, from whose config a task gets its case, algorithm and settings.

    Attributes:
        choices: The option that was chosen for each config group, such as "pso" for "algo".
        overrides: The job's settings from the command line, as Hydra got them.
        folders: The config folders, the user's own first.
        parallel_jobs: How many jobs of the sweep may run at the same time.
    """

    config: dict[str, Any]
    choices: dict[str, str]
    overrides: list[str]
    folders: list[Path]
    parallel_jobs: int

    @classmethod
    def from_hydra(cls, config: DictConfig) -> Self:
        """Return the job that Hydra is running now, with all interpolations in its config resolved."""
        hydra = HydraConfig.get()
        values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        folders = [Path(source.path) for source in hydra.runtime.config_sources if source.schema == "file"]
        return cls(
            config=values,
            choices=dict(hydra.runtime.choices),
            overrides=list(hydra.overrides.task),
            folders=folders[::-1],
            parallel_jobs=_count_parallel_jobs(hydra.launcher),
        )

    # Changed copies of the job

    def with_choice(self, group: str, choice: str) -> Self:
        """Return this job as it would be with `group=choice` on the command line."""
        from eldlab.algorithms import BUILT_IN
        from eldlab.algorithms.libraries import library_of

        files = {
            name: folder / group / f"{name}.yaml"
            for folder in self.folders
            for name in config_file_lookup.option_names(folder, group)
        }
        if choice in files:
            section = OmegaConf.to_container(OmegaConf.load(files[choice]), resolve=True)
        elif group == "algo" and (choice in BUILT_IN or library_of(choice)):
            section = {"name": choice}
        else:
            raise unknown_name_error(group, choice, files)
        return replace(self, config=self.config | {group: section}, choices=self.choices | {group: choice})

    def with_built_in(self, name: str) -> Self:
        """Return this job with a built-in algorithm, even if the user has a config of that name."""
        return replace(
            self, config=self.config | {"algo": {"name": name}}, choices=self.choices | {"algo": name}
        )

    def with_case_settings(self, settings: Mapping[str, Any]) -> Self:
        """Return this job with some of its `case.*` settings replaced."""
        return replace(self, config=self.config | {"case": {**self.config["case"], **settings}})

    # Single settings. A user's own config.yaml may be older than a setting, so later ones have defaults here.

    @property
    def sweep_id(self) -> str:
        return os.environ[SWEEP_VARIABLE]

    @property
    def is_in_sweep(self) -> bool:
        """Whether the command makes other jobs besides this one."""
        return os.environ.get(JOBS_VARIABLE, "1") != "1"

    @property
    def force(self) -> bool:
        return input_limits.true_or_false("force", self.config["force"])

    @property
    def repair(self) -> Any:
        return self.config["repair"]["name"]

    @property
    def write_back(self) -> Any:
        """The value of the setting `write_back`, not yet checked."""
        return self.config.get("write_back", True)

    @property
    def emission_cap(self) -> Any:
        """The value of the setting `certify.emission_cap`, not yet checked."""
        return self.config["certify"].get("emission_cap")

    def time_limit(self, default: float) -> Any:
        """Return the seconds that `certify.time_limit` allows a proof, or the default if it is not set."""
        limit = self.config["certify"]["time_limit"]
        return default if limit is None else limit

    def typed_settings(self, *prefixes: str) -> list[str]:
        """Return the command line's settings that begin with one of the prefixes, without any + signs."""
        unsigned = (override.lstrip("+") for override in self.overrides)
        return [setting for setting in unsigned if setting.startswith(prefixes)]

    @property
    def run_options(self) -> "RunOptions":
        """The options that say how the job's work is tracked. None of them changes a result."""
        from eldlab.pipeline.requests_and_job_keys import RunOptions

        return RunOptions(
            sweep=self.sweep_id,
            experiment_prefix=str(self.config.get("experiment_prefix") or "").strip(),
            force=self.force,
            proof_seconds=self.time_limit(RunOptions.proof_seconds),
            is_only_job=self.parallel_jobs == 1,
        )

    # The case

    @property
    def case_config(self) -> CaseConfig:
        """The job's `case.*` settings. Loading the case from them shows none of its notes."""
        typed_keys = [
            setting.partition("=")[0].removeprefix("case.") for setting in self.typed_settings("case.")
        ]
        return CaseConfig(self.choices["case"], self.config["case"], typed_keys, self.folders)

    @cached_property
    def case(self) -> Case:
        """The job's case. The notes on how its files were read are shown when it is first used."""
        case = self.case_config.load()
        # Loading has shown the warnings. The notes in a saved case were shown when it was saved.
        shown_before = [] if self.config["task"]["name"] == "save" else self.case_config.saved_notes()
        for diagnostic in case.diagnostics:
            if not diagnostic.is_warning and diagnostic.stored not in shown_before:
                terminal.notify(str(diagnostic), case.name)
        return case

    def load_listed_cases(self, key: str, entries: object) -> list[Case]:
        """Return the cases that a setting such as `tune.cases` lists.

        An entry is a value for `case=`, the path of a file, or a mapping of `case` and of `case.*` settings.
        """
        cases = []
        for entry in entries if isinstance(entries, list) else [entries]:
            settings = dict(entry) if isinstance(entry, dict) else {"case": entry}
            path = Path(str(settings.get("case")))
            if path.suffix and path.is_file():
                settings["units"] = settings.pop("case")
            if not settings.keys() & {"case", "units"}:
                raise EldlabError(
                    f"{key} lists {entry}, which names no case. Write it as {{case:ieee40,demand:9000}} or "
                    "{units:units.csv,demand:850}."
                )
            job = self.with_choice("case", str(settings.pop("case", "file"))).with_case_settings(settings)
            # The entry's paths count as typed, so they are relative to the current folder.
            cases.append(replace(job, overrides=[f"case.{name}=" for name in settings]).case)
        return cases

    # The algorithm, and where it runs

    @cached_property
    def algorithm(self) -> "Algorithm":
        """The job's algorithm: a built-in one, a library's, or the user's function that the config names."""
        from eldlab.algorithms import find_algorithm, require_unreserved_name
        from eldlab.algorithms.user_defined.algorithm import from_function
        from eldlab.algorithms.user_defined.importing import load_function

        settings, choice = self.config["algo"], self.choices["algo"]
        name = str(settings.get("name", choice))
        if "function" not in settings:
            return find_algorithm(name)
        require_unreserved_name(name)
        parameters = settings.get("parameters") or {}
        if not isinstance(parameters, Mapping):
            raise EldlabError(
                f"{name}'s parameters are {parameters!r}. Write `population: {{tune: [10, 200]}}`."
            )
        search_folders = []
        for folder in self.folders:
            if (folder / "algo" / f"{choice}.yaml").is_file():
                search_folders += [folder / "algo", folder]
        function, imports = load_function(settings["function"], [*search_folders, Path.cwd()])
        return from_function(function, name, parameters, bool(settings.get("deterministic")), imports)

    @property
    def explicit_params(self) -> dict[str, Any]:
        """The parameter values that the algorithm's config file or an `algo.NAME=` setting gives."""
        return {key: value for key, value in self.config["algo"].items() if key not in _NON_PARAMETER_KEYS}

    def precompile(self, case: Case, first_algorithm: str, more_algorithms: Iterable[str] = ()) -> None:
        """Start compiling the proof and the algorithms that will run after the first, in the background.

        Those are `more_algorithms` and the sweep's. Nothing is started unless the job may use all cores.
        """
        from eldlab.pipeline.precompile import precompile_in_background

        is_local = self.config["executor"]["name"] != "dask"
        if is_local and self.parallel_jobs == 1 and self.config["workers"] != 1:
            names = (*more_algorithms, *os.environ.get(ALGORITHMS_VARIABLE, "").split())
            precompile_in_background(case, [name for name in names if name != first_algorithm])

    @contextmanager
    def executor(self) -> Iterator["RepeatExecutor"]:
        """Yield the executor that runs the repeats: threads in this process, or a Dask cluster."""
        from eldlab.solving.dask_executor import DaskExecutor
        from eldlab.solving.thread_executor import ThreadExecutor

        settings, workers = self.config["executor"], self.config["workers"]
        if settings["name"] != "dask":
            yield ThreadExecutor(max(_count_cores() // self.parallel_jobs, 1) if workers is None else workers)
            return
        if not settings["address"]:
            raise EldlabError("executor=dask needs its scheduler: executor.address=tcp://127.0.0.1:8786")
        timeout = input_limits.real_number("executor.timeout", settings["timeout"], 0.1, 1e6)
        with closing(DaskExecutor(str(settings["address"]), timeout)) as cluster:
            yield cluster

    # Commands that repeat the job

    def command(self, settings: Mapping[str, object], keep_typed: Sequence[str] = ()) -> str:
        """Return a command with these settings, in the form that is stored with a run.

        The command also keeps the user's config folders, and the typed settings that begin with one of the
        prefixes in `keep_typed`. A setting that holds a password is left out.
        """
        words = []
        for folder in self.folders:
            if folder not in (bundled_conf(), config_file_lookup.USER_CONF.resolve()):
                words += ["--config-dir", _relative_path(folder)]
        words += SuggestedSettings(settings).overrides
        words += [setting for setting in self.typed_settings(*keep_typed) if "oc.env" not in setting]
        return stored_command(words)

    def provenance(
        self, settings: Mapping[str, object], keep_typed: Sequence[str]
    ) -> "RerunCommandAndConfig":
        """Return the command (see `command`) and the config that are stored with the job's work."""
        from eldlab.pipeline.requests_and_job_keys import RerunCommandAndConfig

        return RerunCommandAndConfig(self.command(settings, keep_typed), self.config)


@cache
def shared_store() -> "MlflowStore":
    """Return the MLflow store, which is opened only once however many jobs this process runs.

    MLflow is slow to import, so check a request before calling this.
    """
    from eldlab.tracking.store import MlflowStore

    return MlflowStore()


def _count_parallel_jobs(launcher: Mapping[str, Any]) -> int:
    """Return how many jobs of the sweep Hydra's launcher may run at the same time on this machine."""
    jobs = int(os.environ.get(JOBS_VARIABLE, 1))
    if jobs > 1 and "joblib" in launcher["_target_"]:
        workers: int = launcher["n_jobs"]
        if workers <= 0:  # for joblib, -1 is all cores, and -2 all but one
            workers += _count_cores() + 1
        return max(min(jobs, workers), 1)
    if "LocalLauncher" in launcher["_target_"]:
        return max(jobs, 1)
    return 1


def _relative_path(folder: Path) -> str:
    try:
        return os.path.relpath(folder)
    except ValueError:  # on Windows, the folder is on another drive
        return str(folder)


@cache
def _count_cores() -> int:
    """Return the number of cores that this process may use, within a container's or a batch job's share."""
    from joblib import cpu_count

    return int(cpu_count())
