"""One picture with the points taken beside it, and what the rig's description says of the two."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.projection import project_points

TURN, MOVE, DELAY = slice(0, 3), slice(3, 6), 6
"""A change of the rig is seven numbers, in the axes of `Camera.project`: a rotation vector in
degrees, a move in metres, and the seconds by which the points were taken after the picture."""

_DENSE_POINTS = 150_000


@dataclass(frozen=True, eq=False)
class Scene:
    image: Array
    """HxWx3 uint8 RGB."""
    points: Array
    """Nx3 metres in the range sensor's frame, in any order; a fourth column is intensity."""
    camera: Camera
    transform: Array
    """4x4, from the frame of the points into the camera's optical frame."""
    velocity: Array | None = None
    """The motion of still things before the lens in a second, which reveals a time offset."""
    relative: Array | None = None
    """The prior, at any size."""
    other_camera: Camera | None = None
    """What the calibration also describes: the rectified picture for a raw one, and the reverse."""
    travel: Array = field(default_factory=lambda: np.eye(4))
    """The part of `transform` that is the robot's motion between the sweep and the picture."""
    lag: float = 0.0
    """The seconds by which the sweep's stamp follows the picture's, if `travel` omits them."""
    aligned: bool = False
    """The points came as depths at the picture's own pixels, so no mount or lens placed them."""
    tolerance: float = 0.5
    """Degrees by which the points may miss the picture without an alarm."""
    depth_camera: Camera | None = None
    """The camera by which a depth image became the points, if that is not the picture's."""

    def but(self, **changes: object) -> "Scene":
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    @property
    def into_lens(self) -> Array:
        """4x4, from the frame of the points into the axes of `Camera.project`."""
        return self.camera.from_optical @ self.transform

    @property
    def mount(self) -> Array:
        """`transform` for a robot at rest."""
        return transforms.invert(self.travel) @ self.transform

    def remounted(self, mount: Array) -> "Scene":
        return self.but(transform=self.travel @ mount)

    def at_picture_time(self) -> "Scene":
        return self.moved(self.lag * (np.arange(7) == DELAY)).but(lag=0.0)

    def moved(self, change: Array) -> "Scene":
        """After a change of the rig; see `TURN`, `MOVE` and `DELAY`."""
        into_lens = motion_matrix(change) @ self.into_lens
        if self.velocity is not None and change[DELAY]:
            into_lens = motion_matrix(-change[DELAY] * self.velocity) @ into_lens
        return self.but(transform=transforms.invert(self.camera.from_optical) @ into_lens)

    def projected(self) -> Array:
        """3xN columns, rows and depths of the points in the picture."""
        projected = project_points(self.points[:, :3], self.camera, self.transform)
        return projected[:, projected[2] > 0]


def motion_matrix(change: Array) -> Array:
    """The 4x4 transform of a change's turn and move."""
    turn = Rotation.from_rotvec(np.radians(change[TURN]))
    return transforms.from_parts(turn.as_matrix(), change[MOVE])


def depth_points(depth: Array, camera: Camera) -> Array:
    """The Nx3 points of an HxW depth map in `camera`'s optical frame, thinned if it is dense."""
    stride = int(np.sqrt(np.count_nonzero(depth > 0) / _DENSE_POINTS)) + 1
    depth, rays = depth[::stride, ::stride], camera.rays[::stride, ::stride]
    known = (depth > 0) & (depth < np.inf) & (rays[..., 2] > 0)
    points = (rays[known] * depth[known][:, None]).astype(np.float32)
    return transforms.apply(transforms.invert(camera.from_optical), points)
