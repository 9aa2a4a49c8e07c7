"""Distances and ages in the cosmology of Planck 2018.

These are astropy's `Planck18`, which a test holds them to. Importing that takes longer than a fit.
"""

import numpy as np

from sfhwidgets.core.arrays import Array

_HUBBLE_DISTANCE = 299792.458 / 67.66  # Mpc
_HUBBLE_TIME = 977.7922216807892e9 / 67.66  # yr
_MATTER, _PHOTONS = 0.30966, 5.402015137139353e-05
_NEUTRINOS, _NEUTRINO_MASS = (
    3.046,
    357.9121209673803,
)  # Their number, and the heavy one's mass over kT today.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


def luminosity_distance(redshift: float) -> float:
    """In Mpc."""
    half = np.log1p(redshift) / 2
    scale = np.exp(-half * (_NODES + 1))
    return float(
        _HUBBLE_DISTANCE * (1 + redshift) * half * (_WEIGHTS @ (1 / (scale * _expansion(scale))))
    )


def age(redshift: float) -> float:
    """Of the universe, in years."""
    root = (_NODES + 1) / 2  # of the scale factor, as a share of its last value
    return float(_HUBBLE_TIME * (_WEIGHTS @ (1 / (root * _expansion(root**2 / (1 + redshift))))))


def _expansion(scale: Array) -> Array:
    """H/H₀ of a flat universe."""
    dark_energy = 1 - _MATTER - _radiation(np.ones(1))
    return np.sqrt(_MATTER / scale**3 + _radiation(scale) / scale**4 + dark_energy)


def _radiation(scale: Array) -> Array:
    """Photons and three neutrinos, one of them heavy, by Eq. (26) of Komatsu et al. (2011)."""
    heavy = (1 + (0.3173 * _NEUTRINO_MASS * scale) ** 1.83) ** (1 / 1.83)
    return _PHOTONS * (1 + 7 / 8 * (4 / 11) ** (4 / 3) * _NEUTRINOS / 3 * (2 + heavy))
