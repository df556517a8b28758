"""From Hydra overrides to checked Settings, without Hydra's global state or working folders."""

import dataclasses
import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from sim.config import overrides as syntax
from sim.config import schema
from sim.config.plain import plain
from sim.config.settings import Options, Settings
from sim.config.stages import GROUPS, Stage

# By path, not by import: a user's own folder named conf must not take its place.
SHIPPED = Path(__file__).parents[2] / "conf"


class Composer:
    """Composes the shipped config, under any in `config_dir`. Jobs share their equal stages."""

    def __init__(self, config_dir: str | os.PathLike | None = None, config_name: str = "config"):
        self.config_dir, self.config_name = config_dir, config_name
        self.folders = [os.path.abspath(config_dir)] if config_dir else []
        if version.getbase() is None:
            version.setbase("1.3")
        setup_globals()
        search_path = create_config_search_path(f"file://{SHIPPED}")
        for folder in self.folders:
            if not os.path.isdir(folder):
                raise ValueError(f"--config-dir {config_dir} is not a folder")
            search_path.prepend("command-line", f"file://{folder}")
        self.loader = ConfigLoaderImpl(search_path)
        self._groups = self.loader.list_groups("")
        self._stages: dict[str, Stage] = {}

    def parse(self, overrides: Sequence[str]) -> list[Override]:
        """Parse overrides, and refuse a choice that its group does not have."""
        parsed = [syntax.parse(text, self._groups) for text in overrides]
        for override in parsed:
            group = override.key_or_group
            if override.is_sweep_override():
                override.config_loader = self.loader  # for glob(*)
            if (group in self._groups or group == "hydra/launcher") and not override.is_delete():
                allowed = self.loader.get_group_options(group)
                for choice in syntax.choices(override):
                    name = choice.partition("=")[2].strip("'\"")
                    if name not in allowed and (name != "null" or group in GROUPS):
                        hint = "; pip install 'mrsim[launchers]' adds more" if "/" in group else ""
                        raise ValueError(schema.unknown(f"{group} {name!r}", name, allowed) + hint)
        return parsed

    def load(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """Hydra's composition of overrides that have been through `parse`."""
        with _short_errors():
            return self.loader.load_configuration(self.config_name, list(overrides), mode)

    def settings(
        self,
        config: DictConfig,
        values: Mapping[str, Any] | None = None,
        extra_keys: Collection[str] = (),
    ) -> tuple[Settings, dict[str, Any]]:
        """Check a composed config, and return it with the values of a verb's `extra_keys`.

        `values` are laid over the config: for a stage, a mapping of keys or the stage itself.
        """
        tree = _resolved(config)
        built = {}
        for key, value in (values or {}).items():
            if isinstance(value, Mapping):
                tree[key] = {**(tree.get(key) or {}), **{k: _listed(v) for k, v in value.items()}}
            elif key in GROUPS:
                built[key] = Stage.from_object(key, value)
            else:
                tree[key] = _listed(value)
        allowed = [*GROUPS, *(field.name for field in dataclasses.fields(Options)), *extra_keys]
        for key in tree:
            if key not in allowed:
                raise ValueError(schema.unknown(f"key {key}", key, [*allowed, "experiment"]))
        chosen = config.hydra.runtime.choices
        stages = {}
        for group in GROUPS:
            node = tree.pop(group, None)
            stages[group] = built.get(group) or self._stage(group, chosen.get(group), node)
        extras = {key: tree.pop(key) for key in extra_keys if key in tree}
        if not isinstance(tree.get("snr_db"), list):
            tree["snr_db"] = [schema.check(tree.get("snr_db"), float, "snr_db")]
        return Settings(**schema.arguments(Options, tree), stages=stages), extras

    def _stage(self, group: str, choice: str | None, node: Any) -> Stage:
        key = json.dumps([group, choice, plain(node)])
        if key not in self._stages:
            file = self.loader.repository.load_config(f"{group}/{choice}") if choice else None
            shipped: Any = OmegaConf.to_container(file.config) if file else {}
            stage = Stage.from_config(group, choice or group, node, shipped, self.folders)
            self._stages[key] = stage
        return self._stages[key]


def _resolved(config: DictConfig) -> dict[str, Any]:
    job = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    with _short_errors():
        tree: Any = OmegaConf.to_container(job, resolve=True)
    return tree


def _listed(value: Any) -> Any:
    """NumPy values, tuples and ranges as a config file would give them."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, tuple | range) else value


@contextmanager
def _short_errors() -> Iterator[None]:
    try:
        yield
    except YAMLError as error:
        raise ValueError("a config file is not YAML: " + " ".join(str(error).split())) from None
    except (HydraException, OmegaConfBaseException) as error:
        reasons = [str(reason).strip() for reason in (error, error.__cause__) if reason]
        message = ": ".join(reason.splitlines()[0] for reason in reasons if reason)
        key = getattr(error, "full_key", None)
        raise ValueError((f"{key}: " if key else "") + message.replace("++", "")) from None
