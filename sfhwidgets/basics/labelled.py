"""The labels that every variable of our Datasets carries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

FLUX_DENSITY = "erg/s/cm2/Angstrom"
LINE_FLUX = "erg/s/cm2"


def variable(
    dims: str | Sequence[str], data: Any, units: str, long_name: str, **attrs: Any
) -> xr.Variable:
    """A variable with `units` ("1" for a pure number) and `long_name`."""
    labels = {"units": units, "long_name": long_name, **attrs}
    return xr.Variable(dims, np.asarray(data), labels, fastpath=True)
