"""Maraston's (2005) sed.* tables."""

from pathlib import Path

import numpy as np

from sfhwidgets.bases.arrays import SOLAR_LUMINOSITY
from sfhwidgets.bases.tracks import Track
from sfhwidgets.core.arrays import Array

# The tables give [Z/H]; these are the mass fractions of their stellar tracks.
_MASS_FRACTION = {-2.25: 0.0001, -1.35: 0.001, -0.33: 0.01, 0.0: 0.02, 0.35: 0.04, 0.67: 0.07}


def read_sed(path: Path) -> Track:
    table = np.loadtxt(path, ndmin=2)
    gyr = np.unique(table[:, 0])
    blocks = table[np.lexsort((table[:, 2], table[:, 0]))].reshape(gyr.size, -1, 4)
    # The median, because one block of the published sed.ssz004.rhb has the wrong [Z/H].
    z_h = round(float(np.median(table[:, 1])), 2)
    imf = "Kroupa" if path.name.startswith("sed.kr") else "Salpeter"
    return Track(
        metallicity=_MASS_FRACTION.get(z_h, 0.02 * 10**z_h),
        age=gyr * 1e9,
        wavelength=blocks[0, :, 2],
        luminosity=blocks[:, :, 3] / SOLAR_LUMINOSITY,
        imf=imf,
        citation="Maraston 2005",
        surviving_fraction=_living(path.with_name(f"stellarmass.{imf.lower()}"), z_h, gyr),
    )


def _living(path: Path, z_h: float, gyr: Array) -> Array | None:
    if not path.is_file():
        return None
    table = np.loadtxt(path)
    rows = table[np.isclose(table[:, 0], z_h)]
    return np.interp(gyr, rows[:, 1], rows[:, 3]) if rows.size else None
