"""Where a scored frame's seeds come from."""

import re
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.datasets import Sample
from mtd_ros.errors import InputError
from mtd_ros.evaluation._withholding import WITHHELD, withhold
from mtd_ros.seeds._simulated_lidar import beam_directions, scan_depth_map
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.measurements import Cloud, Radar
from mtd_ros.seeds.stereo import match_stereo, stereo_seeds
from mtd_ros.seeds.sweeps import Sweep

SIMULATED = ("random", "noisy", "lines", "lidar")
MEASURED = ("sensor", "holdout", "raw", "stereo", *WITHHELD)
_SCANNED = ("lidar", *WITHHELD)
"""These give the step a cloud, as a sensor does, and not pixels."""

_NOISY_SHARE = (0.1, 0.2)
_NOISE = (0.1, 0.5)
"""A perturbed seed's error, as the size of the logarithm of its ratio to the truth."""

_LIDAR_MOUNT = transforms.from_pose([0.05, -0.15, -0.05, 0.5, -0.5, 0.5, 0.5])
_LIDAR_VIEW, _LIDAR_STEP = np.radians(15), np.radians(0.2)
_LIDAR_NOISE = 0.01
_MOST_BEAMS = 256

_HOLDOUT = 0.1
_AMOUNT = re.compile(r"(\d*\.?\d+)%?(?:-(\d*\.?\d+))?(%?)")

Part = TypeVar("Part")


class Trial(NamedTuple):
    """HxW metres, 0 for no value."""

    sparse: Array
    truth: Array
    weights: Array | None = None


@dataclass(frozen=True)
class Protocol:
    kind: str
    low: float = 0
    high: float = 0
    """Each frame draws its amount from `low` to `high`."""
    percent: bool = False
    """The amount is a percentage of the pixels with truth, not a count."""

    def __str__(self) -> str:
        if self.kind in MEASURED:
            return self.kind
        span = f"{self.low:g}" if self.low == self.high else f"{self.low:g}-{self.high:g}"
        return f"{self.kind}:{span}{'%' if self.percent else ''}"

    def trial(self, sample: Sample, rng: np.random.Generator) -> Trial:
        """The seeds, and the truth to score against. A seed taken from the truth is not scored."""
        if self.kind in _SCANNED:
            return self._scan(sample, rng)[0]
        if self.kind == "holdout":
            scan = _needed(sample.sparse, "sensor seeds")
            withheld = rng.random(scan.shape) < _HOLDOUT
            return Trial(scan * ~withheld, scan * withheld, sample.weights)
        truth = _needed(sample.truth, "ground truth")
        if self.kind in MEASURED:
            return _measured(self.kind, sample, truth)
        amount = rng.uniform(self.low, self.high)
        if self.kind == "lines":
            sparse = _lines(truth, sample, round(amount))
        else:
            count = amount / 100 * np.count_nonzero(truth) if self.percent else amount
            sparse = _random(truth, max(1, round(count)), self.kind == "noisy", rng)
        return Trial(sparse, truth * (sparse == 0))

    def _scan(self, sample: Sample, rng: np.random.Generator) -> tuple[Trial, Cloud]:
        """The trial, and the cloud of which its seeds are the plain projection."""
        camera = _needed(sample.camera, "calibration")
        if self.kind in WITHHELD:
            whole = _needed(_lidar_of(sample), "LiDAR scan")
            cloud, sparse, truth = withhold(whole, camera, self.kind)
            return Trial(sparse, truth), cloud
        truth = _needed(sample.truth, "ground truth")
        beams = round(rng.uniform(self.low, self.high))
        elevations = np.linspace(-_LIDAR_VIEW, _LIDAR_VIEW, beams) * (beams > 1)
        rays = beam_directions(np.arange(-np.pi / 2, np.pi / 2, _LIDAR_STEP), elevations)
        noise = rng.normal(0, _LIDAR_NOISE, rays.shape[:2])
        points = scan_depth_map(truth, camera, _LIDAR_MOUNT, rays, noise)
        sparse = project_cloud(points, camera, _LIDAR_MOUNT).depth_map(camera.shape)
        cloud = Cloud(str(self), [Sweep(points, 0)], _LIDAR_MOUNT)
        return Trial(sparse, truth * (sparse == 0)), cloud


def _lidar_of(sample: Sample) -> Cloud | None:
    measured = None if sample.sparse is None else sample.measurement
    return measured if isinstance(measured, Cloud) and not isinstance(measured, Radar) else None


def parse_protocols(text: str) -> list[Protocol]:
    """Such as 'sensor', 'random:50,500', 'noisy:0.01-0.1%' or 'lines:16'."""
    kind, _, amounts = "".join(text.lower().split()).partition(":")
    if kind in MEASURED and not amounts:
        return [Protocol(kind)]
    if kind not in SIMULATED or not amounts:
        raise InputError(
            f"'{text}' is not a seed protocol; use {', '.join(MEASURED)}, "
            "or an amount as in random:500, noisy:0.1%, lines:16 or lidar:16"
        )
    return [_with_amount(kind, amount) for amount in amounts.split(",")]


def default_protocols(sample: Sample) -> list[Protocol]:
    """The frame's own sensor if it has one; else random seeds at three counts."""
    if sample.sparse is not None:
        return [Protocol("holdout" if sample.truth is None else "sensor")]
    if sample.raw is not None:
        return [Protocol("raw")]
    return (
        [Protocol("stereo")] if sample.right is not None else parse_protocols("random:50,200,1000")
    )


def _protocols_for_a_rig(sample: Sample) -> list[Protocol]:
    """`default_protocols`, and where a scan has no truth beside it, those that withhold beams."""
    withholds = sample.truth is None and _lidar_of(sample) is not None
    return default_protocols(sample) + [Protocol(kind) for kind in WITHHELD if withholds]


def _with_amount(kind: str, amount: str) -> Protocol:
    beams, most = kind in ("lines", "lidar"), _MOST_BEAMS if kind == "lidar" else 10**9 - 1
    if match := _AMOUNT.fullmatch(amount):
        low, high, percent = float(match[1]), float(match[2] or match[1]), "%" in amount
        is_count = not percent and low.is_integer() and high.is_integer() and high <= most
        if 0 < low <= high and (is_count or (percent and not beams and high < 100)):
            return Protocol(kind, low, high, percent)
    limits = {"lines": "", "lidar": f" up to {most}"}
    other = limits.get(kind, ", or a percentage such as 0.1% or 0.01-0.1%")
    raise InputError(f"'{amount}' is not an amount for {kind}; give a positive count{other}")


def _needed(part: Part | None, name: str) -> Part:
    if part is None:
        raise InputError(f"the frame has no {name}; add that, or choose other --seeds")
    return part


def _measured(kind: str, sample: Sample, truth: Array) -> Trial:
    if kind == "sensor":
        return Trial(_needed(sample.sparse, "sensor seeds"), truth, sample.weights)
    if kind == "raw":
        return Trial(_needed(sample.raw, "raw depth"), truth)
    disparity = match_stereo(sample.image, _needed(sample.right, "right image"))
    seeds = stereo_seeds(disparity, _needed(sample.rig, "baseline"))
    sparse, weights = seeds.rasterize(truth.shape)
    return Trial(sparse, truth, weights)


def _random(truth: Array, count: int, noisy: bool, rng: np.random.Generator) -> Array:
    known = np.flatnonzero(truth)
    if count >= known.size:
        raise InputError(f"the frame has truth at only {known.size} pixels; ask for fewer seeds")
    chosen = rng.choice(known, count, replace=False)
    sparse = np.zeros(truth.shape, np.float32)
    sparse.flat[chosen] = truth.flat[chosen]
    if noisy:
        wrong = chosen[: round(rng.uniform(*_NOISY_SHARE) * count)]
        sparse.flat[wrong] *= np.exp(
            rng.choice([-1, 1], wrong.size) * rng.uniform(*_NOISE, wrong.size)
        )
    return sparse


def _lines(truth: Array, sample: Sample, count: int) -> Array:
    """The truth under beams of a LiDAR at the camera, spread evenly over the truth's elevations."""
    rays = _needed(sample.camera, "calibration").rays
    elevation = np.arctan2(rays[..., 1], np.hypot(rays[..., 0], rays[..., 2]))
    known = elevation[(truth > 0) & np.isfinite(elevation)]
    if not known.size or np.ptp(known) == 0:
        raise InputError("the frame has too little truth for LiDAR lines; leave it out")
    band = np.floor((elevation - known.min()) / np.ptp(known) * count + 0.5).clip(0, count)
    return np.where(np.diff(band, axis=0, prepend=band[:1]) > 0, truth, np.float32(0))
