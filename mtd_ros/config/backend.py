"""Settings of the back end, which turns a prior and seeds into metric depth."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting


@dataclass(frozen=True)
class BackEndSettings(Settings):
    method: str = setting(
        "adaptive",
        "The two stages as we improved them, or as the paper gives them.",
        choices=("adaptive", "paper"),
    )
