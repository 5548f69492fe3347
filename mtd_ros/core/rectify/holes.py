"""A node in a hole looks in sixteen directions, and the first measured nodes that it sees vote."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, Lanes, load, store, total
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.constants import Constants
from mtd_ros.core.rectify.nodes import (
    BLUENESS,
    BRIGHTNESS,
    INVERSE,
    ISOLATION,
    LAYERS,
    PRIOR,
    REDNESS,
)
from mtd_ros.core.rectify.votes import (
    Costs,
    _nearness,
    _propose,
    decay,
    disagreement,
    toward_majority,
)

_BACKWARD = ((0, -1), (-1, -2), (-1, -1), (-2, -1), (-1, 0), (-2, 1), (-1, 1), (-1, 2))
"""Half of the directions: those that lead to earlier nodes. The others are their opposites."""
_MARGIN = 2
_HALF = WIDTH // 2
_ONE = single(1)
_BATCH = 32
"""A vote is a long chain of divisions. Done step by step for this many, the chains overlap."""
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


@inline_kernel
def _plane_shares(weight: Lanes, du: Lanes, dv: Lanes, damping: float) -> Lanes:
    """Each source's share in the value, at the hole, of the plane fitted to them."""
    weight = weight * (single(1) / total(weight))
    mean_u, mean_v = total(weight * du), total(weight * dv)
    du, dv = du - mean_u, dv - mean_v
    ridge = damping * (mean_u * mean_u + mean_v * mean_v) + single(0.1)
    uu, vv = total(weight * du * du) + ridge, total(weight * dv * dv) + ridge
    uv = total(weight * du * dv)
    lean = du * (vv * mean_u - uv * mean_v) + dv * (uu * mean_v - uv * mean_u)
    return weight * (1 - lean * (single(1) / (uu * vv - uv * uv)))


@borrowing_kernel
def _gather(nodes: Array, holes: Array, steps: Array, offsets: Array, sources: Array) -> None:
    """Where a direction has no source, the lane takes the farthest one of another, at no weight."""
    for i in range(len(holes)):
        spare = 0
        if lanes.smallest(load(steps, i)) < 0:
            for lane in range(WIDTH):
                spare = lane if steps[i, lane] > steps[i, spare] else spare
        for lane in range(WIDTH):
            way = unsigned(lane if steps[i, lane] > 0 else spare)
            source = unsigned(holes[i] + max(steps[i, way], 0) * offsets[way])
            for layer in range(LAYERS):
                sources[i, layer, lane] = nodes[layer, source]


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
    nodes, columns = table.reshape(LAYERS, -1), table.shape[2]
    ways = np.array([(sign * v, sign * u) for sign in (1, -1) for v, u in _BACKWARD])
    offsets, directions = ways[:, 0] * columns + ways[:, 1], ways.T.astype(np.float32).copy()
    down, across = load(directions, 0), load(directions, 1)
    length = lanes.sqrt(down * down + across * across)
    sources = np.empty((_BATCH, LAYERS, WIDTH), np.float32)
    cast, shares = np.empty((_BATCH, WIDTH), np.float32), np.empty((_BATCH, WIDTH), np.float32)
    middles, nearest = np.empty(_BATCH, np.float32), np.empty(_BATCH, np.float32)
    for first in range(start, stop, _BATCH):
        some, counts = holes[first : min(first + _BATCH, stop)], steps[first:]
        _gather(nodes, some, counts, offsets, sources)
        for i, hole in enumerate(some):
            colour = nodes[BRIGHTNESS, hole], nodes[REDNESS, hole], nodes[BLUENESS, hole]
            distance = lanes.absolute(load(counts, i)) * length
            nearest[i] = lanes.smallest(distance)
            # Far from every measurement, even a weak prior knows more than they do.
            trust = _ONE - (_ONE - costs.trust) * remote / (remote + nearest[i])
            votes, cost = _propose(sources[i], nodes[PRIOR, hole], colour, trust, costs)
            cost = cost + costs.shadow / nearest[i] * _nearness(votes)
            cost = cost + load(sources[i], ISOLATION)
            cost = cost + costs.distance * lanes.sqrt(distance / nearest[i])
            store(cast, i, votes)
            store(shares, i, lanes.exceeds(load(counts, i), 0) / distance)
            store(sources, i * LAYERS, cost)
        for i in range(len(some)):
            weight = load(shares, i) * decay(load(sources, i * LAYERS))
            store(shares, i, weight * (_ONE / total(weight)))
            middles[i] = total(load(shares, i) * load(cast, i))
        for _ in range(2):
            for i in range(len(some)):
                middles[i] = toward_majority(load(cast, i), load(shares, i), middles[i], costs)
        for i, hole in enumerate(some):
            off, count = load(cast, i) * (_ONE / middles[i]) - 1, load(counts, i)
            apart = off * (_ONE / (_OFF_THE_PLANE * costs.same_surface))
            weight = load(shares, i) / (1 + apart * apart)
            change = total(off * _plane_shares(weight, count * across, count * down, ridge))
            out[0, hole] = middles[i] * (_ONE + max(change, single(-0.5)))
        for i, hole in enumerate(some):
            out[1, hole] = disagreement(load(cast, i), load(shares, i), middles[i])
            out[2, hole] = nearest[i]


def fill_nodes(table: Array, trust: float, c: Constants) -> Filled:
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
        inverse.flat[holes] = out[0, holes]
        if round_:
            out[2, holes] = max(inverse.shape)
        holes = holes[np.isnan(out[0, holes])]
        inverse.flat[holes] = 0
        if not len(holes):
            break
    return Filled(*out.reshape(3, *inverse.shape))
