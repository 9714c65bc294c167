"""Hydra composes each job of a sweep from its files, twice. Here jobs that differ in values share that."""

import pickle
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hydra._internal import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf

# Not in the loader, which launchers pickle for every job. Unpickling is the quickest deep copy.
_composed: dict[tuple[str, ...], bytes] = {}


class SweepLoader(ConfigLoaderImpl):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._token = uuid.uuid4().hex

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        overrides = OverridesParser.create().parse_overrides(sweep_overrides)
        values = [override for override in overrides if self._sets_a_value(override)]
        choices = [str(override.input_line) for override in overrides if not self._sets_a_value(override)]
        if (key := (self._token, *choices)) not in _composed:
            _composed[key] = pickle.dumps(super().load_sweep_config(master_config, choices))
        config: DictConfig = pickle.loads(_composed[key])
        self._apply_overrides_to_config(values, config)
        config.hydra.overrides.task = sweep_overrides
        style = config.hydra.job.config.override_dirname
        config.hydra.job.override_dirname = get_overrides_dirname(
            overrides, style.exclude_keys, style.item_sep, style.kv_sep
        )
        OmegaConf.copy_cache(master_config, config)
        return config

    def _sets_a_value(self, override: Override) -> bool:
        return override.package is None and not self.repository.group_exists(override.key_or_group)


@contextmanager
def shared_composing() -> Iterator[None]:
    """Hydra 1.3 has no setting for its loader."""
    hydra.ConfigLoaderImpl = SweepLoader  # type: ignore[attr-defined]
    try:
        yield
    finally:
        hydra.ConfigLoaderImpl = ConfigLoaderImpl  # type: ignore[attr-defined]
        _composed.clear()
