"""How wrong the population models are taken to be: Tarantola's C_T, in C_D = C_d + C_T.

C_T = a² f(λ) f(λ′) exp(−|ln λ/λ′| / ℓ), where f is the smoothed flux. It has power on all scales
from a pixel to ℓ, as the residuals of real galaxies do. See docs/method.md.
"""

import numpy as np
from scipy import ndimage

from sfhwidgets.labelled import Array

PIXELS = 0.02  # a, before the evidence raises it
LENGTH = 0.05  # ℓ, in ln λ
BANDS = 0.04  # Each band's own, independent of the others.
# Where a galaxy is faint in the blue, its light there comes from a few hot stars that the models
# know poorly. So the error is never that of less than this share of the brightest flux redward.
_FAINT = 0.25


def running_median(values: Array, wavelength: Array, used: Array, width: float) -> Array:
    """At every pixel, the median of the `used` ones within about `width` in ln λ; five at least."""
    if not used.any():
        return np.zeros(values.size)
    position = np.log(wavelength)
    step = np.median(np.diff(position)) if position.size > 1 else width
    size = 2 * int(np.clip(width / step / 2, 2, 500)) + 1
    smooth = ndimage.median_filter(values[used], size=size, mode="mirror")
    return np.interp(position, position[used], smooth)


def pixel_error(wavelength: Array, flux: Array, error: Array, good: Array) -> Array:
    """The templates' 1σ error at each pixel. It comes from the data, so no prior changes it."""
    return PIXELS * _floored(np.maximum(running_median(flux, wavelength, good, 0.03), error / 10))


def band_error(wavelength: Array, flux: Array, error: Array) -> Array:
    order = np.argsort(wavelength)
    return BANDS * _floored(np.maximum(flux, error / 10)[order])[np.argsort(order)]


def _floored(flux: Array) -> Array:
    return np.maximum(flux, _FAINT * np.maximum.accumulate(flux[::-1])[::-1])
