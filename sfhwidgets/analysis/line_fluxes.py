"""Measuring the hydrogen lines that stand above a fitted continuum."""

import numpy as np
import xarray as xr
from scipy import optimize, special

from sfhwidgets.formats import as_posterior
from sfhwidgets.hydrogen import LINES
from sfhwidgets.labelled import Array
from sfhwidgets.notices import warn
from sfhwidgets.spectra.masks import EMISSION_LINES
from sfhwidgets.wavelengths import FWHM_PER_SIGMA, SPEED_OF_LIGHT

_REACH = 3000 / SPEED_OF_LIGHT  # The stretch fitted on either side of a line.
_BROADEST_PIXEL = 700 / SPEED_OF_LIGHT  # Beyond this, Hα is one with [N II] and Hγ with [O III].
_NITROGEN_RATIO = 2.96  # [N II] 6585 over 6550, fixed by atomic physics


def measure_lines(posterior: xr.Dataset, *, floor: float = 0.05) -> dict[str, tuple[float, float]]:
    """``{line: (flux, error)}`` for `with_lines`, from the data above the fitted starlight.

    The stellar absorption under each line is thereby allowed for. Lines are Gaussians of one
    velocity and width, fitted together with their forbidden neighbours and a local offset.
    `floor`, a fraction of the flux, joins each error in quadrature, for the calibration's and
    the models' share.
    """
    posterior = as_posterior(posterior)
    stretch, wavelength = 1 + posterior.attrs["redshift"], posterior.wavelength.values
    lower, upper = posterior.pixel_lower.values, posterior.pixel_upper.values
    windows, notices = {}, []
    for name, line in LINES.items():
        offset = np.abs(wavelength / (line.wavelength * stretch) - 1)
        near = offset < _REACH
        if not near.any():
            continue
        width = ((upper - lower) / wavelength)[near]
        if width.max() > _BROADEST_PIXEL:
            notices.append(f"{line.symbol} is not measured: fit the spectrum before it is binned.")
        elif width.sum() < 1.2 * _REACH or (offset[near] < width).sum() < 2:
            notices.append(f"{line.symbol} is not measured: it falls in a gap or at an end.")
        else:
            windows[name] = near
    warn(notices)
    if not windows:
        raise ValueError("No hydrogen line is covered and resolved: give their fluxes as a table.")
    error = posterior.error.values
    excess = (posterior.flux.values - posterior.model_flux.values) / error
    instrument = np.nan_to_num(1 / (FWHM_PER_SIGMA * posterior.resolving_power.values))

    def design(name: str, velocity: float, dispersion: float) -> Array:
        """Profiles of unit flux in units of the errors: the hydrogen line's comes first."""
        near, own = windows[name], LINES[name].wavelength

        def profile(rest: float) -> Array:
            centre = rest * stretch * (1 + velocity / SPEED_OF_LIGHT)
            sigma = centre * np.hypot(dispersion / SPEED_OF_LIGHT, instrument[near].mean())
            below = special.ndtr((np.array([lower[near], upper[near]]) - centre) / sigma)
            return (below[1] - below[0]) / (upper - lower)[near]

        if name == "Halpha":
            weak, strong = (profile(EMISSION_LINES[f"[N II]{part}"]) for part in "ab")
            others = [strong + weak / _NITROGEN_RATIO]
        else:
            others = [
                profile(w) for w in EMISSION_LINES.values() if 1e-3 < abs(w / own - 1) < _REACH
            ]
        return np.column_stack([profile(own), *others, np.ones(near.sum())]) / error[near, None]

    def misfits(velocity: float, dispersion: float) -> dict[str, tuple[Array, Array]]:
        """For each line, the pseudo-inverse's first row and the residuals."""
        found = {}
        for name, near in windows.items():
            matrix = design(name, velocity, dispersion)
            inverse = np.linalg.pinv(matrix)
            found[name] = inverse[0], excess[near] - matrix @ (inverse @ excess[near])
        return found

    def residuals(motion: Array) -> Array:
        return np.concatenate([left for _, left in misfits(*motion).values()])

    guesses = [np.array([v, s]) for v in np.arange(-600.0, 601, 150) for s in (70.0, 250.0)]
    guess = min(guesses, key=lambda motion: np.sum(residuals(motion) ** 2))
    motion = optimize.least_squares(residuals, guess, bounds=([-900, 15], [900, 800]), x_scale=50).x
    measured = {}
    for name, (row, left) in misfits(*motion).items():
        flux = float(row @ excess[windows[name]])
        noise = np.linalg.norm(row) * max(1.0, np.sqrt(np.mean(left**2)))
        measured[name] = (flux, float(np.hypot(noise, floor * flux)))
    return measured
