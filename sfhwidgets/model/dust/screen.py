"""A uniform screen in front of the stars of each age (Sects. 2.2.1 and 2.2.3 of the paper)."""

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.dust.base import DustModel, Grid
from sfhwidgets.model.unknowns import Axis, Unknown, Values


class Screen(DustModel):
    """τ = 0.921 k(λ) E(B−V)(t)."""

    label = "Screen"
    curve = "smc"
    takes_other_curves = True

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        return [
            Unknown(
                name="ebv", role="dust", symbol="E(B−V)", long_name="colour excess", units="mag",
                axis=ages, mean=0.15, sigma=0.7, xi=1.5, log=True, linear=(0.15, 0.25),
            )
        ]  # fmt: skip

    def optical_depth(self, values: Values, grid: Grid) -> tuple[Array, Values]:
        return values["ebv"] * grid.opacity, {"ebv": grid.opacity}


class Calzetti(Screen):
    """The same form, with the empirical attenuation curve of starbursts."""

    label = "Calzetti"
    curve = "calzetti"
    takes_other_curves = False
