"""From Hydra overrides to checked settings, systems and the identities of their points."""

from sim.config.jobs import compose, parse_command
from sim.config.settings import Point, Settings, Stop

__all__ = ["Point", "Settings", "Stop", "compose", "parse_command"]
