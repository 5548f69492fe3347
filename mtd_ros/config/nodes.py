"""Which of Config's settings each node declares: whole groups, and single ones by name."""

from collections.abc import Iterable

from mtd_ros.config import Config
from mtd_ros.config.backend import BackEndSettings
from mtd_ros.config.model import ModelSettings
from mtd_ros.config.output import OutputSettings
from mtd_ros.config.paper import PaperSettings
from mtd_ros.config.schema import Setting, describe
from mtd_ros.config.seeds import SeedSettings
from mtd_ros.config.stream import StreamSettings

Selection = Iterable[type | str]

FROM_TOPIC = "topic"
"""The value of rectify_node's `model` that leaves the network to backbone_node."""

_COMPLETION = (BackEndSettings, OutputSettings, PaperSettings, "check_rig", "correct_extrinsics")
_FRAMES = ("rectified", "calibration_file", "calibration_camera", "fixed_frame", "sync_tolerance")

NODE_SETTINGS: dict[str, Selection] = {
    "backbone_node": (ModelSettings,),
    "seed_node": (SeedSettings, StreamSettings, "image_up"),
    # No extrinsics or time_offset: seed_node has applied them, often from the same file.
    "depth_node": (*_COMPLETION, *_FRAMES, "image_up"),
    "rectify_node": (
        *(ModelSettings, *_COMPLETION, *_FRAMES),
        *("extrinsics", "time_offset", "raw_depth_scale", "min_seed_range"),
    ),
    "pipeline_node": (Config,),
}


def select(selection: Selection) -> list[Setting]:
    """In Config's order."""
    names: set[str] = set()
    for entry in selection:
        names |= {entry} if isinstance(entry, str) else {s.name for s in describe(entry)}
    return [declared for declared in describe(Config) if declared.name in names]
