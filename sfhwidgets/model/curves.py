"""Extinction and attenuation curves k(λ) = A(λ)/E(B−V), for λ in Å."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sfhwidgets.core.arrays import Array

Curve = Callable[[Array], Array]

TAU_PER_MAGNITUDE = 0.4 * np.log(10)  # The paper's 0.921.
V_BAND = 5500.0  # Å, rest

# 1/λ in µm⁻¹, and E(λ−V)/E(B−V).
_PREVOT = np.array([
    (0.00, -3.10), (0.29, -2.94), (0.45, -2.72), (0.80, -2.23), (1.11, -1.60), (1.43, -0.78),
    (1.82, 0.00), (2.35, 1.00), (2.70, 1.67), (3.22, 2.29), (3.34, 2.65), (3.46, 3.00),
    (3.60, 3.15), (3.75, 3.49), (3.92, 3.91), (4.09, 4.24), (4.28, 4.53), (4.50, 5.30),
    (4.73, 5.85), (5.00, 6.38), (5.24, 6.76), (5.38, 6.90), (5.52, 7.17), (5.70, 7.71),
    (5.88, 8.01), (6.07, 8.49), (6.27, 9.06), (6.48, 9.28), (6.72, 9.84), (6.98, 10.80),
    (7.23, 11.51), (7.52, 12.52), (7.84, 13.54),
])  # fmt: skip


def smc(wavelength: Array) -> Array:
    """Prévot et al. (1984), with R = 3.1; below 1276 Å its last segment goes on in 1/λ."""
    x, (nodes, excess) = 1e4 / wavelength, _PREVOT.T
    slope = (excess[-1] - excess[-2]) / (nodes[-1] - nodes[-2])
    return 3.1 + np.interp(x, nodes, excess) + slope * np.maximum(x - nodes[-1], 0)


def milky_way(wavelength: Array) -> Array:
    """Seaton (1979) and Howarth (1983), with R = 3.1."""
    x = 1e4 / wavelength
    bump = 1.01 / ((x - 4.60) ** 2 + 0.280)
    branches = (
        np.maximum(((1.86 - 0.48 * x) * x - 0.1) * x, 0),
        3.1 + 2.56 * (x - 1.83) - 0.993 * (x - 1.83) ** 2,
        1.46 + 1.048 * x + bump,
        2.19 + 0.848 * x + bump,
    )
    within = [x <= end for end in (1.83, 2.75, 3.65, 7.14)]
    return np.select(within, branches, 16.07 - 3.20 * x + 0.2975 * x**2)


def calzetti(wavelength: Array) -> Array:
    """Calzetti et al. (2000), which holds from 0.12 to 2.2 µm, extended as `_extended` says."""

    def published(x: Array) -> Array:
        blue = -2.156 + 1.509 * x - 0.198 * x**2 + 0.011 * x**3
        return 4.05 + 2.659 * np.where(x > 1 / 0.63, blue, -1.857 + 1.040 * x)

    return _extended(published, 1 / 2.2, 1 / 0.12, 1e4 / wavelength)


_OWN: dict[str, Curve] = {"smc": smc, "milky-way": milky_way, "calzetti": calzetti}
# Of dust_extinction's laws, those that span the UV to the near-IR; R(V) stays at their default.
_FURTHER = (
    "CCM89", "O94", "F99", "F04", "F19", "G23", "G03_SMCBar", "G03_LMCAvg", "G03_LMC2",
    "G24_SMCAvg",
)  # fmt: skip
NAMES = (*_OWN, *_FURTHER)


def named_curve(name: str) -> Curve:
    for known in NAMES:
        if known.lower() == str(name).lower():
            return _OWN.get(known) or partial(_from_dust_extinction, known)
    raise ValueError(f"There is no curve {name!r}: use {', '.join(NAMES)}.")


def _from_dust_extinction(name: str, wavelength: Array) -> Array:
    from astropy import units as u
    from dust_extinction import averages, parameter_averages

    law = getattr(averages if "_" in name else parameter_averages, name)()
    r_v = float(getattr(law.Rv, "value", law.Rv))
    low, high = law.x_range
    return r_v * _extended(lambda x: law(x / u.um), low * 1.001, high * 0.999, 1e4 / wavelength)


def _extended(curve: Curve, low: float, high: float, x: Array) -> Array:
    """A curve of x = 1/λ, continued beyond the ends of its range with their value and slope.

    Into the UV it is a straight line. Into the IR it is a power law, which stays positive.
    """
    step = 1e-4
    red, beside_red, beside_blue, blue = curve(np.array([low, low + step, high - step, high]))
    power = max((beside_red - red) / step * low / red, 1.0)
    k = curve(np.clip(x, low, high)) * np.minimum(x / low, 1.0) ** power
    return k + (blue - beside_blue) / step * np.maximum(x - high, 0.0)
