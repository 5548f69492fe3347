"""A small textured room with a box in it, as any sensor would see it from any place."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from mtd_ros import messages, transforms
from mtd_ros.camera import Camera
from mtd_ros.messages import Header
from mtd_ros.messages.common import header_message, make_plain
from mtd_ros.seeds._simulated_lidar import beam_directions

CAMERA = Camera.pinhole(160, 120, 140, 140, 79.5, 59.5)
OPTICAL = "optical"
EXTRINSICS = [0.0, -0.05, 0.0, 0.5, -0.5, 0.5, 0.5]
"""A LiDAR just above the lens, with x forward and z up."""
MOUNT = transforms.from_pose(EXTRINSICS)

_TEXTURE = cv2.GaussianBlur(np.random.default_rng(0).random((512, 512), np.float32), (0, 0), 1.0)
_COLOURS = np.array([[200, 200, 170], [90, 150, 90], [210, 70, 60]])


def pose(x=0.0, yaw=0.0):
    """The optical frame in the room's, which is the optical frame at rest."""
    return transforms.from_parts(Rotation.from_euler("y", yaw).as_matrix(), (x, 0, 0))


def cast(origins, directions):
    """For each ray, the multiple of its direction at which it hits, and what: wall, floor, box."""
    with np.errstate(divide="ignore", invalid="ignore"):
        wall, box = ((z - origins[..., 2]) / directions[..., 2] for z in (4, 2))
        floor = (1 - origins[..., 1]) / directions[..., 1]
    on_box = (np.abs((origins + box[..., None] * directions)[..., :2] - (0, 0.1)) < 0.35).all(-1)
    hits = np.stack([wall, np.where(floor > 0, floor, np.inf), np.where(on_box, box, np.inf)])
    return hits.min(axis=0), hits.argmin(axis=0)


def render(place=None, camera=CAMERA):
    """HxWx3 RGB and HxW metres."""
    place = pose() if place is None else place
    directions = camera.rays @ place[:3, :3].T
    depth, surface = cast(place[:3, 3], directions)
    x, y, z = np.moveaxis(place[:3, 3] + depth[..., None] * directions, -1, 0)
    u, v = (np.float32(256 + 30 * axis) for axis in (x, y + z - 3))
    shade = 0.8 + 1.5 * (cv2.remap(_TEXTURE, u, v, cv2.INTER_LINEAR) - 0.5)
    image = np.clip(_COLOURS[surface] * shade[..., None], 0, 255)
    return image.astype(np.uint8), depth.astype(np.float32)


def scan(place_at=lambda seconds: pose(), beams=12, steps=50):
    """Nx3 points in the LiDAR's frame, and each one's seconds into a 100 ms sweep."""
    elevations = np.linspace(-0.36, 0.36, beams) * (beams > 1)
    rays = beam_directions(np.linspace(0.6, -0.6, steps), elevations)
    times = np.linspace(0, 0.1, steps)
    places = np.array([place_at(seconds) @ MOUNT for seconds in times])
    ranges, _ = cast(places[:, None, :3, 3], np.einsum("sij,sbj->sbi", places[:, :3, :3], rays))
    return np.float32(rays * ranges[..., None]).reshape(-1, 3), np.repeat(times, beams)


IMAGE, TRUTH = render()
POINTS = scan()[0]


def rolled(turns, image=IMAGE, camera=CAMERA):
    """The image and camera that `turns` quarters set upright, and the 4x4 into that camera."""
    for _ in range(turns):
        height, width, fx, fy, cx, cy = *camera.shape, *camera.intrinsics
        camera = Camera.pinhole(height, width, fy, fx, height - 1 - cy, cx)
    roll = Rotation.from_euler("z", 90 * turns, degrees=True).as_matrix()
    return np.rot90(image, -turns).copy(), camera, transforms.from_parts(roll, (0, 0, 0))


class Sensors:
    """Builds the room's messages, with `make_plain` or `make_rclpy`."""

    def __init__(self, make=make_plain):
        self.make = make

    def info(self, stamp, camera=CAMERA, frame=OPTICAL):
        return messages.camera_info_message(camera, Header(stamp, frame), self.make)

    def image(self, stamp, pixels=IMAGE, frame=OPTICAL):
        return messages.image_message(pixels, Header(stamp, frame), self.make)

    def prior(self, stamp):
        return self.image(stamp, 3 / TRUTH[::2, ::2] + 1)

    def cloud(self, stamp, points=POINTS, times=0.0, frame="lidar"):
        records = np.zeros(len(points), [(name, "f4") for name in ("x", "y", "z", "time")])
        records["x"], records["y"], records["z"], records["time"] = *points.T, times
        return messages.cloud_message(records, Header(stamp, frame), self.make)

    def laser_scan(self, stamp):
        ranges = np.linalg.norm(scan(beams=1)[0], axis=1)
        return self._stamped(
            "sensor_msgs/msg/LaserScan",
            Header(stamp, "lidar"),
            angle_min=0.6,
            angle_increment=-1.2 / (len(ranges) - 1),
            time_increment=0.0,
            range_min=0.1,
            range_max=30.0,
            ranges=ranges,
        )

    def range(self, stamp):
        header = Header(stamp, "lidar")
        return self._stamped(
            "sensor_msgs/msg/Range", header, min_range=0.1, max_range=9.0, range=2.0
        )

    def disparity(self, stamp, baseline=0.2):
        pixels = np.float32(CAMERA.fx * baseline) / TRUTH
        pixels[::3] = -1
        return self._stamped(
            "stereo_msgs/msg/DisparityImage",
            Header(stamp, OPTICAL),
            image=self.image(stamp, pixels),
            f=CAMERA.fx,
            t=baseline,
            min_disparity=0.0,
        )

    def right_view(self, stamp, baseline=0.2):
        """The right image of a rectified pair, and its CameraInfo."""
        camera = Camera(160, 120, *CAMERA.intrinsics, offset=(-baseline, 0, 0, 0, 0, 0, 1))
        return self.image(stamp, render(pose(x=baseline))[0]), self.info(stamp, camera)

    def frame(self, stamp):
        return {
            "camera_info": self.info(stamp),
            "image": self.image(stamp),
            "points": self.cloud(stamp),
        }

    def _stamped(self, kind, header, **fields):
        return self.make(kind, header=header_message(header, self.make), **fields)


def error(depth, truth=TRUTH):
    """The median relative error; infinite if the map has holes."""
    return float(np.median(np.abs(depth / truth - 1))) if np.isfinite(depth).all() else np.inf


def holed_millimetres(depth):
    """As a range camera gives it: 16-bit, with a patch of the wall missing."""
    millimetres = np.uint16(1000 * depth)
    millimetres[10:30, 10:40] = 0
    return millimetres


INFRA = Camera.pinhole(120, 90, 90, 90, 59.5, 44.5)
"""A range camera beside the colour one, with a wider view and fewer pixels."""
INFRA_EXTRINSICS = [0.059, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
INFRA_DEPTH = holed_millimetres(render(pose(x=0.059), INFRA)[1])
INFRA_POINTS = INFRA.unproject(INFRA_DEPTH / 1000)[INFRA_DEPTH > 0]
