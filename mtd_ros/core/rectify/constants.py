"""The fitted constants of rectification. None depends on the scene's scale or the image's size."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Deviations are those that the frame itself shows. A cost of 1 divides a weight by about e."""

    # False matches
    pit_evidence: float = 2800.0
    """A far island is believed if its colour stands out by this many levels over its area."""
    pit_enclosure: float = 0.62
    """The share of the directions around a false pit in which a nearer surface lies."""
    island_echo: float = 0.09
    """An island is real if the prior has this share of its relief."""

    # Outlines
    flank: float = 0.7
    """Fattening is read this far up the evidence's peak: too little trim is the safe error."""
    step: float = 0.015
    """A relative change of depth from which there is an edge rather than a slope."""
    gap_agreement: float = 0.25
    """A gap is reopened where the sensor is within this share of what the prior has around it."""

    # The prior
    useless_likeness: float = 0.3
    """Trust starts where the prior's relief and the sensor's are this much alike."""
    full_likeness: float = 0.62
    """And is full here: with noise and soft edges, no prior reaches 1."""
    layer: float = 0.06
    """A local scale holds for depths within this share, since each object has its own."""
    outlier: float = 3.2
    """Deviations from which a node has little weight in the prior's local scale."""
    scale_ridge: float = 0.003
    """The measured share of a neighbourhood under which it keeps the wider one's scale."""
    fusion: float = 1.0
    """The prior replaces the sensor where they differ by this many noise variances or less."""
    fusion_limit: float = 8.0
    """Deviations of noise beyond which the prior never moves a measurement."""
    glass_from: float = 5.6
    """Deviations behind the prior from which the sensor may be seeing through something."""
    glass_span: float = 2.0
    """So many more make that certain."""
    glass_holes: float = 4.0
    """Glass and gloss also drop pixels, so that a deviation among holes counts this much more."""
    glass_bulge: float = 18.0
    """And so much more for the share by which the prior stands out of its surroundings."""

    # Noise
    fine_bend: float = 9.0
    """Deviations of noise from which a bend between neighbouring nodes is shape."""
    wide_bend: float = 3.5
    """The same across a patch of noise."""
    bend_left: float = 0.48
    """The share of those which still holds where the prior has taken the noise out."""
    detail: float = 3.8
    """Deviations of noise from which a pixel's departure from its nodes is shape."""

    # Holes
    colour_cost: float = 0.18
    """For each level of contrast between a hole and a source."""
    prior_cost: float = 10.0
    """For their relative difference in a trusted prior."""
    shadow_cost: float = 8.0
    """For a source's nearness: a narrow hole at an edge is a shadow, on the background."""
    distance_cost: float = 1.5
    """For the root of a source's distance over the nearest one's."""
    isolation_cost: float = 12.0
    """For the share of holes around a source: a lone speck is often a false match."""
    pixel_colour_cost: float = 0.05
    """As `colour_cost`, between a pixel and the nodes around it."""
    pixel_shadow_cost: float = 3.4
    """As `shadow_cost`, likewise."""
    pixel_distance_cost: float = 0.4
    """For their squared distance, in nodes."""
    same_surface: float = 0.015
    """Votes within this share are averaged; between others the majority decides."""
    plane_ridge: float = 0.12
    """Damps a slope that sources on one side of a hole would carry across it."""
    remote: float = 0.012
    """This many image diagonals from a measurement, half of the distrust of the prior is gone."""
    relief_doubt: float = 0.4
    """A source that is this far off the prior does not pass the prior's relief on."""

    # The expected relative error, as the sum of these shares
    error_of_noise: float = 0.24
    """Of the sensor's relative noise."""
    error_of_ripples: float = 1.1
    """Of the part of it that is alike over whole patches, and so cannot be averaged away."""
    error_of_change: float = 0.35
    """Of how far a measurement was moved."""
    error_of_step: float = 0.056
    """Of the bend of depth between the nodes around."""
    error_of_detail: float = 0.1
    """Of a pixel's departure from its nodes."""
    error_of_dispute: float = 0.07
    """Of the difference that remains from a trusted prior."""
    error_of_glass: float = 0.25
    """Of that difference where it suggests glass, more among holes, whatever the trust."""
    error_of_dropouts: float = 0.0051
    """Of the share of holes nearby."""
    error_of_votes: float = 1.0
    """Of the disagreement among a hole's sources."""
    error_of_distance: float = 0.27
    """Of the distance to the nearest measurement, in image diagonals; twice that with no trust."""


FITTED = Tuning()
