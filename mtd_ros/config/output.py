"""Settings of one group."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings


@dataclass(frozen=True)
class OutputSettings(Settings):
    pass
