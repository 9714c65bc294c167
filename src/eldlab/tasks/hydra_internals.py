"""All of eldlab's uses of Hydra's private interface. Because of them, Hydra is pinned to one minor version.

- Hydra composes each job of a sweep from its files, twice. `SweepConfigLoader` composes once for the sweep.
- Hydra's `ConfigStore` has no call that removes a config.
- Hydra gives argparse a help text that Python 3.14 refuses.
"""

import argparse
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, OverrideType
from omegaconf import DictConfig, OmegaConf

from eldlab.support.disk import bundled_conf

# The config groups in which a chosen file only fills the section of the same name.
_SELF_CONTAINED_GROUPS = ("task", "case", "algo", "params", "repair", "executor")


class SweepConfigLoader(ConfigLoaderImpl):
    """A faster Hydra config loader, which composes a sweep's config once and changes a copy for each job.

    A choice that could change more than its own section, such as a file with a defaults list, is left to
    Hydra's own loader.
    """

    _pickled_base = b""  # unpickling is the quickest way to make a deep copy

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        overrides = OverridesParser.create().parse_overrides(sweep_overrides)
        choices = [o for o in overrides if o.package or self.repository.group_exists(o.key_or_group)]
        sections = [self._load_self_contained_section(choice) for choice in choices]
        if any(section is None for section in sections) or not _is_from_bundled_config(master_config):
            return super().load_sweep_config(master_config, sweep_overrides)
        if not self._pickled_base:
            self._pickled_base = pickle.dumps(super().load_sweep_config(master_config, []))
        config: DictConfig = pickle.loads(self._pickled_base)
        for choice, section in zip(choices, sections, strict=True):
            config[choice.key_or_group] = section
            config.hydra.runtime.choices[choice.key_or_group] = choice.value()
        self._apply_overrides_to_config([o for o in overrides if o not in choices], config)
        config.hydra.overrides.task = sweep_overrides
        style = config.hydra.job.config.override_dirname
        config.hydra.job.override_dirname = get_overrides_dirname(
            overrides, style.exclude_keys, style.item_sep, style.kv_sep
        )
        OmegaConf.copy_cache(master_config, config)
        return config

    def _load_self_contained_section(self, choice: Override) -> object:
        """Return the content of a chosen config file if it only replaces its own section, or else None."""
        group, name = choice.key_or_group, choice.value()
        is_plain_choice = choice.type == OverrideType.CHANGE and not choice.package and isinstance(name, str)
        if not is_plain_choice or group not in _SELF_CONTAINED_GROUPS:
            return None
        loaded = self.repository.load_config(f"{group}/{name}")
        if loaded is None or loaded.defaults_list or loaded.header["package"]:
            return None
        return OmegaConf.to_container(loaded.config)


def _is_from_bundled_config(config: DictConfig) -> bool:
    """Return whether a config comes from eldlab's own config.yaml, with no folders added by a search path."""
    main = next(source for source in config.hydra.runtime.config_sources if source.provider == "main")
    is_bundled = config.hydra.job.config_name == "config" and Path(main.path) == bundled_conf()
    return is_bundled and not config.hydra.searchpath


@contextmanager
def composing_once_per_sweep() -> Iterator[None]:
    """Make Hydra use `SweepConfigLoader` inside this block. Hydra 1.3 has no setting for its loader."""
    hydra.ConfigLoaderImpl = SweepConfigLoader  # type: ignore[attr-defined]
    try:
        yield
    finally:
        hydra.ConfigLoaderImpl = ConfigLoaderImpl  # type: ignore[attr-defined]


def remove_stored_config(group: str, name: str) -> None:
    """Remove a config from Hydra's in-memory `ConfigStore`, if it is there."""
    ConfigStore.instance().repo.get(group, {}).pop(f"{name}.yaml", None)


@contextmanager
def converting_help_to_text() -> Iterator[None]:
    """Make argparse turn each option's help into a string inside this block.

    Hydra gives argparse a help object that is not a string, which Python 3.14 refuses.
    """
    add_argument = argparse.ArgumentParser.add_argument

    def add_with_text(parser: argparse.ArgumentParser, *names: str, **options: Any) -> argparse.Action:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"]).replace("%", "%%")
        return add_argument(parser, *names, **options)

    argparse.ArgumentParser.add_argument = add_with_text  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        del argparse.ArgumentParser.add_argument  # the class then inherits the original again
