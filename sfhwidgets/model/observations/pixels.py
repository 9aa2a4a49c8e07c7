"""The pixels of a spectrum."""

from functools import partial

import numpy as np
import xarray as xr

from sfhwidgets.basics.labelled import FLUX_DENSITY
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.losvd import LOSVD
from sfhwidgets.model.observations.base import Cells, Motion, Nodes, Observation
from sfhwidgets.model.observations.broadening import Broadening, VelocityGrid
from sfhwidgets.model.resolution import Resolution


class Pixels(Observation):
    dim, prefix, units, in_aperture = "wavelength", "", FLUX_DENSITY, True

    def __init__(self, data: xr.Dataset, galaxy: Galaxy) -> None:
        self._galaxy = galaxy
        self.wavelength = data.wavelength.values
        self.resolution = Resolution.of(data, galaxy.basis)
        self._kept: dict[bool, tuple[Motion, Nodes]] = {}  # The last of either kind.

    def nodes(self, motion: Motion) -> Nodes:
        is_fixed = isinstance(motion, tuple)
        kept = self._kept.get(is_fixed)
        if kept is None or kept[0] != motion:
            nodes = self._fixed(motion) if isinstance(motion, tuple) else self._moving(motion)
            kept = self._kept[is_fixed] = motion, nodes
        return kept[1]

    @property
    def cells(self) -> Cells:
        return Cells(self.wavelength)

    def _moving(self, losvd: LOSVD) -> Nodes:
        grid = VelocityGrid(self.wavelength, self.resolution)
        smoothing = np.interp(grid.wavelength, self.wavelength, self.resolution.smoothing)
        table = self._galaxy.table(grid.wavelength, np.full(grid.size, grid.step), smoothing)
        return Nodes(grid.wavelength, table, projection=partial(Broadening, grid, losvd))

    def _fixed(self, motion: tuple[float, ...]) -> Nodes:
        """Known kinematics go into the table once and for all."""
        velocity, dispersion = np.array(motion) / SPEED_OF_LIGHT
        wavelength = self.wavelength * np.exp(-velocity)
        smoothing = np.hypot(self.resolution.smoothing, dispersion)
        return Nodes(wavelength, self._galaxy.table(wavelength, self.resolution.top_hat, smoothing))
