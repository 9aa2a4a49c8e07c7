"""Choosing which pixels are fitted."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra.dataset import check_spectrum
from sfhwidgets.spectra.line_mask import as_given, line_mask_of, near_emission_lines, with_masks
from sfhwidgets.spectra.units import plain_wavelengths

Ranges = Sequence[tuple[float, float]]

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
    """Choose which pixels of a spectrum are fitted. The options act in the order given here.

    Parameters
    ----------
    spectrum : xarray.Dataset
        The data, as from `read_spectrum`.
    emission_lines : bool, optional
        True masks the lines of the gas, and those of the sky at 1216 and 5579 Å. False unmasks
        them. A fit takes the gas's lines in again, to fit them; to prevent that, `exclude` them.
    include, exclude : list of (float, float)
        Ranges in Å to unmask, and to mask.
    windows : list of (float, float), or str
        Mask everything outside these ranges. "paper", "paper-uv", "paper-optical" and "paper-nir"
        stand for the paper's windows, in the rest frame.
    frame : {"observed", "rest"}
        The frame of the ranges.

    Returns
    -------
    xarray.Dataset
        A copy of the spectrum, with its variable `good` changed.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> masked = sfh.mask(sfh.load_example("manga-old"), exclude=[(7590, 7700)])
    >>> masked.good.sel(wavelength=slice(7590, 7700)).any().item()
    False
    """
    check_spectrum(spectrum)
    if frame not in ("observed", "rest"):
        raise ValueError(f"frame is {frame!r}: use 'observed' or 'rest'.")
    rest = spectrum.wavelength.values / (1 + spectrum.attrs["redshift"])
    wavelength = rest if frame == "rest" else spectrum.wavelength.values
    spectrum = as_given(spectrum)
    good, lines = spectrum.good.values.astype(bool), line_mask_of(spectrum)
    if emission_lines:
        lines |= good & near_emission_lines(spectrum)
        good &= ~lines
    elif emission_lines is not None:
        good |= lines | near_emission_lines(spectrum)
    unwanted = inside(wavelength, exclude)
    if windows is not None:
        unwanted |= ~inside(
            rest if isinstance(windows, str) else wavelength, window_ranges(windows)
        )
    good = (good | inside(wavelength, include)) & ~unwanted
    return with_masks(spectrum, good, lines & ~good & ~unwanted)


def window_ranges(windows: str | Ranges) -> Ranges:
    if isinstance(windows, str) and windows not in WINDOWS:
        raise ValueError(f"There are no windows {windows!r}: use {', '.join(WINDOWS)}, or ranges.")
    return checked_ranges(WINDOWS[windows] if isinstance(windows, str) else windows)


def checked_ranges(ranges: Ranges) -> Ranges:
    try:
        pairs = (
            np.array(plain_wavelengths(ranges), dtype=float, ndmin=2)
            if len(ranges)
            else np.empty((0, 2))
        )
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
