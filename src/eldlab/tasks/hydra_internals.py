"""Hydra composes each job of a sweep from its files, twice. Here it composes once, and jobs amend a copy."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydra._internal import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, OverrideType
from omegaconf import DictConfig, OmegaConf

from eldlab.support.disk import bundled_conf
from eldlab.tasks import config_files


class SweepConfigLoader(ConfigLoaderImpl):
    """Whatever could reach beyond its own key, such as a file with a defaults list, is left to Hydra."""

    _base = b""  # pickled, which makes the quickest deep copy

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        overrides = OverridesParser.create().parse_overrides(sweep_overrides)
        chosen = [o for o in overrides if o.package or self.repository.group_exists(o.key_or_group)]
        options = [self._plain_option(override) for override in chosen]
        if any(option is None for option in options) or not _is_bundled(master_config):
            return super().load_sweep_config(master_config, sweep_overrides)
        self._base = self._base or pickle.dumps(super().load_sweep_config(master_config, []))
        config: DictConfig = pickle.loads(self._base)
        for override, option in zip(chosen, options, strict=True):
            config[override.key_or_group] = option
            config.hydra.runtime.choices[override.key_or_group] = override.value()
        self._apply_overrides_to_config([o for o in overrides if o not in chosen], config)
        config.hydra.overrides.task = sweep_overrides
        style = config.hydra.job.config.override_dirname
        config.hydra.job.override_dirname = get_overrides_dirname(
            overrides, style.exclude_keys, style.item_sep, style.kv_sep
        )
        OmegaConf.copy_cache(master_config, config)
        return config

    def _plain_option(self, override: Override) -> object:
        """The content of the chosen file, if it simply takes the place of the default one."""
        group, name = override.key_or_group, override.value()
        is_simple = override.type == OverrideType.CHANGE and not override.package and isinstance(name, str)
        if not is_simple or group not in config_files.GROUPS or group == "experiment":
            return None
        loaded = self.repository.load_config(f"{group}/{name}")
        if loaded is None or loaded.defaults_list or loaded.header["package"]:
            return None
        return OmegaConf.to_container(loaded.config)


def _is_bundled(config: DictConfig) -> bool:
    """Whether it comes from eldlab's own config.yaml, with no folders but those that the loader knows."""
    main = next(source for source in config.hydra.runtime.config_sources if source.provider == "main")
    is_ours = config.hydra.job.config_name == "config" and Path(main.path) == bundled_conf()
    return is_ours and not config.hydra.searchpath


@contextmanager
def composing_once_per_sweep() -> Iterator[None]:
    """Hydra 1.3 has no setting for its loader."""
    hydra.ConfigLoaderImpl = SweepConfigLoader  # type: ignore[attr-defined]
    try:
        yield
    finally:
        hydra.ConfigLoaderImpl = ConfigLoaderImpl  # type: ignore[attr-defined]
