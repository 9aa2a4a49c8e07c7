"""The fluxes of hydrogen lines, as the young stars predict them."""

import xarray as xr

from sfhwidgets.basics.labelled import LINE_FLUX
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.observations.base import Motion, Nodes, Observation


class Lines(Observation):
    dim, prefix, units, in_aperture = "line", "line_", LINE_FLUX, True

    def __init__(self, data: xr.Dataset, galaxy: Galaxy) -> None:
        self.wavelength, table = galaxy.lines(data.line.values.tolist())
        self._nodes = Nodes(self.wavelength, galaxy.between_metallicities(table), True)

    def nodes(self, motion: Motion) -> Nodes:
        return self._nodes
