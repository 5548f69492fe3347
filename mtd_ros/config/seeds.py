"""How sensor data becomes seeds."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting
from mtd_ros.errors import _about


@dataclass(frozen=True)
class SeedSettings(Settings):
    extrinsics: tuple[float, ...] = setting(
        (),
        "x, y, z, qx, qy, qz, qw that take the range sensor's points into the camera's optical "
        "frame. Empty means tf.",
    )
    rectified: bool | None = setting(
        None,
        "The image is rectified, so CameraInfo's R and P describe it instead of K and D. auto is "
        "true where the image's topic has the word rect or rectified in its name.",
    )
    fixed_frame: str = setting(
        "",
        "A tf frame that stands still, such as odom. With it, sweeps are deskewed and moved to "
        "the image's time.",
    )
    accumulate_seconds: float = setting(
        0.0,
        "Earlier sweeps up to this age are seeds too. Needs fixed_frame, or a robot at rest.",
        low=0.0,
        high=10.0,
    )
    raw_depth_scale: float = setting(
        0.0,
        "Units per metre of an incoming depth image. 0 means millimetres for 16UC1 and metres "
        "for 32FC1.",
        low=0.0,
        high=1e6,
    )
    calibration_file: str = setting(
        "",
        "A calibration to use instead of CameraInfo, and instead of tf if it places the range "
        "sensor and extrinsics is empty.",
        live=False,
    )
    calibration_camera: str = setting(
        "", "Which camera, where the calibration file holds several.", live=False
    )
    check_rig: bool = setting(
        True,
        "Test now and then whether the first source's points fall where the image shows them. "
        "A fault is named in a warning, and lowers the confidence.",
    )
    correct_extrinsics: bool = setting(
        False, "Apply the turn and move that check_rig finds, in place of the warning."
    )
    min_seed_range: float = setting(
        0.0,
        "Points nearer to their sensor than this are no seeds, in metres: the robot's own body, "
        "or dirt on the sensor's window.",
        low=0.0,
        high=1000.0,
    )
    floor_frame: str = setting(
        "",
        "A tf frame whose z = 0 is the floor, such as base_footprint. The floor then gives seeds, "
        "which a 2D laser badly needs.",
        live=False,
    )
    floor_extrinsics: tuple[float, ...] = setting(
        (), "As extrinsics, for the floor's frame, in place of floor_frame and tf.", live=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("extrinsics", "floor_extrinsics"):
            if not getattr(self, name):
                continue
            # Imported here, so that `mtd doctor` can start when numpy or SciPy is broken.
            from mtd_ros import transforms

            with _about(name):
                transforms.from_pose(getattr(self, name))
