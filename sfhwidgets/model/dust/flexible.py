"""Calzetti's curve with a free tilt (Noll et al. 2009), and birth clouds that may be absent."""

from dataclasses import replace

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.dust.base import Grid
from sfhwidgets.model.dust.birth_clouds import BirthClouds
from sfhwidgets.model.unknowns import Axis, Unknown

_CALZETTI_SLOPE = 1.0  # of his curve at 5500 Å


class Flexible(BirthClouds):
    """As birth clouds, with Calzetti's curve times (λ/5500)^(1 − n) in place of (λ/5500)⁻ⁿ.

    With n = 1, no clouds and no bump, it is Calzetti's screen.
    """

    label = "Flexible"

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        ebv, ratio, slope, bump = super().unknowns(ages, wavelength)
        return [
            replace(ebv, linear=(0.1, 0.25)),
            replace(ratio, linear=(0.7, 0.7)),
            replace(
                slope, mean=1.25, long_name="slope n of the diffuse dust at 5500 Å; Calzetti's is 1"
            ),
            bump,
        ]

    def untilted(self, grid: Grid) -> Array:
        return grid.opacity * (grid.wavelength / 5500.0) ** _CALZETTI_SLOPE
