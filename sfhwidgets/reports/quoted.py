"""Single numbers in the form in which people read them: masses as logarithms, Z as [M/H]."""

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.derived import DECLARED
from sfhwidgets.fit.recorded import solar_metallicity


def labelled_totals(result: xr.Dataset) -> dict[str, str]:
    """The name and the label of each total of this result that a summary lists."""
    labels = {}
    for name, total in DECLARED.items():
        # Release 0.1 saved only the mean of Z, which then stands in for that of its logarithm.
        held = name if name in result.variables else name.removeprefix("log_")
        if total.label and held in result.variables:
            labels[held] = total.label
    return labels


def is_metallicity(name: str) -> bool:
    return name in DECLARED and bool(DECLARED[name].solar)


def as_m_over_h(result: xr.Dataset, name: str, value: Array, error: Array) -> tuple[Array, Array]:
    """A mean of Z or of log Z, and its error, as [M/H]."""
    if DECLARED[name].in_log:
        value, error = np.log10(value), error / value / np.log(10)
    # A Z that is fixed at the Sun's must read 0, and not its rounding error.
    return np.round(value - np.log10(solar_metallicity(result)), 12) + 0.0, np.round(error, 12)
