"""Measuring masked lines, each in its own window above a fitted continuum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import optimize, special

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.wavelengths import FWHM_PER_SIGMA, SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra.line_list import EMISSION_LINES

# The forbidden lines that tell what ionises the gas, beside the hydrogen lines.
NITROGEN, OXYGEN = "[N II]", "[O III]"
WAVELENGTHS = {name: line.wavelength for name, line in LINES.items()} | {OXYGEN: 5008.2}
_NITROGEN_PAIR = (6585.3, 6549.9, 2.96)  # The ratio is fixed by atomic physics.
_REACH = 3000 / SPEED_OF_LIGHT  # The stretch fitted on either side of a line.
_BROADEST_PIXEL = 700 / SPEED_OF_LIGHT  # Beyond this, Hα is one with [N II] and Hγ with [O III].


@dataclass(frozen=True)
class Motion:
    velocity: float = 0.0  # km/s
    dispersion: float = 100.0


class Excess:
    """The data less the starlight, at the pixels that are `usable`."""

    def __init__(self, data: xr.Dataset, starlight: Array, usable: Array) -> None:
        self._stretch, self.usable = 1 + data.attrs["redshift"], usable
        self.wavelength, self.error = data.wavelength.values, data.error.values
        self._edges = np.array([data.pixel_lower.values, data.pixel_upper.values])
        self.starlight, self.flux = starlight, data.flux.values - starlight
        self._instrument = np.nan_to_num(1 / (FWHM_PER_SIGMA * data.resolving_power.values))

    def around(self, rest: float, reach: float = _REACH) -> Array:
        """The indices of the usable pixels that come within `reach` of a line, in ln λ."""
        centre = self.observed(rest)
        first = self._edges[1].searchsorted(centre * (1 - reach))
        stop = self._edges[0].searchsorted(centre * (1 + reach))
        return first + np.flatnonzero(self.usable[first:stop])

    def observed(self, rest: float) -> float:
        return rest * self._stretch

    def continuum(self, rest: float) -> float:
        """The starlight's flux in one rest Å beside a line."""
        return float(np.median(self.starlight[self.around(rest)]) * self._stretch)

    def profiles(self, rest: Array, pixels: Array, motion: Motion) -> Array:
        """(line, pixel): Gaussians of unit flux."""
        centre = rest[:, None, None] * self._stretch * (1 + motion.velocity / SPEED_OF_LIGHT)
        width = np.hypot(motion.dispersion / SPEED_OF_LIGHT, self._instrument[pixels].mean())
        edges = self._edges[:, pixels]
        below = special.ndtr((edges - centre) / (centre * width))
        return (below[:, 1] - below[:, 0]) / (edges[1] - edges[0])

    def obstacle(self, name: str) -> str | None:
        """Why one of `WAVELENGTHS` cannot be measured, if it cannot."""
        near = self.around(WAVELENGTHS[name])
        width = np.diff(self._edges[:, near], axis=0)[0] / self.wavelength[near]
        if near.size and width.max() > _BROADEST_PIXEL:
            return "fit the spectrum before it is binned"
        if width.sum() < 1.2 * _REACH or self.around(WAVELENGTHS[name], width.min() / 2).size < 2:
            return "it falls in a gap or at an end"
        return None

    def measure(
        self, names: Sequence[str], star_velocity: float
    ) -> tuple[dict[str, tuple[float, float]], Motion]:
        """Flux and error of some of `WAVELENGTHS`, and with Hα of [N II]; and the gas's motion.

        Lines are Gaussians of one velocity and width, fitted together with their neighbours and
        a local offset. Weak priors keep the motion from chasing noise where there is no line.
        """
        windows = [_Window(self, name) for name in names]

        def residuals(x: Array) -> Array:
            motion = Motion(star_velocity + 200 * x[0], 100 * np.exp(x[1]))
            return np.concatenate([x, *(window.fit(motion)[2] for window in windows)])

        guesses = [np.array([v, s]) for v in np.arange(-3, 3.1, 0.75) for s in (-0.4, 0.9)]
        guess = min(guesses, key=lambda x: np.sum(residuals(x) ** 2))
        bounds = [-4.5, np.log(0.15)], [4.5, np.log(8)]
        x = optimize.least_squares(residuals, guess, bounds=bounds, xtol=1e-3, ftol=1e-4).x
        motion = Motion(star_velocity + 200 * x[0], 100 * np.exp(x[1]))
        found: dict[str, tuple[float, float]] = {}
        for window in windows:
            flux, variance, left = window.fit(motion)
            error = np.sqrt(variance * max(1.0, np.mean(left**2)))
            found |= {n: (float(flux[i]), float(error[i])) for i, n in enumerate(window.names)}
        return found, motion


class _Window:
    """One line with its neighbours and an offset, which are linear once the motion is known."""

    def __init__(self, excess: Excess, name: str) -> None:
        own = WAVELENGTHS[name]
        self._excess, self._pixels = excess, excess.around(own)
        self.names = [name, NITROGEN] if name == "Halpha" else [name]
        others = [
            line.wavelength
            for line in EMISSION_LINES
            if 1e-3 < abs(line.wavelength / own - 1) < _REACH and line.strength >= 0.05
        ]
        self._rest = np.array([own, *(_NITROGEN_PAIR[:2] if name == "Halpha" else others)])
        self._error = excess.error[self._pixels]

    def fit(self, motion: Motion) -> tuple[Array, Array, Array]:
        """The fluxes, of `names` first, their variances, and the residuals."""
        rows = self._excess.profiles(self._rest, self._pixels, motion)
        if NITROGEN in self.names:
            rows = np.array([rows[0], rows[1] + rows[2] / _NITROGEN_PAIR[2]])
        unit = self._error.min()
        rows = np.vstack([rows, np.ones(self._error.size)]) * (unit / self._error)
        observed, normal = self._excess.flux[self._pixels] / self._error, rows @ rows.T
        # The ridge is for a neighbour that falls in a gap.
        inverse = np.linalg.inv(normal + 1e-12 * normal.trace() * np.eye(len(rows)))
        flux = inverse @ (rows @ observed)
        return flux * unit, inverse.diagonal() * unit**2, observed - flux @ rows
