"""Wavelength grids: air and vacuum, pixel edges, and flux-conserving resampling."""

import numpy as np
from scipy import sparse, special

from sfhwidgets.basics.medians import median_filter
from sfhwidgets.core.arrays import Array

SPEED_OF_LIGHT = 299792.458  # km/s
FWHM_PER_SIGMA = 2.0 * np.sqrt(2.0 * np.log(2.0))
LYMAN_ALPHA = 1215.67


def to_vacuum(wavelength: Array, medium: str) -> Array:
    """Vacuum Å from Å in `medium`, with the refractive index of Morton (2000).

    By convention, wavelengths below 2000 Å are in vacuum even in an "air" spectrum.
    """
    if medium not in ("air", "vacuum"):
        raise ValueError(f"medium is {medium!r}: use 'air' or 'vacuum'.")
    if medium == "vacuum":
        return wavelength
    vacuum = air = np.maximum(wavelength, 2000.0)
    for _ in range(3):  # The index is a function of the vacuum wavelength that we are seeking.
        s2 = (1e4 / vacuum) ** 2
        vacuum = air * (1 + 8.34254e-5 + 2.406147e-2 / (130 - s2) + 1.5998e-4 / (38.9 - s2))
    return np.where(wavelength >= 2000.0, vacuum, wavelength)


def cell_edges(wavelength: Array) -> Array:
    """The n + 1 edges of n cells that tile a grid without gaps."""
    middles = (wavelength[1:] + wavelength[:-1]) / 2
    return np.r_[2 * wavelength[0] - middles[0], middles, 2 * wavelength[-1] - middles[-1]]


def pixel_edges(wavelength: Array) -> tuple[Array, Array]:
    """Lower and upper edge of each pixel. Neighbours touch, except across a gap."""
    steps = np.diff(wavelength)
    # Where two arms interleave, short and long steps alternate; the long one is no gap.
    longer = np.maximum(steps, np.r_[steps[1:], steps[-1]]) if steps.size > 11 else steps
    usual = median_filter(longer, size=11)
    reach = np.where(steps > 1.5 * usual, usual, steps) / 2
    return wavelength - np.r_[reach[0], reach], wavelength + np.r_[reach, reach[-1]]


def averaging_matrix(edges: Array, centre: Array, width: Array, sigma: Array) -> sparse.csr_array:
    """The matrix that takes flux densities in cells to their averages under kernels.

    Row i is a top hat of `width[i]` at `centre[i]`, convolved with a Gaussian of `sigma[i]`,
    integrated exactly over each of the cells between `edges`. Rows sum to 1.
    """
    # Small floors stand in for a point sample and for no smoothing.
    width = np.maximum(width, 1e-5 * centre)
    sigma = np.maximum(sigma, 1e-9 * centre)
    centre = np.clip(centre, edges[0], edges[-1])
    reach = width / 2 + 4.5 * sigma
    first = np.clip(np.searchsorted(edges, centre - reach, side="right") - 1, 0, edges.size - 2)
    stop = np.clip(np.searchsorted(edges, centre + reach), first + 1, edges.size - 1)
    pointers = np.r_[0, np.cumsum(stop - first)]
    row = np.repeat(np.arange(centre.size), stop - first)
    cell = np.arange(pointers[-1]) - pointers[row] + first[row]

    def share_below(edge: Array) -> Array:
        x = (edge - centre[row] + np.outer([0.5, -0.5], width[row])) / sigma[row]
        ramp = x * special.ndtr(x) + np.exp(-0.5 * x**2) / np.sqrt(2 * np.pi)
        return ramp[0] - ramp[1]

    weights = share_below(edges[cell + 1]) - share_below(edges[cell])
    weights /= np.bincount(row, weights, minlength=centre.size)[row]
    return sparse.csr_array((weights, cell, pointers), shape=(centre.size, edges.size - 1))
