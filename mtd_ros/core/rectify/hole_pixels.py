"""Where an edge runs through a hole, the 4x4 nodes around each pixel choose its side."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.grid import opponent_colour
from mtd_ros.core.blocks import new_square, transpose
from mtd_ros.core.confidence import EVEN_ODDS_ERROR
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.jit import borrowing_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, absolute, filled, load, minimum, store
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.constants import Constants
from mtd_ros.core.rectify.nodes import INVERSE, LAYERS
from mtd_ros.core.rectify.votes import _GROSS, Costs, _nearness, _propose, decay

_ONE, _EVEN_ODDS = single(1), single(EVEN_ODDS_ERROR)
_OFFSETS = np.indices((4, 4), np.float32).reshape(2, WIDTH) - 1
_CORNERS = np.ones((2, 2), np.uint8)


@borrowing_kernel
def _vote_on_pixels(
    places: Array,
    sources: Array,
    corner: tuple[int, int, float],
    maps: tuple[Array, Array, Array],
    fit: GlobalFit,
    costs: Costs,
    error_of_votes: float,
    out: Array,
) -> None:
    """For up to WIDTH pixels of one block. `corner` is its top, its left and 1 / its side."""
    (_, relative, image), (top, left, unit), count = maps, corner, len(places)
    cast, shares, own = new_square(), new_square(), new_square()
    down, across, middles = load(_OFFSETS, 0), load(_OFFSETS, 1), own[4]
    shadow = costs.shadow * _nearness(load(sources, INVERSE))
    # Each step is a long chain of divisions; in separate loops, successive pixels overlap.
    for i in range(count):
        v, u = places[i, 0], places[i, 1]
        own[0, i], own[1, i], own[2, i] = opponent_colour(
            image[v, u, 0], image[v, u, 1], image[v, u, 2]
        )
        own[3, i] = calibrated(fit, relative[v, u])
    for i in range(count):
        colour = own[0, i], own[1, i], own[2, i]
        votes, cost = _propose(sources, own[3, i], colour, costs.trust, costs)
        dv = down - (single(places[i, 0]) - single(top)) * unit
        du = across - (single(places[i, 1]) - single(left)) * unit
        store(shares, i, cost + shadow + costs.distance * (dv * dv + du * du))
        store(cast, i, votes)
    for i in range(count):
        store(shares, i, decay(load(shares, i)))
    for i in range(count, WIDTH):
        store(cast, i, filled(1))
        store(shares, i, filled(1))
    # From here on a lane is a pixel, so that sums over its sources are plain additions.
    transpose(cast)
    transpose(shares)
    weights = middle = filled(0)
    for source in range(WIDTH):
        weights = weights + load(shares, source)
        middle = middle + load(shares, source) * load(cast, source)
    weights = 1 / weights
    middle = middle * weights
    for _ in range(2):
        depth, kept, middle = 1 / middle, filled(0), filled(0)
        for source in range(WIDTH):
            apart = costs.same_surface + absolute(load(cast, source) * depth - 1)
            weight = load(shares, source) * weights / (apart * apart)
            kept, middle = kept + weight, middle + weight * load(cast, source)
        middle = middle / kept
    depth, error = 1 / middle, filled(0)
    for source in range(WIDTH):
        off = minimum(absolute(load(cast, source) * depth - 1), _GROSS)
        error = error + load(shares, source) * off
    store(own, 4, depth)
    store(own, 5, error * weights * (error_of_votes / _EVEN_ODDS))
    for i in range(count):
        v, u = places[i, 0], places[i, 1]
        out[0, v, u] = middles[i]
        out[1, v, u] /= _ONE + out[1, v, u] * own[5, i]


@kernel
def _vote_in_blocks(
    start: int,
    stop: int,
    blocks: Array,
    table: Array,
    spacing: int,
    maps: tuple[Array, Array, Array],
    fit: GlobalFit,
    costs: Costs,
    error_of_votes: float,
    out: Array,
) -> None:
    inverse = maps[0]
    (height, width), (rows, columns) = inverse.shape, table.shape[1:]
    sources, places = np.empty((LAYERS, WIDTH), np.float32), np.empty((spacing**2, 2), np.uint32)
    for block in blocks[start:stop]:
        row, column = block // columns, block % columns
        top, left, count = row * spacing, column * spacing, unsigned(0)
        for v in range(unsigned(top), unsigned(min(top + spacing, height))):
            for u in range(unsigned(left), unsigned(min(left + spacing, width))):
                places[count, 0], places[count, 1] = v, u
                count += unsigned(inverse[v, u] <= 0)
        if count == 0:
            continue
        for lane in range(WIDTH):
            y = unsigned(min(max(row + lane // 4 - 1, 0), rows - 1))
            x = unsigned(min(max(column + lane % 4 - 1, 0), columns - 1))
            for layer in range(LAYERS):
                sources[layer, lane] = table[layer, y, x]
        corner, holes = (top, left, single(1 / spacing)), places[:count]
        for first in range(0, len(holes), WIDTH):
            some = holes[first : first + WIDTH]
            _vote_on_pixels(some, sources, corner, maps, fit, costs, error_of_votes, out)


def fill_pixels(
    table: Array,
    at_edge: Array,
    spacing: int,
    maps: tuple[Array, Array, Array],
    fit: GlobalFit,
    trust: float,
    c: Constants,
    out: Array,
) -> None:
    """Overwrite the 2xHxW depth and confidence of unmeasured pixels beside nodes `at_edge`.

    `maps` are the measured inverse depth, the prior and the image.
    """
    blocks = np.flatnonzero(cv2.dilate(at_edge.view(np.uint8), _CORNERS, anchor=(0, 0)).view(bool))
    terms = c.pixel_colour_cost, c.prior_cost, c.pixel_shadow_cost, c.pixel_distance_cost
    costs = Costs(*map(single, (*terms, c.same_surface, trust)))
    given = blocks, table, spacing, maps, fit, costs, single(c.error_of_votes)
    in_parallel(_vote_in_blocks, len(blocks), *given, out)
