"""The stars' velocities, as a convolution on an even grid in ln λ."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, sparse

from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.model.losvd import LOSVD, By, Transfer
from sfhwidgets.model.losvd.base import MAX_DISPERSION, MAX_VELOCITY
from sfhwidgets.model.resolution import Resolution
from sfhwidgets.model.unknowns import Values

_SDSS_PIXEL = 1e-4 * np.log(10)  # 69 km/s, about the σ of the sharpest bases


class VelocityGrid:
    """Cells of equal width in ln λ that cover the pixels, with room for the widest kernel."""

    def __init__(self, wavelength: Array, resolution: Resolution) -> None:
        sharpest = np.percentile(resolution.total_kms, 10) / SPEED_OF_LIGHT
        self.step = step = max(_SDSS_PIXEL, sharpest / 2)
        position, reach = np.log(wavelength), resolution.top_hat.max() / 2 + 3 * step
        margin = (MAX_VELOCITY + 4 * MAX_DISPERSION) / SPEED_OF_LIGHT + reach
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
    """From a grid's cells to the pixels, for one distribution of velocities."""

    def __init__(self, grid: VelocityGrid, losvd: LOSVD, values: Values) -> None:
        self.grid = grid
        self.transfer = Transfer(losvd, grid.frequency, values)

    def observe(self, rows: Array, by: Sequence[By] = ((),)) -> Array:
        return self.convolved(rows, self.transfer.derivatives(by))

    def convolved(self, rows: Array, transforms: Array) -> Array:
        cells = fft.irfft((fft.rfft(rows) * transforms).T, self.grid.size, axis=0)
        return (self.grid.onto_pixels @ cells).T

    def pull_back(self, weights: Array, by: Sequence[By] = ((),)) -> Array:
        spectrum = fft.rfft((self.grid.onto_cells @ weights.T).T)
        return fft.irfft(spectrum * self.transfer.derivatives(by).conj(), self.grid.size)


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
