"""Odd things seen from near by, on a table or on the floor of a room."""

import math

from mtd_ros.distill.scenes import furniture
from mtd_ros.distill.scenes.solids import BALL, BOX, CYLINDER, LEAVES, Placement, Viewpoint, foliage


def build_close_up(site: Placement, visitor: Viewpoint) -> Viewpoint:
    """Set things out before a camera that stands in a room; return it, aimed at them."""
    x, _, z = visitor.position
    on_table = site.chance(0.5)
    distance = site.between(0.8, 1.5) if on_table else site.between(1.3, 2.6)
    level = site.between(0.4, 0.9) if on_table else 0
    stage = site.at(x, level, z, visitor.yaw).at(0, 0, distance, site.random.gauss(0, 0.4))
    if on_table:
        top = (site.between(0.9, 2), site.between(0.04, level), site.between(0.7, 1.4))
        stage.add((0, -top[1], 0), top, site.any_material())
        furniture.clutter(stage, top[0], top[2], site.random.randrange(10), 0.2)
    for _ in range(site.random.randint(2, 7)):
        across, along = (distance * site.between(-0.4, 0.4) for _ in range(2))
        spot = stage.at(across, 0, 0.8 * along, site.between(0, math.tau))
        if not on_table and site.chance(0.25):
            furniture.chair(spot, site.any_material())
        else:
            _contraption(spot, distance * site.between(0.1, 0.45))
    rise = distance * site.between(0.15, 0.8)
    pitch = -math.atan2(rise - distance * site.between(0.05, 0.25), distance)
    roll = site.random.gauss(0, 0.06)
    return Viewpoint((x, level + rise, z), visitor.yaw, pitch, roll, site.between(0.7, 1.3))


def _contraption(site: Placement, size: float) -> None:
    """Lumps, plates and rods that hang together, as a plant, a tool or a machine does."""
    material = site.any_material()
    if site.chance(0.12):
        site.add((0, 0, 0), (0.35 * size, 0.4 * size, 0.35 * size), material, CYLINDER)
        site.add((0, 0.3 * size, 0), (size, size, size), foliage(site), LEAVES)
        return
    foot = (0.0, 0.0, 0.0)
    for _ in range(site.random.randint(1, 12)):
        if site.chance(0.5):
            material = site.any_material()._replace(repeats=site.between(0.3, 2) / size)
        width, height, length = (size * site.between(0.15, 0.7) for _ in range(3))
        kind = site.between(0, 1)
        if kind < 0.3:
            width = length = size * site.between(0.03, 0.1)
            height *= 1.8
        elif kind < 0.5:
            length *= 0.15
        shape = site.random.choice((BOX, CYLINDER, BALL))
        tilt = site.between(-1.6, 1.6) if foot[1] and site.chance(0.6) else 0
        part = site.at(*foot, site.between(0, math.tau))
        part.add((0, 0, 0), (width, height, length), material, shape, tilt)
        x, z = (place + site.between(-0.2, 0.2) * size for place in foot[::2])
        foot = (x, min(size, max(0, foot[1] + site.between(-0.4, 0.7) * height)), z)
