"""The five raw KITTI scans as messages, with every other laser withheld."""

import cv2
import numpy as np

from mtd_ros import messages, transforms
from mtd_ros.camera import Camera
from mtd_ros.messages import Header
from mtd_ros.messages.common import make_rclpy
from mtd_ros.seeds.lidar import project_cloud

FIELDS = [(name, "f4") for name in ("x", "y", "z", "intensity")]


def _calibration(path):
    rows = (line.split(":", 1) for line in path.read_text().splitlines()[1:])
    return {name: np.array(values.split(), float) for name, values in rows}


class Drive:
    def __init__(self, shared):
        folder = shared / "data/raw/kitti_raw_seq"
        cameras = _calibration(folder / "calib_cam_to_cam.txt")
        mount = _calibration(folder / "calib_velo_to_cam.txt")
        p = cameras["P_rect_02"].reshape(3, 4)
        shift = np.linalg.solve(p[:, :3], p[:, 3])
        self.transform = transforms.from_parts(cameras["R_rect_00"], shift) @ transforms.from_parts(
            mount["R"], mount["T"]
        )
        self.extrinsics = transforms.to_pose(self.transform).tolist()
        self.images = [
            np.ascontiguousarray(cv2.imread(str(path))[..., ::-1])
            for path in sorted(folder.glob("image_02/*.png"))
        ]
        self.camera = Camera.pinhole(*self.images[0].shape[1::-1], p[0, 0], p[1, 1], *p[:2, 2])
        self.given, self.withheld = [], []
        for path in sorted(folder.glob("velodyne/*.bin")):
            scan = np.fromfile(path, np.float32).reshape(-1, 4)
            # The file lists one laser's turn after another's, each starting straight ahead.
            azimuth = np.arctan2(scan[:, 1], scan[:, 0]) % (2 * np.pi)
            laser = np.cumsum(np.diff(azimuth, prepend=0) < -np.pi)
            self.given.append(scan[laser % 2 == 0])
            self.withheld.append(scan[laser % 2 == 1])

    def messages(self, index, stamp, make=make_rclpy):
        header = Header(stamp, "camera_optical")
        points = self.given[index].view(FIELDS)[:, 0]
        return {
            "camera_info": messages.camera_info_message(self.camera, header, make),
            "image": messages.image_message(self.images[index], header, make),
            "points": messages.cloud_message(points, Header(stamp, "velodyne"), make),
        }

    def sparse(self, points):
        return project_cloud(points, self.camera, self.transform).rasterize(self.camera.shape)[0]
