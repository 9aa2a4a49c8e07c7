"""Birth clouds that may be absent, behind dust of any slope, from a power law to Calzetti's."""

from dataclasses import replace

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.curves import V_BAND
from sfhwidgets.model.dust.base import Grid
from sfhwidgets.model.dust.birth_clouds import TAU_V, BirthClouds
from sfhwidgets.model.unknowns import Axis, Unknown, Values

_OPTICAL = (2800.0, 1e4)  # Within these rest Å, the curvature changes τ by a few per cent.


class Flexible(BirthClouds):
    """The diffuse dust's τ is τ_V x⁻ⁿ (x k/k_V)^c, with x = λ/5500 Å and Calzetti's k.

    With c = 0 that is a power law. With c = 1 it is Calzetti's curve, tilted as by Noll et al.
    (2009), and with n = 1 too it is his own.
    """

    label = "Flexible"

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        ebv, ratio, slope, bump = super().unknowns(ages, wavelength)
        shows_curvature = wavelength.min() < _OPTICAL[0] or wavelength.max() > _OPTICAL[1]
        curvature = Unknown(
            name="dust_curvature",
            role="dust",
            symbol="dust curvature",
            long_name="curvature of the dust's law: 0 for a power law, and 1 for Calzetti's",
            mean=0.5,
            sigma=0.5 * shows_curvature,
        )
        # No dust, no clouds and Calzetti's law each lie within about 1σ of the mean.
        return [
            replace(ebv, linear=(0.1, 0.25)),
            replace(ratio, linear=(0.7, 0.7)),
            replace(slope, mean=1.25, long_name="slope n of the diffuse dust's law at 5500 Å"),
            curvature,
            bump,
        ]

    def diffuse(self, values: Values, grid: Grid) -> tuple[Array, Values]:
        power_law, by = super().diffuse(values, grid)
        bend = np.log(grid.opacity / TAU_V * grid.wavelength / V_BAND)
        return power_law * np.exp(values["dust_curvature"] * bend), by | {"dust_curvature": bend}
