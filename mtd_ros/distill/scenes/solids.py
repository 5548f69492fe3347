"""What a scene is made of. The world is in metres: x right, y up, z ahead, the ground at y = 0."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from random import Random
from typing import NamedTuple

Vector = tuple[float, float, float]

BOX, CYLINDER, BALL, LEAVES = range(4)


class Material(NamedTuple):
    """A colour, mottled by a photograph and ruled into cells such as tiles, planks or windows."""

    red: float
    green: float
    blue: float
    photograph: float
    """Which one, from 0 to 1."""
    repeats: float
    """Of the photograph, per metre."""
    contrast: float
    """How strongly the photograph shows: 0 is plain paint, 1 a print."""
    cell_width: float = 0
    cell_height: float = 0
    joint_share: float = 0
    joint_gain: float = 1
    cell_variety: float = 0
    glow: float = 0


@dataclass(frozen=True)
class Viewpoint:
    """A pinhole at `position`; angles are radians, and a positive pitch looks up."""

    position: Vector
    yaw: float
    pitch: float
    roll: float
    field_of_view: float


@dataclass(frozen=True)
class Light:
    view: Viewpoint
    """Where the lamp or sun is, and the cone in which it casts shadows."""
    direct: float
    ambient: float
    reach: float
    """The distance at which the direct light has halved."""


@dataclass(frozen=True)
class Placement:
    """A place and heading at which to add solids. Those made by `at` share one list."""

    random: Random
    solids: list[tuple[float, ...]] = field(default_factory=list)
    origin: Vector = (0, 0, 0)
    yaw: float = 0

    def at(self, x: float, y: float, z: float, yaw: float = 0) -> Placement:
        return replace(self, origin=self.to_world((x, y, z)), yaw=self.yaw + yaw)

    def to_world(self, point: Vector) -> Vector:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        (x, y, z), (east, up, north) = point, self.origin
        return east + cos * x + sin * z, up + y, north - sin * x + cos * z

    def add(
        self, foot: Vector, size: Vector, material: Material, shape: int = BOX, tilt: float = 0
    ) -> None:
        """Stand a solid of this width, height and length on the point `foot`."""
        x, y, z = self.to_world(foot)
        halves = (side / 2 for side in size)
        self.solids.append((shape, x, y + size[1] / 2, z, *halves, self.yaw, tilt, *material))

    def between(self, low: float, high: float) -> float:
        return self.random.uniform(low, high)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def paint(self, colour: Vector, spread: float = 0.05, contrast: float = 0.2) -> Material:
        """Roughly this colour, with a photograph showing through by at most `contrast`."""
        gain = self.between(0.75, 1.2)
        red, green, blue = (gain * part * self.random.gauss(1, spread) for part in colour)
        repeats = math.exp(self.between(-1.8, 0.7))
        return Material(red, green, blue, self.between(0, 1), repeats, self.between(0, contrast))

    def any_material(self) -> Material:
        """Wood, white, black, cloth or print."""
        colour, spread, contrast = self.random.choice(_COMMON_MATERIALS)
        return self.paint(colour, spread, contrast)

    def ruled(
        self, material: Material, width: float, height: float, joint: float, variety: float = 0.1
    ) -> Material:
        return material._replace(
            cell_width=width,
            cell_height=height,
            joint_share=joint,
            joint_gain=self.between(0.35, 1.15),
            cell_variety=self.between(0, variety),
        )


_COMMON_MATERIALS = (
    ((0.55, 0.38, 0.22), 0.08, 0.35),
    ((0.30, 0.19, 0.12), 0.10, 0.30),
    ((0.80, 0.79, 0.76), 0.03, 0.15),
    ((0.12, 0.12, 0.13), 0.10, 0.25),
    ((0.42, 0.40, 0.40), 0.35, 0.50),
    ((0.50, 0.48, 0.45), 0.10, 1.00),
)


def person(site: Placement) -> None:
    height, top, trousers = site.between(1.5, 1.9), site.any_material(), site.any_material()
    for side in (-1, 1):
        stride = site.between(-0.2, 0.2)
        site.add((0.1 * side, 0, 0), (0.17, 0.5 * height, 0.18), trousers, CYLINDER, stride)
        site.add((0.25 * side, 0.45 * height, 0), (0.11, 0.36 * height, 0.12), top, BALL, stride)
    site.add((0, 0.47 * height, 0), (0.42, 0.38 * height, 0.26), top, CYLINDER)
    site.add((0, 0.85 * height, 0), (0.18, 0.25, 0.2), site.paint((0.55, 0.4, 0.32)), BALL)


def foliage(site: Placement) -> Material:
    green = site.paint((0.24, 0.31, 0.16), 0.15)
    return green._replace(contrast=site.between(0.1, 0.4), repeats=site.between(0.3, 1))
