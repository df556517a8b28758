"""The jobs that a command line asks for: one, or those of a sweep."""

import argparse
import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from hydra.types import RunMode
from omegaconf import OmegaConf

from sim.config import overrides as syntax
from sim.config import schema
from sim.config.composer import Composer
from sim.config.settings import Settings

T = TypeVar("T")


class Sweep:
    """Every job of a command line, checked before any of them runs."""

    def __init__(
        self,
        composer: Composer,
        overrides: Sequence[str],
        multirun: bool,
        values: Mapping[str, Any] | None = None,
    ):
        self.composer = composer
        given = composer.parse(overrides)
        first = [syntax.choices(override)[0] for override in given]
        config = composer.load(first)
        self.hydra = config.hydra
        self.launcher: str = self.hydra.runtime.choices["hydra/launcher"]
        if (sweeper := self.hydra.runtime.choices["hydra/sweeper"]) != "basic":
            raise ValueError(f"hydra/sweeper must be basic, not {sweeper}")
        preset = OmegaConf.select(config, "hydra.sweeper.params") or {}
        self.overrides = composer.parse([f"{key}={preset[key]}" for key in preset]) + given
        self.job_overrides = syntax.expand(self.overrides, join_snr=self.launcher == "basic")
        if len(self.job_overrides) > 1 and not (multirun or self.hydra.mode == RunMode.MULTIRUN):
            swept = next(o for o in reversed(self.overrides) if o.is_sweep_override())
            line = str(swept.input_line).lstrip("+")
            raise ValueError(f"{line} is a sweep: add -m to run it, or write a list as KEY=[A,B]")
        self.jobs = [
            composer.settings(config if job == first else composer.load(job), values)[0]
            for job in self.job_overrides
        ]


def compose(overrides: Sequence[str] = (), config_dir: str | os.PathLike | None = None) -> Settings:
    """The settings of the one job that `overrides` describe.

    >>> settings = compose(["code=tanner", "snr_db=range(0.5,0.75,0.1)", "stop.max_frames=1e9"])
    >>> settings.code.k, settings.snr_db, settings.stop.max_frames
    (7063, (0.5, 0.6, 0.7), 1000000000)
    """
    return _one_job(Composer(config_dir), overrides, ())[0]


def parse_command(
    argv: Sequence[str], extras: type[T], prog: str, description: str | None = None
) -> tuple[Settings, T]:
    """Read the command line of a verb whose own keys are the fields of the dataclass `extras`."""
    args = argument_parser(prog, description).parse_intermixed_args(argv)
    keys = [field.name for field in dataclasses.fields(extras)]  # type: ignore[arg-type]
    settings, given = _one_job(Composer(args.config_dir, args.config_name), args.overrides, keys)
    return settings, schema.construct(extras, given)


def argument_parser(prog: str, description: str | None) -> argparse.ArgumentParser:
    """The arguments that all verbs with overrides share."""
    parser = argparse.ArgumentParser(
        prog, description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    parser.add_argument(
        "--config-dir", "-cd", metavar="DIR", help="a folder of your own configs and modules"
    )
    parser.add_argument(
        "--config-name", "-cn", metavar="NAME", default="config", help="the top config file"
    )
    return parser


def _one_job(
    composer: Composer, overrides: Sequence[str], extra_keys: Sequence[str]
) -> tuple[Settings, dict[str, Any]]:
    jobs = syntax.expand(composer.parse(overrides), join_snr=True)
    if len(jobs) > 1:
        raise ValueError(f"this command takes one value for each key, not a sweep of {len(jobs)}")
    return composer.settings(composer.load(jobs[0]), extra_keys=extra_keys)
