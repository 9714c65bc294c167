"""One Hydra job: its config as plain values, and the things that the config names."""

import inspect
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from eldlab.cases.case_file import FORMAT_KEY
from eldlab.cases.model import WARNING, Case
from eldlab.cases.replication import replicate_case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.case_loading import load_case
from eldlab.support import limits
from eldlab.support.disk import bundled_conf, user_path
from eldlab.support.shell import command_line
from eldlab.tasks import config_files, terminal

if TYPE_CHECKING:
    from eldlab.algorithms.parameters import Algorithm
    from eldlab.pipeline.requests import Provenance, RunOptions
    from eldlab.solving.thread_executor import RepeatExecutor
    from eldlab.tracking.store import MlflowStore

SWEEP_VARIABLE, JOBS_VARIABLE, ALGORITHMS_VARIABLE = "ELDLAB_SWEEP", "ELDLAB_JOBS", "ELDLAB_ALGORITHMS"

_ABOUT_THE_ALGORITHM = ("name", "function", "parameters", "deterministic")


@dataclass(frozen=True)
class HydraJob:
    """`folders` are the config folders, the user's own first. `at_once` jobs may run side by side."""

    config: dict[str, Any]
    choices: dict[str, str]
    overrides: list[str]
    folders: list[Path]
    at_once: int

    @classmethod
    def from_hydra(cls, config: DictConfig) -> Self:
        hydra = HydraConfig.get()
        launcher, jobs = hydra.launcher, int(os.environ.get(JOBS_VARIABLE, 1))
        at_once = 1
        if jobs > 1 and "joblib" in launcher["_target_"]:
            at_once = min(
                jobs, launcher["n_jobs"] if launcher["n_jobs"] > 0 else _cores() + 1 + launcher["n_jobs"]
            )
        elif "LocalLauncher" in launcher["_target_"]:
            at_once = jobs
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        folders = [Path(source.path) for source in hydra.runtime.config_sources if source.schema == "file"]
        return cls(
            plain, dict(hydra.runtime.choices), list(hydra.overrides.task), folders[::-1], max(at_once, 1)
        )

    def choosing(self, **choices: str) -> Self:
        """This job as if these groups had been chosen on the command line."""
        from eldlab.algorithms import BUILT_IN
        from eldlab.algorithms.libraries import library_of

        config = dict(self.config)
        for group, choice in choices.items():
            files = {
                n: f / group / f"{n}.yaml" for f in self.folders for n in config_files.option_names(f, group)
            }
            if choice in files:
                config[group] = OmegaConf.to_container(OmegaConf.load(files[choice]), resolve=True)
            elif group == "algo" and (choice in BUILT_IN or library_of(choice)):
                config[group] = {"name": choice}
            else:
                raise unknown_name_error(group, choice, files)
        return replace(self, config=config, choices=self.choices | choices)

    def with_built_in(self, name: str) -> Self:
        """This job with a built-in algorithm, even if the user has a config of that name."""
        return replace(
            self, config=self.config | {"algo": {"name": name}}, choices=self.choices | {"algo": name}
        )

    def listed_cases(self, key: str, entries: object) -> list[Case]:
        """Each entry is what `case=` takes, or a mapping of that and of what `case.*` takes."""
        cases = []
        for entry in entries if isinstance(entries, list) else [entries]:
            settings = dict(entry) if isinstance(entry, dict) else {"case": entry}
            if Path(str(settings.get("case"))).suffix and Path(str(settings["case"])).is_file():
                settings["units"] = settings.pop("case")
            if not settings.keys() & {"case", "units"}:
                raise EldlabError(
                    f"{key} lists {entry}, which names no case. Write it as {{case:ieee40,demand:9000}} or "
                    "{units:units.csv,demand:850}."
                )
            own = self.choosing(case=str(settings.pop("case", "file")))
            config = own.config | {"case": own.config["case"] | settings}
            cases.append(replace(own, config=config, overrides=[f"case.{name}=" for name in settings]).case)
        return cases

    @property
    def sweep(self) -> str:
        return os.environ[SWEEP_VARIABLE]

    @property
    def is_single(self) -> bool:
        """Whether it is no part of a sweep."""
        return os.environ.get(JOBS_VARIABLE, "1") == "1"

    @property
    def force(self) -> bool:
        return limits.true_or_false("force", self.config["force"])

    @property
    def write_back(self) -> Any:
        """As asked for. A user's own config.yaml may be older than the setting."""
        return self.config.get("write_back", True)

    @property
    def terms(self) -> "RunOptions":
        from eldlab.pipeline.requests import RunOptions

        prefix = str(self.config.get("experiment_prefix") or "").strip()
        return RunOptions(
            self.sweep, prefix, self.force, self.time_limit(RunOptions.proof_seconds), self.at_once == 1
        )

    def compile_ahead(self, case: Case, algorithms: Iterable[str] = ()) -> None:
        """These and the sweep's, but for this job's own. Only where the cores are this job's to use."""
        from eldlab.pipeline.precompile import precompile_in_background

        if self.at_once == 1 and self.config["workers"] != 1 and self.config["executor"]["name"] != "dask":
            later = (*algorithms, *os.environ.get(ALGORITHMS_VARIABLE, "").split())
            precompile_in_background(case, [name for name in later if name != self.choices["algo"]])

    @cached_property
    def case(self) -> Case:
        case = self.loaded_case()
        old = [] if self.config["task"]["name"] == "save" else self._stored_notes()
        for note in case.notes:
            if not note.startswith(WARNING) and note not in old:  # loading has said the warnings
                terminal.warn(note, case.name)
        return case

    def _stored_notes(self) -> list[str]:
        """Those in eldlab's own case file, which were said when its sources were read."""
        units = self.config["case"].get("units")
        if units and (path := user_path(self._case_file("units", units))).suffix.lower() == ".json":
            with suppress(OSError, ValueError):
                if isinstance(data := json.loads(path.read_bytes()), dict) and FORMAT_KEY in data:
                    return list(data.get("notes", ()))
        return []

    def loaded_case(self) -> Case:
        settings = {key: value for key, value in self.config["case"].items() if value is not None}
        bundled, units = settings.pop("bundled", None), settings.pop("units", None)
        keywords = list(inspect.signature(load_case).parameters)[1:]
        for key in settings.keys() - keywords:
            if key.lower() in ("load", "loads"):  # by its spelling, the nearest is case.loss
                raise EldlabError(
                    f"Unknown setting 'case.{key}'. Did you mean 'case.demand'? It takes a number in MW, a "
                    "list with one for each hour, or a file with those."
                )
            raise unknown_name_error(
                "setting", f"case.{key}", [f"case.{keyword}" for keyword in (*keywords, "units")]
            )
        if bundled and units:
            raise EldlabError(f"case.units is {units}, but the case is the bundled {bundled}. Add case=file.")
        if not bundled and not units:
            raise EldlabError("case=file needs its table, as in: case.units=units.csv case.demand=850")
        if "loss" in settings:
            settings["loss"] = self._case_file("loss", settings["loss"])
        if isinstance(settings.get("demand"), str):  # as text, so that a mistyped number is refused as one
            settings["demand"] = str(self._case_file("demand", settings["demand"]))
        if not bundled and self.choices["case"] != "file" and "name" not in settings:
            # It bears the name of its config, which copies then add to.
            copies, name = settings.pop("copies", 1), self.choices["case"]
            return replicate_case(load_case(self._case_file("units", units), name=name, **settings), copies)
        return load_case(bundled or self._case_file("units", units), **settings)

    def _case_file(self, key: str, name: object) -> Path:
        """A path in a config file is beside that file; one on the command line is where the user stands."""
        if any(override.lstrip("+").startswith(f"case.{key}=") for override in self.overrides):
            return Path(str(name))
        beside = (folder / "case" / str(name) for folder in self.folders)
        return next((path for path in beside if path.is_file()), Path(str(name)))

    @cached_property
    def algorithm(self) -> "Algorithm":
        from eldlab.algorithms import find_algorithm, require_unreserved_name
        from eldlab.algorithms.user_defined import algorithm, importing

        settings = self.config["algo"]
        name = str(settings.get("name", self.choices["algo"]))
        if "function" not in settings:
            return find_algorithm(name)
        require_unreserved_name(name)
        if not isinstance(described := settings.get("parameters") or {}, Mapping):
            raise EldlabError(
                f"{name}'s parameters are {described!r}. Write `population: {{tune: [10, 200]}}`."
            )
        own = [
            folder for folder in self.folders if (folder / "algo" / f"{self.choices['algo']}.yaml").is_file()
        ]
        places = [*(place for folder in own for place in (folder / "algo", folder)), Path.cwd()]
        function, imports = importing.load_function(settings["function"], places)
        return algorithm.from_function(
            function, name, described, bool(settings.get("deterministic")), imports
        )

    @property
    def explicit_params(self) -> dict[str, Any]:
        return {key: value for key, value in self.config["algo"].items() if key not in _ABOUT_THE_ALGORITHM}

    @property
    def emission_cap(self) -> Any:
        """A user's own config.yaml may be older than the setting."""
        return self.config["certify"].get("emission_cap")

    def time_limit(self, default: float) -> Any:
        limit = self.config["certify"]["time_limit"]
        return default if limit is None else limit

    @contextmanager
    def executor(self) -> Iterator["RepeatExecutor"]:
        from eldlab.solving.dask_executor import DaskExecutor
        from eldlab.solving.thread_executor import ThreadExecutor

        settings, workers = self.config["executor"], self.config["workers"]
        if settings["name"] == "dask":
            if not settings["address"]:
                raise EldlabError("executor=dask needs its scheduler: executor.address=tcp://127.0.0.1:8786")
            timeout = limits.real_number("executor.timeout", settings["timeout"], 0.1, 1e6)
            with closing(DaskExecutor(str(settings["address"]), timeout)) as cluster:
                yield cluster
        else:
            yield ThreadExecutor(max(_cores() // self.at_once, 1) if workers is None else workers)

    def command(self, settings: Mapping[str, object], kept: tuple[str, ...] = ()) -> str:
        """A command line with these settings, and with the typed ones whose keys start as in `kept`."""
        own = [f for f in self.folders if f not in (bundled_conf(), config_files.USER_CONF.resolve())]
        words = [word for folder in own for word in ("--config-dir", _relative(folder))]
        words += [f"{key}={value}" for key, value in settings.items()]
        words += [
            o.lstrip("+") for o in self.overrides if o.lstrip("+").startswith(kept) and "oc.env" not in o
        ]
        return command_line(["python", "run.py", *words])

    def origin(self, settings: Mapping[str, object], kept: tuple[str, ...]) -> "Provenance":
        from eldlab.pipeline.requests import Provenance

        return Provenance(self.command(settings, kept), self.config)


@cache
def shared_store() -> "MlflowStore":
    """Opened once in a process, however many jobs it runs. MLflow loads slowly: check the request first."""
    from eldlab.tracking.store import MlflowStore

    return MlflowStore()


def _relative(folder: Path) -> str:
    try:
        return os.path.relpath(folder)
    except ValueError:  # on Windows, another drive
        return str(folder)


@cache
def _cores() -> int:
    """Those that this process may use, within a container's or a batch system's share."""
    from joblib import cpu_count

    return int(cpu_count())
