"""What a frame's depth images did not measure, and what that means for its result."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.completer import Result
from mtd_ros.core._bounds import forms_surfaces, has_bounds, respect_bounds
from mtd_ros.core.confidence import UNKNOWN
from mtd_ros.core.rectify._blending import without_blended_rims
from mtd_ros.frame import Finding, Frame
from mtd_ros.seeds.measurements import DepthImage, Measurement
from mtd_ros.seeds.range_camera import _register_bounds
from mtd_ros.step._body import body_pixels

_UNSUPPORTED = 0.2
"""The confidence up to which rectifying has found nothing that supports a hole's depth."""
_SAME_SURFACE = 1.05


def unblend(frame: Frame) -> tuple[Frame, Sequence[Finding]]:
    """Clear the rims that interpolation has spoilt, before registering scatters them."""
    measurements, findings = list(frame.measurements), []
    for index, measured in enumerate(measurements):
        if isinstance(measured, DepthImage):
            depth = without_blended_rims(measured.depth)
            if depth is not measured.depth:
                measurements[index] = dataclasses.replace(measured, depth=depth)
                message = (
                    f"{measured.name} was resampled by interpolation, which mixes its holes' zeros "
                    "into the depth around them; those pixels are dropped, so resize or rectify "
                    "depth by nearest neighbour"
                )
                findings.append(Finding("blended depth", message))
    return dataclasses.replace(frame, measurements=measurements) if findings else frame, findings


def without_body(frame: Frame, values: Array) -> Array:
    """An HxW map of seeds or their weights, with 0 on the robot's body."""
    body = body_pixels(frame.config.body_mask, values.shape)
    return values if body is None else np.where(body, np.float32(0), values)


def mark_unmeasured(
    frame: Frame, depth: Array, confidence: Array, rectify: Callable[[Array], Result]
) -> tuple[Array, Array]:
    """The two maps, held to what sensors ruled out, and with the robot's body unknown.

    `rectify` mends HxW metres. It tells what the holes of a depth image that gave seeds mean.
    """
    camera, config = frame.camera, frame.config
    images = [m for m in frame.measurements if isinstance(m, DepthImage)]
    alone = len(frame.measurements) == 1
    if alone and images and not frame.rectify and forms_surfaces(images[0].depth):
        measured = without_body(frame, images[0].beyond(config.min_seed_range).dense(camera))
        mended = rectify(measured)
        doubted = (measured <= 0) & (mended.confidence < np.minimum(confidence, _UNSUPPORTED))
        depth = np.where(doubted, mended.depth, depth)
        confidence = np.where(doubted, mended.confidence, confidence)
    for image in images:
        if has_bounds(image.depth):
            bounds = _register_bounds(image.depth, image.camera or camera, camera, image.extrinsics)
            depth, confidence = depth.copy(), confidence.copy()
            respect_bounds(bounds, depth, confidence, other_sensors=not alone)
    own = [body_pixels(config.body_mask, depth.shape)]
    if frame.visibility:
        own.append(frame.visibility.unmeasured)
    if config.min_seed_range:
        own += [_dropped(m, frame) for m in (frame.measurements if frame.rectify else images)]
    for pixels in own:
        if pixels is not None:
            confidence = np.where(pixels, UNKNOWN, confidence)
    return depth, confidence


def _dropped(measured: Measurement, frame: Frame) -> Array:
    """HxW bool: where `min_seed_range` has taken the nearest surface away."""
    whole = measured.dense(frame.camera)
    kept = measured.beyond(frame.config.min_seed_range).dense(frame.camera)
    return (whole > 0) & ((kept <= 0) | (kept > _SAME_SURFACE * whole))
