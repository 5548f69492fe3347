"""CameraInfo to and from a Camera."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.messages.common import Header, Maker, Message, header_message, make_rclpy

_CENTRED = 0.08
_MODEL_NAMES = {
    "": "plumb_bob",
    "radtan": "plumb_bob",
    "brown_conrady": "plumb_bob",
    "modified_brown_conrady": "plumb_bob",
    "inverse_brown_conrady": "plumb_bob",  # as the RealSense ROS driver publishes it
    "fisheye": "equidistant",
    "kannala_brandt4": "equidistant",
}


def read_camera(info: Message, rectified: bool = False) -> Camera:
    """The camera of the raw or the rectified image, after the region of interest and binning."""
    roi = info.roi
    size = roi.width or info.width, roi.height or info.height
    region = *size, roi.x_offset, roi.y_offset, max(info.binning_x, 1), max(info.binning_y, 1)
    matrices = tuple(_numbers(info, name).tobytes() for name in "kdrp")
    camera = _camera(matrices, info.distortion_model, region, rectified)
    across, down = region[4:]
    # Binned twice, the principal point lies at 1 / (2 * binning) of the picture.
    shares = across * camera.cx / camera.width, down * camera.cy / camera.height
    whole = size == (info.width, info.height)
    if across * down > 1 and whole and max(abs(share - 0.5) for share in shares) < _CENTRED:
        raise _binned_twice(info, "its intrinsics are those of the binned image already")
    return camera


def _check_binning(info: Message | None, shape: Sequence[int]) -> None:
    """Refuse a CameraInfo whose size is that of the image before its own binning is applied."""
    if info is not None and max(info.binning_x, info.binning_y) > 1:
        size = info.roi.width or info.width, info.roi.height or info.height
        if size == tuple(shape[1::-1]):
            raise _binned_twice(info, f"its {size[0]}x{size[1]} is the binned size already")


def _binned_twice(info: Message, sign: str) -> InputError:
    return InputError(
        f"binning is counted twice: CameraInfo states {info.binning_x}x{info.binning_y}, but "
        f"{sign}; have the driver give the whole sensor's size and intrinsics, or else the "
        "image's with a binning of 0, or set calibration_file"
    )


@lru_cache(maxsize=16)
def _camera(
    matrices: tuple[bytes, ...], model: str, region: tuple[int, ...], rectified: bool
) -> Camera:
    """A driver repeats the same calibration with every frame."""
    k, d, r, p = map(np.frombuffer, matrices)
    k, r, p = k.reshape(3, 3), r.reshape(3, 3), p.reshape(3, 4)
    model = re.sub(r"\W+", "_", model.strip().lower())
    model = _MODEL_NAMES.get(model, model)
    if not d.any() and model != "equidistant":
        model = "plumb_bob"
    if not r.any():
        r = np.eye(3)
    # Where rectifying changes nothing, P describes the raw image too, and adds the baseline.
    unchanged = model == "plumb_bob" and not d.any() and np.abs(r - np.eye(3)).max() < 1e-9
    same = unchanged and (not k.any() or np.abs(k - p[:, :3]).max() < 1e-4)
    if p[0, 0] > 0 and (rectified or same):
        return Camera(*_window(region, p), offset=_offset(r, p))
    if k[0, 0] == 0:
        raise InputError("CameraInfo holds no focal length; calibrate the camera")
    if rectified:
        return Camera(*_window(region, k))
    return Camera(*_window(region, k), model, tuple(d))


def camera_info_message(camera: Camera, header: Header, make: Maker = make_rclpy) -> Message:
    """The CameraInfo of an image on `camera`'s grid, with no binning or region left to apply."""
    rational = not camera.fisheye and len(camera.distortion) > 5
    model = "rational_polynomial" if rational else "equidistant" if camera.fisheye else "plumb_bob"
    offset = camera.from_optical
    whole = {"x_offset": 0, "y_offset": 0, "height": 0, "width": 0, "do_rectify": False}
    return make(
        "sensor_msgs/msg/CameraInfo",
        header=header_message(header, make),
        height=int(camera.height),
        width=int(camera.width),
        distortion_model=model,
        d=camera.coefficients[: 8 if rational else 4 if camera.fisheye else 5],
        k=camera.matrix.ravel(),
        r=offset[:3, :3].flatten(),
        p=(camera.matrix @ np.column_stack([np.eye(3), offset[:3, 3]])).ravel(),
        binning_x=0,
        binning_y=0,
        roi=make("sensor_msgs/msg/RegionOfInterest", **whole),
    )


def _numbers(info: Message, name: str) -> Array:
    """ROS 1 spells the matrices in capitals."""
    return np.array(getattr(info, name if hasattr(info, name) else name.upper()), np.float64)


def _window(region: tuple[int, ...], matrix: Array) -> tuple[int, int, float, float, float, float]:
    """Width, height, fx, fy, cx and cy of the pixels that are published."""
    width, height, left, top, across, down = region
    return (
        width // across,
        height // down,
        float(matrix[0, 0] / across),
        float(matrix[1, 1] / down),
        float((matrix[0, 2] - left) / across),
        float((matrix[1, 2] - top) / down),
    )


def _offset(rotation: Array, projection: Array) -> tuple[float, ...]:
    """The pose that the rectifying rotation and P's last column amount to."""
    finite = np.isfinite(rotation).all() and np.isfinite(projection).all()
    sound = finite and np.linalg.det(projection[:, :3]) > 0
    if not sound or abs(np.linalg.det(rotation) - 1) > 0.01:
        raise InputError("CameraInfo's R or P is not valid; calibrate the camera")
    shift = np.linalg.solve(projection[:, :3], projection[:, 3])
    return tuple(transforms.to_pose(transforms.from_parts(rotation, shift)))
