"""A calibrated camera: 3D points to pixels, and depth maps back to points.

Axes are x right, y down and z forward. Depth is z. Whole pixel coordinates are pixel centres.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array, Intrinsics
from mtd_ros.errors import InputError

COEFFICIENT_COUNTS = {"plumb_bob": 8, "rational_polynomial": 8, "equidistant": 4}
"""The most that each lens model takes. Some drivers label all eight of OpenCV's plumb_bob."""

_NO_OFFSET = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_RADII = np.tan(np.radians(np.linspace(0, 89, 4096)))
_UNDISTORT_STEPS = 20
_ONE, _TWO = np.float32(1), np.float32(2)  # plain literals would widen a kernel to float64


@dataclass(frozen=True)
class Camera:
    """Hashable, so that what is derived from a calibration is computed once."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    model: str = "plumb_bob"
    distortion: tuple[float, ...] = ()
    """In OpenCV's order. Empty for a rectified image."""
    offset: tuple[float, ...] = _NO_OFFSET
    """A rectified camera's turn and stereo baseline, as the pose behind `from_optical`."""

    def __post_init__(self) -> None:
        coefficients = [float(value) for value in self.distortion]
        while coefficients and coefficients[-1] == 0:
            coefficients.pop()
        object.__setattr__(self, "distortion", tuple(coefficients))
        object.__setattr__(self, "offset", tuple(map(float, self.offset)))
        if min(self.width, self.height) < 1:
            raise InputError(f"the camera's size is {self.width}x{self.height}; give its real size")
        if not all(map(math.isfinite, self.intrinsics)) or min(self.fx, self.fy) <= 0:
            raise InputError(f"the camera's fx, fy, cx, cy are {self.intrinsics}; calibrate it")
        if self.model not in COEFFICIENT_COUNTS:
            raise InputError(
                f"the lens model '{self.model}' is unknown; "
                f"use the rectified image, or {', '.join(COEFFICIENT_COUNTS)}"
            )
        most = COEFFICIENT_COUNTS[self.model]
        if len(coefficients) > most or not all(map(math.isfinite, coefficients)):
            raise InputError(
                f"the lens coefficients are {coefficients}; "
                f"give at most {most} finite ones for {self.model}, or use the rectified image"
            )

    @classmethod
    def pinhole(
        cls, width: int, height: int, fx: float, fy: float, cx: float, cy: float
    ) -> "Camera":
        return cls(int(width), int(height), float(fx), float(fy), float(cx), float(cy))

    @property
    def intrinsics(self) -> Intrinsics:
        return self.fx, self.fy, self.cx, self.cy

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width."""
        return self.height, self.width

    @property
    def matrix(self) -> Array:
        """K, 3x3."""
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], np.float64)

    @property
    def fisheye(self) -> bool:
        return self.model == "equidistant"

    @property
    def distorted(self) -> bool:
        return self.fisheye or bool(self.distortion)

    @property
    def coefficients(self) -> Array:
        """`distortion`, padded with zeros to eight."""
        return np.array(self.distortion + (0.0,) * (8 - len(self.distortion)))

    @property
    def from_optical(self) -> Array:
        """4x4, from the optical frame that messages name into the axes of `project`."""
        return _offset_matrix(self.offset)

    @property
    def field_radius(self) -> float:
        """The tangent of the angle off the axis beyond which the lens model turns back."""
        return _field_radius(self) if self.distorted else math.inf

    @property
    def rays(self) -> Array:
        """HxWx3 float32, read-only: each pixel's point at depth 1; NaN outside the lens's field."""
        return _rays(self)

    def resized(self, shape: Sequence[int]) -> "Camera":
        """The camera of the same picture scaled to (height, width)."""
        height, width = int(shape[0]), int(shape[1])
        across, down = width / self.width, height / self.height
        return dataclasses.replace(
            self,
            width=width,
            height=height,
            fx=self.fx * across,
            fy=self.fy * down,
            cx=(self.cx + 0.5) * across - 0.5,
            cy=(self.cy + 0.5) * down - 0.5,
        )

    def project(self, points: Array) -> Array:
        """(..., 3) points as (..., 2) columns and rows, which may lie outside the image.

        A point behind the camera or outside the lens's field gives NaN.
        """
        points = np.asarray(points)
        with np.errstate(all="ignore"):
            x, y = points[..., 0] / points[..., 2], points[..., 1] / points[..., 2]
            seen = (points[..., 2] > 0) & (np.hypot(x, y) < self.field_radius)
            if self.distorted:
                x, y = _distort(x, y, self.coefficients, self.fisheye)
            pixels = np.stack([self.fx * x + self.cx, self.fy * y + self.cy], axis=-1)
        return np.where(seen[..., None], pixels, np.nan)

    def unproject(self, depth: Array) -> Array:
        """HxW metres as HxWx3 float32 points; NaN where depth is not finite and positive."""
        self.check_shape(np.shape(depth), "the depth map")
        known = np.isfinite(depth) & (depth > 0)
        return self.rays * np.where(known, depth, np.nan).astype(np.float32)[..., None]

    def _sample(self, values: Array, pixels: Array) -> Array:
        """A map of this picture, of any size, at (..., 2) pixels; outside, at its border."""
        size = np.array(values.shape[1::-1])
        at = np.clip(np.nan_to_num((pixels + 0.5) * (size / self.shape[::-1])), 0, size - 1)
        return values[at[..., 1].astype(np.intp), at[..., 0].astype(np.intp)]

    def check_shape(self, shape: Sequence[int], name: str) -> None:
        """Refuse a picture of another size than the calibration's."""
        if tuple(shape[:2]) != self.shape:
            size = "x".join(map(str, shape[1::-1]))
            raise InputError(
                f"{name} is {size} but its calibration is for {self.width}x{self.height}; "
                + self._size_remedy(shape)
            )

    def _size_remedy(self, shape: Sequence[int]) -> str:
        remedy = "give the calibration that belongs to it"
        if tuple(shape[1::-1]) == self.shape:
            return (
                f"width and height are swapped, so set width to {self.height} and height to "
                f"{self.width} there, unless the picture was turned on its side"
            )
        if len(shape) < 2 or abs(shape[1] * self.height - shape[0] * self.width) > self.width:
            return remedy
        scaled = ", ".join(f"{value:.2f}" for value in self.resized(shape).intrinsics)
        return f"{remedy}: scaled to this resolution, fx, fy, cx, cy are {scaled}"


def distort_rational(x: Any, y: Any, k: Any) -> tuple[Any, Any]:
    """Bend x/z and y/z as a lens does. Takes arrays, or float32 numbers inside a numba kernel."""
    r2, xy = x * x + y * y, _TWO * x * y
    scale = (_ONE + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (
        _ONE + r2 * (k[5] + r2 * (k[6] + r2 * k[7]))
    )
    return (
        x * scale + k[2] * xy + k[3] * (r2 + _TWO * x * x),
        y * scale + k[3] * xy + k[2] * (r2 + _TWO * y * y),
    )


def distort_fisheye(x: Any, y: Any, k: Any) -> tuple[Any, Any]:
    """`distort_rational`'s counterpart for the equidistant model."""
    radius = np.maximum(np.sqrt(x * x + y * y), np.float32(1e-12))
    angle = np.arctan(radius)
    a2 = angle * angle
    scale = angle * (_ONE + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / radius
    return x * scale, y * scale


def _depth_behind(depth: Array, camera: Camera, points: Array) -> Array:
    """HxW `depth` at the pixel of each of (..., 3) points; inf for those out of view."""
    at = np.rint(camera.project(points))
    inside = ((at >= 0) & (at < depth.shape[::-1])).all(axis=-1)
    return np.where(inside, camera._sample(depth, at), np.inf)


def _quarter_turned(camera: Camera) -> Camera:
    """The size and intrinsics after a counterclockwise turn; the distortion is left as it is."""
    (fx, fy, cx, cy), (height, width) = camera.intrinsics, camera.shape
    return Camera(height, width, fy, fx, cy, width - 1 - cx, camera.model, camera.distortion)


def _distort(x: Array, y: Array, k: Array, fisheye: bool) -> tuple[Array, Array]:
    return (distort_fisheye if fisheye else distort_rational)(x, y, k)


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


@lru_cache(maxsize=16)
def _offset_matrix(offset: tuple[float, ...]) -> Array:
    return _frozen(transforms.from_pose(offset))


@lru_cache(maxsize=16)
def _field_radius(camera: Camera) -> float:
    """Walk outward in many directions, until the picture of one walk stops moving outward."""
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)[:, None]
    cos, sin = np.cos(angles), np.sin(angles)
    with np.errstate(all="ignore"):
        x, y = _distort(cos * _RADII, sin * _RADII, camera.coefficients, camera.fisheye)
        outward = (np.diff(x * cos + y * sin) > 0).all(axis=0)
    return float(_RADII[-1 if outward.all() else np.argmin(outward)])


@lru_cache(maxsize=4)
def _rays(camera: Camera) -> Array:
    x, y = np.meshgrid(
        (np.arange(camera.width) - camera.cx) / camera.fx,
        (np.arange(camera.height) - camera.cy) / camera.fy,
    )
    if camera.distorted:
        x, y = _undistort(camera, x, y)
    return _frozen(np.stack([x, y, np.where(np.isnan(x), np.nan, 1)], axis=-1).astype(np.float32))


def _radial_profile(camera: Camera) -> tuple[Array, Array]:
    """Tangents of the angle off the axis, out to the field's end, and the radii they bend to."""
    radial = camera.coefficients
    if not camera.fisheye:
        radial[2:4] = 0
    radii = _RADII[: np.searchsorted(_RADII, camera.field_radius) + 1]
    return radii, np.maximum.accumulate(_distort(radii, 0 * radii, radial, camera.fisheye)[0])


def _undistort(camera: Camera, seen_x: Array, seen_y: Array) -> tuple[Array, Array]:
    """Invert the radial part by table, and iterate for the small tangential part.

    OpenCV's iteration diverges in the corners of wide lenses, and does not say so.
    """
    radii, bent = _radial_profile(camera)
    seen = (seen_x + 1j * seen_y).ravel()
    found = np.full(seen.size, complex(np.nan, np.nan))
    unsettled, aim = np.arange(seen.size), seen
    for _ in range(_UNDISTORT_STEPS):
        radius = np.maximum(np.abs(aim), 1e-12)
        ray = aim * (np.interp(radius, bent, radii) / radius)
        got_x, got_y = _distort(ray.real, ray.imag, camera.coefficients, camera.fisheye)
        miss = seen[unsettled] - (got_x + 1j * got_y)
        pixels = np.abs(miss) * camera.fx
        found[unsettled[pixels < 0.1]] = ray[pixels < 0.1]
        again = (pixels >= 0.005) & (radius < 1.1 * bent[-1])
        unsettled, aim = unsettled[again], (aim + miss)[again]
    return found.real.reshape(seen_x.shape), found.imag.reshape(seen_x.shape)
