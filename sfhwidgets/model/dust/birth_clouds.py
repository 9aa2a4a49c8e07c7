"""Diffuse dust in front of all stars, and birth clouds round the young (Charlot & Fall 2000)."""

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.curves import TAU_PER_MAGNITUDE
from sfhwidgets.model.dust.base import DustModel, Grid
from sfhwidgets.model.unknowns import Axis, Unknown, Values

_V_BAND = 5500.0
_TAU_V = float(TAU_PER_MAGNITUDE * 4.05)  # With Calzetti's R, `ebv` gives his curve's A_V.
_DISPERSED = 7.0  # The log age at which stars leave their clouds.
_CLOUD_SLOPE = 1.3  # That of the grains themselves.
_STEEPEST = 4.0  # Rayleigh scattering: no grains, however small, give a steeper law.
_BUMP_CENTRE, _BUMP_WIDTH, _BUMP_HEIGHT = 2175.0, 350.0, 1.0  # The height is in τ_V.


class BirthClouds(DustModel):
    """τ = τ_V [(λ/5500)⁻ⁿ + bump + r (λ/5500)^−1.3 below 10 Myr], with τ_V = 3.73 E(B−V)."""

    label = "Birth clouds"
    curve = "calzetti"  # For the extra reddening of the lines.

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        # On average, galaxies have a law as steep as the SMC's, and a third of the Milky Way's bump
        # (Salim, Boquien & Lee 2018). The bump is fitted if the data cover it.
        covered = (np.abs(wavelength - _BUMP_CENTRE) < _BUMP_WIDTH / 2).any()
        return [
            Unknown(
                name="ebv", role="dust", symbol="E(B−V)", units="mag", axis=ages,
                long_name="colour excess of the diffuse dust, as A_V / 4.05",
                mean=0.15, sigma=0.7, log=True, linear=(0.15, 0.25),
            ),
            Unknown(
                name="birth_cloud_ratio", role="dust", symbol="clouds / diffuse",
                long_name="ratio of the birth clouds' τ_V to the diffuse dust's",
                mean=1.0, sigma=0.7, log=True,
            ),
            Unknown(
                name="dust_slope", role="dust", symbol="dust slope",
                long_name="slope n of the diffuse dust's λ⁻ⁿ", mean=1.15, sigma=0.25, log=True,
                ceiling=_STEEPEST,
            ),
            Unknown(
                name="dust_bump", role="dust", symbol="2175 Å bump",
                long_name="2175 Å bump, of which the Milky Way has about 1",
                mean=1 / 3, sigma=0.7 * covered, log=True, linear=(1 / 3, 0.3 * covered),
            ),
        ]  # fmt: skip

    def untilted(self, grid: Grid) -> Array | float:
        """The diffuse dust's τ for E(B−V) = 1 and n = 0."""
        return _TAU_V

    def optical_depth(self, values: Values, grid: Grid) -> tuple[Array, Values]:
        ebv = values["ebv"]
        log_wavelength, diffuse, clouds, bump = self._shapes(values, grid)
        whole = diffuse + values["dust_bump"] * bump + values["birth_cloud_ratio"] * clouds
        return ebv * whole, {
            "ebv": whole,
            "birth_cloud_ratio": ebv * clouds,
            "dust_slope": ebv * (diffuse * -log_wavelength),
            "dust_bump": ebv * bump,
        }

    def second_partials(self, values: Values, grid: Grid) -> dict[tuple[str, str], Array]:
        log_wavelength, diffuse, clouds, bump = self._shapes(values, grid)
        return {
            ("ebv", "birth_cloud_ratio"): clouds,
            ("ebv", "dust_slope"): diffuse * -log_wavelength,
            ("ebv", "dust_bump"): bump,
            ("dust_slope", "dust_slope"): values["ebv"] * (diffuse * log_wavelength**2),
        }

    def _shapes(self, values: Values, grid: Grid) -> tuple[Array, Array, Array, Array]:
        """ln(λ/5500); and τ for E(B−V) = 1 of the diffuse dust, the clouds and the bump."""
        wavelength = grid.wavelength
        log_wavelength = np.log(wavelength / _V_BAND)
        inside = np.clip(0.5 + (_DISPERSED - grid.log_age) / 0.1, 0, 1)  # each age bin's share
        detuning = (wavelength - _BUMP_CENTRE**2 / wavelength) / _BUMP_WIDTH
        return (
            log_wavelength,
            self.untilted(grid) * np.exp(-values["dust_slope"] * log_wavelength),
            inside * (_TAU_V * np.exp(-_CLOUD_SLOPE * log_wavelength)),
            _TAU_V * _BUMP_HEIGHT / (1 + detuning**2),
        )
