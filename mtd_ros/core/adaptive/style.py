"""The few constants that differ between spreading sparse seeds and filling holes in dense ones."""

from typing import NamedTuple

from mtd_ros.core.adaptive.affinity import Falloff, falloff


class Style(NamedTuple):
    colour_cost: float
    """The path cost of one level of colour contrast, in a frame without texture."""
    blending: Falloff
    nearness: float
    """A site's weight grows with this power of its inverse depth."""


# Where it is unsure, the nearer surface is the smaller relative error, and the safer guess.
SPARSE = Style(colour_cost=0.02, blending=falloff(cost=6.6, colour=0.35, prior=23), nearness=1.1)

# A hole beside an edge is a stereo shadow, which lies on the background.
DENSE = Style(colour_cost=0.14, blending=falloff(cost=1.4, colour=2, prior=50), nearness=-3)
