"""Choosing which pixels are fitted."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from sfhwidgets.labelled import Array
from sfhwidgets.spectra.dataset import check_spectrum
from sfhwidgets.wavelengths import SPEED_OF_LIGHT

Ranges = Sequence[tuple[float, float]]

# Rest vacuum Å. The bases hold the gas's continuum but none of its lines.
EMISSION_LINES = {
    "Lyα": 1215.7, "C III]": 1908.7, "[O II]a": 3727.1, "[O II]b": 3729.9, "[Ne III]": 3869.9,
    "H8": 3890.2, "Hε": 3971.2, "Hδ": 4102.9, "Hγ": 4341.7, "[O III]a": 4364.4, "Hβ": 4862.7,
    "[O III]b": 4960.3, "[O III]c": 5008.2, "[N I]": 5200.5, "He I a": 5877.2,
    "[O I]a": 6302.0, "[O I]b": 6365.5, "[N II]a": 6549.9, "Hα": 6564.6, "[N II]b": 6585.3,
    "He I b": 6680.0, "[S II]a": 6718.3, "[S II]b": 6732.7, "[Ar III]": 7137.8,
    "[S III]a": 9071.1, "[S III]b": 9533.2, "Paδ": 10052.1, "He I c": 10833.3, "Paγ": 10941.1,
    "[Fe II]a": 12570.2, "Paβ": 12821.7, "[Fe II]b": 16440.0, "Paα": 18756.3, "Brδ": 19450.9,
    "He I d": 20586.9, "H2": 21218.3, "Brγ": 21661.3, "Brβ": 26258.7,
}  # fmt: skip
# Absorption by the same gas, which in a starburst is deeper than the stars' own.
INTERSTELLAR_LINES = {
    "Si II a": 1260.4, "O I": 1302.2, "Si II b": 1304.4, "C II": 1334.5, "Si IV a": 1393.8,
    "Si IV b": 1402.8, "Si II c": 1526.7, "C IV": 1549.5, "Fe II a": 1608.5, "Al II": 1670.8,
    "Fe II b": 2344.2, "Fe II c": 2374.5, "Fe II d": 2382.8, "Fe II e": 2586.6, "Fe II f": 2600.2,
    "Mg II a": 2796.4, "Mg II b": 2803.5, "Na D": 5894.6,
}  # fmt: skip
# Observed Å: Lyα of the geocorona and the Milky Way, and the one sky line that surveys leave in.
_FOREGROUND = ((1196.0, 1236.0), (5571.0, 5587.0))

WINDOWS: dict[str, Ranges] = {
    "paper": ((1180, 1680), (3690, 6600), (7000, 9000), (20600, 23900)),
    "paper-uv": ((1180, 1680),),
    "paper-optical": ((3690, 6600), (7000, 9000)),
    "paper-nir": ((20600, 23900),),
}


def mask(
    spectrum: xr.Dataset,
    *,
    emission_lines: bool | None = None,
    include: Ranges = (),
    exclude: Ranges = (),
    windows: str | Ranges | None = None,
    frame: str = "observed",
) -> xr.Dataset:
    """A copy of `spectrum` with its `good` flags changed, by each option in this order.

    Parameters
    ----------
    emission_lines : True masks the lines of the gas, and of the sky at 1216 and 5579 Å;
        False unmasks them.
    include, exclude : (from, to) ranges in Å to unmask, and to mask.
    windows : mask everything outside these ranges. The names "paper", "paper-uv",
        "paper-optical" and "paper-nir" stand for the paper's, in the rest frame.
    frame : whether ranges are "observed" or "rest" wavelengths.
    """
    check_spectrum(spectrum)
    if frame not in ("observed", "rest"):
        raise ValueError(f"frame is {frame!r}: use 'observed' or 'rest'.")
    rest = spectrum.wavelength.values / (1 + spectrum.attrs["redshift"])
    wavelength = rest if frame == "rest" else spectrum.wavelength.values
    good = spectrum.good.values.astype(bool)
    if emission_lines is not None:
        good[near_emission_lines(spectrum)] = not emission_lines
    good = (good | inside(wavelength, include)) & ~inside(wavelength, exclude)
    if windows is not None:
        good &= inside(rest if isinstance(windows, str) else wavelength, window_ranges(windows))
    return spectrum.assign(good=spectrum.good.copy(data=good))


def window_ranges(windows: str | Ranges) -> Ranges:
    if isinstance(windows, str) and windows not in WINDOWS:
        raise ValueError(f"There are no windows {windows!r}: use {', '.join(WINDOWS)}, or ranges.")
    return checked_ranges(WINDOWS[windows] if isinstance(windows, str) else windows)


def checked_ranges(ranges: Ranges) -> Ranges:
    try:
        pairs = np.array(ranges, dtype=float, ndmin=2) if len(ranges) else np.empty((0, 2))
        if pairs.shape[1:] == (2,) and (pairs[:, 0] < pairs[:, 1]).all():
            return [(low, high) for low, high in pairs]
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{ranges!r} are not ranges: give [(from, to), ...] in Å, with from < to.")


def inside(wavelength: Array, ranges: Ranges) -> Array:
    found = np.zeros(wavelength.size, dtype=bool)
    for low, high in checked_ranges(ranges):
        found |= (wavelength >= low) & (wavelength <= high)
    return found


def near_emission_lines(spectrum: xr.Dataset) -> Array:
    """The pixels that reach within 600 km/s of a line, widened by the instrument's resolution."""
    wavelength = spectrum.wavelength.values
    lower, upper = spectrum.pixel_lower.values, spectrum.pixel_upper.values
    blur = np.nan_to_num(1.2 / spectrum.resolving_power.values, nan=530 / SPEED_OF_LIGHT)
    reach = wavelength * np.hypot(600 / SPEED_OF_LIGHT, blur)
    near = np.zeros(wavelength.size, dtype=bool)
    for line in (EMISSION_LINES | INTERSTELLAR_LINES).values():
        centre = line * (1 + spectrum.attrs["redshift"])
        near |= (upper > centre - reach) & (lower < centre + reach)
    for blue, red in _FOREGROUND:
        near |= (upper > blue) & (lower < red)
    return near
