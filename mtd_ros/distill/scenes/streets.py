"""Streets and country roads, seen from a vehicle or on foot."""

import math

from mtd_ros.distill.scenes.solids import (
    BALL,
    CYLINDER,
    LEAVES,
    Light,
    Placement,
    Viewpoint,
    foliage,
    person,
)

_STRETCH = 12.0
_STRETCHES = 10
_SUN_DISTANCE = 400.0


def build_street(site: Placement) -> tuple[Viewpoint, Light]:
    """Fill the site with a road that runs ahead from it; return a camera and the sun."""
    half_width = site.between(2.5, 7.5)
    ground = site.paint((0.36, 0.41, 0.22) if site.chance(0.6) else (0.5, 0.47, 0.42), 0.08, 0.3)
    site.add((0, -0.12, 0), (900, 0.1, 900), ground)
    stretches = _stretches(site)
    _carriageway(site, stretches, half_width)
    for side in (-1, 1):
        _roadside(site, stretches, side, half_width)
    for _ in range(site.random.randrange(9)):
        lane = site.random.choice(stretches[1:7]).at(site.between(-0.8, 0.8) * half_width, 0, 0)
        turn = math.pi / 2 if site.chance(0.08) else site.random.gauss(0, 0.04)
        _car(lane.at(0, 0, site.between(-3, 8), turn))
    _skyline(site)
    height = site.between(1.3, 1.9) if site.chance(0.85) else site.between(0.5, 1.3)
    position = (site.between(-0.6, 0.6) * half_width, height, 0)
    yaw = site.random.gauss(0, 0.07 if site.chance(0.75) else 0.5)
    pitch, roll = site.random.gauss(-0.01, 0.035), site.random.gauss(0, 0.015)
    return Viewpoint(position, yaw, pitch, roll, site.between(1.1, 1.65)), _sun(site)


def _stretches(site: Placement) -> list[Placement]:
    bend = site.random.gauss(0, 0.1 if site.chance(0.4) else 0.01)
    stretches = [site]
    while len(stretches) < _STRETCHES:
        stretches.append(stretches[-1].at(0, 0, _STRETCH, bend))
    return stretches


def _sun(site: Placement) -> Light:
    yaw, elevation = site.between(0, math.tau), site.between(0.4, 1.15)
    back = _SUN_DISTANCE * math.cos(elevation)
    position = (-back * math.sin(yaw), _SUN_DISTANCE * math.sin(elevation), -back * math.cos(yaw))
    cone = Viewpoint((position[0], position[1], position[2] + 28), yaw, -elevation, 0, 0.16)
    if site.chance(0.3):
        return Light(cone, site.between(0, 0.25), site.between(0.7, 1), math.inf)
    return Light(cone, site.between(0.6, 1.3), site.between(0.3, 0.6), math.inf)


def _carriageway(site: Placement, stretches: list[Placement], half_width: float) -> None:
    asphalt, white = site.paint((0.42, 0.42, 0.42), 0.025, 0.2), site.paint((0.9, 0.9, 0.88), 0.01)
    if site.chance(0.12):
        asphalt = site.ruled(asphalt, 0.3, 0.3, 0.1, 0.2)
    lanes = max(1, round(half_width / 1.7))
    marked, dash = site.chance(0.65), site.between(2, 6)
    for stretch in stretches:
        stretch.add((0, -0.1, _STRETCH / 2), (2 * half_width, 0.1, _STRETCH + 3), asphalt)
        for line in range(lanes + 1 if marked else 0):
            x = (2 * line / lanes - 1) * (half_width - 0.3)
            length = dash if 0 < line < lanes else _STRETCH
            stretch.add((x, 0, _STRETCH / 2), (0.15, 0.004, length), white)
    if site.chance(0.3):
        site.add((0, -0.1, site.between(8, 40)), (200, 0.102, site.between(6, 14)), asphalt)


def _roadside(site: Placement, stretches: list[Placement], side: int, half_width: float) -> None:
    """One side. The shares are drawn once, so that a street keeps its character."""
    houses, trees, hedges, parked = (site.random.choice((0, 0.25, 0.6, 0.95)) for _ in range(4))
    walk, setback = site.between(0.8, 3.5), site.random.expovariate(0.25)
    paving = site.paint((0.52, 0.5, 0.47), 0.04, 0.25) if site.chance(0.7) else None
    rail = site.any_material() if site.chance(0.25) else None
    rail_foot, rail_height = site.random.choice(((0.45, 0.3), (0, 1), (0, site.between(0.5, 2.5))))
    bank = site.paint((0.35, 0.38, 0.22), 0.12, 0.6) if site.chance(0.2) else None
    for stretch in stretches:
        # From here +z runs along the road, and x * side leads away from it.
        kerb = stretch.at(side * half_width, 0, _STRETCH / 2)
        if paving:
            kerb.add((side * walk / 2, 0, 0), (walk, 0.1, _STRETCH + 1), paving)
        if bank:
            rise = site.between(1, 5)
            kerb.add((side * (walk + 8), -1.4 * rise, 0), (18, 2.4 * rise, 40), bank, BALL)
        if rail:
            kerb.add((side * walk, rail_foot, 0), (0.12, rail_height, _STRETCH), rail)
        if site.chance(houses):
            _house(kerb.at(side * (walk + setback + site.between(0, 2)), 0, 0), side)
        for along in (-3, 3):
            spot = kerb.at(0, 0, along + site.between(-0.6, 0.6))
            if site.chance(0.8 * parked):
                _car(spot.at(side * 0.3, 0, 0, math.pi / 2 if site.chance(0.12) else 0))
            if site.chance(trees):
                _tree(spot.at(side * (walk + site.random.expovariate(0.25)), 0, 0))
            if site.chance(0.7 * hedges):
                size = (site.between(1.5, 4), site.between(1.5, 6), site.between(3, 9))
                foot = (side * (walk + site.between(1, 4)), -0.35 * size[1], 0)
                spot.add(foot, size, foliage(site), LEAVES)
            if site.chance(0.25):
                _pole(spot.at(side * site.between(0.3, walk), 0, 0))
            if site.chance(0.06):
                person(spot.at(side * site.between(-1, walk), 0, 0, site.between(0, math.tau)))


def _house(site: Placement, side: int) -> None:
    width, height, length = site.between(7, 12), site.between(3, 14), site.between(8, 12.5)
    colour = site.random.choice(((0.8, 0.77, 0.7), (0.8, 0.8, 0.8), (0.52, 0.33, 0.26)))
    plaster = site.paint(colour, 0.06, 0.7 if site.chance(0.3) else 0.15)
    plaster = plaster._replace(repeats=plaster.repeats / 3)
    site.add((side * width / 2, 0, 0), (width, height, length), plaster)
    if site.chance(0.6):
        roof, slope = site.paint((0.36, 0.24, 0.2), 0.1), 0.7 * length
        foot = (side * width / 2, height - slope / 2, 0)
        site.add(foot, (width - 0.1, slope, slope), roof, tilt=math.pi / 4)
    glass, pane = site.paint((0.2, 0.22, 0.25), 0.05, 0.4), site.between(0.8, 1.8)
    for storey in range(min(3, int(height / 2.9))):
        for place in (-0.3, 0, 0.3):
            site.add((0, 1 + 2.9 * storey, place * length), (0.06, 1.3, pane), glass)
            sill = (side * (0.5 + place) * width, 1 + 2.9 * storey, -length / 2)
            site.add(sill, (pane, 1.3, 0.06), glass)


def _tree(site: Placement) -> None:
    trunk, crown, leaves = site.between(1.5, 4), site.between(2.5, 6.5), foliage(site)
    girth = site.between(0.2, 0.55)
    site.add((0, 0, 0), (girth, trunk + 2, girth), site.paint((0.22, 0.19, 0.15)), CYLINDER)
    for _ in range(3):
        x, z = site.between(-0.3, 0.3) * crown, site.between(-0.3, 0.3) * crown
        foot = (x, trunk + site.between(-0.15, 0.6) * crown, z)
        site.add(foot, (crown, site.between(0.8, 1.3) * crown, crown), leaves, LEAVES)


def _pole(site: Placement) -> None:
    height, girth = site.random.choice((1, 2.5, 3, 7)), site.between(0.07, 0.2)
    site.add((0, 0, 0), (girth, height, girth), site.paint((0.5, 0.5, 0.5)), CYLINDER)
    if 2 < height < 4:
        size = (site.between(0.3, 1), site.between(0.5, 1), 0.22)
        site.add((0, height - 0.4, 0), size, site.paint((0.55, 0.55, 0.55), 0.4, 0.8))


def _car(site: Placement) -> None:
    grey = site.random.choice((0.08, 0.15, 0.3, 0.6, 0.85))
    body = site.paint((grey, grey, 1.05 * grey), 0.45 if site.chance(0.3) else 0.03, 0.3)
    glass, black = site.paint((0.13, 0.16, 0.19), 0.05, 0.35), site.paint((0.05, 0.05, 0.05), 0, 0)
    width, length, roof = site.between(1.65, 1.9), site.between(3.7, 4.8), site.between(1.35, 1.7)
    site.add((0, 0, 0), (0.95 * width, 0.3, 0.9 * length), black)
    site.add((0, 0.25, 0), (width, 0.55, length), body)
    site.add((0, 0.55, 0), (1.04 * width, 0.52, 1.04 * length), body, BALL)
    site.add((0, 0.8, -0.2), (0.84 * width, roof - 0.85, 0.5 * length), glass)
    for end, tilt in ((-1, -0.5), (1, 0.8)):
        site.add((0, 0.7, end * 0.25 * length - 0.2), (0.82 * width, 0.65, 0.5), glass, tilt=tilt)
    site.add((0, roof - 0.08, -0.2), (0.86 * width, 0.08, 0.52 * length), body)
    if site.chance(0.15):
        site.add((0, 0.5, -0.3), (width + 0.15, site.between(1.5, 2.8), length), body)
    lamp = site.paint((0.6, 0.1, 0.08) if site.chance(0.6) else (0.85, 0.85, 0.85))
    site.add((0, 0.45, -length / 2), (0.5, 0.12, 0.04), site.paint((0.85, 0.85, 0.85)))
    for x in (-width / 2, width / 2):
        site.add((0.75 * x, 0.66, -length / 2), (0.35, 0.15, 0.08), lamp)
        for z in (-0.3 * length, 0.3 * length):
            site.add((0.94 * x, 0, z), (0.25, 0.66, 0.66), black, BALL)


def _skyline(site: Placement) -> None:
    nearest = site.between(35, 130)
    for _ in range(site.random.randrange(5, 30)):
        spot = site.at(0, 0, 0, site.between(-1.2, 1.2)).at(0, 0, nearest * site.between(1, 1.6))
        size = (site.between(10, 35), site.between(8, 30), 10)
        if site.chance(0.7):
            spot.add((0, -0.4 * size[1], 0), size, foliage(site), LEAVES)
        else:
            _house(spot, 1)
