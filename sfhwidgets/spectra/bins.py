"""The spectrum of one bin of a cube."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.basics.messages import message_attrs, messages_in, refusal
from sfhwidgets.basics.wavelengths import pixel_edges
from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra.cleaning import estimate_noise
from sfhwidgets.spectra.dataset import ATTRIBUTES, OPTIONAL_ATTRIBUTES, pixel_dataset
from sfhwidgets.spectra.masks import mask

_FEWEST_PIXELS = 10


@dataclass(frozen=True, eq=False)
class BinSpectrum:
    """Views of a cube's arrays, so that thousands cost no memory. NaN marks what is missing."""

    wavelength: Array
    resolving_power: Array
    flux: Array
    error: Array
    attrs: Mapping[Any, Any]

    @classmethod
    def of(cls, maps: xr.Dataset, place: Any) -> "BinSpectrum":
        """One bin's, from the result of `invert_cube`."""
        count, variables = maps.sizes.get("bin", 0), maps.variables
        if not (isinstance(place, Integral) and 0 <= int(place) < count):
            raise refusal("It holds {} bins: {give row}, from 0, to choose one.", count)
        attrs = {k: maps.attrs[k] for k in (*ATTRIBUTES, *OPTIONAL_ATTRIBUTES) if k in maps.attrs}
        attrs["name"] += f", {variables['name'].values[place]}"
        wavelength, power = (variables[name].values for name in ("wavelength", "resolving_power"))
        flux, error = (variables[name].values[int(place)] for name in ("bin_flux", "bin_error"))
        attrs |= message_attrs({}, notices=messages_in(maps.attrs, "data_notices"))
        return cls(wavelength, power, flux, error, attrs)

    def spectrum(self) -> xr.Dataset:
        known = np.isfinite(self.flux)
        if known.sum() < _FEWEST_PIXELS:
            raise ValueError(f"The bin has {known.sum()} usable pixels: choose a brighter one.")
        attrs = {**self.attrs, "kind": "spectrum", "is_bin": 1}
        flux, error = self.flux[known].astype(float), self.error[known].astype(float)
        if attrs.get("error_source") == "estimated":
            error, attrs["binned_snr"] = estimate_noise(flux), 50.0
        lower, upper = (edges[known] for edges in pixel_edges(self.wavelength))
        pixels = pixel_dataset(
            self.wavelength[known], lower, upper, flux, error, known[known],
            self.resolving_power[known],
        )  # fmt: skip
        return mask(pixels.assign_attrs(attrs), emission_lines=True)

    def checksum(self) -> str:
        arrays = (self.wavelength, self.resolving_power, self.flux, self.error)
        content = [
            *(array.tobytes() for array in arrays),
            repr(sorted(self.attrs.items())).encode(),
        ]
        return hashlib.sha256(b"".join(content)).hexdigest()
