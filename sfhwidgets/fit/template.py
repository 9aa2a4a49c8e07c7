"""Making many Datasets of one shape, quickly."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr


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
