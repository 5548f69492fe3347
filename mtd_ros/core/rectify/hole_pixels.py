"""Where an edge runs through a hole, the 4x4 nodes around each pixel choose its side."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.grid import opponent_colour
from mtd_ros.core.blocks import new_square
from mtd_ros.core.confidence import EVEN_ODDS_ERROR
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.jit import borrowing_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, load, store
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.constants import Tuning
from mtd_ros.core.rectify.nodes import (
    AGREEMENT,
    BLUENESS,
    BRIGHTNESS,
    INVERSE,
    LAYERS,
    PRIOR,
    REDNESS,
)
from mtd_ros.core.rectify.votes import Costs, _majority, _nearness, _vote_of, decay

_ONE, _EVEN_ODDS = single(1), single(EVEN_ODDS_ERROR)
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
    """Up to WIDTH pixels of a block, a lane each. `corner` is its top, left and 1 / side."""
    (_, relative, image), (top, left, unit), count = maps, corner, len(places)
    votes, weights, own = new_square(), new_square(), new_square()
    for i in range(WIDTH):
        v, u = places[min(i, count - 1), 0], places[min(i, count - 1), 1]
        own[0, i], own[1, i], own[2, i] = image[v, u, 0], image[v, u, 1], image[v, u, 2]
        own[3, i], own[4, i], own[5, i] = relative[v, u], v, u
    for i in range(WIDTH):
        own[0, i], own[1, i], own[2, i] = opponent_colour(own[0, i], own[1, i], own[2, i])
        own[3, i] = calibrated(fit, own[3, i])
    colour, prior = (load(own, 0), load(own, 1), load(own, 2)), load(own, 3)
    down, across = (load(own, 4) - top) * unit, (load(own, 5) - left) * unit
    store(own, 0, costs.shadow * _nearness(load(sources, INVERSE)))
    for source in range(WIDTH):
        theirs = (
            sources[INVERSE, source],
            sources[PRIOR, source],
            sources[AGREEMENT, source],
            sources[BRIGHTNESS, source],
            sources[REDNESS, source],
            sources[BLUENESS, source],
        )
        vote, cost = _vote_of(theirs, prior, colour, costs.trust, costs)
        dv, du = down - (source // 4 - 1), across - (source % 4 - 1)
        store(votes, source, vote)
        store(weights, source, decay(cost + own[0, source] + costs.distance * (dv * dv + du * du)))
    middle, spread = _majority(votes, weights, costs)
    store(own, 4, 1 / middle)
    store(own, 5, spread * (error_of_votes / _EVEN_ODDS))
    for i in range(count):
        v, u = places[i, 0], places[i, 1]
        out[0, v, u] = own[4, i]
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
    c: Tuning,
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
