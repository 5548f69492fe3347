"""Mistakes that come from a driver which changes its images, but not their description."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.rig.advice import Names, set_mount
from mtd_ros.rig.mistakes import Mistake, _set_intrinsics
from mtd_ros.rig.scene import Scene

_QUARTER_TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
_CENTRED = 0.25
"""Degrees from the picture's middle, within which a flip leaves the principal point in place."""


def flip_mistakes(scene: Scene, names: Names) -> Iterator[Mistake]:
    """The picture is turned or mirrored, with or without its intrinsics, and the mount is not."""
    camera, axes = scene.camera, scene.camera.from_optical

    def mount(change: Array) -> Array:
        return transforms.invert(axes) @ transforms.from_parts(change) @ axes @ scene.mount

    def mistake(how: str, remedy: str, right: Array, lens: Camera | None = None) -> Mistake:
        message = (
            f"the picture is {how} against the range sensor, as when the camera's driver does "
            f"that and tf does not follow; {remedy}"
        )
        return Mistake("flipped", message, right, lens, far_fetched=True)

    undo = "turn that off in the driver"
    for how, x, y in (("left to right", -1, 1), ("top to bottom", 1, -1)):
        # No pose describes a mirror image: this mount is a reflection, and only serves the test.
        yield mistake(f"flipped {how}", undo, mount(np.diag([x, y, 1])), _mirrored(camera, x, y))
    upside_down, lens = mount(np.diag([-1, -1, 1])), _mirrored(camera, -1, -1)
    if scene.aligned:
        yield mistake("turned upside down", undo, upside_down, lens)
        return
    yield mistake("turned upside down", set_mount(upside_down, names), upside_down)
    if np.degrees(np.hypot(lens.cx - camera.cx, lens.cy - camera.cy) / camera.fx) > 2 * _CENTRED:
        remedy = f"{undo}, or {_set_intrinsics(lens)} and {set_mount(upside_down, names)}"
        yield mistake("turned upside down", remedy, upside_down, lens)
    for turn in (_QUARTER_TURN, _QUARTER_TURN.T):
        yield mistake("turned by 90 degrees", set_mount(mount(turn), names), mount(turn))


def registration_mistakes(scene: Scene) -> Iterator[Mistake]:
    """The depth image is aligned with the picture already, and is registered a second time."""
    if scene.depth_camera is not None:
        lens = scene.depth_camera.resized(scene.camera.shape)
        message = (
            "the depth image is aligned with the picture, but its CameraInfo is another imager's "
            f"(fx {lens.fx:.0f} against {scene.camera.fx:.0f}); give it the picture's intrinsics "
            "and frame, as in the aligned topic's own camera_info"
        )
        yield Mistake("depth intrinsics", message, np.eye(4), lens)


def _mirrored(camera: Camera, x: int, y: int) -> Camera:
    """With each axis whose sign is -1 reversed. Tangential distortion has a direction too."""
    distortion = list(camera.distortion)
    if not camera.fisheye and len(distortion) > 3:
        distortion[2:4] = y * distortion[2], x * distortion[3]
    return dataclasses.replace(
        camera,
        cx=camera.cx if x > 0 else camera.width - 1 - camera.cx,
        cy=camera.cy if y > 0 else camera.height - 1 - camera.cy,
        distortion=tuple(distortion),
    )
