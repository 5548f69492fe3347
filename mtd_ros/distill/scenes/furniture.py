"""Furniture. Each piece has its back at z = 0, faces +z, and is centred on x = 0."""

import math

from mtd_ros.distill.scenes.solids import BALL, BOX, CYLINDER, LEAVES, Material, Placement, foliage


def clutter(
    site: Placement, width: float, length: float, count: int, largest: float = 0.35
) -> None:
    """Small things on a surface that is centred on the site."""
    for _ in range(count):
        x, z = site.between(-width, width) / 2, site.between(-length, length) / 2
        size = (site.between(0.05, largest), site.between(0.02, largest), site.between(0.05, 0.25))
        material = site.any_material()._replace(repeats=site.between(0.5, 3))
        shape = site.random.choice((BOX, BOX, CYLINDER, BALL))
        site.at(x, 0, z, site.between(-1, 1)).add((0, 0, 0), size, material, shape)


def _legs(site: Placement, width: float, height: float, length: float, material: Material) -> None:
    thickness = site.between(0.025, 0.07)
    for x in (-0.45 * width, 0.45 * width):
        for z in (0.05 * length, 0.95 * length):
            site.add((x, 0, z), (thickness, height, thickness), material)


def chair(site: Placement, material: Material) -> None:
    _legs(site, 0.45, 0.42, 0.45, material)
    site.add((0, 0.42, 0.22), (0.46, site.between(0.03, 0.1), 0.46), material)
    gap = site.between(0.45, 0.7)
    site.add((0, gap, 0), (0.44, site.between(0.85, 1.1) - gap, 0.05), material, tilt=0.1)
    for x in (-0.2, 0.2):
        site.add((x, 0.42, 0.02), (0.035, 0.35, 0.035), material)


def table(site: Placement, width: float) -> None:
    length, height = site.between(0.6, 1.1), site.random.choice((0.45, 0.72, 0.75, 0.78))
    top, seats = site.any_material(), site.any_material()
    _legs(site, width, height, length, top if site.chance(0.6) else seats)
    shape = CYLINDER if site.chance(0.15) else BOX
    site.add((0, height - 0.04, length / 2), (width, 0.05, length), top, shape)
    clutter(site.at(0, height, length / 2), 0.9 * width, 0.8 * length, site.random.randrange(12))
    if height < 0.5:
        return
    if site.chance(0.4):
        screen = site.at(site.between(-0.3, 0.3), height, 0.2, site.between(-0.4, 0.4))
        screen.add((0, 0, 0), (0.1, 0.15, 0.1), seats)
        screen.add((0, 0.12, 0.05), (0.52, 0.34, 0.04), site.paint((0.1, 0.1, 0.12), 0.1, 0.4))
    for place in range(int(width / 0.6)):
        x = 0.6 * place + 0.35 - width / 2
        if site.chance(0.6):
            turn = math.pi + site.random.gauss(0, 0.4)
            chair(site.at(x, 0, length + site.between(0.1, 0.5), turn), seats)
        if site.chance(0.4):
            chair(site.at(x, 0, -0.25), seats)


def cupboard(site: Placement, width: float) -> None:
    height, length = site.between(0.5, 2.2), site.between(0.35, 0.65)
    doors = site.ruled(site.any_material(), site.between(0.35, 0.6), site.between(0.2, 1.5), 0.05)
    site.add((0, 0, length / 2), (width, height, length), doors)
    clutter(site.at(0, height, length / 2), width, length / 2, site.random.randrange(6), 0.45)


def counter(site: Placement, width: float) -> None:
    doors = site.ruled(site.any_material(), site.between(0.35, 0.6), site.between(0.4, 0.9), 0.05)
    site.add((0, 0, 0.25), (width, 0.1, 0.5), site.paint((0.15, 0.13, 0.12)))
    site.add((0, 0.1, 0.29), (width, 0.77, 0.58), doors)
    site.add((0, 0.87, 0.31), (width, 0.04, 0.63), site.any_material())
    clutter(site.at(0, 0.91, 0.25), width, 0.35, site.random.randrange(10))
    if site.chance(0.7):
        site.add((0, site.between(1.35, 1.55), 0.17), (width, 0.75, 0.34), doors)


def shelves(site: Placement, width: float) -> None:
    frame, length, pitch = site.any_material(), site.between(0.25, 0.45), site.between(0.3, 0.45)
    count = site.random.randint(2, 6)
    for x in (-width / 2, width / 2):
        site.add((x, 0, length / 2), (0.03, count * pitch, length), frame)
    for level in range(count + 1):
        site.add((0, level * pitch, length / 2), (width, 0.03, length), frame)
        if site.chance(0.5):
            books = site.ruled(site.paint((0.45, 0.4, 0.38), 0.1, 1), 0.05, 1, 0.15, 1)
            filled = site.between(0.4, 1) * width
            site.add(((width - filled) / 2, level * pitch, 0.12), (filled, 0.25, 0.2), books)
        else:
            clutter(site.at(0, level * pitch, length / 2), 0.8 * width, 0.1, 3, 0.3)


def _cushions(site: Placement, width: float, height: float) -> None:
    for _ in range(site.random.randrange(4)):
        foot = (site.between(-0.4, 0.4) * width, height, 0.35)
        site.add(foot, (0.55, 0.42, 0.2), site.any_material(), BALL, site.between(0.2, 1))


def sofa(site: Placement, width: float) -> None:
    cloth = site.ruled(site.any_material(), 0.7, 0.9, 0.03)
    site.add((0, 0.05, 0.45), (width, 0.4, 0.9), cloth)
    site.add((0, 0.3, 0.15), (width, site.between(0.45, 0.7), 0.25), cloth, tilt=0.15)
    for x in (-width / 2, width / 2):
        site.add((x, 0.05, 0.45), (0.22, 0.58, 0.9), cloth)
    _cushions(site, width, 0.42)


def bed(site: Placement, width: float) -> None:
    height, cover = site.between(0.4, 0.7), site.any_material()
    site.add((0, 0, 0.04), (width, site.between(0.7, 1.4), 0.08), site.any_material())
    site.add((0, 0.08, 1.05), (width, height - 0.08, 2), cover)
    site.add((0, height - 0.12, 1.2), (1.1 * width, 0.24, 1.8), cover, BALL)
    _cushions(site, width, height - 0.05)


def plant_or_lamp(site: Placement, width: float) -> None:
    height = site.between(0.5, 1.5)
    site.add((0, 0, 0.3), (0.3, site.between(0.03, 0.4), 0.3), site.any_material(), CYLINDER)
    site.add((0, 0, 0.3), (0.04, height, 0.04), site.any_material())
    if site.chance(0.5):
        site.add((0, 0.6 * height, 0.3), (min(width, 0.7), 0.8, 0.7), foliage(site), LEAVES)
    else:
        shade = site.paint((0.9, 0.85, 0.7))._replace(glow=site.between(0, 1))
        site.add((0, height, 0.3), (0.35, 0.3, 0.35), shade, CYLINDER)


def pile(site: Placement, width: float) -> None:
    clutter(site.at(0, 0, 0.35), width, 0.6, site.random.randint(1, 6), 0.7)


PIECES = (table, table, cupboard, cupboard, counter, shelves, sofa, bed, plant_or_lamp, pile)
