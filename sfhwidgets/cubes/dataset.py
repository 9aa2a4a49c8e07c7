"""The cube Dataset, and reading it a few planes at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.basics.labelled import FLUX_DENSITY, variable
from sfhwidgets.basics.messages import refusal
from sfhwidgets.core.arrays import Array
from sfhwidgets.files.formats import kind_of

BLOCK = 2_000_000  # pixels to hold at a time
DIMS = ("y", "x", "wavelength")


def cube_dataset(wavelength: Array, power: Array, flux: Any, error: Any, good: Any) -> xr.Dataset:
    def labelled(values: Any, units: str, long_name: str) -> xr.Variable:
        return xr.Variable(DIMS, values, {"units": units, "long_name": long_name})

    return xr.Dataset(
        {
            "flux": labelled(flux, FLUX_DENSITY, "observed flux density in a spaxel"),
            "error": labelled(error, FLUX_DENSITY, "1σ error of the flux density"),
            "good": labelled(good, "1", "pixel holds a measurement"),
            "resolving_power": variable("wavelength", power, "1", "λ/FWHM of the instrument"),
        },
        coords={
            "y": variable("y", np.arange(flux.shape[0]), "1", "row in the file, from 0"),
            "x": variable("x", np.arange(flux.shape[1]), "1", "column in the file, from 0"),
            "wavelength": variable(
                "wavelength", wavelength, "Angstrom", "observed vacuum wavelength"
            ),
        },
        attrs={"kind": "cube"},
    )


def check_cube(cube: Any) -> None:
    if kind_of(cube) != "cube" or not all(name in cube for name in ("flux", "error", "good")):
        raise ValueError(f"This {type(cube).__name__} is not a cube: make one with read_cube.")
    if set(cube.flux.dims) != set(DIMS) or not cube.flux.size or cube.wavelength.size < 10:
        raise ValueError(
            f"The cube has the shape {dict(cube.flux.sizes)}: cut it with slices, such as "
            "x=slice(5, 6), so that it keeps some spaxels and at least 10 wavelengths."
        )
    for places in (cube.y.values, cube.x.values):
        if places.dtype.kind == "f" or np.unique(np.diff(places)).size > 1:
            raise refusal(
                "The cube's spaxels are not those of an even grid in its file, so its maps would "
                "be wrong: cut it with slices, and choose or join spaxels with {bin_map}."
            )


def blocks(cube: xr.Dataset) -> Iterator[tuple[slice, Array, Array, Array]]:
    """Some planes, and their flux, error and `good` as (plane, spaxel). What is not good is 0."""
    depth, size = max(1, BLOCK // (cube.y.size * cube.x.size)), cube.wavelength.size
    has_errors = cube.attrs.get("error_source") != "estimated"
    for planes in (slice(first, min(first + depth, size)) for first in range(0, size, depth)):
        parts = (cube.variables[name].isel(wavelength=planes) for name in ("flux", "error", "good"))
        flux, error, good = (
            part.load()
            .transpose("wavelength", "y", "x")
            .values.reshape(-1, cube.y.size * cube.x.size)
            for part in parts
        )
        good = good.astype(bool) & np.isfinite(flux)
        if has_errors:
            good &= np.isfinite(error) & (error > 0)
        yield planes, np.where(good, flux, 0.0), np.where(good & has_errors, error, 0.0), good
