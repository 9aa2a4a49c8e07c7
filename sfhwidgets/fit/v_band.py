"""The stars' luminosity in the V band, without dust, in units of the Sun's."""

from weakref import WeakKeyDictionary

import numpy as np

from sfhwidgets.bases.arrays import SOLAR_LUMINOSITY
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.model.galaxy import CM_PER_MPC, Galaxy
from sfhwidgets.model.metallicity import MetallicityTable

# Bessell (1990), per unit of energy. Importing it from speclite would add a second to a first fit.
WAVELENGTH = np.arange(4700.0, 7001.0, 100.0)
RESPONSE = np.r_[
    [0.0, 0.03, 0.163, 0.458, 0.78, 0.967, 1.0, 0.973, 0.898, 0.792, 0.684, 0.574],
    [0.461, 0.359, 0.27, 0.197, 0.135, 0.081, 0.045, 0.025, 0.017, 0.013, 0.009, 0.0],
]
SOLAR_MAGNITUDE = 4.81  # absolute and AB, as sedpy finds it in this filter
_TEN_PARSECS = 1e-5 * CM_PER_MPC

_tables: WeakKeyDictionary[Galaxy, MetallicityTable] = WeakKeyDictionary()


def v_luminosity(galaxy: Galaxy) -> MetallicityTable:
    """For 1 M☉/yr in each age bin, at one node. It is NaN if the basis does not span the band."""
    if galaxy not in _tables:
        _tables[galaxy] = _table(galaxy)
    return _tables[galaxy]


def _table(galaxy: Galaxy) -> MetallicityTable:
    blue, red = galaxy.basis.wavelength.values[[0, -1]]
    if blue > WAVELENGTH[0] or red < WAVELENGTH[-1]:
        shape = galaxy.duration.size, galaxy.metallicities.size, 1
        return galaxy.between_metallicities(np.full(shape, np.nan))
    response = (RESPONSE[1:] + RESPONSE[:-1]) / 2
    stars = galaxy.emitted_between(WAVELENGTH) @ response / galaxy.dilution * SOLAR_LUMINOSITY
    sun_per_hertz = 10 ** (-0.4 * (SOLAR_MAGNITUDE + 48.6)) * 4 * np.pi * _TEN_PARSECS**2
    sun = sun_per_hertz * response @ -np.diff(SPEED_OF_LIGHT * 1e13 / WAVELENGTH)
    return galaxy.between_metallicities(stars[..., None] / sun)
