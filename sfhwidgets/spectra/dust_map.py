"""The bundled map of the Milky Way's dust (Schlegel, Finkbeiner & Davis 1998)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sfhwidgets.core.arrays import Array
from sfhwidgets.files import resources

# E(B−V) over the map's value (Schlafly & Finkbeiner 2011). With it, `curves.milky_way` gives the
# extinctions that they measured in ugriz within 6%. Without it, those are 10–23% too large.
MAP_SCALE = 0.86
STEP = 0.5  # degrees, in both axes of the bundled grid


class Position(NamedTuple):
    """In degrees, for the equinox J2000."""

    ra: float
    dec: float

    def degrees_from(self, ra: Array | float, dec: Array | float) -> Array:
        own, other, apart = np.radians(self.dec), np.radians(dec), np.radians(ra - self.ra)
        cosine = np.sin(own) * np.sin(other) + np.cos(own) * np.cos(other) * np.cos(apart)
        return np.degrees(np.arccos(np.clip(cosine, -1, 1)))

    @property
    def galactic_latitude(self) -> float:
        return 90 - float(self.degrees_from(*_GALACTIC_POLE))


_GALACTIC_POLE = Position(192.85948, 27.12825)
# The published map has these galaxies' own dust too, out to these radii in degrees. There, the
# bundled one has the median of a ring round each.
NEIGHBOURS = {
    "the LMC": (Position(80.9, -69.8), 5.5),
    "the SMC": (Position(15.0, -73.0), 2.5),
    "M31": (Position(10.7, 41.3), 1.5),
}


def neighbour_at(position: Position) -> str | None:
    for name, (centre, radius) in NEIGHBOURS.items():
        if centre.degrees_from(*position) < radius:
            return name
    return None


def map_value(position: Position) -> float:
    """E(B−V) on the map's own scale, interpolated in both axes."""
    place = [[(position.dec + 90) / STEP], [position.ra / STEP]]
    return ndimage.map_coordinates(_grid(), place, order=1, mode="nearest").item()


@cache
def _grid() -> Array:
    """Its rows run from Dec −90° to 90°, and its columns from RA 0° to 360°."""
    with np.load(resources.bundled("data") / "dust-map.npz") as file:
        return file["ebv"].astype(float)
