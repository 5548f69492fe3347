"""Every fitted constant of the adaptive method. benchmarks/refit.py fits them.

Lengths are in site spacings or image diagonals unless a name says otherwise, and depths in ratios.
"""

from typing import NamedTuple

from mtd_ros.core.jit import single

_USUAL_SPACING = 25
"""Pixels between 500 seeds in a VGA image."""
_LEAST_TRUST = 0.1


class Constants(NamedTuple):
    # The field: what is believed of a prior before any seed is seen.
    shift: float = 0.11
    """The usual farthest inverse depth of a scene, over its range of inverse depth."""
    shift_spread: float = 0.6
    """The standard deviation of its logarithm."""
    field_size: float = 0.09
    """The standard deviation of a prior's smooth error, in log depth."""
    field_width: float = 0.29
    """That error holds for this share of the image's diagonal,"""
    field_depth: float = 0.95
    """and for this difference of log depth."""
    field_roughness: float = 0.055
    """Errors too fine for the field, which neighbouring sites share and so do not average out."""

    # The cost of a path.
    path_vertical: float = 0.65
    """A step up or down against one sideways: things stand upright, and LiDARs scan sideways."""
    path_colour: float = 0.028
    """One level of colour contrast, in a frame without texture."""
    path_bend: float = 3.0
    """The paper's second-order density."""

    # Calibration.
    neighbour_colour: float = 0.075
    """How fast a neighbour's weight falls with each level of colour difference,"""
    neighbour_prior: float = 0.4
    """and with the prior's difference, measured in the field's errors."""
    own_weight: float = 5.2
    """Of a site without noise, where its neighbours weigh 1 together."""
    noise_weight: float = 14.0
    """How fast noise takes that weight away."""
    field_weight: float = 0.07
    """Of the field, where it is about as good as the neighbours."""
    across_ridge: float = 0.086
    down_ridge: float = 0.0085
    gain_ridge: float = 0.00024
    """For each unit of local error: the pull of the slopes to 0, and of the gain to the trust."""
    tolerance: float = 0.017
    """A neighbour without noise counts half at this relative residual."""
    fading: float = 0.015
    """With squared distance, a calibration gives way to the field, scaled to meet the site;"""
    line_fading: float = 0.026
    """the sooner up and down, if its neighbours lie along one row;"""
    misfit_fading: float = 7.5
    """and everywhere, if it fits them badly."""

    # Validation.
    voter_prior: float = 0.67
    """As `neighbour_prior`, for those who vote on a site."""
    agreement: float = 0.06
    """A vote within this relative distance supports a site, where the scene is smooth."""
    novelty: float = 0.5
    """The support for a site that looks like none of its neighbours."""
    field_support: float = 0.09
    """The support for a site that lies on the field."""
    field_vote: float = 1.0
    """How soon the field stands in for missing voters, for each unit of the outlier rate."""
    least_doubt: float = 3e-05
    doubt: float = 2.4
    """The support that a site needs: in a clean frame, and for each unit of the outlier rate."""
    hiding: float = 400.0
    hiding_pixels: float = 4.5
    """How much weight a site loses between nearer ones, and how close those must be."""

    # Blending.
    blend_cost: float = 17.0
    blend_colour: float = 0.08
    blend_prior: float = 0.6
    """How fast a site's weight falls with squared path cost, colour and the prior."""
    texture: float = 0.017
    """Colour counts less by this for each level of contrast around the point."""
    steep_site: float = 0.27
    """A site on an edge of the prior counts less, since that edge may be misplaced."""
    poor_site: float = 5.0
    """So does one whose calibration fits its neighbours badly."""
    crowding: float = 0.08
    """Sites that are closer to each other than this share their weight."""
    fallback: float = 5e-05
    noisy_fallback: float = 0.0016
    """The weight of the field itself: for a small error of its own, and for noisy seeds."""
    balance: float = 0.62
    """How far the sites above and those below are given an equal say."""
    same_surface: float = 0.085
    """Votes beyond this relative distance from the mean lose weight, which keeps edges sharp."""
    hedging: float = 1.2
    """The weight that they keep: far away, the wrong side of an edge is metres wrong."""
    pivot: float = 1.3
    """Beyond about this many median depths it is depth that is averaged, and nearer its inverse."""
    nearness: float = 0.23
    """In doubt the nearer vote is the smaller relative error, and the safer guess:"""
    far_caution: float = 0.4
    """less so in the distance;"""
    standing: float = 0.36
    """more so from a site above, since things reach down to the ground;"""
    fattening: float = 1.1
    leaning: float = 0.65
    """and more so on a soft edge of the prior, above all on its near half."""
    caution: float = 1.6
    """The power of the trust with which pixels take the prior's finest relief."""

    # What the frame changes; see `adapted`.
    trust_power: float = 3.0
    density_power: float = 0.75

    # The expected error: each term's part in its square.
    error_spread: float = 1.65
    """The votes' distance from their mean."""
    error_misfit: float = 0.12
    error_drift: float = 3.0
    """The voters' own misfit, which holds their noise: at a site, and for each diagonal away."""
    error_edge: float = 0.007
    """The prior's step across the cell."""
    error_remote: float = 12.0
    """The global fit's error, times the path to the nearest site."""
    error_beyond: float = 0.16
    """The share of the depth that lies beyond the farthest site."""
    error_shift: float = 0.12
    """The field's own uncertainty of the prior's shift."""
    error_outside: float = 0.017
    """For each diagonal above or below all the voters,"""
    error_dissent: float = 10.0
    """and there, the votes' distance from the field."""
    error_narrow: float = 7e-05
    """The global fit's error over the width of the sites' band: one line proves little."""

    # Beyond the sensor's view.
    narrow: float = 0.05
    """Sites lie in a narrow band if they spread less than this across it."""
    narrow_shift: float = 0.3
    behind: float = 0.7
    """There, a site this far behind a prior with this shift, in log depth, is left out of fits."""
    firm_shift: float = 1.5e-05
    firm_field: float = 0.3
    """How far such sites are kept from changing the shift, and from bending the field."""
    margin: float = 0.6
    """In doubt, depth is taken nearer by this times its variance: less error, and more safety."""
    near_above: float = 2.0
    near_below: float = 1.0
    far_above: float = 10.0
    far_below: float = 18.0
    """Above or below all its voters, how fast a point's nearer or farther depth gives way to the
    field: for each diagonal, and each unit of log depth between the two."""

    def single(self) -> "Constants":
        """In float32, so that kernels compile once and stay in single precision."""
        return Constants(*map(single, self))

    def adapted(self, trust: float, spacing: float, width: float = 1.0) -> "Constants":
        """For this trust in the prior, sites so many pixels apart, and a band of this width.

        The prior's edges count as far as the seeds bear its relief out. Close sites differ more by
        their registration than by the scene, so each one's own value and slopes count for less.
        A prior that the seeds refute does not overrule their votes; one line cannot refute it.
        """
        cue = single((0.1 + max(float(trust), 0.3)) ** self.trust_power)
        dense = single(min(max(_USUAL_SPACING / spacing, 0.3), 4.5) ** self.density_power)
        lead = single(min((trust / _LEAST_TRUST) ** 2 + (self.narrow / width) ** 4, 1.0))
        return self._replace(
            margin=self.margin * lead,
            near_above=self.near_above * lead,
            near_below=self.near_below * lead,
            far_above=self.far_above * lead,
            far_below=self.far_below * lead,
            neighbour_prior=self.neighbour_prior * cue,
            blend_prior=self.blend_prior * cue,
            steep_site=self.steep_site * cue,
            leaning=self.leaning * cue / dense,
            own_weight=self.own_weight / dense,
            field_weight=self.field_weight * dense,
            across_ridge=self.across_ridge * dense,
            down_ridge=self.down_ridge * dense,
            line_fading=self.line_fading * dense,
            standing=self.standing * dense,
            same_surface=self.same_surface / dense,
        )


FITTED = Constants().single()
