"""Arrays, and the labels that every variable of our Datasets carries."""

from collections.abc import Sequence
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


def age_label(log_age: float) -> str:
    """An age as people say it: 6.5 is "3.2 Myr", 10 is "10 Gyr"."""
    years = float(f"{10.0**log_age:.2g}")
    value, unit = (years / 1e9, "Gyr") if years >= 1e9 else (years / 1e6, "Myr")
    return f"{value:g} {unit}"
