"""Furnished rooms and corridors."""

import math

from mtd_ros.distill.scenes import furniture
from mtd_ros.distill.scenes.solids import Light, Material, Placement, Viewpoint, person


def build_room(site: Placement) -> tuple[Viewpoint, Light]:
    """Fill the site with a room that is centred on it; return a camera and a lamp inside."""
    corridor = site.chance(0.1)
    scale = site.between(1.4, 2.4) if site.chance(0.2) else 1
    width = site.between(1.6, 3) if corridor else scale * site.between(2.4, 5.5)
    length = site.between(6, 20) if corridor else scale * site.between(3, 6.5)
    height = site.between(2.4, 3.1) * scale**0.4
    _floor_and_ceiling(site, height)
    paint = site.paint((0.76, 0.74, 0.69), 0.05, 0.12) if site.chance(0.8) else _covering(site)
    for turn, (span, across) in enumerate([(width, length), (length, width)] * 2):
        wall = site.at(0, 0, 0, turn * math.pi / 2).at(0, 0, -across / 2)
        _wall(wall, span, height, paint if site.chance(0.85) else _covering(site))
        if turn:
            _line_with_furniture(wall, span, 0.15 if corridor else site.between(0.5, 1))
    for _ in range(0 if corridor else round(site.between(0, 0.16) * width * length)):
        spot = site.at(site.between(-0.3, 0.3) * width, 0, site.between(-0.2, 0.3) * length)
        _free_standing(spot)
    lamp = (site.between(-0.4, 0.4) * width, height - 0.25, site.between(-0.4, 0.4) * length)
    cone = Viewpoint(lamp, 0, -math.pi / 2, 0, 2.6)
    light = Light(cone, site.between(0.15, 0.8), site.between(0.45, 0.85), site.between(2, 7))
    return _camera(site, width, length), light


def _camera(site: Placement, width: float, length: float) -> Viewpoint:
    x, z = site.between(-0.35, 0.35) * width, site.between(-0.47, -0.1) * length
    height = site.between(1.1, 1.7) if site.chance(0.85) else site.between(0.3, 1.1)
    yaw = math.atan2(-x, length / 2) + site.random.gauss(0, 0.5)
    pitch = site.between(-0.3, 0.06) if site.chance(0.8) else site.between(-0.7, -0.25)
    roll = site.random.gauss(0, 0.03)
    return Viewpoint((x, height, z), yaw, pitch * height / 1.4, roll, site.between(0.95, 1.45))


def _covering(site: Placement) -> Material:
    """Planks, tiles or carpet."""
    material, side = site.any_material(), site.between(0.15, 0.6)
    material = material._replace(contrast=0.5 * material.contrast)
    if site.chance(0.35):
        return site.ruled(material, side / 3, 1.5, 0.06, 0.25)
    return site.ruled(material, side, side, 0.05) if site.chance(0.5) else material


def _floor_and_ceiling(site: Placement, height: float) -> None:
    site.add((0, -0.1, 0), (40, 0.1, 40), _covering(site))
    ceiling = site.paint((0.85, 0.84, 0.82), 0.02, 0.06)._replace(glow=0.3)
    panels = site.ruled(ceiling, 0.6, 0.6, 0.04)
    site.add((0, height, 0), (40, 0.1, 40), panels if site.chance(0.25) else ceiling)
    if site.chance(0.35):
        rug = (site.between(1, 2.5), 0.01, site.between(1, 2.5))
        site.add((site.between(-1, 1), 0, site.between(-1, 1)), rug, site.any_material())
    for _ in range(site.random.randrange(4)):
        foot = (site.between(-2, 2), height - 0.05, site.between(-2, 4))
        site.add(foot, (0.3, 0.05, site.between(0.3, 1.2)), ceiling._replace(glow=1.3))


def _wall(site: Placement, span: float, height: float, paint: Material) -> None:
    trim = site.paint((0.8, 0.8, 0.78)) if site.chance(0.6) else site.any_material()
    parts = [(-span / 2 - 3, span / 2 + 3)]
    if site.chance(0.35):
        middle, half = site.between(-0.35, 0.35) * span, site.between(0.4, 0.8)
        parts = [(parts[0][0], middle - half), (middle + half, parts[0][1])]
        site.add((middle, 2.05, -0.06), (2 * half, height, 0.12), paint)
        for x in (middle - half, middle + half):
            site.add((x, 0, -0.05), (0.08, 2.08, 0.16), trim)
        beyond = site.at(middle, 0, -site.between(1.2, 3.5))
        beyond.add((0, 0, 0), (30, height, 0.1), site.paint((0.7, 0.68, 0.62)))
        furniture.cupboard(beyond, 1)
    for left, right in parts:
        site.add(((left + right) / 2, 0, -0.06), (right - left, height, 0.12), paint)
        site.add(((left + right) / 2, 0, 0), (right - left, 0.09, 0.03), trim)
        for _ in range(site.random.randrange(int(0.45 * (right - left)) + 1)):
            _hanging(site.at(site.between(left + 0.6, right - 0.6), 0, 0), trim)


def _hanging(site: Placement, trim: Material) -> None:
    """A window, curtain, door or picture."""
    kind = site.between(0, 1)
    foot, width, height = site.between(1.1, 1.7), site.between(0.2, 1.1), site.between(0.2, 0.9)
    face = site.paint((0.6, 0.6, 0.6))._replace(contrast=site.between(0.3, 1), repeats=0.8 / width)
    if kind < 0.2:
        foot, width, height = site.between(0.6, 1.1), site.between(0.7, 1.8), 1.25
        daylight = site.paint((0.85, 0.9, 0.92), 0.03, 0.7)._replace(glow=1.2)
        face = site.ruled(daylight, 0.5, site.between(0.05, 1), 0.1)
    elif kind < 0.3:
        foot, width, height = 0.1, site.between(0.5, 1.6), 2.15
        face = site.ruled(site.any_material(), site.between(0.06, 0.15), 9, 0.35, 0.3)
    elif kind < 0.45:
        foot, width, height, face = 0, 0.85, 2.02, site.any_material()
    site.add((0, foot - 0.04, 0), (width + 0.1, height + 0.08, 0.05), trim)
    site.add((0, foot, 0), (width, height, site.between(0.055, 0.08)), face)


def _line_with_furniture(wall: Placement, span: float, fullness: float) -> None:
    left = -span / 2
    while left < span / 2 - 0.5:
        width = min(wall.between(0.6, 2.2), span / 2 - left)
        if wall.chance(fullness):
            wall.random.choice(furniture.PIECES)(wall.at(left + width / 2, 0, 0.02), width)
        left += width + wall.between(0, 0.4)


def _free_standing(site: Placement) -> None:
    square = site.random.randrange(4) * math.pi / 2
    site = site.at(0, 0, 0, square if site.chance(0.7) else site.between(0, math.tau))
    kind = site.between(0, 1)
    if kind < 0.45:
        furniture.table(site, site.between(0.8, 2.2))
    elif kind < 0.6:
        furniture.chair(site, site.any_material())
    elif kind < 0.7:
        person(site)
    else:
        site.random.choice(furniture.PIECES)(site, site.between(0.6, 1.8))
