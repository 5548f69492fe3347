"""Settings of the local occupancy grid, and of the obstacles that go with it."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting
from mtd_ros.errors import InputError

MAX_CELLS_PER_SIDE = 2000


@dataclass(frozen=True)
class OccupancySettings(Settings):
    grid_frame: str = setting(
        "base_footprint", "The grid's frame: z is up, and z = 0 is the plane that the robot is on."
    )
    camera_pose: tuple[float, ...] = setting(
        (), "x, y, z, qx, qy, qz, qw of the camera's optical frame in grid_frame. Unset means tf."
    )
    resolution: float = setting(0.1, "The side of a cell, in metres.", low=0.005, high=10)
    grid_size: float = setting(
        20.0, "The side of the square grid around the camera, in metres.", low=0.1, high=1000
    )
    min_height: float = setting(
        0.2, "Points higher above the ground are obstacles, in metres.", low=0.001, high=100
    )
    max_height: float = setting(
        2.0, "The robot passes under points above this many metres.", low=0.001, high=100
    )
    min_points: int = setting(
        3, "How many pixels must fall in a cell to make it occupied.", low=1, high=10_000
    )
    max_drop: float = setting(
        0.1, "A deeper step down is an obstacle, in metres.", low=0.001, high=100
    )
    max_slope: float = setting(
        15.0, "The steepest ground, in degrees. 0 takes the floor to be flat.", low=0, high=60
    )
    clearing_confidence: float = setting(
        0.6, "Depth of lower confidence shows obstacles, but never free space.", low=0, high=1
    )

    @property
    def cells_per_side(self) -> int:
        return max(1, round(self.grid_size / self.resolution))

    def __post_init__(self) -> None:
        super().__post_init__()
        pose = self.camera_pose
        if pose and (len(pose) != 7 or not 0.98 <= sum(q * q for q in pose[3:]) ** 0.5 <= 1.02):
            raise InputError(
                f"camera_pose is {list(pose)}; give x, y, z, qx, qy, qz, qw with a unit quaternion"
            )
        if not self.grid_frame.strip("/ "):
            raise InputError("grid_frame is empty; name a level frame such as base_footprint")
        if self.max_height <= self.min_height:
            raise InputError(
                f"max_height is {self.max_height} and min_height is {self.min_height}, "
                "so nothing is an obstacle; give a larger max_height"
            )
        if self.cells_per_side > MAX_CELLS_PER_SIDE:
            raise InputError(
                f"the grid would be {self.cells_per_side} cells wide, over the limit of "
                f"{MAX_CELLS_PER_SIDE}; raise resolution or lower grid_size"
            )
