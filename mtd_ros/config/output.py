"""What is done to dense depth before it is published or saved."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting
from mtd_ros.errors import InputError


@dataclass(frozen=True)
class OutputSettings(Settings):
    depth_encoding: str = setting(
        "32fc1",
        "32FC1 is metres, NaN where unknown. 16UC1 is millimetres, 0 where unknown or beyond "
        "65.535 m.",
        choices=("32fc1", "16uc1"),
    )
    min_depth: float = setting(0.0, "Nearer depth is masked, in metres.", low=0.0, high=10_000.0)
    max_depth: float = setting(
        0.0, "Farther depth is masked, in metres. 0 means no limit.", low=0.0, high=10_000.0
    )
    beyond_max_depth: str = setting(
        "too_far",
        "What depth beyond max_depth is published as. too_far is +inf, which mappers take for "
        "free space; unknown is NaN. The sky is +inf either way.",
        choices=("too_far", "unknown"),
    )
    min_confidence: float = setting(0.0, "Depth of lower confidence is masked.", low=0.0, high=1.0)
    body_mask: str = setting(
        "",
        "A picture of the camera's view, white where it sees the robot's own body and black "
        "elsewhere. Those pixels give no seeds and no depth.",
    )
    flying_pixel_mask: str = setting(
        "cloud",
        "Where to mask pixels that hang between an object and its background: nowhere, in the "
        "cloud, or in the depth image too.",
        choices=("none", "cloud", "all"),
    )
    cloud_decimation: int = setting(
        1, "The cloud takes every n-th row and column of the image.", low=1, high=64
    )
    organized_cloud: bool = setting(
        False, "The cloud keeps the image's rows and columns, with NaN points where it is masked."
    )
    temporal_smoothing: float = setting(
        0.0,
        "The share of each pixel's depth that comes from earlier frames. 0 is off; 0.8 suits "
        "most scenes.",
        low=0.0,
        high=0.95,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.max_depth <= self.min_depth:
            raise InputError(
                f"max_depth is {self.max_depth} and min_depth is {self.min_depth}, which masks "
                "everything; give a larger max_depth, or 0 for no limit"
            )
