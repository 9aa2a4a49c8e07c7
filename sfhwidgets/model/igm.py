"""The mean transmission of the intergalactic medium: Inoue et al. (2014, MNRAS 442, 1805)."""

import numpy as np

from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array

_LYMAN_LIMIT = 911.8
_LINES = 911.7525 / (1 - np.arange(2, 41.0) ** -2)  # Lyα to the 40th level
# From their Table 2: each line's optical depth at z = 0, in the forest and in damped systems.
_FOREST = 1e-5 * np.array([
    1690, 469.2, 223.9, 131.9, 87.07, 61.78, 46.09, 35.69, 28.43, 23.18, 19.23, 16.22, 13.85,
    11.96, 10.43, 9.174, 8.128, 7.251, 6.505, 5.868, 5.319, 4.843, 4.427, 4.063, 3.738, 3.454,
    3.199, 2.971, 2.766, 2.582, 2.415, 2.263, 2.126, 2.000, 1.885, 1.779, 1.682, 1.593, 1.510,
])  # fmt: skip
_DAMPED = 1e-4 * np.interp(
    np.arange(2, 41), [2, 3, 4, 6, 10, 20, 30, 40],
    [1.617, 1.545, 1.498, 1.429, 1.335, 1.197, 1.091, 1.002],
)  # fmt: skip


def transmission(wavelength: Array, redshift: float) -> Array:
    """The share of the light at these rest wavelengths that reaches us from this redshift."""
    tau, stretch = np.zeros(wavelength.size), 1 + redshift
    if redshift > 0 and (blue := wavelength < _LINES[0]).any():
        observed = wavelength[blue, None] * stretch
        absorber = observed / _LINES  # 1 + z of the gas that takes each line out of this light
        between = (absorber > 1) & (absorber < stretch)
        series = (_FOREST * _forest(absorber) + _DAMPED * _damped(absorber)) * between
        tau[blue] = series.sum(axis=1) + _continuum(observed / _LYMAN_LIMIT, stretch)
    return np.exp(-tau)


def relative_scatter(passed: Array, width: Array) -> Array:
    """Of one line of sight about the mean `passed`, in pixels of this `width` in ln λ.

    The forest is taken as black lines about 100 km/s wide, at random places.
    """
    lines_in_pixel = np.maximum(width * SPEED_OF_LIGHT / 100, 1)
    return np.sqrt((1 - passed) / np.maximum(passed, 0.01) / lines_in_pixel)


def _forest(stretch: Array) -> Array:
    """How the forest's optical depth grows with 1 + z: it steepens at z = 1.2 and at 4.7."""
    return stretch**1.2 * np.maximum(stretch / 2.2, 1) ** 2.5 * np.maximum(stretch / 5.7, 1) ** 1.8


def _damped(stretch: Array) -> Array:
    return stretch**2 * np.maximum(stretch / 3, 1)


def _continuum(at_limit: Array, stretch: float) -> Array:
    """The optical depth of all gas beyond the 1 + z at which the light is at the Lyman limit.

    These are the integrals that their Eqs. (25) to (29) give in closed form.
    """
    nearest = np.clip(at_limit, 1, stretch)
    absorber = nearest + (stretch - nearest) * np.linspace(0, 1, 101)
    ratio = at_limit / absorber
    rate = 0.2923 * _forest(absorber) * ratio**2.1
    rate += _damped(absorber) * (0.4226 - 0.1762 * np.maximum(ratio, 0.1) ** -0.3)
    return np.trapezoid(rate / absorber, absorber, axis=1)
