"""Identical clouds, in Poisson-distributed numbers along each line of sight (Sect. 2.2.2)."""

import numpy as np

from sfhwidgets.labelled import Array
from sfhwidgets.model.dust.base import DustModel
from sfhwidgets.model.unknowns import Axis, Unknown, Values


class Clouds(DustModel):
    """τ = n̄(t) (1 − exp(−τ_c)), where one cloud has τ_c = 0.921 k(λ) E(B−V)_c."""

    label = "Clouds"
    curve = "smc"
    takes_other_curves = True

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        return [
            Unknown(
                "n_clouds", "clouds n̄", "mean number of clouds", "1", "Dust", ages,
                mean=1.0, sigma=0.7, xi=1.5, log=True,
            ),
            Unknown(
                "ebv_cloud", "E(B−V) per cloud", "colour excess of one cloud", "mag", "Dust", None,
                mean=0.2, sigma=0.5, log=True,
            ),
        ]  # fmt: skip

    def optical_depth(self, values: Values, opacity: Array) -> tuple[Array, Values]:
        n_clouds = values["n_clouds"]
        passed = np.exp(-values["ebv_cloud"] * opacity)
        partials = {"n_clouds": 1 - passed, "ebv_cloud": n_clouds * (opacity * passed)}
        return n_clouds * (1 - passed), partials

    def second_partials(self, values: Values, opacity: Array) -> dict[tuple[str, str], Array]:
        mixed = opacity * np.exp(-values["ebv_cloud"] * opacity)
        return {
            ("n_clouds", "ebv_cloud"): mixed,
            ("ebv_cloud", "ebv_cloud"): -values["n_clouds"] * (opacity * mixed),
        }
