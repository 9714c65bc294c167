"""A sweep's jobs get the configs that Hydra itself would compose, and each task declares its settings."""

from importlib import import_module

import pytest
import yaml
from commands import QUICK, ROOT
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.types import RunMode
from omegaconf import OmegaConf
from slow_parameters import slow_after

from eldlab.support.disk import bundled_conf
from eldlab.tasks import config_file_lookup
from eldlab.tasks.hydra_internals import SweepConfigLoader

USER_FILES = {
    "algo/plain.yaml": "function: a.py:b\npopulation: ${repeats}\nparameters: {a: {tune: [1, 2]}}",
    "algo/derived.yaml": "defaults: [pso]\nc1: 1.5",
    "case/reaching.yaml": "# @package _global_\ncase: {bundled: ieee3}\nrepeats: 7",
    "experiment/mine.yaml": "# @package _global_\ncase: {demand: 900}\nalgo: {w: 0.5}",
}
JOBS = [
    "algo=abc case=ieee13 ++algo.limit=5 seed=3",
    "algo=pso case=file ++case.units=units.csv repair=valve params=tuned",
    "",
    "algo=plain repeats=4 ~algo.parameters +mine=1 executor=dask executor.timeout=3",
    "algo=derived case=reaching",
    "experiment=mine algo=de case=ieee3",
    "task=tune ++tune.space.c1=[1,2] algo=abc",
]


def test_jobs_get_what_hydra_would_compose(tmp_path):
    for name, text in USER_FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    path = create_config_search_path(str(bundled_conf()))
    path.prepend("command-line", f"file://{tmp_path}", anchor=SearchPathQuery(provider="schema"))
    ours, hydras = SweepConfigLoader(path), ConfigLoaderImpl(path)
    master = hydras.load_configuration("config", ["hydra.job.name=x", "seed=1,2"], RunMode.MULTIRUN)
    for job in JOBS:
        words = job.split()
        mine, theirs = (loader.load_sweep_config(master, words) for loader in (ours, hydras))
        assert OmegaConf.to_container(mine) == OmegaConf.to_container(theirs)
        assert OmegaConf.is_struct(mine.algo)


def test_every_setting_is_taken_by_some_task():
    config = yaml.safe_load((ROOT / "conf/config.yaml").read_text())
    del config["defaults"], config["hydra"]
    keys = [f"{key}.{below}" for key, value in config.items() if isinstance(value, dict) for below in value]
    keys += [key for key, value in config.items() if not isinstance(value, dict)]
    tasks = [
        import_module(f"eldlab.tasks.{name}").ACCEPTED_SETTINGS
        for name in config_file_lookup.option_names(ROOT / "conf", "task")
    ]
    assert [key for key in keys if not any(accepted.parser_for(key) for accepted in tasks)] == []


@pytest.mark.parametrize(
    ("command", "warning"),
    slow_after(
        1,
        [
            ("task=list seed=3", "seed has no effect with task=list."),
            ("task=certify case=ieee3 algo=abc", "algo has no effect with task=certify."),
            ("-m task=certify,solve case=ieee3 certify.time_limit=1 +mine=2 " + QUICK, ""),
        ],
    ),
)
def test_a_setting_that_the_task_does_not_take_gets_a_warning(cli, command, warning):
    said = [line for line in cli(command).err.splitlines() if line.startswith("Warning")]
    assert said == ([f"Warning: {warning}"] if warning else [])
