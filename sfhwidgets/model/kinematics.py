"""The stars' velocity and dispersion, as a convolution on an even grid in ln λ."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from scipy import fft, sparse

from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.model.resolution import Resolution
from sfhwidgets.model.unknowns import Unknown, Values

NAMES = ("velocity", "velocity_dispersion")
By = tuple[str, ...]  # Up to two of those names, by which to differentiate.
DERIVATIVES: list[By] = [(NAMES[0],), (NAMES[1],), *combinations_with_replacement(NAMES, 2)]
_MAX_VELOCITY, _MAX_DISPERSION = 2000.0, 800.0  # km/s
_SDSS_PIXEL = 1e-4 * np.log(10)  # 69 km/s, about the σ of the sharpest bases


UNKNOWNS = (
    Unknown(
        name="velocity", role="kinematics", symbol="velocity",
        long_name="velocity beyond the redshift", units="km/s",
        mean=0.0, sigma=300.0, limits=(-_MAX_VELOCITY, _MAX_VELOCITY),
    ),
    Unknown(
        name="velocity_dispersion", role="kinematics", symbol="dispersion",
        long_name="velocity dispersion", units="km/s",
        mean=150.0, sigma=0.7, log=True, limits=(0.0, _MAX_DISPERSION),
    ),
)  # fmt: skip


class VelocityGrid:
    """Cells of equal width in ln λ that cover the pixels, with room for the widest kernel."""

    def __init__(self, wavelength: Array, resolution: Resolution) -> None:
        sharpest = np.percentile(resolution.total_kms, 10) / SPEED_OF_LIGHT
        self.step = step = max(_SDSS_PIXEL, sharpest / 2)
        position, reach = np.log(wavelength), resolution.top_hat.max() / 2 + 3 * step
        margin = (_MAX_VELOCITY + 4 * _MAX_DISPERSION) / SPEED_OF_LIGHT + reach
        cells = int(np.ceil((position[-1] - position[0] + 2 * margin) / step))
        self.size = fft.next_fast_len(cells, real=True)
        start = position[0] - step * np.ceil(margin / step)
        self.wavelength = np.exp(start + step * np.arange(self.size))
        self.frequency = 2 * np.pi * fft.rfftfreq(self.size, step * SPEED_OF_LIGHT)  # rad per km/s
        self.onto_pixels = _pixel_means(
            (position - start) / step + 0.5, resolution.top_hat / step, self.size
        )
        self.onto_cells = self.onto_pixels.T


class Broadening:
    """From a grid's cells to the pixels, at one velocity and dispersion."""

    def __init__(self, grid: VelocityGrid, values: Values) -> None:
        velocity, dispersion = (values[name][0] for name in NAMES)
        self._grid, self._dispersion, k = grid, dispersion, grid.frequency
        # The Gaussian's analytic Fourier transform stays exact below one cell's width.
        self._transfer = np.exp(-1j * k * velocity - 0.5 * (k * dispersion) ** 2)

    def observe(self, rows: Array, by: Sequence[By] = ((),)) -> Array:
        spectrum = fft.rfft(rows) * self._derivatives(by)
        return (self._grid.onto_pixels @ fft.irfft(spectrum, self._grid.size, overwrite_x=True).T).T

    def pull_back(self, weights: Array, by: Sequence[By] = ((),)) -> Array:
        spectrum = fft.rfft((self._grid.onto_cells @ weights.T).T)
        return fft.irfft(spectrum * self._derivatives(by).conj(), self._grid.size)

    def _derivatives(self, by: Sequence[By]) -> Array:
        return np.array([self._derivative(names) for names in by])

    def _derivative(self, by: By) -> Array:
        if not by:
            return self._transfer
        k = self._grid.frequency
        relative: Array | float = 1.0
        for name in by:
            relative = relative * (-1j * k if name == "velocity" else -self._dispersion * k**2)
        if by.count("velocity_dispersion") == 2:
            relative = relative - k**2
        return self._transfer * relative


def _pixel_means(centre: Array, width: Array, size: int) -> sparse.csr_array:
    """Means over pixels, placed in units of cells, from a cubic through the cumulative flux.

    This conserves flux, and adds none of the blur that linear interpolation would.
    """
    width = np.maximum(width, 0.01)
    first = np.floor(centre - width / 2).astype(int) - 1
    count = np.floor(centre + width / 2).astype(int) + 2 - first
    pointers = np.r_[0, np.cumsum(count)]
    row = np.repeat(np.arange(centre.size), count)
    cell = np.arange(pointers[-1]) - pointers[row] + first[row]

    def share_below(edge: Array) -> Array:
        t = np.clip(edge[row] - cell, -1.0, 2.0)
        pieces = (t * (t + 1) * (t + 2) / 6, t * (t + 1) * (5 - 2 * t) / 6)
        return np.select([t < 0, t < 1], pieces, 1 + (t - 1) * (t - 2) * (t - 3) / 6)

    weights = (share_below(centre + width / 2) - share_below(centre - width / 2)) / width[row]
    return sparse.csr_array((weights, cell, pointers), shape=(centre.size, size))
