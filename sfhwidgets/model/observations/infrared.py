"""The luminosity of the dust."""

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.absorption import all_light
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.observations.base import Motion, Nodes, Observation, Weights


class Infrared(Observation):
    """All the light with no dust, less all the light through it."""

    dim, prefix, quantity, units, in_aperture = "infrared", "infrared_", "luminosity", "Lsun", False

    def __init__(self, data: xr.Dataset | None, galaxy: Galaxy) -> None:
        self.wavelength = np.array([1e6 * (1 + galaxy.redshift)])
        cells = all_light(galaxy)
        depth = np.repeat([0.0, 1.0], cells.wavelength.size)
        self.weights = (1 - 2 * depth) / galaxy.dilution
        self._nodes = Nodes(
            np.tile(cells.wavelength, 2) * (1 + galaxy.redshift),
            galaxy.between_metallicities(np.tile(cells.flux, 2)),
            np.tile(cells.is_line, 2),
            lambda values: Weights(self.weights[:, None]),
            depth,
        )

    def nodes(self, motion: Motion) -> Nodes:
        return self._nodes

    @property
    def reach(self) -> Array:
        return self._nodes.wavelength
