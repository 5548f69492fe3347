"""Settings of the DROID-SLAM tracker. Those that it has itself keep its names."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting


@dataclass(frozen=True)
class DroidSettings(Settings):
    droid_path: str = setting(
        "", "The DROID-SLAM source folder. Unset if 'import droid' works as it is.", live=False
    )
    droid_weights: str = setting(
        "", "Its weights file. By default droid.pth in droid_path.", live=False
    )
    buffer: int = setting(
        1024, "The keyframes that GPU memory is set aside for.", low=32, high=100_000, live=False
    )
    filter_thresh: float = setting(
        2.0, "The motion that makes a frame a keyframe candidate.", low=0, high=100, live=False
    )
    keyframe_thresh: float = setting(
        3.5, "The motion below which a keyframe is dropped again.", low=0, high=100, live=False
    )
    trajectory_file: str = setting(
        "droid_trajectory.txt",
        "Where to save the trajectory, in TUM format. If the name is taken, a number is added.",
        live=False,
    )
    map_frame: str = setting(
        "droid_map", "The frame of the poses: the optical frame at the first image.", live=False
    )
