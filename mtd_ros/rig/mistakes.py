"""The usual mistakes in a rig's description, each as a way to undo it."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.rig.advice import Names, numbers, set_mount
from mtd_ros.rig.scene import Scene
from mtd_ros.rig.viewpoint import LONGEST_ARM
from mtd_ros.transforms import invert

_OPTICAL_FROM_BODY = transforms.from_parts(np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]]))
_OFF_CENTRE = 0.08
"""A principal point lies nearer to the middle than this share of the picture."""
_USUAL_SIZES = (
    *((320, 240), (424, 240), (640, 360), (640, 400), (640, 480), (752, 480), (800, 600)),
    *((848, 480), (960, 540), (1024, 768), (1280, 720), (1280, 800), (1280, 960), (1280, 1024)),
    *((1440, 1080), (1600, 1200), (1920, 1080), (1920, 1200), (2048, 1536), (3840, 2160)),
)


@dataclass(frozen=True, eq=False)
class Mistake:
    """With the mount or the camera that would be right."""

    kind: str
    message: str
    """The cause, then the remedy."""
    mount: Array | None = None
    camera: Camera | None = None
    far_fetched: bool = False
    """It yields to a commoner mistake that fits about as well."""

    def undone(self, scene: Scene) -> Scene:
        if self.mount is not None:
            scene = scene.remounted(self.mount)
        return scene if self.camera is None else scene.but(camera=self.camera, other_camera=None)


def mount_mistakes(mount: Array, names: Names) -> Iterator[Mistake]:
    def mistake(kind: str, cause: str, right: Array, far_fetched: bool = False) -> Mistake:
        message = f"{cause}; {set_mount(right, names)}"
        return Mistake(kind, message, mount=right, far_fetched=far_fetched)

    # In tf, the link that a user writes often ends at the camera's body frame.
    optical, body = _OPTICAL_FROM_BODY, invert(_OPTICAL_FROM_BODY)
    cause = "the extrinsics are inverted: they lead from the camera to the range sensor"
    yield mistake("inverted", cause, invert(mount))
    yield mistake("inverted", cause, optical @ invert(body @ mount), True)
    turned_back = transforms.from_parts(mount[:3, :3].T, mount[:3, 3])
    yield mistake("inverted", "the extrinsics' rotation is inverted", turned_back, True)
    cause = "the extrinsics' quaternion is in another order than was read: w first against w last"
    for places in (-1, 1):
        yield mistake("quaternion", cause, _reordered(mount, places), places > 0)
        yield mistake("quaternion", cause, invert(_reordered(invert(mount), places)), True)
    yield mistake("quaternion", cause, optical @ invert(_reordered(invert(mount) @ optical)), True)
    both = "the extrinsics are inverted, and their quaternion has w first"
    yield mistake("inverted", both, invert(_reordered(mount)), True)
    cause = "the extrinsics lead into the camera's body frame (x forward), not its optical frame"
    yield mistake("body frame", cause, optical @ mount)
    yield mistake("body frame", f"{cause}, and are inverted", optical @ invert(mount), True)
    cause = "the extrinsics turn from the body frame into the optical frame twice"
    yield mistake("body frame", cause, body @ mount, True)
    if (arm := np.linalg.norm(mount[:3, 3])) > LONGEST_ARM:
        for unit, per_metre in (("millimetres", 1000), ("centimetres", 100)):
            cause = f"the extrinsics' translation of {arm:.0f} is in {unit}"
            in_metres = transforms.from_parts(mount[:3, :3], mount[:3, 3] / per_metre)
            yield mistake("units", cause, in_metres)
    for roll, yaw in ((0, 90), (0, 180), (0, -90), (180, 0), (180, 90), (180, 180), (180, -90)):
        how = ["upside down"] * bool(roll) + [f"turned by {yaw} degrees about its z"] * bool(yaw)
        turn = Rotation.from_euler("xz", [roll, yaw], degrees=True).as_matrix()
        cause = f"against the extrinsics, the range sensor is {' and '.join(how)}"
        yield mistake("axes", cause, mount @ transforms.from_parts(turn), True)


def _reordered(transform: Array, places: int = -1) -> Array:
    pose = transforms.to_pose(transform)
    return transforms.from_pose([*pose[:3], *np.roll(pose[3:], places)])


def lens_mistakes(camera: Camera, other: Camera | None) -> Iterator[Mistake]:
    """`other` is the calibration read by P where `camera` is by K and D, or the reverse."""
    rectified = "the image is rectified already, but the lens's distortion is applied to it"
    if other is not None and other.shape == camera.shape:
        if camera.distorted:
            yield Mistake("rectified", f"{rectified}; set rectified to true", camera=other)
        elif other.distorted:
            message = "the image is taken as rectified, but is distorted; set rectified to false"
            yield Mistake("rectified", message, camera=other)
        else:
            message = (
                "the calibration's projection matrix P and its K disagree, and the image follows "
                f"the one not in use; change rectified, or {_set_intrinsics(other)} in both"
            )
            yield Mistake("projection", message, camera=other)
    if camera.distorted:
        plain = dataclasses.replace(camera, model="plumb_bob", distortion=())
        message = f"{rectified}; set the distortion coefficients to zero"
        yield Mistake("rectified", message, camera=plain, far_fetched=True)
    if camera.distorted and len(camera.distortion) <= 4:
        model = "plumb_bob" if camera.fisheye else "equidistant"
        message = f"the lens coefficients are another model's; set distortion_model to {model}"
        changed = dataclasses.replace(camera, model=model)
        yield Mistake("lens model", message, camera=changed, far_fetched=True)
    if off_centre(camera):
        yield from _size_mistakes(camera)


def off_centre(camera: Camera) -> bool:
    shares = np.array([camera.cx / camera.width, camera.cy / camera.height])
    return bool(np.abs(shares - 0.5).max() > _OFF_CENTRE and shares.min() > 0)


def _size_mistakes(camera: Camera) -> Iterator[Mistake]:
    fx, fy, cx, cy = camera.intrinsics
    seen = f"the principal point is at {cx:.0f}, {cy:.0f} in a {camera.width}x{camera.height} image"

    def mistake(kind: str, cause: str, right: Camera, far_fetched: bool = False) -> Mistake:
        message = f"{seen}: {cause}; {_set_intrinsics(right)}"
        return Mistake(kind, message, camera=right, far_fetched=far_fetched)

    def centred(width: float, height: float) -> bool:
        return max(abs(cx / width - 0.5), abs(cy / height - 0.5)) < 0.8 * _OFF_CENTRE

    if centred(camera.height, camera.width):
        swapped = dataclasses.replace(camera, fx=fy, fy=fx, cx=cy, cy=cx)
        yield mistake("swapped", "the calibration has width and height swapped", swapped)
    multiples = [(camera.width * n, camera.height * n) for n in (0.25, 0.5, 2 / 3, 1.5, 2, 3, 4)]
    sizes = {(round(w), round(h)) for w, h in (*multiples, *_USUAL_SIZES) if centred(w, h)}
    for width, height in sorted(sizes) or [(round(2 * cx + 1), round(2 * cy + 1))]:
        cause = f"the intrinsics are for another resolution, about {width}x{height}"
        # A driver scales the picture until it covers the new size, and cuts off the rest.
        for zoom in {max(camera.width / width, camera.height / height), 1.0}:
            x = (cx - (width - 1) / 2) * zoom + (camera.width - 1) / 2
            y = (cy - (height - 1) / 2) * zoom + (camera.height - 1) / 2
            right = dataclasses.replace(camera, fx=fx * zoom, fy=fy * zoom, cx=x, cy=y)
            yield mistake("resolution", cause + " before a crop" * (zoom == 1), right, zoom == 1)
        if abs(width * camera.height / (height * camera.width) - 1) > 0.02:
            stretched = dataclasses.replace(camera, width=width, height=height)
            yield mistake("resolution", cause, stretched.resized(camera.shape), True)


def _set_intrinsics(camera: Camera) -> str:
    return f"set fx, fy, cx, cy to {numbers(camera.intrinsics, 2)}"
