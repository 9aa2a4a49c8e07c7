"""Arrays, and the labels that every variable of our Datasets carries."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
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


def consecutive(sizes: Mapping[Any, int]) -> dict[Any, slice]:
    """Where each part lies, when parts of these sizes are joined into one array."""
    stops = accumulate(sizes.values())
    return {name: slice(stop - sizes[name], stop) for name, stop in zip(sizes, stops, strict=True)}
