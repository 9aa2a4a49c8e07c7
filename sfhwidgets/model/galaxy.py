"""A basis placed at the galaxy's distance: from L☉ per M☉ to flux at the telescope per M☉/yr."""

import numpy as np
import xarray as xr

from sfhwidgets import cosmology, hydrogen
from sfhwidgets.bases import ages
from sfhwidgets.bases.arrays import SOLAR_LUMINOSITY
from sfhwidgets.bases.extension import own_metallicities
from sfhwidgets.labelled import Array
from sfhwidgets.model import curves
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.unknowns import Unknown, age_axis
from sfhwidgets.wavelengths import averaging_matrix, cell_edges

_CM_PER_MPC = 3.0856775814913673e24
_RELATIVE_DISTANCE = 10.0  # Mpc: stands in for an unknown distance


class Galaxy:
    """Tables of shape (age, Z, node), cut at the age of the universe and reddened by our Galaxy."""

    def __init__(
        self, basis: xr.Dataset, redshift: float, distance_mpc: float, foreground_ebv: float
    ) -> None:
        universe = cosmology.age(max(redshift, 0.0))
        self._luminosity = basis.luminosity.values.T  # (wavelength, age, Z), of all ages
        self.basis = basis.isel(log_age=slice(np.sum(basis.log_age.values <= np.log10(universe))))
        log_age = self.basis.log_age.values
        if log_age.size < 2 or not np.allclose(np.diff(log_age), ages.STEP):
            raise ValueError(
                f"The basis needs two or more adjacent age bins below the universe's age at "
                f"z = {redshift:g}, {universe / 1e9:.2f} Gyr: use one with younger stars, such "
                "as 'bc03'."
            )
        self.ages, self.metallicities = age_axis(log_age), basis.metallicity.values
        self._own_metallicities = own_metallicities(basis)
        self.age_lower, upper = ages.bin_edges(log_age)
        self.age_upper = np.minimum(upper, universe)
        self.duration = self.age_upper - self.age_lower
        living, dead = (
            self.basis[name].transpose("log_age", ...).values if name in basis else np.nan
            for name in ("surviving_fraction", "remnant_fraction")
        )
        self._left = living, living + dead
        self.redshift, self._foreground_ebv = redshift, foreground_ebv
        distance = _CM_PER_MPC * (_RELATIVE_DISTANCE if np.isnan(distance_mpc) else distance_mpc)
        self._dilution = SOLAR_LUMINOSITY / (4 * np.pi * distance**2)

    def unknowns(self) -> list[Unknown]:
        low, high = float(self.metallicities[0]), float(self.metallicities[-1])
        usual = 0.015 if low * 1.3 < 0.015 < high / 1.3 else float(np.sqrt(low * high))
        return [
            # The mean is NaN until the data's flux level has set it.
            Unknown(
                name="alpha", role="history", symbol="α = ln SFR",
                long_name="ln of the star formation rate", units="ln(Msun/yr)", axis=self.ages,
                mean=np.nan, sigma=2.0, xi=0.5,
            ),
            Unknown(
                name="metallicity", role="metallicity", symbol="Z", long_name="metallicity",
                axis=self.ages, mean=usual, sigma=round(min(0.5, np.log(high / low) / 4), 2),
                xi=1.5, log=True, limits=(low, high),
            ),
        ]  # fmt: skip

    @property
    def highest_own_metallicity(self) -> float:
        return float(self.metallicities[self._own_metallicities - 1])

    def between_metallicities(self, table: Array) -> MetallicityTable:
        return MetallicityTable.of(self.metallicities, table, self._own_metallicities)

    def continuum(self, wavelength: Array, top_hat: Array, sigma: Array) -> Array:
        """Flux density at observed wavelengths, through kernels given as fractions of them."""
        rest = wavelength / (1 + self.redshift)
        edges = cell_edges(self.basis.wavelength.values)
        kernels = averaging_matrix(edges, rest, top_hat * rest, sigma * rest)
        used = slice(kernels.indices.min(), kernels.indices.max() + 1)
        luminosity = self._luminosity[used]
        kernels.data *= np.repeat(self._dimming(wavelength), np.diff(kernels.indptr))
        averaged = kernels[:, used] @ luminosity.reshape(len(luminosity), -1)
        table = averaged.T.reshape(*luminosity.shape[1:], -1)[: self.duration.size]
        table *= self.duration[:, None, None] / (1 + self.redshift)
        return table

    def lines(self, names: list[str]) -> tuple[Array, Array]:
        """Observed wavelengths and fluxes of lines: the basis's own, or else Case B."""
        rest, tables = [], []
        for name in names:
            if name in self._own_lines:
                line = self.basis[["line_luminosity"]].sel(line=name)
                rest.append(float(line.line_wavelength))
                table = line.line_luminosity
            else:
                known = hydrogen.LINES[name]
                rest.append(known.wavelength)
                per_photon = known.case_b * hydrogen.HBETA_PER_PHOTON / SOLAR_LUMINOSITY
                table = self.basis.ionizing_rate * per_photon
            tables.append(table.transpose("log_age", "metallicity").values)
        wavelength = np.array(rest) * (1 + self.redshift)
        table = np.stack(tables, axis=-1) * self.duration[:, None, None]
        return wavelength, table * self._dimming(wavelength)

    @property
    def line_names(self) -> list[str]:
        """Every line that can be predicted."""
        case_b = list(hydrogen.LINES) if "ionizing_rate" in self.basis else []
        return list(dict.fromkeys(self._own_lines + case_b))

    def mass_left(self, metallicity: Array) -> list[Array]:
        """Per mass formed at each age: in living stars, and with remnants. NaN if not known."""
        nodes = np.arange(self.metallicities.size)
        place = np.interp(np.log(metallicity), np.log(self.metallicities), nodes)
        weights = np.maximum(1 - np.abs(place[:, None] - nodes), 0)
        return [(fraction * weights).sum(axis=1) for fraction in self._left]

    @property
    def _own_lines(self) -> list[str]:
        return self.basis.line.values.tolist() if "line_luminosity" in self.basis else []

    def _dimming(self, wavelength: Array) -> Array:
        """From L☉ to the flux at the telescope."""
        tau = curves.TAU_PER_MAGNITUDE * self._foreground_ebv * curves.milky_way(wavelength)
        return self._dilution * np.exp(-tau)
