"""Identical clouds, in Poisson-distributed numbers along each line of sight (Sect. 2.2.2)."""

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.dust.base import DustModel, Grid
from sfhwidgets.model.unknowns import Axis, Unknown, Values


class Clouds(DustModel):
    """τ = n̄(t) (1 − exp(−τ_c)), where one cloud has τ_c = 0.921 k(λ) E(B−V)_c."""

    label = "Clouds"
    curve = "smc"
    takes_other_curves = True

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        return [
            Unknown(
                name="n_clouds", role="dust", symbol="clouds n̄", long_name="mean number of clouds",
                axis=ages, mean=1.0, sigma=0.7, xi=1.5, log=True, linear=(1.0, 1.5),
            ),
            Unknown(
                name="ebv_cloud", role="dust", symbol="E(B−V) per cloud",
                long_name="colour excess of one cloud", units="mag", mean=0.2, sigma=0.5, log=True,
            ),
        ]  # fmt: skip

    def optical_depth(self, values: Values, grid: Grid) -> tuple[Array, Values]:
        n_clouds = values["n_clouds"]
        passed = np.exp(-values["ebv_cloud"] * grid.opacity)
        partials = {"n_clouds": 1 - passed, "ebv_cloud": n_clouds * (grid.opacity * passed)}
        return n_clouds * (1 - passed), partials

    def second_partials(self, values: Values, grid: Grid) -> dict[tuple[str, str], Array]:
        mixed = grid.opacity * np.exp(-values["ebv_cloud"] * grid.opacity)
        return {
            ("n_clouds", "ebv_cloud"): mixed,
            ("ebv_cloud", "ebv_cloud"): -values["n_clouds"] * (grid.opacity * mixed),
        }
