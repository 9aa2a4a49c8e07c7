"""Arrays, and the labels that every variable of our Datasets carries."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Array = NDArray[Any]

FLUX_DENSITY = "erg/s/cm2/Angstrom"
LINE_FLUX = "erg/s/cm2"


def variable(
    dims: str | Sequence[str], data: Any, units: str, long_name: str, **attrs: Any
) -> xr.Variable:
    """A variable with `units` ("1" for a pure number) and `long_name`."""
    labels = {"units": units, "long_name": long_name, **attrs}
    return xr.Variable(dims, np.asarray(data), labels, fastpath=True)


class Template:
    """Makes Datasets like a given one, with new values in some of its variables."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset
        variables = dataset.variables
        self._data = {
            k: (v.dims, v.values, v.attrs) for k, v in variables.items() if k in dataset.data_vars
        }
        self._coords = {name: variables[name] for name in dataset.coords}

    def filled(self, values: Mapping[Any, Any]) -> xr.Dataset:
        arrays = {
            name: np.asarray(values[name]) if name in values else old.copy()
            for name, (_, old, _) in self._data.items()
        }
        old = self._dataset
        try:  # xarray's checks of a hundred variables take as long as a small solve.
            variables = {
                k: xr.Variable(d, arrays[k], a, fastpath=True)
                for k, (d, _, a) in self._data.items()
            }
            coords = {
                name: coordinate.copy(deep=False) for name, coordinate in self._coords.items()
            }
            return xr.Dataset._construct_direct(
                variables | coords,
                set(coords),
                dict(old.sizes),
                dict(old.attrs),
                dict(old._indexes),
            )
        except (AttributeError, TypeError):  # That shortcut is private, and may change.
            return old.copy(deep=False, data=arrays)


def age_label(log_age: float) -> str:
    """An age as people say it: 6.5 is "3.2 Myr", 10 is "10 Gyr"."""
    years = float(f"{10.0**log_age:.2g}")
    value, unit = (years / 1e9, "Gyr") if years >= 1e9 else (years / 1e6, "Myr")
    return f"{value:g} {unit}"
