"""The usual initial mass functions: how masses scale between them, and what remnants they leave."""

from functools import cache

import numpy as np

from sfhwidgets.core.arrays import Array

# For the same light, relative to Salpeter's (Madau & Dickinson 2014): the mass formed, which is
# also the factor of the SFR, and the mass that is left.
_MASS_FACTORS = {"salpeter": (1.0, 1.0), "kroupa": (0.67, 0.66), "chabrier": (0.63, 0.61)}


def family(imf: str) -> str | None:
    """Which of the usual IMFs a basis's attribute `imf` names."""
    return next((name for name in _MASS_FACTORS if name[:4] in imf.lower()), None)


def mass_factors(imf: str, target: str) -> tuple[float, float] | None:
    """What turns the mass formed, and the mass left, under one IMF into those under another."""
    if imf == target:
        return 1.0, 1.0
    if (own := family(imf)) is None or (other := family(target)) is None:
        return None
    formed, left = np.divide(_MASS_FACTORS[other], _MASS_FACTORS[own])
    return float(formed), float(left)


def remnants_beside(living: Array, imf: str) -> Array | None:
    """The mass in remnants when this much is in living stars, both per mass formed."""
    if (name := family(imf)) is None:
        return None
    return np.interp(living, *_living_and_remnants(name))


def remnants_within(total: Array, imf: str) -> Array | None:
    """The same, from the mass of living stars and remnants together."""
    if (name := family(imf)) is None:
        return None
    living, remnants = _living_and_remnants(name)
    return np.interp(total, living + remnants, remnants)


@cache
def _living_and_remnants(name: str) -> tuple[Array, Array]:
    """Both, as the turn-off mass rises from 0.1 to 100 M☉. Remnants: Renzini & Ciotti (1993)."""
    mass = np.geomspace(0.1, 100, 2000)
    lognormal = np.exp(-(np.log10(mass / 0.079) ** 2 - np.log10(0.079) ** 2) / (2 * 0.69**2)) / mass
    number = {
        "salpeter": mass**-2.35,
        "kroupa": np.where(mass < 0.5, 2 * mass**-1.3, mass**-2.3),
        "chabrier": np.where(mass < 1, lognormal, mass**-2.3),
    }[name]
    white_dwarf = np.minimum(0.077 * mass + 0.48, mass)
    remnant = np.select([mass < 8.5, mass < 40], [white_dwarf, 1.4], mass / 2)
    living, left = (np.cumsum(number * m * np.gradient(mass)) for m in (mass, remnant))
    return living / living[-1], (left[-1] - left) / living[-1]
