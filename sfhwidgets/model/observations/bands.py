"""Synthetic photometry."""

import numpy as np
import xarray as xr

from sfhwidgets.basics.labelled import FLUX_DENSITY
from sfhwidgets.core.arrays import Array
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.observations.base import Cells, Motion, Nodes, Observation, Weights

_STEP = 0.005  # in ln λ: fine enough for broad bands, and for the dust across one cell


class Bands(Observation):
    dim, prefix, units, in_aperture = "band", "band_", FLUX_DENSITY, False

    def __init__(self, data: xr.Dataset, galaxy: Galaxy) -> None:
        self.wavelength = data.band_wavelength.values
        wavelength, flux, is_line, matrix = _band_nodes(
            galaxy, data.filter_wavelength.values, data.filter_response.values
        )
        table = galaxy.between_metallicities(flux)
        self._nodes = Nodes(wavelength, table, is_line, lambda values: Weights(matrix))
        self._cells = Cells(wavelength[~is_line], matrix[~is_line])

    def nodes(self, motion: Motion) -> Nodes:
        return self._nodes

    @property
    def cells(self) -> Cells:
        return self._cells

    @property
    def reach(self) -> Array:
        return self._nodes.wavelength


def _band_nodes(
    galaxy: Galaxy, filter_wavelength: Array, response: Array
) -> tuple[Array, Array, Array, Array]:
    """The nodes behind some filters: wavelength, flux table, which are lines, and weights.

    The weights, (node, band), give each band's photon-weighted mean flux density. The gas's
    lines are included, because in a starburst they can be much of a band's light.
    """
    limits = np.log([filter_wavelength.min(), filter_wavelength.max()])
    edges = np.exp(np.arange(limits[0], limits[1] + _STEP, _STEP))
    weights, totals = [], []
    for grid, curve in zip(filter_wavelength, response, strict=True):
        fine = np.union1d(grid, np.clip(edges, grid[0], grid[-1]))
        photons = fine * np.interp(fine, grid, curve)
        cumulative = np.r_[0, np.cumsum(np.diff(fine) * (photons[1:] + photons[:-1]) / 2)]
        weights.append(np.diff(np.interp(edges, fine, cumulative)) / cumulative[-1])
        totals.append(cumulative[-1])
    matrix = np.array(weights).T
    # Beyond the Lyman limit, where most bases stop, no light gets out of a galaxy.
    first = galaxy.basis.wavelength.values[0] * (1 + galaxy.redshift)
    used = matrix.any(axis=1) & ((edges[1:] > first) | (not galaxy.has_igm))
    wavelength, matrix = ((edges[1:] + edges[:-1]) / 2)[used], matrix[used]
    table = galaxy.continuum(wavelength, np.full(used.sum(), _STEP), np.zeros(used.sum()))
    n_cells = wavelength.size
    if galaxy.line_names:
        centres, fluxes = galaxy.lines(galaxy.line_names)
        passed = [
            centres * np.interp(centres, grid, curve, left=0, right=0) / total
            for grid, curve, total in zip(filter_wavelength, response, totals, strict=True)
        ]
        # Resonant scattering destroys most Lyα, by an amount that no dust model here describes.
        seen = np.any(passed, axis=0) & (centres > 1230 * (1 + galaxy.redshift))
        wavelength = np.r_[wavelength, centres[seen]]
        table = np.concatenate([table, fluxes[..., seen]], axis=-1)
        matrix = np.vstack([matrix, np.array(passed).T[seen]])
    return wavelength, table, np.arange(wavelength.size) >= n_cells, matrix
