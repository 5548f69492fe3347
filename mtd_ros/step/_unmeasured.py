"""What a frame's depth images did not measure, and what that means for its result."""

import dataclasses
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.completer import Result
from mtd_ros.config import Config
from mtd_ros.core._bounds import forms_surfaces, has_bounds, respect_bounds
from mtd_ros.core.confidence import UNKNOWN
from mtd_ros.core.rectify._blending import without_blended_rims
from mtd_ros.frame import Finding, Frame
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import DepthImage, Measurement, Points
from mtd_ros.seeds.range_camera import _register_bounds
from mtd_ros.step._body import body_pixels

_UNSUPPORTED = 0.2
"""The confidence up to which rectifying has found nothing that supports a hole's depth."""
_SAME_SURFACE = 1.05
_CELL = np.ones((4, 4), np.uint8)


@dataclasses.dataclass(frozen=True, eq=False)
class MarkedPoints(Points):
    """Another node's seeds, with the `seed_marks` of the depth images that they came from."""

    marks: Seeds = dataclasses.field(default_factory=Seeds.empty)


def without_blending(
    measurements: Sequence[Measurement],
) -> tuple[Sequence[Measurement], Sequence[Finding]]:
    """Clear the rims that interpolation has spoilt, before registering scatters them."""
    mended, findings = list(measurements), []
    for index, measured in enumerate(measurements):
        if isinstance(measured, DepthImage):
            depth = without_blended_rims(measured.depth)
            if depth is not measured.depth:
                mended[index] = dataclasses.replace(measured, depth=depth)
                message = (
                    f"{measured.name} was resampled by interpolation, which mixes its holes' zeros "
                    "into the depth around them; those pixels are dropped, so resize or rectify "
                    "depth by nearest neighbour"
                )
                findings.append(Finding("blended depth", message))
    return mended, findings


def unblend(frame: Frame) -> tuple[Frame, Sequence[Finding]]:
    mended, findings = without_blending(frame.measurements)
    return dataclasses.replace(frame, measurements=mended) if findings else frame, findings


def seed_marks(measurements: Sequence[Measurement], camera: Camera, config: Config) -> Seeds:
    """Seeds of no weight, which tell another node what depth images did not measure.

    Each stands for a cell of pixels. Its depth is -inf or +inf, or NaN within `min_seed_range`.
    """
    marks = []
    for image in (m for m in measurements if isinstance(m, DepthImage)):
        kinds = [(np.nan, _dropped(image, camera, config))] if config.min_seed_range else []
        if (bounds := _bounds_of(image, camera)) is not None:
            kinds.append((-np.inf, np.isneginf(bounds)))
            if len(measurements) == 1:
                kinds.append((np.inf, np.isposinf(bounds)))
        for depth, marked in kinds:
            # A cell is too far only if all of it is; the others need one pixel.
            pool = cv2.erode if depth > 0 else cv2.dilate
            cells = pool(marked.view(np.uint8), _CELL, anchor=(0, 0))[:: len(_CELL), :: len(_CELL)]
            corners = len(_CELL) * np.argwhere(cells)[:, ::-1]
            marks.append(Seeds(corners, np.full(len(corners), depth), 0.0))
    return Seeds.concatenate(marks)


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
    bounds = [_bounds_of(image, camera) for image in images]
    own = [body_pixels(config.body_mask, depth.shape)]
    for points in (m for m in frame.measurements if isinstance(m, MarkedPoints)):
        bounds.append(marked := _draw_marks(points, camera))
        own.append(np.isnan(marked))
    for bound in bounds:
        if bound is not None:
            depth, confidence = depth.copy(), confidence.copy()
            respect_bounds(bound, depth, confidence, other_sensors=not alone)
    if frame.visibility:
        own.append(frame.visibility.unmeasured)
    if config.min_seed_range:
        ranging = frame.measurements if frame.rectify else images
        own += [_dropped(measured, camera, config) for measured in ranging]
    for pixels in own:
        if pixels is not None:
            confidence = np.where(pixels, UNKNOWN, confidence)
    return depth, confidence


def _bounds_of(image: DepthImage, camera: Camera) -> Array | None:
    if image._finite is image.depth or not has_bounds(image.depth):
        return None
    return _register_bounds(image.depth, image.camera or camera, camera, image.extrinsics)


def _draw_marks(points: MarkedPoints, camera: Camera) -> Array:
    """HxW: the seeds' depths, under their marks."""
    canvas, marks = points.found.depth_map(camera.shape), points.marks
    placed = ((marks.pixels >= 0) & (marks.pixels < (camera.width, camera.height))).all(axis=1)
    (columns, rows), depths = marks.pixels[placed].astype(np.intp).T, marks.depth[placed]
    for down, across in np.ndindex(_CELL.shape):
        v = np.minimum(rows + down, camera.height - 1)
        canvas[v, np.minimum(columns + across, camera.width - 1)] = depths
    return canvas


def _dropped(measured: Measurement, camera: Camera, config: Config) -> Array:
    """HxW bool: where `min_seed_range` has taken the nearest surface away."""
    whole, kept = measured.dense(camera), measured.beyond(config.min_seed_range).dense(camera)
    return (whole > 0) & ((kept <= 0) | (kept > _SAME_SURFACE * whole))
