"""Merging pixels into wider ones."""

from numbers import Real

import numpy as np
import xarray as xr

from sfhwidgets.basics.messages import refusal
from sfhwidgets.basics.notices import noted
from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra.dataset import check_spectrum, measured, pixel_dataset, with_pixels
from sfhwidgets.spectra.line_mask import as_given, line_mask_of, with_masks
from sfhwidgets.spectra.units import plain_resolving_power


def rebin(spectrum: xr.Dataset, resolving_power: float) -> xr.Dataset:
    """Bin a spectrum into wider pixels, conserving its flux.

    Bins are made of whole pixels, so their errors stay independent. No bin spans a gap, or mixes
    masked pixels with good ones. Pixels that are already wide enough stay as they are.

    Measured errors shrink as the pixels add up. Errors from a stated `snr` keep that S/N, and those
    estimated from the scatter stop at S/N 50.

    Parameters
    ----------
    spectrum : xarray.Dataset
        The data, as from `read_spectrum`.
    resolving_power : float
        λ over the width of a bin.

    Returns
    -------
    xarray.Dataset
        The binned spectrum.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> spectrum = sfh.load_example("manga-old")
    >>> spectrum.wavelength.size, sfh.rebin(spectrum, 100).wavelength.size
    (4558, 146)
    """
    check_spectrum(spectrum)
    resolving_power = plain_resolving_power(resolving_power, None)
    if not (isinstance(resolving_power, Real) and 0 < float(resolving_power) < np.inf):
        raise refusal("{resolving_power} is {}: give a positive λ/Δλ, say 100.", resolving_power)
    spectrum = as_given(spectrum).isel(wavelength=measured(spectrum))
    binned = merge_pixels(spectrum, spectrum.wavelength.values / resolving_power)
    binned = binned.assign_attrs(rebinned_to=float(resolving_power))
    if np.isinf(limit := spectrum.attrs["binned_snr"]):
        return binned
    return noted(binned, [f"The errors are not measured, so binning stops at S/N {limit:g}."])


def merge_pixels(spectrum: xr.Dataset, target_width: Array) -> xr.Dataset:
    """Merge neighbours into bins of about `target_width` Å, which is given at each pixel."""
    lower, upper = spectrum.pixel_lower.values, spectrum.pixel_upper.values
    good, width = spectrum.good.values.astype(bool), upper - lower
    # A hole of a fifth of a bin, such as one lost pixel, is not yet a gap.
    gap = lower[1:] - upper[:-1] > 0.2 * target_width[1:]
    alone = width > target_width / 1.5
    if alone.all():
        return spectrum
    opens_run = np.r_[True, gap | (good[1:] != good[:-1]) | alone[1:] | alone[:-1]]
    run = np.cumsum(opens_run) - 1
    # Divide each run into a whole number of equal bins, so that none is a sliver.
    share = width / target_width
    total = np.bincount(run, share)
    position = np.cumsum(share) - share / 2 - (np.cumsum(total) - total)[run]
    place = np.floor(position * (np.maximum(np.round(total), 1) / total)[run] + 1e-6)
    first = np.flatnonzero(opens_run | np.r_[True, np.diff(place) != 0])
    last = np.r_[first[1:], width.size] - 1

    def summed(values: Array) -> Array:
        return np.add.reduceat(values, first)

    covered = summed(width)
    flux, error = summed(spectrum.flux.values * width) / covered, spectrum.error.values
    floor = np.minimum(summed(error * width) / covered, abs(flux) / spectrum.attrs["binned_snr"])
    centre = (lower[first] + upper[last]) / 2
    pixels = pixel_dataset(
        np.where(first == last, spectrum.wavelength.values[first], centre),
        lower[first],
        upper[last],
        flux,
        np.maximum(np.sqrt(summed((error * width) ** 2)) / covered, floor),
        good[first],
        summed(spectrum.resolving_power.values * width) / covered,
    )
    if "line_mask" in spectrum:
        lines = np.logical_and.reduceat(line_mask_of(spectrum), first)
        pixels = with_masks(pixels, good[first], lines)
    return with_pixels(spectrum, pixels)
