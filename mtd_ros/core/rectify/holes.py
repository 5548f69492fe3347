"""A node in a hole looks in sixteen directions, and the first measured nodes that it sees vote."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.blocks import new_square, transpose
from mtd_ros.core.jit import borrowing_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import (
    WIDTH,
    Lanes,
    absolute,
    exceeds,
    filled,
    load,
    maximum,
    minimum,
    sqrt,
    store,
)
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.constants import Tuning
from mtd_ros.core.rectify.nodes import (
    BLUENESS,
    BRIGHTNESS,
    INVERSE,
    ISOLATION,
    LAYERS,
    PRIOR,
    REDNESS,
)
from mtd_ros.core.rectify.votes import Costs, _majority, _propose, decay

_BACKWARD = ((0, -1), (-1, -2), (-1, -1), (-2, -1), (-1, 0), (-2, 1), (-1, 1), (-1, 2))
"""Half of the directions: those that lead to earlier nodes. The others are their opposites."""
_WAYS = np.array([(sign * v, sign * u) for sign in (1, -1) for v, u in _BACKWARD], np.float32)
_LENGTHS = np.hypot(*_WAYS.T)
_MARGIN = 2
_HALF = WIDTH // 2
_ONE = single(1)
_UNSEEN = single(1e30)
_OFF_THE_PLANE = single(4)
"""A vote this many `same_surface`s from the majority has half its weight in the plane."""


class Filled(NamedTuple):
    """Maps of nodes; the last two are 0 where there was a measurement."""

    inverse: Array
    disagreement: Array
    """The votes' mean relative difference from the result."""
    distance: Array
    """To the nearest source, in nodes."""


@kernel
def count_steps(inverse: Array, holes: Array) -> Array:
    """N x WIDTH: the steps from each hole to a measured node; negative where there is none."""
    rows, columns = inverse.shape
    stride, outside = columns + 2 * _MARGIN, len(holes) + 1
    # Each node's row in the table, of which the last two stand for measured nodes and the outside.
    table_row = np.full((rows + 2 * _MARGIN, stride), outside, np.uint32)
    table_row[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN] = len(holes)
    row_at, places = table_row.reshape(-1), np.empty(len(holes), np.int64)
    for i in range(len(holes)):
        places[i] = holes[i] + (holes[i] // columns * 2 + stride + 1) * _MARGIN
        row_at[places[i]] = i
    steps = np.empty((len(holes) + 2, WIDTH), np.int32)
    steps[len(holes)], steps[outside] = 0, -inverse.size
    offsets = np.array([down * stride + across for down, across in _BACKWARD])
    for i in range(len(holes)):
        j = len(holes) - 1 - i
        for lane in range(_HALF):
            steps[i, lane] = steps[row_at[unsigned(places[i] + offsets[lane])], lane] + 1
            later = row_at[unsigned(places[j] - offsets[lane])]
            steps[j, _HALF + lane] = steps[later, _HALF + lane] + 1
    return steps[: len(holes)]


@borrowing_kernel
def _gather(nodes: Array, holes: Array, counts: Array, offsets: Array, sources: Array) -> None:
    """Each direction's sources, and last the holes themselves, which stand in for missing ones."""
    for way in range(WIDTH + 1):
        for lane in range(WIDTH):
            along = int(max(counts[way, lane], 0)) * offsets[way] if way < WIDTH else 0
            source = unsigned(holes[min(lane, len(holes) - 1)] + along)
            for layer in range(LAYERS):
                sources[way, layer, lane] = nodes[layer, source]


@borrowing_kernel
def _weigh(
    sources: Array, counts: Array, costs: Costs, remote: float, votes: Array, weights: Array
) -> Lanes:
    """Write each direction's vote and weight. Returns the distance to the nearest source."""
    nearest = farthest = filled(_UNSEEN)
    for way in range(WIDTH):
        nearest = minimum(nearest, absolute(load(counts, way)) * _LENGTHS[way])
    # Far from every measurement, even a weak prior knows more than they do.
    trust = 1 - (_ONE - costs.trust) * remote / (remote + nearest)
    own, per_nearest = sources[WIDTH], 1 / nearest
    colour = load(own, BRIGHTNESS), load(own, REDNESS), load(own, BLUENESS)
    for way in range(WIDTH):
        vote, cost = _propose(sources[way], load(own, PRIOR), colour, trust, costs)
        missing = exceeds(0, load(counts, way))
        farthest = minimum(farthest, vote + missing * _UNSEEN)
        store(votes, way, vote + missing)
        store(weights, way, cost + load(sources[way], ISOLATION))
    for way in range(WIDTH):
        distance = absolute(load(counts, way)) * _LENGTHS[way]
        shadow = costs.shadow * per_nearest * maximum(1 - farthest / load(votes, way), 0)
        cost = load(weights, way) + shadow + costs.distance * sqrt(distance * per_nearest)
        store(weights, way, exceeds(load(counts, way), 0) * decay(cost) / distance)
    return nearest


@borrowing_kernel
def _plane_at_holes(
    counts: Array, votes: Array, weights: Array, middle: Lanes, costs: Costs, damping: float
) -> Lanes:
    """The plane of the votes near `middle`, by ridge regression of their relative departures."""
    n = u = v = q = uu = uv = vv = uq = vq = filled(0)
    depth, strictness = 1 / middle, _ONE / (_OFF_THE_PLANE * costs.same_surface)
    for way in range(WIDTH):
        off = load(votes, way) * depth - 1
        weight = load(weights, way) / (1 + off * off * (strictness * strictness))
        dv, du = load(counts, way) * _WAYS[way, 0], load(counts, way) * _WAYS[way, 1]
        n, u, v, q = n + weight, u + weight * du, v + weight * dv, q + weight * off
        uu, uv, vv = uu + weight * du * du, uv + weight * du * dv, vv + weight * dv * dv
        uq, vq = uq + weight * du * off, vq + weight * dv * off
    n = 1 / n
    u, v, q = u * n, v * n, q * n
    ridge = damping * (u * u + v * v) + single(0.1)
    uu, uv, vv = uu * n - u * u + ridge, uv * n - u * v, vv * n - v * v + ridge
    uq, vq = uq * n - u * q, vq * n - v * q
    change = q - (uq * (vv * u - uv * v) + vq * (uu * v - uv * u)) / (uu * vv - uv * uv)
    return middle * (1 + maximum(change, -0.5))


@kernel
def _vote(
    start: int,
    stop: int,
    table: Array,
    holes: Array,
    steps: Array,
    costs: Costs,
    ridge: float,
    remote: float,
    out: Array,
) -> None:
    """WIDTH holes at a time, each in its own lane."""
    nodes = table.reshape(LAYERS, -1)
    offsets = (_WAYS[:, 0] * table.shape[2] + _WAYS[:, 1]).astype(np.int64)
    sources = np.empty((WIDTH + 1, LAYERS, WIDTH), np.float32)
    counts, votes, weights, results = new_square(), new_square(), new_square(), new_square()
    for first in range(start, stop, WIDTH):
        some = holes[first : min(first + WIDTH, stop)]
        for lane in range(WIDTH):
            store(counts, lane, load(steps, min(first + lane, stop - 1)))
        transpose(counts)
        _gather(nodes, some, counts, offsets, sources)
        store(results, 2, _weigh(sources, counts, costs, remote, votes, weights))
        middle, spread = _majority(votes, weights, costs)
        store(results, 0, _plane_at_holes(counts, votes, weights, middle, costs, ridge))
        store(results, 1, spread)
        for lane in range(len(some)):
            for result in range(3):
                out[result, some[lane]] = results[result, lane]


def fill_nodes(table: Array, trust: float, c: Tuning) -> Filled:
    """Fill the holes, where inverse depth is 0, of a table that has a measured node, in place."""
    terms = c.colour_cost, c.prior_cost, c.shadow_cost, c.distance_cost, c.same_surface
    costs, inverse = Costs(*map(single, (*terms, trust))), table[INVERSE]
    remote = single(c.remote * np.hypot(*inverse.shape))
    out = np.zeros((3, inverse.size), np.float32)
    out[0] = inverse.ravel()
    holes = np.flatnonzero(inverse <= 0)
    # A node that sees no measurement comes out as NaN, but then sees filled nodes in its row.
    for round_ in range(2):
        steps = count_steps(inverse, holes)
        in_parallel(
            _vote, len(holes), table, holes, steps, costs, single(c.plane_ridge), remote, out
        )
        found = out[0].take(holes)
        unseen = np.isnan(found)
        inverse.put(holes, np.where(unseen, 0, found))
        if round_:
            out[2, holes] = max(inverse.shape)
        holes = holes[unseen]
        if not len(holes):
            break
    return Filled(*out.reshape(3, *inverse.shape))
